"""The method on a table of spectra, which has no texture and no neighbours."""

from collections.abc import Sequence

import numpy as np

from photic_core import Band, BottomLibrary, ForwardModel, Iop, deep_water_weights

from .map._evidence import own_evidence
from .map._rules import FLAGS, apply_rules
from .map._uncertainty import (
    FINAL_TERMS,
    OWN_TERMS,
    SHARED_TERMS,
    UNSHARED_SHARE,
    UncertaintyInputs,
    pixel_variance,
    total_variance,
)
from .pixels._bands import Binning
from .pixels._deep_water import DeepWater, bank_probability
from .pixels._hypotheses import fit_hypotheses, mixtures
from .pixels._light import NODES, Optics
from .pixels._mixture import NOISE_FLOOR
from .pixels._posterior import Inversion
from .pixels._region import FittedWater
from .pixels._sample import PERCENT, Colours, Sample, stratified
from .pixels._seabed import Seabed
from .pixels._search import newton
from .pixels._sediment import sediment_log_odds

TABLE_NOISE = 2 * NOISE_FLOOR  # 1/sr: taken for each band where the table cannot show its noise
#: For a plume. Any pixel of a table may be smooth, and none can show by its texture that it is not.
UNKNOWN_TEXTURE_ODDS = 3


def invert_spectra(
    rrs: np.ndarray,
    white: np.ndarray,
    deep: np.ndarray | None,
    bands: Sequence[Band],
    zeniths: tuple[float, float],
    iop: Iop,
    bottoms: BottomLibrary,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit one water to some spectra, and give each one's depth and σ in metres, and its flags.

    Parameters
    ----------
    rrs : (bands, pixels)
        Finite Rrs in the visible `bands`, in 1/sr, with glint removed.
    white : (pixels,)
        The glint that was removed, in 1/sr.
    deep : (bands,)
        Deep water's Rrs, or None to take the darkest uniform water.
    zeniths
        Of the sun and of the view, in degrees.
    """
    binning = Binning(bands)
    rrs, (_, green, red) = binning.apply(rrs), binning.colours
    deep_water = _deep_water(rrs, None if deep is None else binning.apply(deep), binning.colours)
    excess = rrs - deep_water.rrs[:, None]
    pixels = Sample(
        (PERCENT * excess).astype(np.float32), np.full(len(white), UNKNOWN_TEXTURE_ODDS, np.float32)
    )
    sample = pixels.take(stratified(pixels.excess, binning.colours))

    optics = Optics(ForwardModel(binning.bands, iop, *zeniths, NODES), Seabed(bottoms))
    hypotheses = fit_hypotheses(mixtures(optics, deep_water, ()), sample, newton)
    deep_colours = deep_water.rrs[green], deep_water.rrs[red]
    sediment = sediment_log_odds(rrs[green], rrs[red], deep_colours, TABLE_NOISE, texture=None)
    water = FittedWater([Inversion(each, sample) for each in hypotheses], sediment)

    posterior, bank = water.posterior(pixels.excess), np.array(deep_water.bank)
    evidence = own_evidence(posterior, pixels.plume_odds)
    rules, _ = apply_rules(evidence._replace(bank=bank, brightness=excess[green], white=white), ())
    depth = np.where(rules == 0, posterior.depth, np.nan)
    zero, overcorrected = np.zeros(()), np.array(water.likeliest.mixture.overcorrected)
    inputs = UncertaintyInputs(depth, posterior, zero, bank, overcorrected, white)
    variance = total_variance((*OWN_TERMS, *SHARED_TERMS), inputs, ())
    variance += total_variance(FINAL_TERMS, zero, ())
    # No neighbours narrow the posterior, and no waves show how much of the infrared is glint.
    variance += (1 - UNSHARED_SHARE) * pixel_variance(posterior)
    variance += (water.posterior(pixels.excess + PERCENT * white).depth - depth) ** 2 / 2
    return depth, np.sqrt(variance), FLAGS[rules]


def _deep_water(rrs: np.ndarray, given: np.ndarray | None, colours: Colours) -> DeepWater:
    noise = np.eye(len(rrs)) * TABLE_NOISE**2
    if given is not None:
        return DeepWater(given, noise, texture=0, red_noise=TABLE_NOISE, bank=0)
    weights = deep_water_weights(rrs[colours.green], TABLE_NOISE)
    darkest = np.average(rrs, 1, weights)
    bank = bank_probability(darkest[colours.green] - darkest[colours.red], weights.mean(), 1)
    covariance = np.cov(rrs, aweights=weights, bias=True)
    red_noise = max(TABLE_NOISE, np.sqrt(covariance[colours.red, colours.red]))
    return DeepWater(darkest, covariance, 0, red_noise, bank)
