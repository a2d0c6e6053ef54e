"""What clouds do beyond their own outlines: they cast shadows, and light the gaps between them."""

import numpy as np
import scipy

from photic_core import Field, Flag, Observation, Window

from ._masks import WATER_INFRARED_EXCESS
from ._neighbourhood import dilate

# The Gaussian σ over which cover is measured. Fewer pixels would give a noisy share.
COVER_METRES, LEAST_COVER_PIXELS = 200, 2.5
MOST_COVER = 0.3  # Of the sea around a pixel.

CLOUD_HEIGHTS_METRES = 250, 4000
LEAST_SUN_ZENITH = 10  # Degrees. Even under a high sun, the slant of the view displaces a cloud.
LEAST_CLOUD_PIXELS = 100  # Fewer can be laid over any dark patch.
BACKGROUND_PIXELS = 41  # The side of the mean against which darkening is measured.
SKY_RRS = 0.004  # Added to that mean, so that noise over black water is no darkening.
MOST_DARKENING = 0.4  # The limit for one pixel, so that a reef's edge cannot outvote the shadows.
LEAST_SIGMAS = 5  # By which the best shift must stand out among the many that are tried.


def heavy_cover(
    cloud: np.ndarray, water: np.ndarray, pixel_metres: float, extent: Window
) -> Field | None:
    """Where so much is cloud that the gaps are lit by it, and look like shoals.

    Parameters
    ----------
    cloud, water : (rows, columns)
        Masks of a subsampled read, whose pixels are `pixel_metres` wide.
    extent
        The window that they cover at full resolution.

    Returns
    -------
    The local cloud fraction less `MOST_COVER`, or None if that is nowhere above zero.
    """
    sigma = max(COVER_METRES / pixel_metres, LEAST_COVER_PIXELS)
    clouded = scipy.ndimage.gaussian_filter(cloud.astype(np.float32), sigma)
    sea = scipy.ndimage.gaussian_filter((cloud | water).astype(np.float32), sigma)
    # Along a shore there is little sea around, and a few white pixels are no overcast sky.
    above = clouded / np.maximum(sea, 0.5) - MOST_COVER
    return Field(above.astype(np.float16), extent) if (above > 0).any() else None


def shadow_offset(
    seen: Observation, sun_zenith: float, pixel_metres: float
) -> tuple[float, float] | None:
    """The shift that best lays the clouds over darkened water, if one clearly does.

    Small clouds share one base, so one shift serves a scene. It maximises Σ d / √n, where d is
    the darkening of the n pixels of water under the shifted clouds.

    Parameters
    ----------
    seen
        A subsampled read of the whole scene, whose pixels are `pixel_metres` wide.
    sun_zenith
        In degrees. With the heights of clouds, it bounds the length of the shift.

    Returns
    -------
    Rows and columns of `seen` from a cloud to its shadow, or None.
    """
    # A thin veil casts no shadow that could be seen, so it would only match by chance.
    opaque = seen.infrared > WATER_INFRARED_EXCESS
    cloud, water = (seen.flags == Flag.CLOUD) & dilate(opaque, 1), seen.water
    if cloud.sum() < LEAST_CLOUD_PIXELS or not water.any():
        return None
    darkening = _darkening(seen.rrs.mean(0), water)
    shape = [scipy.fft.next_fast_len(2 * side, real=True) for side in cloud.shape]
    cloud_spectrum = np.conj(np.fft.rfft2(cloud.astype(np.float32), shape))

    def sum_under_clouds(image: np.ndarray) -> np.ndarray:
        """For every shift at once, as a cross-correlation."""
        return np.fft.irfft2(np.fft.rfft2(image.astype(np.float32), shape) * cloud_spectrum, shape)

    total, count = sum_under_clouds(darkening), sum_under_clouds(water)
    rows, cols = (np.fft.fftfreq(side, 1 / side) for side in shape)
    slant = np.tan(np.radians(max(sun_zenith, LEAST_SUN_ZENITH)))
    shortest, longest = np.array(CLOUD_HEIGHTS_METRES) * slant / pixel_metres
    length = np.hypot(rows[:, None], cols)
    possible = (length >= shortest) & (length <= longest) & (count >= LEAST_CLOUD_PIXELS)
    if not possible.any():
        return None
    score = np.where(possible, total / np.sqrt(np.maximum(count, 1)), 0)
    best = np.unravel_index(score.argmax(), score.shape)
    sigma = np.median(np.abs(score[possible])) / scipy.special.ndtri(3 / 4)
    if score[best] < LEAST_SIGMAS * sigma:
        return None
    return float(rows[best[0]]), float(cols[best[1]])


def _darkening(brightness: np.ndarray, water: np.ndarray) -> np.ndarray:
    """The share of its surroundings' light that each pixel of water lacks, with a mean of zero."""
    level = np.where(water, brightness - np.percentile(brightness[water], 5), 0)
    total = scipy.ndimage.uniform_filter(level.astype(np.float32), BACKGROUND_PIXELS)[water]
    share = scipy.ndimage.uniform_filter(water.astype(np.float32), BACKGROUND_PIXELS)[water]
    background = total / share
    lacking = (background - level[water]) / (np.maximum(background, 0) + SKY_RRS)
    lacking = lacking.clip(-MOST_DARKENING, MOST_DARKENING)
    darkening = np.zeros(water.shape, np.float32)
    darkening[water] = lacking - lacking.mean()
    return darkening
