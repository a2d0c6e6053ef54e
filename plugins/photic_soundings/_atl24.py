"""Seabed photons of ICESat-2's ATL24 product. Its heights are already corrected for refraction."""

from collections import Counter
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader

SUFFIXES = (".h5", ".hdf5")
BEAMS = ("gt1l", "gt1r", "gt2l", "gt2r", "gt3l", "gt3r")
SEABED = 40
DOUBTS = ("low_confidence_flag", "sensor_depth_exceeded")  # not in every release
LARGEST_HEIGHT_M = 1000.0  # beyond it is a fill value
DATUMS = {"geoid": "geoid (ATL24 orthometric heights)", "surface": "sea surface at the overpass"}


class Atl24Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    min_confidence: float = Field(0.6, ge=0, le=1)
    keep_flagged: bool = False
    reference: Literal["geoid", "surface"] = "geoid"


class Atl24Reader(SoundingsReader):
    """One granule, or a folder of them."""

    name = "atl24"
    options = Atl24Options

    def accepts(self, path: Path) -> bool:
        return bool(_granules(path))

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        options = context.options(self.name, Atl24Options)
        tally: Counter[str] = Counter()
        beams = [beam for file in _granules(path) for beam in _read(file, options, tally)]
        lon, lat, depth = np.concatenate([np.empty((3, 0)), *beams], axis=1)
        dropped = (
            f"dropped {tally['unsure']:,} with confidence under {options.min_confidence:g}, "
            f"{tally['flagged']:,} flagged as doubtful and {tally['blank']:,} with no height"
        )
        if not tally["seabed"]:
            raise InputError(f"{path} holds no photons classed as seabed. Try another granule.")
        if not len(depth):
            raise InputError(
                f"No seabed photon of {path} is left: {dropped}. Try another granule, "
                "--set atl24.min_confidence=0.3 or --set atl24.keep_flagged=true."
            )
        formula = "-ortho_h" if options.reference == "geoid" else "surface_h - ortho_h"
        context.infer(
            f"Soundings in {path.name}: ATL24 seabed photons at lon_ph and lat_ph; depth is "
            f"{formula}, below the {DATUMS[options.reference]}, giving {depth.min():.2f} to "
            f"{depth.max():.2f} m. Read {len(depth):,} of {tally['seabed']:,}; {dropped}."
        )
        return Soundings(lon, lat, depth, DATUMS[options.reference])


def _granules(path: Path) -> list[Path]:
    files = sorted(path.glob("*")) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() in SUFFIXES]


def _read(path: Path, options: Atl24Options, tally: Counter[str]) -> list[np.ndarray]:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            beams = [file[name] for name in BEAMS if f"{name}/class_ph" in file]
            if not beams:
                raise InputError(
                    f"{path} is not ATL24: no beam has class_ph. ATL03 and other ICESat-2 "
                    "products do not mark the seabed; download the ATL24 granule."
                )
            return [_seabed(beam, options, tally) for beam in beams]
    except (OSError, KeyError, IndexError) as error:
        raise InputError(
            f"Cannot read {path} as ATL24: {error}. Download it again, with all its variables."
        ) from error


def _seabed(beam: Any, options: Atl24Options, tally: Counter[str]) -> np.ndarray:
    """Longitude, latitude and depth of one beam's trusted seabed photons."""
    seabed = beam["class_ph"][:] == SEABED

    def read(name: str) -> np.ndarray:
        return np.asarray(beam[name][:][seabed], float)

    depth = (read("surface_h") if options.reference == "surface" else 0) - read("ortho_h")
    lon, lat = read("lon_ph"), read("lat_ph")
    doubts = [read(name) == 1 for name in DOUBTS if name in beam and not options.keep_flagged]
    reasons = {
        "unsure": ~(read("confidence") >= np.float32(options.min_confidence)),
        "flagged": np.any(doubts, axis=0),
        "blank": ~((np.abs(depth) < LARGEST_HEIGHT_M) & (np.abs(lat) <= 90) & (np.abs(lon) <= 360)),
    }
    kept = np.ones(len(depth), bool)
    tally["seabed"] += len(depth)
    for reason, bad in reasons.items():
        tally[reason] += int((kept & bad).sum())
        kept &= ~bad
    return np.array([lon, lat, depth])[:, kept]
