"""The baseline for speed: a Stumpf ratio map, read with rasterio and written as one COG.

python benchmarks/stumpf.py SCENE.tif OUT.tif
"""

import sys

import numpy as np
import rasterio

with rasterio.open(sys.argv[1]) as source:
    indexes = [source.descriptions.index(name) + 1 for name in ("B02", "B03")]
    blue, green = (
        source.read(i, out_dtype="float32") * source.scales[i - 1] + source.offsets[i - 1]
        for i in indexes
    )
    place = {"crs": source.crs, "transform": source.transform}
ratio = np.log(np.maximum(1000 * blue, 1.1)) / np.log(np.maximum(1000 * green, 1.1))
height, width = ratio.shape
with rasterio.open(
    sys.argv[2], "w", "COG", width, height, 1, dtype="float32", compress="deflate", **place
) as target:
    target.write(60 * ratio - 55, 1)
