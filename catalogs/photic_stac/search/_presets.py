"""The public catalogues, and what they call their collections."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from photic_core import fold_name
from photic_io.web import public


class Preset(NamedTuple):
    """The collections of each level are by mission: the start of a sensor's name."""

    url: str
    collections: Mapping[str, tuple[str, ...]]  #: of surface reflectance
    level1: Mapping[str, tuple[str, ...]] = {}  #: of the top of the atmosphere

    def at(self, level: str | None) -> Mapping[str, tuple[str, ...]]:
        return self.level1 if level == "toa" else self.collections


PRESETS = {
    "earth-search": Preset(
        "https://earth-search.aws.element84.com/v1",
        # Collection 1 states its offset truly but lacks some years, so both are searched.
        {"sentinel2": ("sentinel-2-c1-l2a", "sentinel-2-l2a"), "landsat": ("landsat-c2-l2",)},
        {"sentinel2": ("sentinel-2-l1c",)},
    ),
    "planetary-computer": Preset(
        "https://planetarycomputer.microsoft.com/api/stac/v1",
        {"sentinel2": ("sentinel-2-l2a",), "landsat": ("landsat-c2-l2",)},
    ),
    "usgs": Preset(
        "https://landsatlook.usgs.gov/stac-server",
        {"landsat": ("landsat-c2l2-sr",)},
        {"landsat": ("landsat-c2l1",)},
    ),
    "copernicus": Preset(
        "https://stac.dataspace.copernicus.eu/v1",
        {"sentinel2": ("sentinel-2-l2a",)},
        {"sentinel2": ("sentinel-2-l1c",)},
    ),
}
# Neither needs an account. Earth Search's Landsat would bill the reader; the last holds both.
DEFAULTS = {"sentinel2": "earth-search", "landsat": "planetary-computer"}
LEVEL1_DEFAULTS = {"sentinel2": "earth-search", "landsat": "usgs"}
LEVEL1_ADVICE = (
    "For --level toa, Sentinel-2 is in --catalog copernicus, free with an account, and in "
    "earth-search, which bills the reader. Landsat is in --catalog usgs, which bills too."
)
ALIASES = {"cdse": "copernicus", "pc": "planetary-computer"}


def preset_named(catalog: str) -> str | None:
    """The preset with this name, in any spelling, or with this URL."""
    key = fold_name(catalog)
    for name, preset in PRESETS.items():
        if key == fold_name(name) or public(catalog).rstrip("/") == preset.url:
            return name
    return ALIASES.get(key)


def mission_of(name: str) -> str | None:
    """The mission of a sensor or a collection."""
    return next((m for m in DEFAULTS if fold_name(name).startswith(m)), None)


def collections_of(
    missions: Iterable[str | None], level: str | None, *presets: Preset
) -> list[str]:
    """What some catalogues call the missions' products: level 1 for "toa", or else level 2."""
    names = (n for m in missions for preset in presets for n in preset.at(level).get(m or "", ()))
    return list(dict.fromkeys(names))
