"""The chance of each state for a batch of pixels, in plain numpy, and its slope in the parameters.

The fit works with this, and tests hold the compiled kernel to it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _constants as c
from ..look._view import Anchor, View
from ..states._table import FIRST_SHADOW, SHARED, Gaussians

RED_LOSS_PER_METRE = 0.75  # down and up again, beyond green's


@dataclass
class Pixels:
    """Some pixels as each scene sees them."""

    excess: list[np.ndarray]  #: (bands, pixels) for each scene
    seen: np.ndarray  #: (scenes, pixels)
    smoothness: np.ndarray  #: (scenes, pixels)

    @classmethod
    def of(cls, views: list[View], anchors: list[Anchor]) -> "Pixels":
        pairs = list(zip(anchors, views, strict=True))
        excess = [anchor.excess(view) for anchor, view in pairs]
        seen = np.stack([view.seen for view in views])
        if len(views) > 1:
            seen &= ~_muddied(views, seen, anchors)
        return cls(excess, seen, np.stack([anchor.smoothness(view) for anchor, view in pairs]))

    def take(self, which: np.ndarray) -> "Pixels":
        excess = [each.take(which, 1) for each in self.excess]
        return Pixels(excess, self.seen.take(which, 1), self.smoothness.take(which, 1))

    @cached_property
    def dates(self) -> list["Pixels"]:
        """The same pixels as each scene alone sees them."""
        each = zip(self.excess, self.seen, self.smoothness, strict=True)
        return [Pixels([excess], seen[None], smooth[None]) for excess, seen, smooth in each]

    @property
    def padded(self) -> np.ndarray:
        """The excess as (scenes, bands, pixels), with zeros for bands that a scene lacks."""
        if len(self.excess) == 1:
            return np.ascontiguousarray(self.excess[0][None], np.float32)
        shape = len(self.excess), max(len(each) for each in self.excess), len(self)
        result = np.zeros(shape, np.float32)
        for scene, values in enumerate(self.excess):
            result[scene, : len(values)] = values
        return result

    def __len__(self) -> int:
        return int(self.seen.shape[1])

    @cached_property
    def features(self) -> list[np.ndarray]:
        """For each scene, the terms of a quadratic in a pixel's excess."""
        result = []
        for y in self.excess:
            rows, cols = np.triu_indices(len(y))
            result.append(np.r_[y[rows] * y[cols].astype(float), y, np.ones((1, len(self)))].T)
        return result


def _muddied(views: list[View], seen: np.ndarray, anchors: list[Anchor]) -> np.ndarray:
    """Where a date is redder than the clear ones. The seabed is the same, so it is sediment or
    haze, which would pass for a shoal; a lower tide is allowed for."""
    dark = np.array([anchor.rrs[list(anchor.green_red)] for anchor in anchors], np.float32)
    green = np.maximum(np.stack([view.level for view in views]) - dark[:, :1], 0) + np.float32(1e-3)
    red = np.stack([view.redness for view in views]) - dark[:, 1:]
    ratio = np.where(seen, np.maximum(red, 0) / green, np.float32(np.inf))
    ebb = np.exp([[-RED_LOSS_PER_METRE * anchor.tide] for anchor in anchors]).astype(np.float32)
    clearest = np.maximum(_low(ratio), _low(ratio / ebb) * ebb)
    noise = [a.noise[a.green_red[1], a.green_red[1]] + c.NOISE_FLOOR**2 for a in anchors]
    margin = (c.REDDER_SIGMAS * np.sqrt(noise)).astype(np.float32)[:, None]
    return np.asarray(red > np.float32(c.REDDER) * clearest * green + margin)


def _low(values: np.ndarray) -> np.ndarray:
    """The second least of three or more values, since one may be a shadow; else the least."""
    least, second = np.full((2, values.shape[1]), np.inf, np.float32)
    for row in values:
        least, second = np.minimum(least, row), np.minimum(second, np.maximum(least, row))
    return np.where(np.isfinite(values).sum(0) > 2, second, least)


def coefficients(gaussians: Gaussians) -> np.ndarray:
    """(trials, states, features): a pixel's log densities are its features times these."""
    precision = np.linalg.inv(gaussians.covariance)
    linear = (precision @ gaussians.mean[..., None])[..., 0]
    volume = np.linalg.slogdet(gaussians.covariance)[1]
    constant = gaussians.refund - c.OUTLIER - 0.5 * (volume + (linear * gaussians.mean).sum(-1))
    rows, cols = np.triu_indices(linear.shape[-1])
    quadratic = precision[..., rows, cols] * np.where(rows == cols, -0.5, -1.0)
    return np.concatenate([quadratic, linear, constant[..., None]], -1)


def _exp(values: np.ndarray) -> np.ndarray:
    """Clipped, since numbers too small for float32 are very slow to work with."""
    return np.exp(np.maximum(values, -35), dtype=np.float32)


class Chances(NamedTuple):
    evidence: np.ndarray  #: (pixels,): log density of each pixel
    states: np.ndarray  #: (pixels, shared states), given that some date shows one of them
    none: np.ndarray  #: (pixels,): the chance that no date does
    fits: list[np.ndarray]  #: for each scene, whether it shows each shared state
    strays: list[np.ndarray]  #: for each scene, which plume or shadow it shows if it shows none

    @property
    def shares(self) -> np.ndarray:
        """For a single scene, (pixels, all states): the chance that each made what it sees."""
        none = self.none[:, None]
        return np.concatenate([self.states * (1 - none), self.strays[0] * none], 1)


def chances(
    pixels: Pixels, tables: list[np.ndarray], prior: np.ndarray, stray_prior: np.ndarray
) -> Chances:
    """Dates multiply, but each may instead show a plume, a shadow or nothing known."""
    floor, gains, strays = np.zeros(len(pixels)), [], []
    for scene, seen in enumerate(pixels.seen):
        density = (pixels.features[scene] @ tables[scene][0].T).astype(np.float32)
        density[:, SHARED:FIRST_SHADOW] += pixels.smoothness[scene, :, None]
        other = _exp(density[:, SHARED:]) * stray_prior[scene].astype(np.float32)
        total = 1 + other.sum(1, keepdims=True)
        floor += np.log(total[:, 0]) * seen
        gains.append(np.where(seen[:, None], density[:, :SHARED] - np.log(total), np.float32(-1e9)))
        strays.append(other / total)
    closest = np.max(gains, 0)
    joint = np.maximum(gains, 0).sum(0) + np.minimum(closest, 0) + np.log(prior, dtype=np.float32)
    top = joint.max(1, keepdims=True)
    states = _exp(joint - top)
    total = states.sum(1, keepdims=True)
    odds = (top + np.log(total))[:, 0].astype(float)
    none = np.exp(-np.logaddexp(0, np.minimum(odds, 35))).astype(np.float32)
    fits = [(gain > 0) | (gain == closest) for gain in gains]
    return Chances(floor + np.logaddexp(0, odds), states / total, none, fits, strays)


def slopes(features: np.ndarray, weights: np.ndarray, table_slopes: np.ndarray) -> np.ndarray:
    """(pixels, parameters): Σ over states of `weights` times the slope of the log density."""
    count, states = table_slopes.shape[:2]
    pulled = weights.astype(float) @ table_slopes.transpose(1, 0, 2).reshape(states, -1)
    return np.asarray((pulled.reshape(len(features), count, -1) @ features[..., None])[..., 0])
