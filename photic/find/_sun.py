"""Where the sun stood when a satellite passed."""

from datetime import UTC, datetime, timedelta
from math import acos, asin, atan2, cos, degrees, radians, sin, tan

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
# The orbit of most land imagers: southwards over the equator at this local hour, at this tilt.
CROSSING_HOUR, INCLINATION = 10.4, radians(98.5)


def sun_zenith(time: datetime, lon: float, lat: float) -> float:
    """In degrees, by the Astronomical Almanac's low-precision formulae."""
    days = (time - J2000) / timedelta(days=1)
    anomaly = radians(357.528 + 0.9856003 * days)
    along = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    tilt = radians(23.439)
    declination = asin(sin(tilt) * sin(along))
    ascension = atan2(cos(tilt) * sin(along), cos(along))
    hour_angle = radians(280.46062 + 360.98564737 * days + lon) - ascension
    north = radians(lat)
    height = sin(north) * sin(declination) + cos(north) * cos(declination) * cos(hour_angle)
    return degrees(acos(height))


def morning_pass(day: datetime, lon: float, lat: float) -> datetime:
    """The usual time of a pass over a place on a day in UTC."""
    east_of_crossing = asin(max(-1, min(1, -tan(radians(lat)) / tan(INCLINATION))))
    hour = (CROSSING_HOUR + (degrees(east_of_crossing) - lon) / 15) % 24
    return day.replace(tzinfo=UTC) + timedelta(minutes=int(60 * hour))
