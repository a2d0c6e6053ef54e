"""Which pixels of an image show its optically deep water."""

import numpy as np

PEAK_WIDTH = 1.5e-4  # 1/sr: the spread of smoothed green Rrs within one body of deep water
DARK_SHARE = 0.15  # a peak counts e times less for each such share of darker pixels
LEAST_PIXELS, QUANTILES, SHARPNESS, MEAN_SHIFTS = 30, 400, 6, 3


def deep_water_weights(green: np.ndarray, width: float = PEAK_WIDTH) -> np.ndarray:
    """How far each pixel belongs to the darkest large body of uniform water.

    Deep water is all alike, so it makes a peak at the dark end of the histogram. The very
    darkest pixels are often shadow or seagrass, which make no such peak. No step picks a winner,
    so a small change in the image makes a small change in the weights.

    Parameters
    ----------
    green : (pixels,)
        Green Rrs over water, in 1/sr, best smoothed over some pixels.
    width
        The least spread of the peak, in 1/sr.

    Returns
    -------
    (pixels,) weights from 0 to 1, for a weighted mean or covariance.
    """
    darker = (np.arange(QUANTILES) + 0.5) / QUANTILES
    levels = np.quantile(green, darker)
    density = np.exp(-0.5 * ((levels[:, None] - levels) / width) ** 2).mean(1)
    score = (density * np.exp(-darker / DARK_SHARE)) ** SHARPNESS / density
    centre = float(np.average(levels, weights=score))
    for _ in range(MEAN_SHIFTS + 1):
        # The window widens where it would otherwise hold too few pixels.
        distance = np.abs(green - centre)
        reach = max(2 * width, float(np.quantile(distance, min(1, LEAST_PIXELS / len(green)))))
        weights = np.exp(-(np.minimum(distance / reach, 3) ** 4))
        centre = float(np.average(green, weights=weights))
    return np.asarray(weights)
