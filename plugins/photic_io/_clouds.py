"""The agencies' cloud masks, whichever file or catalogue brings them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from photic_core import Grid, Layer

# Shadow, medium and high cloud, and cirrus. Shoals are often "bare" or "unclassified" and
# seagrass "dark", so keeping only the water class would lose them.
SCL_CLOUD = (3, 8, 9, 10)
CLOUD_BITS = {
    "qa60": 0b11 << 10,  # opaque cloud, cirrus
    "qa_pixel": 0b11110,  # dilated cloud, cirrus, cloud, shadow; bit 0 is fill
}


@dataclass(frozen=True)
class CloudLayer(Layer):
    """1 where Sentinel-2's SCL or QA60, or Landsat's QA_PIXEL, says cloud or shadow."""

    codes: Layer
    kind: Literal["scl", "qa60", "qa_pixel"]

    def read(self, grid: Grid) -> np.ndarray:
        codes = np.nan_to_num(self.codes.read(grid)).astype(np.uint16)
        if self.kind == "scl":
            return np.isin(codes, SCL_CLOUD, kind="sort").astype(np.float32)
        return (codes & CLOUD_BITS[self.kind] != 0).astype(np.float32)

    def fingerprint(self) -> str:
        return f"{self.kind} {self.codes.fingerprint()}"
