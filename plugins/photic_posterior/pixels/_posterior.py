"""What a pixel's colour alone says about it, under one hypothesis and averaged over all."""

from typing import NamedTuple

import numpy as np

from ._hypotheses import Hypothesis
from ._kernel import Whitened, weighted_sums
from ._numerics import TINY
from ._sample import LEAST_EXCESS, PERCENT, Sample
from ._sediment import sediment_probability
from ._shared_error import CURVE_DEPTHS, shared_error
from ._states import (
    DEEP_STATE,
    DEPTHS,
    PLUME_STATES,
    SAND_FRACTIONS,
    SEABED_STATES,
    SHADOW_STATES,
    STATE_COUNT,
    STATE_DEPTHS,
    STATE_SAND,
)

#: A seabed's contrast is its signal-to-noise ratio against the open sea. These are the least that
#: is told from deep water at all, and the least that one date can show by itself.
DETECTABLE, PLAINLY_VISIBLE = 1.7, 3.4


class Posterior(NamedTuple):
    """Each is (pixels,). Depths are the water column in metres."""

    seabed: np.ndarray  #: the probability of a detectable seabed, if the water is clear
    # These six hold if there is such a seabed.
    depth: np.ndarray
    variance: np.ndarray  #: of depth, for a known θ
    parameter_variance: np.ndarray  #: what the uncertainty of θ adds
    hypothesis_variance: np.ndarray  #: what the disagreement between hypotheses adds
    contrast: np.ndarray  #: the seabed's signal-to-noise ratio against the open sea
    sand: np.ndarray  #: the share of sand in it
    # These are probabilities.
    plume: np.ndarray
    shadow: np.ndarray
    outlier: np.ndarray
    sediment: np.ndarray  #: that the region's shallows are bright with sediment


#: The fields that describe a seabed, and so are averaged by its probability.
IF_SEABED = ("depth", "variance", "parameter_variance", "hypothesis_variance", "contrast", "sand")


class Inversion:
    """One fitted hypothesis, in the form that inverts pixels quickly.

    `sample` is the region's, from which the shared error is found unless `shared` gives it.
    """

    def __init__(
        self, hypothesis: Hypothesis, sample: Sample, shared: np.ndarray | None = None
    ) -> None:
        self.probability, self.mixture, self.fit = hypothesis
        self.parameters = self.mixture.prior.parameters(self.fit.theta)
        components = self.mixture.components(self.fit.theta)
        self.mean = components.mean[:, 0]  #: (bands, states)
        self.gaussians = Whitened.of(components, self.fit.weights)
        #: (bands,): one σ of the open sea, in percent.
        self.open_sea_sigma = np.sqrt(np.diag(components.covariance[:, :, 0, DEEP_STATE]))

        optics = self.mixture.optics
        rrs = optics.seabeds(self.parameters).rrs[:, 0]
        signal = PERCENT * (rrs - optics.deep_rrs(optics.iops(self.parameters)))
        #: (seabed states,): the Mahalanobis distance of each seabed from deep water. The √2 undoes
        #: the one in `root`.
        self.contrast = np.linalg.norm(
            np.sqrt(2) * self.gaussians.root[DEEP_STATE] @ signal, axis=0
        )

        self.shared = np.zeros(len(CURVE_DEPTHS))  # `shows_seabed` needs a value, and ignores it.
        #: The sampled pixels that plainly show a seabed.
        self.seabed_sample = sample.take(np.flatnonzero(self.shows_seabed(sample)))
        #: One σ of the error from θ, in metres, at each of `CURVE_DEPTHS`.
        self.shared = shared_error(hypothesis, self.seabed_sample) if shared is None else shared

    @property
    def sight(self) -> float:
        """The greatest depth, in metres, at which a seabed of middling brightness is plain."""
        middling = self.contrast.reshape(len(DEPTHS), -1)[:, len(SAND_FRACTIONS) // 2]
        return float((DEPTHS * (middling > PLAINLY_VISIBLE)).max())

    def posterior(self, excess: np.ndarray) -> Posterior:
        """For pixels whose Rrs lies `excess`, (bands, pixels), above deep water's, in percent.

        depth = Σ_s H_s p(s | y) / Σ_s p(s | y),  over the detectable seabeds
        """
        values = np.zeros((8, STATE_COUNT))
        is_seen, by_depth, by_square, by_contrast, by_sand, is_lost, is_plume, is_shadow = values
        detectable = self.contrast > DETECTABLE
        is_seen[SEABED_STATES] = detectable
        by_depth[SEABED_STATES] = detectable * STATE_DEPTHS
        by_square[SEABED_STATES] = detectable * STATE_DEPTHS**2
        by_contrast[SEABED_STATES] = detectable * self.contrast
        by_sand[SEABED_STATES] = detectable * STATE_SAND
        is_lost[SEABED_STATES], is_lost[DEEP_STATE] = ~detectable, 1
        is_plume[PLUME_STATES] = is_shadow[SHADOW_STATES] = 1
        seen, *moments, lost, plume, shadow = weighted_sums(excess, self.gaussians, values)

        depth, square, contrast, sand = (each / (seen + TINY) for each in moments)
        outlier = 1 / (1 + seen + lost + plume + shadow)
        return Posterior(
            seabed=seen / (seen + lost),
            depth=depth,
            variance=np.maximum(square - depth**2, 0),
            parameter_variance=np.interp(depth, CURVE_DEPTHS, self.shared).astype(np.float32) ** 2,
            hypothesis_variance=np.zeros_like(depth),
            contrast=contrast,
            sand=sand,
            plume=plume * outlier,
            shadow=shadow * outlier,
            outlier=outlier,
            sediment=np.zeros_like(depth),
        )

    def shows_seabed(self, sample: Sample) -> np.ndarray:
        """Whether a plainly visible seabed is the likeliest explanation of each pixel."""
        found = self.posterior(sample.excess)
        clear = 1 - found.plume - found.shadow - found.outlier
        others = found.plume * sample.plume_odds + found.shadow + found.outlier
        plain = (found.seabed > 1 / 2) & (found.contrast > PLAINLY_VISIBLE)
        return np.asarray(plain & (clear > others))


def averaged_posterior(
    inversions: list[Inversion], sediment_log_odds: float, excess: np.ndarray
) -> Posterior:
    """Bayesian model averaging: each hypothesis counts by its probability.

    For depth, it counts also by the probability that it gives to a seabed at that pixel.
    """
    each = [inversion.posterior(excess) for inversion in inversions]
    mean = each[0]
    if len(each) > 1:
        stacked = Posterior(*np.stack(each, 1))
        shares = np.array([[inversion.probability] for inversion in inversions], np.float32)
        given_seabed = shares * stacked.seabed + TINY
        given_seabed /= given_seabed.sum(0)
        mean = Posterior(
            *(
                ((given_seabed if name in IF_SEABED else shares) * values).sum(0)
                for name, values in stacked._asdict().items()
            )
        )
        mean.hypothesis_variance[:] = (given_seabed * (stacked.depth - mean.depth) ** 2).sum(0)
    _, green, red = excess[list(inversions[0].mixture.colours)]
    sediment = sediment_probability(sediment_log_odds, red / np.maximum(green, LEAST_EXCESS))
    return mean._replace(sediment=sediment.astype(np.float32))
