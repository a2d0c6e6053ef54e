"""What the method looks at in a scene: smoothed colour, and the texture around it."""

import numpy as np

from photic_core import Observation, PreparedScene

from ..pixels._sample import View
from ._filters import MaskedBlur
from ._scales import Scales


def green_red(scene: PreparedScene) -> tuple[int, int]:
    return scene.nearest(560), scene.nearest(660)


def texture(image: np.ndarray, water: np.ndarray, scales: Scales, broad: MaskedBlur) -> np.ndarray:
    detail = MaskedBlur(water, scales.fine)(image) - broad(image)
    # A second pass removes the curvature of a smooth plume.
    return broad(np.abs(detail - broad(detail)))


def view(observation: Observation, colours: tuple[int, int], scales: Scales) -> View:
    """`colours` are the indices of green and red."""
    water, (green, red) = observation.water, (observation.rrs[band] for band in colours)
    light, broad = MaskedBlur(water, scales.blur), MaskedBlur(water, scales.broad)
    rrs = np.stack([light(band) for band in observation.rrs])
    return View(rrs, broad(green), texture(green - red, water, scales, broad))
