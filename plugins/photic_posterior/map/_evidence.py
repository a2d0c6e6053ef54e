"""Gathers what the blanking rules need: each pixel's posterior, its texture and its neighbours."""

import numpy as np

from photic_core import Observation

from ..pixels._deep_water import PLUME_ODDS, Features, plume_odds
from ..pixels._posterior import PLAINLY_VISIBLE, Posterior
from ._filters import MaskedBlur, WideMean, as_map
from ._regions import Inverted
from ._rules import Evidence
from ._scales import Scales

SURE = 0.002  # the greatest doubt with which a pixel needs no support from its neighbours
DIM_SIGMAS = 2  # of the noise, below deep water
BRIGHT_CONTRAST = 4 * PLAINLY_VISIBLE  # a neighbour lends no more support than this


def own_evidence(posterior: Posterior, odds: np.ndarray) -> Evidence:
    """The evidence of pixels with no neighbours. `odds` is what texture says for a plume."""
    # Bayes' rule: the odds multiply the plumes' probability, and all are then normalised again.
    scale = 1 / (1 + posterior.plume * (odds - 1))
    plume, shadow = posterior.plume * odds * scale, posterior.shadow * scale
    zero, no = np.zeros((), np.float32), np.zeros((), bool)
    return Evidence(
        seabed=posterior.seabed * (1 - shadow),
        contrast=posterior.contrast,
        plume=plume,
        shadow=shadow,
        outlier=posterior.outlier * scale,
        sediment=posterior.sediment,
        bank=zero,
        plume_around=plume,
        seabed_around=zero,
        brightness=zero,
        white=zero,
        darker=np.zeros(len(plume), bool),
        dim=no,
        mottled=odds <= np.float32(PLUME_ODDS[0]),
        cloudy=no,
    )


def pixel_evidence(inverted: Inverted, features: Features, green: int, cloudy: bool) -> Evidence:
    """What is known of the inverted pixels of an image, before their neighbours are heard."""
    waters = [part.water.deep_water for part in inverted.parts]
    brightness = features.broad_green.take(inverted.where)
    brightness -= inverted.mean([each.rrs[green] for each in waters])
    darkest_sea = [w.rrs[green] - DIM_SIGMAS * np.sqrt(w.covariance[green, green]) for w in waters]
    open_sea = inverted.mean([each.texture for each in waters])
    odds = plume_odds(brightness, features.texture.take(inverted.where), open_sea)
    return own_evidence(inverted.posterior, odds)._replace(
        bank=inverted.mean([each.bank for each in waters]),
        brightness=brightness,
        darker=inverted.darker,
        dim=features.rrs[green].take(inverted.where) < inverted.mean(darkest_sea),
        cloudy=np.array(cloudy),
    )


def with_neighbours(
    own: Evidence, where: np.ndarray, observation: Observation, around: WideMean, scales: Scales
) -> Evidence:
    """Add what the neighbours say of the pixels at the flat indices `where`.

    `around` takes means over the water far around each pixel.
    """
    water, visible = observation.water, own.plainly_visible
    blur = MaskedBlur(water, scales.support)

    def on_grid(values: np.ndarray) -> np.ndarray:
        return as_map(values, where, water.shape, 0)

    def local_mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(blur(on_grid(values)).take(where))

    # A pixel that is sure of its seabed needs no support, so that a lone pinnacle stays.
    sure = visible & (1 - own.seabed + own.plume < SURE)
    # A whitecap is as small and as sure, but is bright in the infrared.
    sure &= ~own._replace(white=observation.infrared.take(where)).too_white
    support = own.seabed * np.minimum(own.contrast, BRIGHT_CONTRAST)
    # Plumes are broad, so the bright water far around tells one better than a pixel can.
    plume, mean_over_visible = (
        on_grid(own.plume),
        WideMean(on_grid(visible) > 0, scales.surroundings),
    )
    return own._replace(
        seabed=np.where(sure, own.seabed, np.minimum(own.seabed, local_mean(own.seabed))),
        contrast=np.where(sure, own.contrast, np.minimum(own.contrast, local_mean(support))),
        plume=np.where(sure, 0, blur(plume).take(where)),
        plume_around=mean_over_visible(plume, where),
        seabed_around=around(on_grid(visible * (1 - own.plume)), where),
        white=blur(observation.infrared).take(where),
    )
