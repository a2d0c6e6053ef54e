"""Describes the variables of a dataset as rasters: one for each variable at each time."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from photic_core import Grid, InputError, Layer
from photic_io import ArrayLayer

from .._files import Raster
from .._wavelengths import Passband, envi_list, passband
from ._placement import LATITUDE, LONGITUDE, Axes, find_axes, find_grid, is_south_up

TIME_NAMES = ("time", "t", "date")
NODATA_KEYS = ("_FillValue", "nodata", "missing_value")
SCALING_KEYS = ("scale_factor", "add_offset")


@dataclass(frozen=True, kw_only=True)
class CubeRaster(Raster):
    """One variable at one time. `positions` has an `ArrayLayer.index` for each of its bands."""

    variable: str
    array: Any
    positions: tuple[tuple[int | str, ...], ...]
    chunks: tuple[tuple[int, ...], ...] | None
    file: str | None

    def layer(self, index: int, fill: tuple[float, ...] = (), categorical: bool = False) -> Layer:
        position, grid = self.positions[index - 1], self.placed()
        return ArrayLayer(self.array, position, grid, fill, categorical, self.chunks, self.file)


def rasters_by_time(
    dataset: Any, inherited: Mapping[str, Any], name: str, file: str | None
) -> list[list[CubeRaster]]:
    """The rasters at each step of the dataset's time dimension, or in one list if it has none.

    `inherited` are the attributes of the groups above it. `file` is the store, if photic opened it.
    """
    axes = find_axes(dataset)
    if axes is None:
        return []
    is_flipped = is_south_up(dataset, axes)
    if is_flipped:
        dataset = dataset.isel({axes.y: slice(None, None, -1)})
    images = [
        image
        for key, image in dataset.data_vars.items()
        if set(axes) <= set(image.dims)
        and image.dtype.kind in "fiu"
        and str(key).lower() not in (*LONGITUDE, *LATITUDE)
    ]
    if not images:
        return []
    grid = find_grid(dataset, images[0], axes, inherited, name)
    time = next((d for d in dataset.dims if d not in axes and _is_time(dataset[d])), None)
    by_time: list[list[CubeRaster]] = [[] for _ in range(dataset.sizes[time] if time else 1)]
    for image in images:
        variable = _Variable(image, axes, time, name)
        chunks = _chunks(image, axes.y if is_flipped else None)
        for step, rasters in enumerate(by_time):
            tags = _tags(inherited, dataset.attrs, image.attrs, _coordinates_at(image, time, step))
            rasters.append(variable.at(step, grid, tags, chunks, file))
    return by_time


class _Variable:
    """What a variable says of its bands, which is the same at every time."""

    def __init__(self, image: Any, axes: Axes, time: str | None, cube: str) -> None:
        others = [d for d in image.dims if d not in (*axes, time) and image.sizes[d] > 1]
        if len(others) > 1:
            raise InputError(
                f"{image.name} in {cube} has the dimensions {', '.join(map(str, image.dims))}. "
                "Select from it until only time, band, y and x are left."
            )
        self.image, self.axes, self.time, self.cube = image, axes, time, cube
        self.band = others[0] if others else None
        self.count = image.sizes[self.band] if self.band else 1
        self.array, self.nodata = _stored(image)
        self.descriptions, self.passbands = self._descriptions(), self._passbands()

    def at(
        self, step: int, grid: Grid, tags: dict[str, str], chunks: Any, file: str | None
    ) -> CubeRaster:
        array, file = self.array, file or self.image.encoding.get("source")
        # A scene may be sent to another process, and must not take the other dates' pixels along.
        if self.time in array.dims and (array.chunks or not file):
            array, step = _culled(array.isel({self.time: slice(step, step + 1)})), 0
            chunks = array.chunks
        fixed: dict[str | None, int | str] = {self.axes.y: "y", self.axes.x: "x", self.time: step}
        return CubeRaster(
            path=self.cube,
            grid=grid,
            dtype=self.image.dtype.name,
            nodata=self.nodata,
            descriptions=self.descriptions,
            scales=self._each("scales", "scale_factor", 1.0),
            offsets=self._each("offsets", "add_offset", 0.0),
            ends_in_alpha=False,
            tags=tags,
            passbands=self.passbands,
            units=(str(self.image.attrs.get("units", "")),) * self.count,
            variable=str(self.image.name),
            array=array,
            positions=tuple(
                tuple(band if d == self.band else fixed.get(d, 0) for d in self.image.dims)
                for band in range(self.count)
            ),
            chunks=chunks,
            file=file,
        )

    def _each(self, by_band: str, for_all: str, default: float) -> tuple[float, ...]:
        """Each band's scale or offset.

        Where the bands differ, rioxarray lists their values in the attribute `by_band`. Otherwise
        the attribute `for_all` holds one value.
        """
        attributes = self.image.attrs
        values = np.ravel(attributes.get(by_band, ()))
        if len(values) != self.count:
            values = np.repeat(np.ravel(attributes.get(for_all, default))[0], self.count)
        try:
            # Converted directly, a 32-bit 1e-4 would become 9.9999997e-5. Its text stays 1e-4.
            return tuple(float(str(value)) for value in values)
        except ValueError:
            raise InputError(
                f"The {for_all} of {self.image.name} in {self.cube} is not a number. Correct it."
            ) from None

    def _descriptions(self) -> tuple[str, ...]:
        """Each band's name. rioxarray numbers the bands, and keeps their names in `long_name`."""
        name, long_name = str(self.image.name), self.image.attrs.get("long_name")
        if self.band is None:
            return (long_name if name.startswith("band_") and isinstance(long_name, str) else name,)
        labels = self.image[self.band].values
        if labels.dtype.kind in "OSUT":
            return tuple(each.decode() if isinstance(each, bytes) else str(each) for each in labels)
        # After bands are selected, `long_name` still lists all, so the numbers index it.
        names = () if isinstance(long_name, str | None) or self._passbands() else long_name
        if set(labels.tolist()) <= set(range(1, len(names) + 1)):
            return tuple(str(names[int(label) - 1] or "") for label in labels)
        return ("",) * self.count

    def _passbands(self) -> dict[int, Passband]:
        if self.band is None:
            return {1: found} if (found := passband(self.image.attrs)) else {}
        columns: dict[str, Any] = {"fwhm": envi_list(self.image.attrs.get("fwhm"))}
        for key, coordinate in self.image.coords.items():
            if coordinate.dims == (self.band,):
                columns[key] = coordinate.values
        whole = {key: values for key, values in columns.items() if len(values) == self.count}
        shared = {key: each.values for key, each in self.image.coords.items() if each.ndim == 0}
        rows = (shared | {k: v[band] for k, v in whole.items()} for band in range(self.count))
        return {band: found for band, row in enumerate(rows, 1) if (found := passband(row))}


def _stored(image: Any) -> tuple[Any, float | None]:
    """The lazy array of a variable's stored values, and the value that means no data."""
    if str(image.attrs.get("_Unsigned")).lower() == "true":
        import xarray

        # Classic NetCDF has no unsigned integers, so SNAP and GDAL save them as signed.
        variable = image.variable.copy(deep=False)
        variable.attrs = {k: v for k, v in image.attrs.items() if k not in SCALING_KEYS}
        return xarray.decode_cf(xarray.Dataset({"values": variable}))["values"].variable, None
    for key in NODATA_KEYS:
        with suppress(KeyError, IndexError, TypeError, ValueError):
            return image.variable, float(np.ravel(image.attrs[key])[0])
    return image.variable, None


def _culled(array: Any) -> Any:
    """The array without the Dask tasks that it does not need, which may hold other pixels."""
    if not array.chunks:
        return array
    import dask

    return dask.optimize(array)[0]


def _chunks(image: Any, reversed_along: str | None) -> tuple[tuple[int, ...], ...] | None:
    """Dask's chunks, or else those of the file."""
    stored = image.encoding.get("preferred_chunks")
    if image.chunks or not stored:
        return image.chunks
    chunks = []
    for dimension, length in image.sizes.items():
        whole, rest = divmod(length, size := stored.get(dimension, length))
        sizes = (size,) * whole + (rest,) * bool(rest)
        chunks.append(sizes[::-1] if dimension == reversed_along else sizes)
    return tuple(chunks)


def _is_time(coordinate: Any) -> bool:
    return coordinate.dtype.kind == "M" or str(coordinate.name).lower() in TIME_NAMES


def _coordinates_at(image: Any, time: str | None, step: int) -> dict[str, Any]:
    """The coordinates with one value at this time, where stackstac keeps an item's properties."""
    values = {}
    for key, coordinate in image.coords.items():
        if coordinate.dims in ((), (time,)):
            # Times with a zone keep it only in the index.
            is_zoned = coordinate.dims and getattr(coordinate.dtype, "tz", None)
            held = coordinate.to_index() if is_zoned else coordinate.values
            value = held[step if coordinate.dims else ()]
            if key == time or str(key).lower() in TIME_NAMES:
                values["time"] = _iso(value)
            else:
                values[key] = value
    return values


def _iso(value: Any) -> str | None:
    """A time in ISO 8601, or None for a value that is no time, such as a step's number."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    with suppress(ValueError):
        return datetime.fromisoformat(str(value)).isoformat()
    return None


def _tags(*places: Mapping[str, Any]) -> dict[str, str]:
    """Attributes as a raster's tags. A later place overrides an earlier one."""
    return {
        str(key).upper(): str(value)
        for place in places
        for key, value in place.items()
        if isinstance(value, str | int | float | np.generic) and value == value
    }
