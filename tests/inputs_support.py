"""Writes parts of real images as people have them, and reads them back without mapping."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from photic.find._stage import find
from photic_core import Context, Settings


@dataclass(frozen=True)
class Image:
    """Reflectance, with NaN for no data, and the flags that describe it."""

    values: np.ndarray
    names: tuple[str, ...]
    crs: object
    transform: Affine
    flags: dict

    @classmethod
    def of(cls, shared, path, **flags):
        known = {}
        for name in ("sites/sites.json", "scenes/scenes.json"):
            known |= json.loads((shared / name).read_text())
        flags = known[Path(path).parent.name] | flags
        with rasterio.open(shared / path) as file:
            values = file.read(masked=True).astype("float32").filled(np.nan) * flags.pop("scale")
            return cls(values, file.descriptions, file.crs, file.transform, flags)

    def crop(self, top, bottom, left, right):
        moved = self.transform * Affine.translation(left, top)
        return replace(self, values=self.values[:, top:bottom, left:right], transform=moved)

    def write(self, path, values=None, names=None, dtype="float32", tags=None, **profile):
        values = self.values if values is None else values
        values = values.reshape(-1, *values.shape[-2:])
        if "int" in dtype:
            values = np.nan_to_num(values).round().clip(0, np.iinfo(dtype).max)
        path.parent.mkdir(parents=True, exist_ok=True)
        count, height, width = values.shape
        profile = {"driver": "GTiff", "crs": self.crs, "transform": self.transform, **profile}
        with rasterio.open(
            path, "w", count=count, height=height, width=width, dtype=dtype, **profile
        ) as file:
            file.write(values.astype(dtype))
            if names := self.names if names is None else names:
                file.descriptions = names
            file.update_tags(**(tags or {}))
        return path


def found_in(*inputs, **flags):
    """The first stage's record of some inputs, and the context that holds what it said."""
    context = Context(Settings(inputs=inputs, **flags))
    return find(context), context


def pixels(found):
    """The calibrated bands of a run's only scene."""
    [only] = found.scenes.values()
    return np.stack([band.read(found.extent.grid) for band in only.scene.bands])


def codes(context):
    return list(context.warning_codes.values())
