"""What the method measures in an image: smoothed colour, and the texture around it."""

import numpy as np

from photic_core import Observation

from ..pixels._bands import Binning
from ..pixels._deep_water import Features
from ._filters import MaskedBlur
from ._scales import Scales


def texture(
    image: np.ndarray, fine: MaskedBlur, broad: MaskedBlur
) -> tuple[np.ndarray, np.ndarray]:
    """The mean size of an image's detail between two scales, and its broadly smoothed level."""
    level = broad(image)
    detail = fine(image) - level
    # A second pass removes the curvature of a smooth plume.
    return broad(np.abs(detail - broad(detail))), level


def measure(observation: Observation, binning: Binning, scales: Scales) -> Features:
    """The features of every pixel, as maps. Only water enters each mean."""
    light, fine, broad = (
        MaskedBlur(observation.water, sigma) for sigma in (scales.noise, scales.fine, scales.broad)
    )
    bands = binning.apply(observation.rrs)
    green, red = bands[binning.colours.green], bands[binning.colours.red]
    mottling, green_minus_red = texture(green - red, fine, broad)
    broad_green = broad(green)
    rrs = np.stack([light(band) for band in bands])
    return Features(rrs, broad_green, broad_green - green_minus_red, mottling)
