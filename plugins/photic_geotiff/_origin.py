"""What well-known file names and tags say of a scene."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

from photic_core import fold_name
from photic_io import parse_time


class Encoding(NamedTuple):
    """How a source stores reflectance as integers. It may carry `other_offsets` instead."""

    scale: float
    offset: float = 0.0
    other_offsets: tuple[float, ...] = ()


Facts = dict[str, Any]  #: fields of `Scene`, and "encoding"
LANDSAT_LEVEL_2 = Encoding(2.75e-5, -0.2)
FULL_RANGE = {"uint8": Encoding(1 / 255), "uint16": Encoding(1 / 65535)}
FIRST_OFFSET_BASELINE, FIRST_OFFSET_DAY = "0400", "20220125"
LEVELS = {"1": "toa", "2": "surface"}

DAY, TIME, TILE = r"(?P<day>20\d{6})", r"(?P<day>20\d{6})T(?P<clock>\d{6})", r"T?\d\d[A-Z]{3}"
BROWSER = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d)[-_ ]00[_:]00_(?P<last>\d{4}-\d\d-\d\d)[-_ ]23[_:]59_"
    r"(?:(?P<sentinel>Sentinel-2)|Landsat[_ ]8\S*?)[_ ]L(?P<level>[12])"
)
SENTINEL_2 = [
    re.compile(pattern)
    for pattern in (
        rf"S2(?P<unit>[A-C])_MSIL(?P<level>[12])[AC]_{TIME}(?:_N(?P<baseline>\d{{4}}))?",
        # Earth Search's two kinds of item.
        rf"S2(?P<unit>[A-C])_{TILE}_{DAY}(?:T(?P<clock>\d{{6}})|_\d+)_L(?P<level>[12])",
        rf"(?P<esa>T\d\d[A-Z]{{3}})_{TIME}_(?:B\w\w|SCL)(?P<metres>_[126]0m)?",
        rf"{TIME}_20\d{{6}}T\d{{6}}_{TILE}",  # Earth Engine's
    )
]
LANDSAT = re.compile(
    r"L[COTE]0(?P<unit>[45789])_(?:L(?P<level>[12])[A-Z]{2}_)?\d{6}_(?P<day>(?:19|20)\d{6})"
)
# Of Planet's satellites, only the SuperDoves have eight bands.
PLANET = re.compile(
    rf"{DAY}_(?P<clock>\d{{6}})_\w+_3B_AnalyticMS(?P<surface>_SR)?(?P<eight>_8b)?"
    r"(?(surface)|\w*_toar)"
)
INSTRUMENTS = ("MSI", "OLI", "OLI_TIRS", "TM", "ETM", "ETM+")  # each flew on several satellites
PRODUCT_TAGS = (
    *("PRODUCT_URI", "PRODUCT_ID", "LANDSAT_PRODUCT_ID", "PRODUCT_NAME", "SYSTEM:INDEX"),
    *("ID", "S2:PRODUCT_URI", "L1_FILENAME"),  # from STAC items, and from Polymer
)


def _level(text: str) -> str | None:
    return text.lower() if text.lower() in ("toa", "surface", "rrs") else None


def _spacecraft(text: str) -> str | None:
    name = re.sub(r"[\s_-]", "", text.lower())
    name = re.sub("^wv0", "worldview", name)
    return name if re.fullmatch("sentinel2[abc]?|landsat[45789]|worldview[23]", name) else None


def _moment(text: str) -> datetime:
    return parse_time(text.split(";")[0])


def _of_baseline(text: str) -> Encoding:
    has_offset = 100 * float(text) >= int(FIRST_OFFSET_BASELINE)
    return Encoding(1e-4, -0.1, (0.0,)) if has_offset else Encoding(1e-4)


def _snap_moment(text: str) -> datetime:
    return datetime.strptime(text, "%d-%b-%Y %H:%M:%S.%f").replace(tzinfo=UTC)


# The first tag that gives a fact stands.
TAGS: list[tuple[str, tuple[str, ...], Callable[[str], Any]]] = [
    ("sensor", ("SENSOR",), lambda text: None if text.upper() in INSTRUMENTS else text),
    ("sensor", ("SPACECRAFT_NAME", "DATATAKE_1_SPACECRAFT_NAME", "SPACECRAFT_ID"), _spacecraft),
    ("sensor", ("SATID", "PLATFORM"), _spacecraft),
    ("level", ("LEVEL",), _level),
    ("sun_zenith", ("SUN_ZENITH", "MEAN_SOLAR_ZENITH_ANGLE", "MEAN_SUN_ZENITH_ANGLE"), float),
    (
        "sun_zenith",
        ("SUN_ELEVATION", "MEANSUNEL", "VIEW:SUN_ELEVATION"),
        lambda text: 90 - float(text),
    ),
    ("time", ("TIME", "SENSING_TIME", "PRODUCT_START_TIME", "DATE_ACQUIRED"), _moment),
    ("time", ("FIRSTLINETIME", "ACQUISITION_TIME"), _moment),
    ("time", ("START_DATE",), _snap_moment),
    ("encoding", ("EARTHSEARCH:BOA_OFFSET_APPLIED",), {"True": Encoding(1e-4)}.get),
    ("encoding", ("S2:PROCESSING_BASELINE",), _of_baseline),
    ("view_zenith", ("MEANSATEL",), lambda text: 90 - float(text)),
]


def from_tags(tags: Mapping[str, str]) -> Iterator[tuple[str, Facts]]:
    """Each tag that says something, and what."""
    for fact, keys, parse in TAGS:
        for key in keys:
            with suppress(KeyError, ValueError):  # a flag is asked for where it matters
                yield f"its {key} tag", {fact: parse(tags[key])}


def from_names(names: Iterable[str], dtype: str) -> Iterator[tuple[str, Facts]]:
    """Each name that says something, and what. A time with no zone is a date alone."""
    for name in names:
        with suppress(ValueError):  # digits that are no date
            if match := BROWSER.search(name):
                yield "Copernicus Browser's name for it", _browser(match.groupdict(), dtype)
            elif match := LANDSAT.search(name):
                yield f"the name {match[0]}", _landsat(match.groupdict())
            elif match := PLANET.search(name):
                yield f"the name {match[0]}", _planet(match.groupdict())
            elif match := next(filter(None, (each.search(name) for each in SENTINEL_2)), None):
                yield f"the name {match[0]}", _sentinel(match.groupdict())


def agency_encoding(facts: Facts, dtype: str) -> Encoding | None:
    """How ESA or USGS stores the reflectance of a scene's sensor, for a cube of their integers."""
    sensor, level, time = (
        fold_name(facts.get("sensor") or ""),
        facts.get("level"),
        facts.get("time"),
    )
    # Landsat's level 1 lacks the sun's height, and signed integers are someone else's product.
    if sensor.startswith("landsat") and level == "surface" and dtype != "int16":
        return LANDSAT_LEVEL_2
    if not sensor.startswith("sentinel2") or level == "rrs":
        return None
    if time and f"{time:%Y%m%d}" >= FIRST_OFFSET_DAY and dtype != "int16":
        return Encoding(1e-4, -0.1, (0.0,))
    return Encoding(1e-4, 0.0, (-0.1,))


def _browser(parts: Mapping[str, str], dtype: str) -> Facts:
    return {
        "sensor": "sentinel2" if parts["sentinel"] else "landsat8",
        "level": LEVELS[parts["level"]],
        "time": _time(parts) if parts["day"] == parts["last"] else None,
        "encoding": FULL_RANGE.get(dtype),
    }


def _landsat(parts: Mapping[str, str]) -> Facts:
    return {
        "sensor": f"landsat{parts['unit']}",
        "level": LEVELS.get(parts["level"]),
        "time": _time(parts),
        "encoding": LANDSAT_LEVEL_2 if parts["level"] == "2" else None,
    }


def _planet(parts: Mapping[str, str]) -> Facts:
    return {
        "sensor": "superdove" if parts["eight"] else None,
        "level": "surface" if parts["surface"] else "toa",
        "time": _time(parts),
        "encoding": Encoding(1e-4),
    }


def _sentinel(parts: Mapping[str, str]) -> Facts:
    """Tools take ESA's offset out and keep the name, so dark water has the last word on it."""
    level = parts.get("level") or ("2" if parts.get("metres") else "1" if "esa" in parts else "")
    if baseline := parts.get("baseline"):
        has_offset = baseline >= FIRST_OFFSET_BASELINE
    else:
        has_offset = "esa" in parts and parts["day"] >= FIRST_OFFSET_DAY
    return {
        "sensor": f"sentinel2{parts.get('unit', '').lower()}",
        "level": LEVELS.get(level),
        "time": _time(parts),
        "encoding": Encoding(1e-4, -0.1, (0.0,))
        if has_offset
        else Encoding(1e-4, 0.0, () if baseline else (-0.1,)),
    }


def _time(parts: Mapping[str, str]) -> datetime:
    if clock := parts.get("clock"):
        return datetime.fromisoformat(f"{parts['day']}T{clock}").replace(tzinfo=UTC)
    return datetime.fromisoformat(parts["day"])
