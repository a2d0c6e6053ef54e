"""The tracks along which the soundings were taken, for the page's map."""

from typing import Any

from photic_core import Job

from ._map import page_fractions


def tracks(job: Job) -> list[dict[str, Any]]:
    points = job.soundings
    if points is None or points.group is None:
        return []
    places = page_fractions(job.grid, points.lon, points.lat).round(6)
    return [
        {"name": str(name), "places": places[points.group == name].tolist()}
        for name in sorted(set(points.group))
    ]
