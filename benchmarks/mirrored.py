"""A real image mirrored out to the size of a whole tile, with a real share of seabed."""

from pathlib import Path

import numpy as np
import rasterio

NOISE = 2  # stored counts either way, so that no two copies compress or cache alike
BLOCK = 512


def mirrored(image: Path, target: Path, side: int) -> Path:
    with rasterio.open(image) as source:
        values, profile, names = source.read(), source.profile, source.descriptions
    rows, cols = (np.pad(np.arange(n), (0, side), "symmetric")[:side] for n in values.shape[1:])
    random = np.random.default_rng(0)
    profile |= {"width": side, "height": side, "blockxsize": BLOCK, "blockysize": BLOCK}
    with rasterio.open(target, "w", **profile, zlevel=1) as tile:
        tile.descriptions = names
        for top in range(0, side, BLOCK):
            strip = values[:, rows[top : top + BLOCK]][:, :, cols]
            noisy = np.maximum(strip + random.integers(-NOISE, NOISE + 1, strip.shape), 1)
            noisy = np.where(strip == profile["nodata"], strip, noisy).astype(strip.dtype)
            tile.write(noisy, window=((top, top + strip.shape[1]), (0, side)))
    return target
