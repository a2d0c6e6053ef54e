"""Runs photic in this process, once for each distinct input, and reads the maps back."""

import functools
import itertools
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window

import photic
from photic_core import Registry

from .layout import Image, Site, Survey
from .rasters import Raster, copy_window


class Map:
    """A result's folder. If photic refused the input there is none, and every pixel is blank."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    @property
    def verdict(self) -> str:
        if self.folder is None:
            return "unusable"
        return json.loads((self.folder / "summary.json").read_text("utf-8"))["verdict"]["level"]

    def raster(self, layer: str) -> Raster | None:
        return Raster(self.folder / f"{layer}.tif") if self.folder else None

    def at(self, survey: Survey, layer: str = "depth") -> np.ndarray:
        raster = self.raster(layer)
        return raster.at(survey.lon, survey.lat) if raster else np.full(len(survey.lon), np.nan)

    def on(self, grid: Raster, layer: str = "depth") -> np.ndarray:
        raster = self.raster(layer)
        return raster.on(grid) if raster else np.full(grid.shape, np.nan, "float32")

    def flagged(self, grid: Raster, flag: photic.Flag) -> np.ndarray:
        return np.nan_to_num(self.on(grid, "flags")).astype(int) & flag.value > 0


class _NoExporters(Registry):
    """No check reads the report, which takes a tenth of a small run's time."""

    def all(self, kind: str) -> dict[str, Any]:
        return {} if kind == "exporter" else super().all(kind)


class Mapper:
    """Makes maps in the folder `scratch`, with the default method's switches `without` off."""

    def __init__(self, scratch: Path, without: Sequence[str] = ()) -> None:
        self.scratch, self.without = scratch, list(without)
        self._registry = _NoExporters()
        self._maps: dict[str, Map] = {}
        self._numbers = itertools.count()

    def map(self, site: Site, images: Sequence[Image], **more: Any) -> Map:
        """The map from some of a site's images. Keywords are further settings of `photic.run`."""
        settings = {"layers": "depth"} | site.settings | more
        for name in ("sun_zenith", "tide"):
            if None not in (values := [getattr(image, name) for image in images]):
                settings[name] = values
        if self.without:
            options = settings.get("options", {})
            posterior = options.get("posterior", {}) | {"without": self.without}
            settings["options"] = options | {"posterior": posterior}
        paths = [image.path for image in images]
        key = repr((paths, sorted(settings.items())))
        if key not in self._maps:
            self._maps[key] = self._run(site, paths, settings)
        return self._maps[key]

    def copy(self, image: Image, window: Window, noisy: bool = False) -> Image:
        """A window of an image as a file of its own, which photic cannot see beyond."""
        folder = self.new_path()
        folder.mkdir()
        return image._replace(path=copy_window(image.path, folder / image.path.name, window, noisy))

    def new_path(self, suffix: str = "") -> Path:
        return self.scratch / f"{next(self._numbers)}{suffix}"

    def _run(self, site: Site, paths: list[Path], settings: dict[str, Any]) -> Map:
        try:
            result = photic.run(*paths, out=self.new_path(), registry=self._registry, **settings)
        except photic.InputError as refusal:
            _say_once(f"{site.name}: refused, and scored as blank. {refusal}")
            return Map(None)
        return Map(result.path)


@functools.cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)
