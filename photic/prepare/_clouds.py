"""What clouds do beyond their own outlines: they cast shadows, and light the gaps between them."""

import numpy as np
import scipy

from photic_core import Field, Window

CLOUD_HEIGHTS_M = (250.0, 4000.0)
LEAST_CLOUD_PIXELS = 25
LEAST_DARKENING = 0.06  # the share of light that the best shift's shadows must lack
LEAST_SIGMAS = 4.5  # by which the best shift must stand out among the many that are tried
NEARBY_PIXELS = 41  # side of the mean against which darkening is measured
SKY_RRS = 0.004  # added to that mean, so that noise over black water is no darkening
MOST_DARKENING = 0.4  # a reef's edge must not outvote the shadows
LEAST_SUN_ZENITH = 10  # degrees: even under a high sun, the view's slant displaces a cloud
SIGMAS_PER_MEDIAN = 1.48  # of absolute values, for a normal distribution
QUICK_FFT = 64  # a length that is a multiple of this has no large prime factor
COVER_METRES, LEAST_COVER_PIXELS = 200.0, 2.5  # Gaussian σ over which cover is measured
MOST_COVER = 0.3  # of the sea around a pixel


def heavy_cover(
    cloud: np.ndarray, water: np.ndarray, metres: float, extent: Window
) -> Field | None:
    """Above zero where so much is cloud that the gaps are lit by it, and look like shoals."""
    sigma = max(COVER_METRES / metres, LEAST_COVER_PIXELS)
    covered, sea = (
        scipy.ndimage.gaussian_filter(np.float32(m), sigma) for m in (cloud, cloud | water)
    )
    # Along a shore there is little sea around, and its surf must not count as an overcast sky.
    over = covered / np.maximum(sea, 0.5) - MOST_COVER
    return Field(over.astype(np.float16), extent) if (over > 0).any() else None


def shadow_offset(
    cloud: np.ndarray, water: np.ndarray, brightness: np.ndarray, sun_zenith: float, metres: float
) -> tuple[float, float] | None:
    """The shift in rows and columns that best lays the clouds over dark water, if one clearly does.

    Small clouds share one base, so one shift serves a scene. `metres` is the side of a pixel.
    """
    if cloud.sum() < LEAST_CLOUD_PIXELS or not water.any():
        return None

    def nearby(values: np.ndarray) -> np.ndarray:
        return scipy.ndimage.uniform_filter(values.astype(np.float32), NEARBY_PIXELS)

    level = np.where(water, brightness - np.percentile(brightness[water], 5), 0)
    around = nearby(level) / np.maximum(nearby(water), 1e-3)
    darkening = np.where(water, (around - level) / (np.maximum(around, 0) + SKY_RRS), 0)
    darkening = darkening.clip(-MOST_DARKENING, MOST_DARKENING)
    shape = tuple(2 * side + -2 * side % QUICK_FFT for side in cloud.shape)
    pattern = np.conj(np.fft.rfft2(cloud.astype(np.float32), shape))
    total, overlap = (
        np.fft.irfft2(np.fft.rfft2(image.astype(np.float32), shape) * pattern, shape)
        for image in (darkening - darkening[water].mean() * water, water)
    )
    rows, cols = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij", sparse=True)
    slant = np.tan(np.radians(max(sun_zenith, LEAST_SUN_ZENITH)))
    low, high = np.array(CLOUD_HEIGHTS_M) * slant / metres
    reach = np.hypot(rows, cols)
    possible = (reach >= low) & (reach <= high) & (overlap >= LEAST_CLOUD_PIXELS)
    if not possible.any():
        return None
    score = np.where(possible, total / np.sqrt(np.maximum(overlap, 1)), 0)
    row, col = np.unravel_index(score.argmax(), score.shape)
    chance = SIGMAS_PER_MEDIAN * np.median(np.abs(score[possible]))
    if score[row, col] < LEAST_SIGMAS * chance or (
        total[row, col] < LEAST_DARKENING * overlap[row, col]
    ):
        return None
    return float(rows[row, 0]), float(cols[0, col])
