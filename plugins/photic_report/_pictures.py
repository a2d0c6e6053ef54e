"""True-colour pictures of the scenes."""

import base64
import io
from typing import NamedTuple

import numpy as np

from photic_core import Grid, PreparedScene

TRUE_COLOUR_NM = 660, 560, 485
SAMPLE_SIDE = 200
LEAST_RANGE, MOST_RANGE = 0.1, 0.31  # of reflectance, from black to white: land may burn out
TONE = (255 * np.linspace(0, 1, 1024) ** 0.62).astype(np.uint8)  # lifts the dark seabed


def is_mirrored(grid: Grid) -> bool:
    """Whether rows run from south to north, as NetCDF's often do."""
    return grid.transform.determinant > 0


def upright(values: np.ndarray, grid: Grid) -> np.ndarray:
    return values[..., ::-1, :] if is_mirrored(grid) else values


def colours(scene: PreparedScene, grid: Grid) -> list[np.ndarray]:
    """Red, green and blue reflectance, north up."""
    bands = [scene.nearest(wavelength) for wavelength in TRUE_COLOUR_NM]
    return list(upright(scene.reflectance(grid, bands), grid))


class Stretch(NamedTuple):
    """The reflectances shown as black and as white, alike in each band."""

    black: float = 0.0
    white: float = 0.2

    @classmethod
    def of(cls, rgb: list[np.ndarray]) -> "Stretch":
        """One that favours the water."""
        step = max(1, max(rgb[0].shape) // SAMPLE_SIDE)
        sample = np.stack([band[::step, ::step].ravel() for band in rgb])
        sample = sample[:, np.isfinite(sample).all(axis=0)]
        if not sample.size:
            return cls()
        black = float(np.percentile(sample, 1, axis=1).min())
        span = 1.25 * (float(np.percentile(sample[1], 97)) - black)
        return cls(black, black + min(max(span, LEAST_RANGE), MOST_RANGE))

    def jpeg(self, rgb: list[np.ndarray], quality: int) -> str:
        """The picture as a data URL."""
        from PIL import Image

        last, channels = len(TONE) - 1, []
        for band in rgb:
            level = (band - self.black) * np.float32(last / (self.white - self.black))
            level = np.fmin(np.fmax(level, 0), last)
            channels.append(Image.fromarray(TONE.take(level.astype(np.int16))))
        file = io.BytesIO()
        Image.merge("RGB", channels).save(file, "JPEG", quality=quality, subsampling=0)
        return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
