"""The seabed and the water of a mapped pixel, and how well the model fits it."""

from typing import NamedTuple

import numpy as np

from photic_core import below_surface

from ._numerics import TINY
from ._posterior import Inversion, Posterior
from ._sample import LEAST_EXCESS, PERCENT
from ._states import DEPTHS, SAND_FRACTIONS, SEABED_STATES

LEAST_TRANSMITTANCE = 0.05  # down and back: with less, a band does not show the seabed
#: The water columns, in metres, at which transmittance is tabulated.
COLUMN_STEP, COLUMN_STEPS = 1 / 32, 1536


class Departures(NamedTuple):
    """How pixels differ from their likeliest states. The last axis runs over the pixels."""

    dark_types: np.ndarray  #: (types but sand, pixels): shares of the darker seabed
    attenuation: np.ndarray  #: (1, pixels): the least a + b_b of any band, 1/m
    water: np.ndarray  #: (IOP parameters, pixels), in their own units
    misfit: np.ndarray  #: (1, pixels): the RMS of what is left, in percent of the pixel's Rrs


def nearest_states(posterior: Posterior) -> np.ndarray:
    """The seabed state that is nearest to each pixel's mean depth and share of sand."""
    by_depth = np.digitize(posterior.depth, (DEPTHS[1:] + DEPTHS[:-1]) / 2)
    by_sand = np.digitize(posterior.sand, (SAND_FRACTIONS[1:] + SAND_FRACTIONS[:-1]) / 2)
    return np.asarray(by_depth * len(SAND_FRACTIONS) + by_sand)


class Auxiliary:
    """Works these out for one fitted hypothesis."""

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion
        mixture, parameters = inversion.mixture, inversion.parameters
        optics, forward = mixture.optics, mixture.optics.forward
        iops = optics.iops(parameters)
        deep = optics.deep_rrs(iops)
        self._reference = (deep + mixture.darkest_seabed(parameters, deep)).astype(np.float32)
        self._gains, self._at_mean = _linear_departures(inversion, deep)

        water, column = forward.water(iops), COLUMN_STEP * np.arange(COLUMN_STEPS)
        scattered = forward.integrate(water.rrs(column, np.zeros(1)))
        transmittance = forward.integrate(np.exp(-water.k_bottom * column[:, None]))
        self._scattered, self._transmittance = (
            np.ascontiguousarray(each.T, np.float32) for each in (scattered, transmittance)
        )

        # The fit's darker seabed may be partly sand, so the library's own marks a share of none.
        as_in_library = parameters._replace(dark_brightness=np.zeros(1))
        at_550, in_green = (
            optics.seabed.reflectance(as_in_library, np.array([nm]))[0, 0, :, 0]
            for nm in (550, optics.centres[mixture.colours.green])
        )
        self._green_to_550 = np.float32(at_550.mean() / in_green.mean())
        self._sand_line = np.polyfit(at_550, SAND_FRACTIONS, 1).astype(np.float32)

    def seabed(self, excess: np.ndarray, depth: np.ndarray) -> dict[str, np.ndarray]:
        """Remove the water column, by solving Lee's model for the seabed's reflectance.

            ρ = π (r − r∞ (1 − exp(−k_c H))) exp(k_b H)

        Parameters
        ----------
        excess : (bands, pixels)
            Rrs above that of deep water, in percent.
        depth : (pixels,)
            The water column H in metres.

        Returns
        -------
        `seabed`, (bands, pixels), is ρ, or NaN in a band whose light does not reach the bed.
        `albedo`, (1, pixels), is ρ at 550 nm, and `sand` the share of sand that is as bright.
        """
        step = np.minimum(np.rint(depth / COLUMN_STEP), COLUMN_STEPS - 1).astype(np.intp)
        transmittance = self._transmittance.take(step, 1)
        below = below_surface(excess / np.float32(PERCENT) + self._reference)
        reflectance = np.pi * (below - self._scattered.take(step, 1)) / (transmittance + TINY)
        np.clip(reflectance, 0, 1, out=reflectance)
        albedo = np.minimum(
            self._green_to_550 * reflectance[[self._inversion.mixture.colours.green]], 1
        )
        reflectance[transmittance < LEAST_TRANSMITTANCE] = np.nan
        sand = np.clip(self._sand_line[0] * albedo + self._sand_line[1], 0, 1)
        return {"seabed": reflectance, "albedo": albedo, "sand": sand}

    def departures(self, excess: np.ndarray, posterior: Posterior) -> Departures:
        """For pixels of this `excess`, (bands, pixels), at the states nearest their posteriors."""
        state = nearest_states(posterior)
        residual = excess - self._inversion.mean.astype(np.float32).take(state, 1)
        # Summing band by band gives each pixel the same result whatever comes with it.
        values = [at_mean.take(state, 1) for at_mean in self._at_mean]
        for total, gains in zip(values, self._gains, strict=True):
            for gain, band in zip(gains, residual, strict=True):
                total += gain.take(state, 1) * band
        found = Departures(*values)
        dark_types = np.maximum(found.dark_types, TINY)
        return Departures(
            dark_types / sum(dark_types, np.float32(0)),
            np.exp(np.minimum(found.attenuation, 5)),
            np.exp(np.minimum(found.water, 5)),
            np.sqrt(sum(found.misfit**2) / len(excess))[None],
        )


def _linear_departures(inversion: Inversion, deep: np.ndarray) -> tuple[Departures, Departures]:
    """Each quantity as a linear function of a pixel's residual y − μ from a seabed state.

    If the columns of V are one σ of each perturbation, their posterior mean is Vᵀ Σ⁻¹ (y − μ).
    Attenuation and the water's parameters are taken as logarithms.

    Returns
    -------
    gains : each (bands, values, states)
    at_mean : each (values, states), for no residual
    """
    mixture, parameters = inversion.mixture, inversion.parameters
    optics, components = mixture.optics, mixture.components(inversion.fit.theta)
    # Crosstalk, haze and the step in depth come last, and count as misfit.
    v = components.perturbations[:-3, :, 0, SEABED_STATES].transpose(2, 0, 1)
    amounts = v @ np.linalg.inv(components.covariance[:, :, 0, SEABED_STATES].T)

    fractions = np.tile(optics.seabed.fractions[..., 1:], (1, len(DEPTHS), 1))
    dark_gain = fractions[1:].transpose(1, 2, 0) @ amounts[:, : len(fractions) - 1]

    waters = optics.iops(parameters) * optics.water.pixel_factors
    attenuation = optics.forward.integrate(optics.forward.water(waters).k)
    least_k, logs = np.log(attenuation[:, [attenuation[0].argmin()]]), np.log(waters)
    of_water = amounts[:, -2:] * np.exp(parameters.water_spread)
    k_gain, water_gain = ((each[1:] - each[0]).T @ of_water for each in (least_k, logs))

    brightness = (inversion.mean[:, SEABED_STATES] + PERCENT * deep).mean(0).clip(LEAST_EXCESS)
    unexplained = np.eye(len(deep)) - v.swapaxes(1, 2) @ amounts
    gains = dark_gain, k_gain, water_gain, 100 * unexplained / brightness[:, None, None]
    everywhere = np.ones(len(brightness))
    at_mean = (
        fractions[0].T,
        np.outer(least_k[0], everywhere),
        np.outer(logs[0], everywhere),
        np.zeros((len(deep), len(brightness))),
    )
    return (
        Departures(*(np.ascontiguousarray(each.T, np.float32) for each in gains)),
        Departures(*(np.ascontiguousarray(each, np.float32) for each in at_mean)),
    )
