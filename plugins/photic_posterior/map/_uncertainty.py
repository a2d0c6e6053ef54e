"""The terms of σ. Each is a variance in m², and they add."""

from collections.abc import Callable, Collection, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..pixels._posterior import Posterior
from ..pixels._shared_error import UNKNOWN_ERROR

UNSHARED_SHARE = 0.35  # of the posterior's variance: the spatial model removes the rest
DEPTH_STEP = 0.03  # share of depth + 1 m that the spacing of the states hides
SEDIMENT_ERROR = 1.5  # times depth + 1 m, where sediment is certain
#: Metres of error for each 1/sr of white light; the most; and the depth at which it is all there.
WHITE_ERROR, MOST_WHITE_ERROR, WHITE_DEPTH = 300, 1, 4
SIGMA_FLOOR = 0.15  # metres

Inputs = TypeVar("Inputs")


class Term(NamedTuple, Generic[Inputs]):
    name: str
    description: str
    variance: Callable[[Inputs], np.ndarray | float]


class UncertaintyInputs(NamedTuple):
    """What one date's terms know about some pixels. Each is (pixels,), or one value."""

    depth: np.ndarray  #: the water column in metres
    posterior: Posterior
    dark_patch: np.ndarray  #: metres by which it lies below the mottled seabed around it
    bank: np.ndarray  #: the probability that no deep water is in view
    overcorrected: np.ndarray  #: one where the product left the sea darker than black
    white: np.ndarray  #: the glint, spray or haze that was removed around it, 1/sr


def _surf(inputs: UncertaintyInputs) -> np.ndarray:
    # The shallowest seabed shows in the infrared itself, and is too bright to be misread.
    error = np.clip(WHITE_ERROR * inputs.white, 0, MOST_WHITE_ERROR)
    return np.asarray((error * np.minimum(inputs.depth / WHITE_DEPTH, 1)) ** 2)


#: Errors that differ from one pixel to the next.
OWN_TERMS: tuple[Term[UncertaintyInputs], ...] = (
    Term(
        "posterior",
        "The spread of the pixel's posterior, less what its neighbours remove",
        lambda f: UNSHARED_SHARE * pixel_variance(f.posterior),
    ),
    Term(
        "patch_or_hole",
        "A dark patch may be a hole after all",
        lambda f: (f.dark_patch / 3) ** 2,
    ),
)
#: Errors that a pixel shares with those around it.
SHARED_TERMS: tuple[Term[UncertaintyInputs], ...] = (
    Term(
        "parameters",
        "What the fit leaves unknown of the water and the seabed",
        lambda f: f.posterior.parameter_variance,
    ),
    Term(
        "hypotheses",
        "The disagreement between hypotheses",
        lambda f: f.posterior.hypothesis_variance,
    ),
    Term(
        "no_deep_water",
        "Deep water's colour had to be modelled",
        lambda f: f.bank * (UNKNOWN_ERROR * f.depth) ** 2,
    ),
    Term(
        "overcorrection",
        "The product's estimate of haze was too high, and may follow the seabed",
        lambda f: f.overcorrected * (UNKNOWN_ERROR * f.depth) ** 2,
    ),
    Term(
        "possible_sediment",
        "Some of the light may come from sediment, above a deeper seabed",
        lambda f: (SEDIMENT_ERROR * f.posterior.sediment * (f.depth + 1)) ** 2,
    ),
    Term(
        "surf",
        "Where waves break or throw up spray, they stir sand into the water",
        _surf,
    ),
)
#: Errors of the finished map. They are given the variance of depth over the image's shifts.
FINAL_TERMS: tuple[Term[np.ndarray], ...] = (
    Term("position", "The slope times the error in the image's position", lambda shifts: shifts),
    Term("floor", "Waves, tide and the datum", lambda _: SIGMA_FLOOR**2),
)


def pixel_variance(posterior: Posterior) -> np.ndarray:
    """The variance of depth by a pixel's colour alone, in m², for a known θ."""
    return np.asarray(posterior.variance + (DEPTH_STEP * (posterior.depth + 1)) ** 2)


def total_variance(
    terms: Sequence[Term[Inputs]], inputs: Inputs, without: Collection[str]
) -> np.ndarray:
    """The sum of the terms that are not named in `without`."""
    # A square millimetre keeps weights finite when every term is switched off.
    variances = (term.variance(inputs) for term in terms if term.name not in without)
    return np.asarray(sum(variances, 1e-6), np.float32)
