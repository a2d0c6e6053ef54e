"""One region's fitted tables, in the form that inverts pixels quickly."""

from dataclasses import replace

import numpy as np

from .. import _constants as c
from ..fit._fit import Fit, Scenes
from ..fit._likelihood import Pixels
from ..fit._sensitivity import CURVE_DEPTHS
from ..states._table import DEEP, FIRST_SHADOW, SHARED, STATE_DEPTHS, Gaussians
from . import _kernel as k
from ._companions import Companions


def lookup(gaussians: list[Gaussians], fit: Fit) -> k.Lookup:
    bands = max(each.mean.shape[-1] for each in gaussians)
    shape = len(gaussians), gaussians[0].mean.shape[1]
    whitening, centre = np.zeros((*shape, bands, bands)), np.zeros((*shape, bands))
    constant, contrast = np.zeros(shape), np.zeros((shape[0], SHARED))
    for scene, each in enumerate(gaussians):
        own = each.mean.shape[-1]
        root = np.tril(np.linalg.inv(np.linalg.cholesky(each.covariance[0])))
        whitening[scene, :, :own, :own] = root / np.sqrt(2)
        centre[scene, :, :own] = (root @ each.mean[0, ..., None])[..., 0] / np.sqrt(2)
        constant[scene] = np.log(np.diagonal(root, 0, 1, 2)).sum(1) + each.refund[0] - c.OUTLIER
        contrast[scene] = ((each.signal[0, :SHARED] @ root[DEEP].T) ** 2).sum(1)
    constant[:, SHARED:] += np.log(fit.stray_prior)
    # Haze and the model's errors recur on every date, so more dates do not see deeper.
    visible = contrast.mean(0) > c.SEEN_SIGMAS**2
    arrays = whitening, centre, constant, np.log(fit.prior), STATE_DEPTHS, visible
    return k.Lookup(*(array.astype(np.float32) for array in arrays), FIRST_SHADOW)  # type: ignore


def moments(pixels: Pixels, table: k.Lookup) -> np.ndarray:
    return k.moments(pixels.padded, pixels.seen, pixels.smoothness, table)


class Inversion:
    """`shared` is the error that the region's depths share, at each of `CURVE_DEPTHS`."""

    def __init__(self, scenes: Scenes, fit: Fit, shared: np.ndarray) -> None:
        gaussians = scenes.gaussians(fit.theta)
        self.anchors = [table.anchor for table in scenes.tables]
        self.lookup = lookup(gaussians, fit)
        self._by_dates = {len(gaussians): self.lookup}
        for dates in range(1, len(gaussians)):  # for pixels that cloud or a swath's edge hides
            self._by_dates[dates] = lookup(scenes.gaussians(fit.theta, dates=dates), fit)
        self._alone = [
            lookup([each], replace(fit, stray_prior=strays[None]))
            for each, strays in zip(
                scenes.gaussians(fit.theta, dates=1), fit.stray_prior, strict=True
            )
        ]
        self.shared = shared
        self._blue_green = [(int(np.abs(t.centres - 490).argmin()), t.green) for t in scenes.tables]
        self.companions = Companions(scenes, fit.theta, gaussians)
        self._deep = [
            np.array([each.mean[0, DEEP], np.diag(each.covariance[0, DEEP]) ** 0.5], np.float32)[
                ..., None
            ]
            for each in gaussians
        ]

    def moments(self, pixels: Pixels) -> np.ndarray:
        """The kernel's rows. It is skipped where too few dates are brighter than deep water.

        That is open sea, which is most of most images. What is only darker may be a dark seabed,
        but a shadow explains it as well.
        """
        brighter, darker = np.zeros((2, len(pixels)), np.uint8)
        for excess, seen, (mean, sd) in zip(pixels.excess, pixels.seen, self._deep, strict=True):
            brighter += (excess > mean + c.BRIGHTER_SIGMAS * sd).any(0) & seen
            darker += (excess < mean - c.SHADOW_SIGMAS * sd).any(0) & seen
        dates = pixels.seen.sum(0, dtype=np.uint8)
        result = np.zeros((len(k.ROWS), len(pixels)), np.float32)
        result[k.UNSEEN], result[k.BEST], result[k.SHADOW] = 1, DEEP, darker == dates
        for count, table in self._by_dates.items():
            which = np.flatnonzero((3 * brighter > dates) & (dates == count))
            chosen = pixels.take(which)
            found = moments(chosen, table)
            if count > 1:
                found[k.TURBID] = np.maximum(found[k.TURBID], self._lasting_plume(chosen))
            for row, values in zip(result, found, strict=True):
                row[which] = values
        return result

    def _lasting_plume(self, pixels: Pixels) -> np.ndarray:
        """The chance of a plume on the clearest date. A river's is there every day, and dates
        that agree on it must not confirm it as a shoal."""
        least = np.ones(len(pixels), np.float32)
        for date, table in zip(pixels.dates, self._alone, strict=True):
            which = np.flatnonzero(date.seen[0] & (least > c.SURE))
            least[which] = np.minimum(least[which], moments(date.take(which), table)[k.TURBID])
        return least

    def shared_at(self, depth: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(depth, CURVE_DEPTHS, self.shared))

    def colour(self, pixels: Pixels) -> tuple[np.ndarray, np.ndarray]:
        """Log of green's excess, and of blue's over it, averaged over the dates."""
        dates = pixels.seen.sum(0, dtype=np.float32)
        each = zip(pixels.excess, self._blue_green, pixels.seen, strict=True)
        total = sum(excess[list(bands)] * seen for excess, bands, seen in each)
        blue, green = np.log(np.maximum(total / dates, 0) + np.float32(0.1))
        return green, blue - green
