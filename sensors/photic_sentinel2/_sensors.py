"""The MultiSpectral Instruments. scripts/build_responses.py makes the tables."""

from functools import cache
from pathlib import Path

from photic_core import Sensor

FAMILY = "sentinel2"
DESCRIPTIONS = {
    "sentinel2a": "Sentinel-2A MSI (ESA/Copernicus, COPE-GSEG-EOPG-TN-15-0007 version 3.0)",
    "sentinel2b": "Sentinel-2B MSI (ESA/Copernicus, COPE-GSEG-EOPG-TN-15-0007 version 3.0)",
    "sentinel2c": "Sentinel-2C MSI, approximate: flat-topped bands of ESA's centres and widths",
    FAMILY: "Sentinel-2 MSI when the satellite is unknown: the mean response of 2A and 2B",
}
ALIASES = {
    "B01": ("coastal", "coastal_aerosol"),
    "B02": ("blue",),
    "B03": ("green",),
    "B04": ("red",),
    "B05": ("rededge1",),
    "B06": ("rededge2",),
    "B07": ("rededge3",),
    "B08": ("nir", "near infrared"),
    "B8A": ("nir08",),
    "B09": ("nir09",),
    "B10": ("cirrus",),
    "B11": ("swir16", "swir1"),
    "B12": ("swir22", "swir2"),
}
RESOLUTIONS_M = {
    **dict.fromkeys(("B02", "B03", "B04", "B08"), 10.0),
    **dict.fromkeys(("B05", "B06", "B07", "B8A", "B11", "B12"), 20.0),
    **dict.fromkeys(("B01", "B09", "B10"), 60.0),
}


@cache
def sensors() -> tuple[Sensor, ...]:
    folder = Path(__file__).parent / "responses"
    return tuple(
        Sensor.from_csv(
            name,
            folder / f"{name}.csv",
            description=text,
            family=None if name == FAMILY else FAMILY,
            aliases=ALIASES,
            resolutions=RESOLUTIONS_M,
        )
        for name, text in DESCRIPTIONS.items()
    )
