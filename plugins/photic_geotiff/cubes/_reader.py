"""From a cube, in memory or on disk, to a scene for each of its times."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from photic_core import Context, InputError, Reader, Scene
from photic_io import redact

from .._channels import Channel
from .._scene import to_scene
from ._bands import holds_counts, scene_channels
from ._eopf import eopf_attributes, eopf_images, is_eopf
from ._stores import is_store, open_groups
from ._variables import CubeRaster, rasters_by_time

IN_MEMORY = "memory://"
SENTINEL_2_OFFSET = 0.1
LARGEST_CHUNK_PIXELS = 4096**2
# These processors assume optically deep water. Each is recognised by variables that it writes.
DEEP_WATER_PROCESSORS = {"C2RCC": {"c2rcc_flags"}, "Polymer": {"Rnir", "logchl"}}


class CubeReader(Reader):
    """An xarray cube, a NetCDF file or a Zarr store. Each of its times is a scene."""

    name = "cube"
    fallback = True  # A product's own reader knows more of its NetCDF than this one does.

    def accepts(self, source: str) -> bool:
        if "://" in source:
            return source.startswith(IN_MEMORY) or source.rstrip("/").endswith(".zarr")
        try:
            return is_store(Path(source))
        except (OSError, ValueError):
            return False

    def open(self, source: str, context: Context) -> list[Scene]:
        if "://" in source:
            name, file, groups = source.removeprefix(IN_MEMORY), None, _in_memory(source, context)
        else:
            name, file, groups = source, str(Path(source).absolute()), open_groups(Path(source))
        by_time = [scene_channels(each, name, context) for each in _rasters(groups, name, file)]
        if holds_counts(by_time):
            by_time = [[_as_integers(each) for each in channels] for channels in by_time]
        _warn_of_large_chunks(groups, name, context)
        _warn_of_processor(groups["/"], by_time[0][0], name, context)
        stem = Path(name.removesuffix(".zip")).stem
        scenes = [_scene(stem, source, channels, context) for channels in by_time]
        return _named_by_time(scenes) if len(scenes) > 1 else scenes


def _in_memory(source: str, context: Context) -> dict[str, Any]:
    """The groups of the object that `photic.run` was given."""
    if not source.startswith(IN_MEMORY):
        raise InputError(
            f"photic does not fetch Zarr. Download {redact(source)}, or open it with xarray and "
            "give the result to `photic.run` in Python."
        )
    if source not in context.in_memory:
        raise InputError(
            f"{source} was a cube in memory, which no config file holds. In Python, call "
            "`photic.run(cube, config=...)`."
        )
    cube, xarray = context.in_memory[source], sys.modules.get("xarray")
    if xarray and isinstance(cube, xarray.DataArray):
        return {
            "/": cube.to_dataset(
                name=cube.name if cube.name not in (None, *cube.coords) else "values"
            )
        }
    if xarray and isinstance(cube, xarray.Dataset):
        return {"/": cube}
    if xarray and isinstance(cube, xarray.DataTree):
        return {
            str(PurePosixPath("/", node.relative_to(cube))): node.to_dataset()
            for node in cube.subtree
        }
    raise InputError(
        f"An input is of the type {type(cube).__name__}, which is neither a path nor an xarray "
        "cube. Wrap an array so that it has a place: `xarray.DataArray(values, dims=('band', 'y', "
        "'x'), coords={'band': names, 'y': y, 'x': x}, attrs={'crs': 'EPSG:32755'})`."
    )


def _rasters(groups: Mapping[str, Any], name: str, file: str | None) -> list[list[CubeRaster]]:
    """The rasters of each time."""
    if is_eopf(groups):
        inherited = eopf_attributes(groups)
        parts = [rasters_by_time(each, inherited, name, file) for each in eopf_images(groups)]
        return [[raster for part in parts for rasters in part for raster in rasters]]
    for group in groups.values():
        if by_time := rasters_by_time(group, groups["/"].attrs, name, file):
            return by_time
    raise InputError(
        f"{name} holds no image. A cube needs variables on two dimensions such as y and x, and at "
        "least one time."
    )


def _scene(name: str, source: str, channels: Sequence[Channel], context: Context) -> Scene:
    scene, raster = (
        to_scene(name, source, channels, context, is_as_delivered=True),
        channels[0].raster,
    )
    # Earth Search states an offset that it has already removed, and stackstac removes it again.
    if raster.tags.get("EARTHSEARCH:BOA_OFFSET_APPLIED") == "True" and "float" in raster.dtype:
        return replace(scene, other_offsets=(SENTINEL_2_OFFSET,))
    return scene


def _as_integers(channel: Channel) -> Channel:
    """Mark floats that hold whole counts as integers, so that the agency's scale is applied.

    The type is a signed one, since the counts may have been signed before xarray converted them.
    """
    return replace(channel, raster=replace(channel.raster, dtype="int32"))


def _named_by_time(scenes: Sequence[Scene]) -> list[Scene]:
    return [
        replace(scene, id=f"{scene.id} {scene.time:%Y-%m-%d}" if scene.time else f"{scene.id} {n}")
        for n, scene in enumerate(scenes, 1)
    ]


def _warn_of_large_chunks(groups: Mapping[str, Any], name: str, context: Context) -> None:
    images = (each for group in groups.values() for each in group.data_vars.values())
    sizes = (sorted(map(max, image.chunks))[-2:] for image in images if image.chunks)
    if max(map(math.prod, sizes), default=0) > LARGEST_CHUNK_PIXELS:
        context.warn(
            f"The Dask chunks of {name} are over 4,096 pixels a side, and each is computed whole "
            "whenever a part is read. Load it with chunks={'x': 2048, 'y': 2048} to save time.",
            code="large_chunks",
        )


def _warn_of_processor(root: Any, band: Channel, name: str, context: Context) -> None:
    for processor, marks in DEEP_WATER_PROCESSORS.items():
        if marks <= set(root.variables) and band.label.level != "toa":
            context.warn(
                f"{name} is from {processor}, which assumes deep water, so it may have taken the "
                "seabed's light for the atmosphere's. Check the map against soundings, or map its "
                "top-of-atmosphere bands with --level toa.",
                code="deep_water_correction",
            )
