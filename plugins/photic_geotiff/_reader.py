from collections.abc import Sequence
from pathlib import Path, PurePath
from urllib.parse import urlsplit

from photic_core import Context, InputError, Reader, Scene

from ._channels import FEWEST_BANDS, Channel, band_files, by_scene, stacked
from ._counts import refuse_counts
from ._files import SUFFIXES, Raster, paths_of, read_header
from ._labels import names_a_band
from ._scene import to_scene
from ._snap import dim_of, read_dim


class GeoTiffReader(Reader):
    """Plain rasters: a stack, a SNAP product, or a folder, pattern or zip of bands or stacks.

    A stack names its bands in their descriptions, and a band's file in its name. Well-known
    file names and tags, and each band's scale and offset, are used.
    """

    name = "geotiff"
    fallback = True

    def accepts(self, source: str) -> bool:
        if "://" in source:
            return urlsplit(source).path.lower().endswith(SUFFIXES)
        return Path(source).is_file() or bool(paths_of(source))

    def open(self, source: str, context: Context) -> list[Scene]:
        dim = dim_of(source)
        rasters = read_dim(dim) if dim else [read_header(path) for path in paths_of(source)]
        for raster in rasters:
            refuse_counts(raster)
        singles, stacks = band_files(rasters), [r for r in rasters if r.count > FEWEST_BANDS]
        is_described = context.settings.bands or context.settings.wavelengths
        if len(rasters) == 1 and (is_described or not singles):
            stacks = rasters
        elif not stacks or sum(names_a_band(e.raster.stem) for e in singles) >= FEWEST_BANDS:
            if not singles:
                raise InputError(f"{source} holds only pictures. Give the bands, infrared too.")
            if context.settings.wavelengths:
                raise InputError(
                    f"--wavelengths follows the order of a stack, and {source} has a file for each "
                    "band. Stack them, as with `rio stack`."
                )
            _name_the_unused(rasters, [each.raster for each in singles], source, context)
            return _scenes(_name(source, rasters), source, singles, context)
        _name_the_unused(rasters, stacks, source, context)
        return [
            scene
            for stack in stacks
            for scene in _scenes(stack.stem, source, stacked(stack, context), context)
        ]


def _scenes(name: str, source: str, channels: Sequence[Channel], context: Context) -> list[Scene]:
    groups = by_scene(channels, context.settings.level)
    return [
        to_scene(rest if rest and len(groups) > 1 else name, source, group, context)
        for rest, group in groups.items()
    ]


def _name(source: str, rasters: Sequence[Raster]) -> str:
    if len(rasters) == 1:
        return rasters[0].stem
    return Path(source).stem if Path(source).is_file() else PurePath(rasters[0].path).parent.name


def _name_the_unused(
    rasters: Sequence[Raster], used: Sequence[Raster], source: str, context: Context
) -> None:
    if unused := [PurePath(raster.path).name for raster in rasters if raster not in used]:
        context.infer(f"In {source}, no use is made of {', '.join(unused)}.")
