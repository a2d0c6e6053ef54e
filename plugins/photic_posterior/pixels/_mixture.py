"""The mixture model: for each state, a Gaussian for a pixel's excess over deep water.

Only the excess is modelled, so the additive errors of atmospheric correction cancel.
"""

from typing import NamedTuple

import numpy as np

from ._deep_water import DeepWater
from ._light import Optics
from ._parameters import RED_NM, Parameters, Prior
from ._sample import PERCENT, Colours
from ._states import DEEP_STATE, DEPTHS, SEABED_STATES, SHADOW_STATES

NOISE_FLOOR = 1.2e-4  # 1/sr: the least noise of a band, and one σ of a pixel's residual haze
SHADOW_HAZE = 8e-4  # 1/sr: a shadow darkens the air's light as well as the water's
BLOTCHY_HAZE = 5e-4  # 1/sr: over the open sea, where the product's estimate of haze was too high
MODEL_ERROR = 0.015  # share of the water's Rrs, independent between bands
CROSSTALK_SPREAD = 0.09  # one σ of the share of a seabed's green that shows in red
AT_FLOOR = 3e-4  # 1/sr: deep water this near to zero, in a floored band, may truly lie far lower
#: How far the atmosphere's residual may differ between bands: in 1/sr, and as a share of itself.
RESIDUAL_ROUGHNESS = (1e-3, 0.25)
GREENEST_DEEP = 0.005  # green minus red Rrs of deep water that is clear enough to show a seabed


class Components(NamedTuple):
    """The Gaussian of each state, in percent (0.01 /sr), for each trial of θ."""

    mean: np.ndarray  #: (bands, trials, states)
    covariance: np.ndarray  #: (bands, bands, trials, states)
    #: (perturbations, bands, trials, states): one σ of each. Those of the seabed come first.
    perturbations: np.ndarray
    #: (terms, trials): how ill the modelled deep water suits the measured, in σ.
    penalties: np.ndarray


class Mixture:
    """Builds the components of one region from θ.

    Parameters
    ----------
    floored
        The indices of bands whose negative values the product stored as zero.
    is_bank
        Whether to take the darkest water for a seabed, so that deep water must be modelled.
    """

    def __init__(
        self, optics: Optics, deep_water: DeepWater, floored: tuple[int, ...], is_bank: bool
    ) -> None:
        self.optics, self.deep_water, self.is_bank = optics, deep_water, is_bank
        centres = optics.centres
        self.colours = Colours.of(centres)
        self.floored = np.isin(np.arange(len(centres)), floored) & (deep_water.rrs < AT_FLOOR)
        negative = bool(deep_water.rrs.min() < -AT_FLOOR)
        #: Whether the product took more haze away than there was, leaving the sea below black.
        self.overcorrected = negative or bool(self.floored.any())
        self.prior = Prior(optics.forward.iop, centres, self.floored | is_bank, negative)
        self.haze_colour = (550 / centres) ** 2
        # Over a seabed, what varies is mostly signal, so red gives the noise of every band.
        from_red = np.eye(len(centres)) * deep_water.red_noise**2
        self.noise = from_red if is_bank else deep_water.covariance

    def components(self, trials: np.ndarray) -> Components:
        """The mean and covariance of each state, for θ of shape (size,) or (trials, size).

            μ = gain (Rrs − Rrs_deep) − seabed in the darkest water + crosstalk + shore haze
            Σ = noise + Σ_k v_k v_kᵀ + diag(floor² + (0.015 (excess + Rrs of the usual sea))²)

        The perturbations v_k are those of the seabed and the water, then of crosstalk, of haze,
        and of depth within its step.
        """
        optics, parameters = self.optics, self.prior.parameters(trials)
        seabeds, others = optics.seabeds(parameters), optics.without_seabed(parameters)
        gain = np.exp(np.outer((optics.centres - 560) / 100, parameters.gain_tilt))[..., None]
        rrs = gain * np.concatenate([seabeds.rrs, others.rrs], -1)
        deep = rrs[..., DEEP_STATE]
        excess = rrs - deep[..., None]

        physical = len(seabeds.perturbations)
        perturbations = np.zeros((physical + 3, *excess.shape))
        perturbations[:physical, ..., SEABED_STATES] = gain * seabeds.perturbations
        perturbations[physical - len(others.perturbations) : physical, ..., DEEP_STATE:] = (
            gain * others.perturbations
        )
        of_crosstalk, of_haze, of_depth = perturbations[physical:]
        # Haze and the sensor's blur carry the light of bright shallows into red. Without this term
        # red alone caps every depth near 2.5 m.
        is_red = (optics.centres > RED_NM)[:, None, None]
        green_in_red = is_red * excess[self.colours.green, :, SEABED_STATES]
        spread = CROSSTALK_SPREAD * np.exp(parameters.crosstalk_spread)
        of_crosstalk[..., SEABED_STATES] = spread[:, None] * green_in_red
        haze = self.haze_colour[:, None, None]
        of_haze[:] = NOISE_FLOOR * haze
        of_haze[..., SHADOW_STATES] = SHADOW_HAZE * haze
        # A quarter of the step to the next depth stands for the depths between the states'.
        by_depth = excess[..., SEABED_STATES].reshape(*deep.shape, len(DEPTHS), -1)
        of_depth[..., SEABED_STATES] = np.gradient(by_depth, axis=2).reshape(*deep.shape, -1) / 4

        darkest_seabed = self.darkest_seabed(parameters, deep)
        mean = excess - darkest_seabed[..., None]
        mean[..., SEABED_STATES] += parameters.crosstalk[:, None] * green_in_red
        mean[..., SEABED_STATES] += parameters.shore_haze[:, None] * haze
        for band in np.flatnonzero(self.floored):
            below_floor = np.abs(parameters.unseen_deep[:, band, None])
            mean[band], passed_on = _floored(mean[band] - below_floor)
            perturbations[:, band] *= passed_on
        if self.overcorrected:  # Such haze can also lift the sea above a floor.
            of_haze[..., DEEP_STATE] = BLOTCHY_HAZE * haze[:, 0]

        covariance = np.einsum("kats,kbts->abts", perturbations, perturbations)
        covariance += np.multiply.outer(self.noise, np.exp(2 * parameters.noise))[..., None]
        model_error = MODEL_ERROR * (excess + optics.usual_sea[:, :1, None])
        diagonal = np.arange(len(mean))
        covariance[diagonal, diagonal] += NOISE_FLOOR**2 + model_error**2
        return Components(
            mean * PERCENT,
            covariance * PERCENT**2,
            perturbations * PERCENT,
            self._penalties(deep, darkest_seabed),
        )

    def darkest_seabed(self, parameters: Parameters, deep: np.ndarray) -> np.ndarray:
        """How far the darkest water's Rrs lies above deep water's, (bands, trials).

        On a bank, the atmosphere is taken to be nearly white, and is measured in red.
        """
        if not self.is_bank:
            return np.zeros_like(deep)
        above_model = self.deep_water.rrs[:, None] - deep
        seabed = above_model - above_model[-1] + parameters.unseen_deep.T
        return np.where(self.floored[:, None], 0, seabed)

    def _penalties(self, deep: np.ndarray, darkest_seabed: np.ndarray) -> np.ndarray:
        """Measured minus modelled deep water is the atmosphere's, so it should be smooth."""
        residual = self.deep_water.rrs[:, None] - darkest_seabed - deep
        floor, share = RESIDUAL_ROUGHNESS
        roughness = np.diff(residual, axis=0) / (floor + share * np.abs(residual).mean(0))
        if not self.is_bank:
            return np.asarray(roughness)
        # The darkest water of a bank owes most of its green to the seabed.
        _, green, red = self.deep_water.rrs[list(self.colours)]
        too_green = green - red - darkest_seabed[self.colours.green] - GREENEST_DEEP
        return np.vstack([roughness, np.maximum(too_green, 0) / (floor / 2)])


def _floored(above_floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a floored band stores, and the share of a small change that shows in it.

    Whatever lies under the floor is stored as the floor, so it says only "no brighter". The
    share starts to rise a little under the floor, since noise lifts such a pixel above it at times.
    """
    scaled = above_floor / NOISE_FLOOR
    return NOISE_FLOOR * np.logaddexp(0, scaled), (1 + np.tanh(scaled / 2 + 1)) / 2
