"""A finished run, opened from its folder."""

from __future__ import annotations

import csv
import json
import os
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import ArrayLike
from rasterio.crs import CRS
from rasterio.windows import Window as GdalWindow

from photic_core import Flag, Grid, InputError, Registry, Verdict, Window
from photic_core._errors import unknown

from ._extras import import_extra
from ._notebook import summary_html

FORMAT_VERSION = 1
SUMMARY = "summary.json"
SAMPLE_BLOCK = 512
PLOT_PIXELS = 1200
GREEN_NM = 560


class Result:
    """The rasters and summary in an output folder."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            self.summary: dict[str, Any] = json.loads((self.path / SUMMARY).read_text("utf-8"))
            version = int(self.summary["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path} holds no photic result: {SUMMARY} is missing or damaged. "
                "Give the folder that `photic run --out` wrote."
            ) from error
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has the newer format {version}. Upgrade photic.")

    def __repr__(self) -> str:
        return f"Result({str(self.path)!r})"

    def _repr_html_(self) -> str:
        return summary_html(self.summary, self.path)

    @property
    def layers(self) -> list[str]:
        """Names of the rasters, such as "depth" for depth.tif."""
        return list(self.summary["layers"])

    @property
    def verdict(self) -> Verdict | None:
        """How far the map can be trusted. None in a result of photic 0.1, which gave none."""
        stated = self.summary.get("verdict")
        return Verdict(**stated) if stated else None

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdict on each scene by its id, those dropped as unusable included."""
        scenes = self.summary["scenes"] + self.summary["dropped_scenes"]
        return {scene["id"]: Verdict(**scene["verdict"]) for scene in scenes if "verdict" in scene}

    @cached_property
    def grid(self) -> Grid:
        with self._open("depth") as dataset:
            return Grid.of(dataset)

    def read(
        self, layer: str = "depth", *, longest: int | None = None, window: Window | None = None
    ) -> np.ndarray:
        """A layer as (rows, columns), or (bands, rows, columns) for `seabed`, `bottom` and `iop_*`.

        `window` picks a part; `longest` thins it onto `grid.shrink(longest)`. Beyond the map's
        edge there is no data: NaN, or in `flags` the bit for that.
        """
        row, col, height, width = window = Window(*window) if window else self.grid.window
        if height < 1 or width < 1:
            raise InputError(f"{window} holds no pixel. Give a height and width of 1 or more.")
        beyond = window.overlap(self.grid.window) != window
        grid = self.grid.crop(window)
        with self._open(layer) as dataset:
            values = dataset.read(
                window=GdalWindow(col, row, width, height),
                out_shape=(dataset.count, *(grid.shrink(longest) if longest else grid).shape),
                boundless=beyond,
            )
            if layer == "flags":
                values[values == dataset.nodata] = Flag.NO_DATA
        return values if "bands" in self.summary["layers"][layer] else values[0]

    def sample(self, layer: str, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """A layer's first band at points in degrees; NaN outside the map.

        `lon` and `lat` are numbers, lists or arrays, and the answer has their shape.
        """
        try:
            lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        except (TypeError, ValueError) as error:
            raise InputError(f"Give as many longitudes as latitudes, as numbers: {error}") from None
        with self._open(layer) as dataset:
            return sample_band(dataset, lon.ravel(), lat.ravel()).reshape(lon.shape)[()]

    def export(
        self,
        *names: str,
        options: dict[str, dict[str, Any]] | None = None,
        registry: Registry | None = None,
    ) -> list[Path]:
        """Write exports into the result, as `photic export` does, and give their files.

        `options` are the exporters' own, such as `{"contours": {"scale": 50_000}}`.
        """
        from photic_core import export_into

        return export_into(self, names, options, registry)

    def _soundings(self, *columns: str) -> np.ndarray:
        """Columns of soundings.csv, as (columns, soundings). Empty if it is lost or altered."""
        try:
            with (self.path / "soundings.csv").open(encoding="utf-8", newline="") as file:
                cells = (row[name] or "nan" for row in csv.DictReader(file) for name in columns)
                return np.fromiter(map(float, cells), float).reshape(-1, len(columns)).T
        except (OSError, KeyError, TypeError, ValueError, csv.Error):
            return np.empty((len(columns), 0))

    def _open(self, layer: str) -> Any:
        if layer not in self.layers:
            if asked := self.summary["settings"].get("layers"):
                raise InputError(
                    f"{self.path} has no layer {layer!r}, only {', '.join(self.layers)}: it was "
                    f"made with --layers {','.join(asked)}. For others, run again without that."
                )
            raise unknown("layer", layer, self.layers)
        try:
            return rasterio.open(self.path / f"{layer}.tif")
        except rasterio.RasterioIOError as error:
            raise InputError(f"Cannot open {layer}.tif in {self.path}. Run again.") from error

    def to_xarray(self, *layers: str, longest: int | None = None) -> Any:
        """Layers, by default all, read into an `xarray.Dataset`. Needs the `xarray` extra.

        `longest` thins a large map. The `spatial_ref` coordinate is as rioxarray expects.
        """
        xarray = import_extra("xarray", "xarray")
        grid = self.grid.shrink(longest) if longest else self.grid
        rows, cols = np.arange(grid.height) + 0.5, np.arange(grid.width) + 0.5
        coords: dict[str, Any]
        if grid.transform.b or grid.transform.d:  # rotated: each coordinate needs both axes
            xs, ys = grid.xy(rows[:, None], cols[None, :])
            coords = {"xc": (("y", "x"), xs), "yc": (("y", "x"), ys)}
        else:
            coords = {"x": grid.xy(0 * cols, cols)[0], "y": grid.xy(rows, 0 * rows)[1]}
        place = {
            "crs_wkt": CRS.from_user_input(grid.crs).to_wkt(),
            "GeoTransform": " ".join(map(str, grid.transform.to_gdal())),
        }
        coords["spatial_ref"] = (), 0, place
        variables = {}
        for name in layers or self.layers:
            values, about = self.read(name, longest=longest), self.summary["layers"][name]
            dims = ["y", "x"]
            if "bands" in about:
                first = "band" if name == "seabed" else f"{name}_type"
                dims.insert(0, "scene" if name.startswith("iop_") else first)
                coords[dims[0]] = about["bands"]
            attrs = {"long_name": about["description"], "grid_mapping": "spatial_ref"}
            if name == "flags":
                attrs["flag_masks"] = np.array([*self.summary["flags"].values()], values.dtype)
                attrs["flag_meanings"] = " ".join(self.summary["flags"])
            else:
                attrs["units"] = about["units"]
            variables[name] = dims, values, attrs
        stated = "vertical_datum", "method", "photic_version"
        return xarray.Dataset(variables, coords, {key: self.summary[key] for key in stated})

    def plot(self, layer: str = "depth", ax: Any = None, *, band: int | str | None = None) -> Any:
        """Draw a layer as a map with matplotlib, and return the axes. Needs the `plot` extra.

        `band`, a name or a position from 0, picks a band of `seabed`, a type of `bottom` or a
        scene of `iop_*`. If it is unset, that is the green band, or else the first.
        """
        pyplot = import_extra("matplotlib.pyplot", "plot")
        from ._figure import draw

        grid = self.grid.shrink(PLOT_PIXELS)
        with self._open(layer) as dataset:
            index, name = self._band(layer, band)
            values = dataset.read(index + 1, out_shape=grid.shape)
        ax = ax or pyplot.subplots(layout="compressed")[1]
        draw(ax, layer, values, self.read("flags", longest=PLOT_PIXELS), grid, self.summary, name)
        return ax

    def _band(self, layer: str, wanted: int | str | None) -> tuple[int, str | None]:
        """The position of one of a layer's bands, and its name for a title."""
        names = self.summary["layers"][layer].get("bands")
        if not names:
            return 0, None
        scenes = self.summary["scenes"] if layer == "seabed" else []
        centres = {b["name"]: b["wavelength_nm"] for s in reversed(scenes) for b in s["bands"]}
        centres |= {name: float(name[:-2]) for name in names if re.fullmatch(r"[\d.]+ ?nm", name)}
        if wanted is None:
            wanted = min(names, key=lambda name: abs(centres.get(name, 0) - GREEN_NM))
        if wanted not in (*names, *range(-len(names), len(names))):
            raise unknown(f"band of {layer}", str(wanted), names)
        index = names.index(wanted) if isinstance(wanted, str) else wanted % len(names)
        name = names[index]
        is_unsaid = name in centres and not name.endswith("nm")
        return index, f"{name} ({centres[name]:.0f} nm)" if is_unsaid else name


def sample_band(dataset: Any, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """An open raster's first band at points in degrees, read a block at a time."""
    grid = Grid.of(dataset)
    rows, cols = np.floor(grid.locate(lon, lat))
    values, blocks = np.full(len(rows), np.nan), defaultdict(list)
    for point in np.flatnonzero(grid.window.holds(rows, cols)):
        blocks[int(rows[point]) // SAMPLE_BLOCK, int(cols[point]) // SAMPLE_BLOCK].append(point)
    for (down, across), points in blocks.items():
        top, left = down * SAMPLE_BLOCK, across * SAMPLE_BLOCK
        block = dataset.read(1, window=GdalWindow(left, top, SAMPLE_BLOCK, SAMPLE_BLOCK))
        values[points] = block[rows[points].astype(int) - top, cols[points].astype(int) - left]
    return values
