"""Landsat's imagers since 1982. scripts/build_responses.py makes the tables."""

from functools import cache
from pathlib import Path

from photic_core import Sensor

DESCRIPTIONS = {
    "landsat4": "Landsat 4 TM (NASA/USGS)",
    "landsat5": "Landsat 5 TM (NASA/USGS)",
    "landsat7": "Landsat 7 ETM+ (NASA/USGS)",
    "landsat8": "Landsat 8 OLI (NASA/USGS; Barsi et al. 2014, Remote Sens. 6, 10232)",
    "landsat9": "Landsat 9 OLI-2 (NASA/USGS; Barsi et al. 2019, doi:10.1117/12.2529776)",
}
WITH_OLI = ("landsat8", "landsat9")
# Band 6 of TM and ETM+ is thermal. OLI added a coastal band, which moved the others up by one.
TM_ALIASES = {
    "B1": ("blue", "SR_B1"),
    "B2": ("green", "SR_B2"),
    "B3": ("red", "SR_B3"),
    "B4": ("nir", "near infrared", "nir08", "SR_B4"),
    "B5": ("swir16", "swir1", "SR_B5"),
    "B7": ("swir22", "swir2", "SR_B7"),
    "B8": ("pan",),
}
OLI_ALIASES = {
    "B1": ("coastal", "coastal_aerosol", "SR_B1"),
    "B2": ("blue", "SR_B2"),
    "B3": ("green", "SR_B3"),
    "B4": ("red", "SR_B4"),
    "B5": ("nir", "near infrared", "nir08", "SR_B5"),
    "B6": ("swir16", "swir1", "SR_B6"),
    "B7": ("swir22", "swir2", "SR_B7"),
    "B8": ("pan",),
    "B9": ("cirrus",),
}
RESOLUTIONS_M = dict.fromkeys(OLI_ALIASES, 30.0) | {"B8": 15.0}


@cache
def sensors() -> tuple[Sensor, ...]:
    folder = Path(__file__).parent / "responses"
    return tuple(
        Sensor.from_csv(
            name,
            folder / f"{name}.csv",
            description=text,
            aliases=OLI_ALIASES if name in WITH_OLI else TM_ALIASES,
            resolutions=RESOLUTIONS_M,
        )
        for name, text in DESCRIPTIONS.items()
    )
