"""ICESat-2's ATL24 product, as NASA's HDF5 granules."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader

from ..columns._photons import BEAMS, DOUBTS, OPTIONS, SEABED, Atl24Options, faults, seabed

SUFFIXES = (".h5", ".hdf5")
NEEDED = ("lon_ph", "lat_ph", "ortho_h", "confidence")
OPTIONAL = dict.fromkeys(("surface_h", *DOUBTS), np.nan)
TRACK_IN_NAME = re.compile(r"_\d{14}_(\d{4})(\d\d)\d\d_")


class Atl24Reader(SoundingsReader):
    """One granule, or a folder of them."""

    name = OPTIONS
    options = Atl24Options

    def accepts(self, path: Path) -> bool:
        return bool(_granules(path))

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        beams = [beam for pair in enumerate(_granules(path)) for beam in _read(*pair)]
        photons = {name: np.concatenate([beam[name] for beam in beams]) for name in beams[0]}
        return seabed(photons, faults(photons, context), path.name, context)


def _granules(path: Path) -> list[Path]:
    files = sorted(path.glob("*")) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() in SUFFIXES]


def _read(place: int, path: Path) -> list[dict[str, np.ndarray]]:
    import h5py

    named = TRACK_IN_NAME.search(path.name)
    rgt, cycle = map(int, named.groups()) if named else (0, place + 1)
    try:
        with h5py.File(path, "r") as file:
            beams = [name for name in BEAMS if f"{name}/class_ph" in file]
            if not beams:
                raise InputError(
                    f"{path} is not ATL24: no beam has class_ph. ATL03 and other ICESat-2 "
                    "products do not mark the seabed; download the ATL24 granule."
                )
            return [_photons(file[name], rgt=rgt, cycle=cycle, gt=BEAMS[name]) for name in beams]
    except (OSError, KeyError, IndexError) as error:
        raise InputError(
            f"Cannot read {path} as ATL24: {error}. Download it again, with all its variables."
        ) from error


def _photons(beam: Any, **track: int) -> dict[str, np.ndarray]:
    """One beam's seabed photons. The others far outnumber them, and are left on disk."""
    wanted = beam["class_ph"][:] == SEABED
    stored = *NEEDED, *(name for name in OPTIONAL if name in beam)
    constants = OPTIONAL | track
    return {name: np.full(wanted.sum(), value) for name, value in constants.items()} | {
        name: np.asarray(beam[name][:][wanted], float) for name in stored
    }
