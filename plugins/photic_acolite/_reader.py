"""Finds ACOLITE's products: a NetCDF file, a set of GeoTIFFs, or a whole output folder."""

import re
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from photic_core import Context, InputError, Reader, Scene

from ._geotiffs import read_geotiffs
from ._product import GEOTIFF_NAME, NETCDF_NAME
from ._scene import to_scene

FILE_TYPES = ("L2R", "L2W", "L1R")  # best first


class AcoliteOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    #: Which variables to read; the best that the product has if unset.
    quantity: Literal["rhos", "rhow", "Rrs", "rrs", "rhot"] | None = None


class AcoliteReader(Reader):
    """ACOLITE's output: a NetCDF file, any one of a scene's GeoTIFFs, or a folder of scenes."""

    name = "acolite"
    options = AcoliteOptions

    def accepts(self, source: str) -> bool:
        path = Path(source)
        try:
            if path.is_dir():
                return any(map(_name, path.iterdir()))
            if not path.is_file():
                return False
        except OSError:
            return False
        if _name(path) or path.suffix != ".nc":
            return bool(_name(path))
        from ._netcdf import from_acolite  # h5py is slow to import

        return from_acolite(path)

    def open(self, source: str, context: Context) -> list[Scene]:
        path = Path(source)
        files = _best_of_each_scene(path) if path.is_dir() else [path]
        scenes, errors = [], {}
        for file in files:
            try:
                scenes.append(self._scene(file, context))
            except InputError as error:
                errors[file.name] = str(error)
        if not scenes:
            raise InputError(" ".join(errors.values()) or f"{source} holds no ACOLITE products.")
        for name, reason in errors.items():
            context.warn(f"Dropped {name}: {reason}")
            context.drop(name, reason)
        return scenes

    def _scene(self, file: Path, context: Context) -> Scene:
        if name := GEOTIFF_NAME.fullmatch(file.name):
            product = read_geotiffs(file.parent, name["stem"])
        else:
            from ._netcdf import read_netcdf

            product = read_netcdf(file)
        quantity = context.options(self.name, AcoliteOptions).quantity
        return to_scene(product, str(file), quantity, context)


def _name(path: Path) -> re.Match[str] | None:
    return NETCDF_NAME.fullmatch(path.name) or GEOTIFF_NAME.fullmatch(path.name)


def _best_of_each_scene(folder: Path) -> list[Path]:
    """One file for each scene, oldest first: one pass must not count once for each format."""
    names = [name for path in folder.iterdir() if (name := _name(path))]
    names.sort(key=lambda n: (not n["projected"], n.re is GEOTIFF_NAME, n[0]))
    names.sort(key=lambda n: (n["time"], FILE_TYPES.index(n["type"])))
    best: dict[str, Path] = {}
    for name in names:
        best.setdefault(name["scene"], folder / name[0])
    return list(best.values())
