"""The change at each pixel, and the volumes over sets of pixels, each with its error."""

from typing import NamedTuple

import numpy as np

from ._period import Composite
from ._tie import Tie, Ties, jackknife_variance

POOLED_PIXELS = 5  # The scatter is pooled over a square of this side, since dates are few.
LEAST_SIGMA = 0.02  # metres: the stored depths are rounded
CONFIDENCE = 0.95


class Difference(NamedTuple):
    """Each is in metres, with NaN where the periods cannot be compared."""

    before: np.ndarray
    after: np.ndarray
    change: np.ndarray  #: positive where the bed rose
    sigma: np.ndarray
    limit: np.ndarray  #: the least change that is significant

    @property
    def significant(self) -> np.ndarray:
        """1 where the bed rose significantly, −1 where it fell, and otherwise 0."""
        return np.where(np.abs(self.change) > self.limit, np.sign(self.change), 0)


def difference(before: Composite, after: Composite, ties: Ties, scale_error: float) -> Difference:
    """Welch's t-test at each pixel between the dates before and those after.

    An error of scale multiplies a change but cannot make one, so it enters σ and not the limit.
    """

    def change_by(tie: Tie) -> np.ndarray:
        return tie.before(before.depth) - tie.after(after.depth)

    variances = [
        line.scale**2 * _variance_of_mean(composite)
        for line, composite in zip(ties.best, (before, after), strict=True)
    ]
    freedoms: list[np.ndarray | int] = [before.dates - 1, after.dates - 1]
    for replicates in ties.without_fold:
        variances.append(jackknife_variance(np.array([change_by(tie) for tie in replicates])))
        freedoms.append(len(replicates) - 1)
    change, error = change_by(ties.best), np.maximum(np.sqrt(sum(variances)), LEAST_SIGMA)
    return Difference(
        ties.best.before(before.depth),
        ties.best.after(after.depth),
        change,
        np.hypot(error, scale_error * change),
        _student(variances, freedoms) * error,
    )


def _variance_of_mean(composite: Composite) -> np.ndarray:
    from scipy import ndimage

    known = np.isfinite(composite.depth)
    squares, freedom = (
        ndimage.uniform_filter(np.where(known, values, 0.0), POOLED_PIXELS, mode="constant")
        for values in (composite.squares.astype(float), composite.dates - 1)
    )
    return np.asarray(squares.clip(0) / np.where(known, freedom, np.nan) / composite.weight)


def _student(variances: list[np.ndarray], freedoms: list[np.ndarray | int]) -> np.ndarray:
    """Student's two-sided t, at Welch and Satterthwaite's degrees of freedom for a sum."""
    from scipy import special

    tiny = 1e-12  # This keeps a sum of zeros from being divided by itself.
    terms = ((v + tiny) ** 2 / np.maximum(f, 1) for v, f in zip(variances, freedoms, strict=True))
    freedom = sum(variance + tiny for variance in variances) ** 2 / sum(terms)
    table = np.geomspace(1, 1000, 200)
    return np.asarray(np.interp(freedom, table, special.stdtrit(table, (1 + CONFIDENCE) / 2)))


class Volume:
    """Gathers, a block at a time, the sums from which a volume and its error follow."""

    def __init__(self, ties: Ties) -> None:
        self._ties, self.pixels = ties, 0
        self._depths = np.zeros(2)
        self._influences = [np.zeros(len(replicates)) for replicates in ties.without_date]

    def add(self, before: Composite, after: Composite, inside: np.ndarray) -> None:
        self.pixels += int(inside.sum())
        for side, composite in enumerate((before, after)):
            self._depths[side] += composite.depth[inside].sum(dtype=float)
            self._influences[side] += composite.influence[:, inside].sum(axis=1, dtype=float)

    def estimate(self, pixel_area: float, scale_error: float) -> tuple[float, float]:
        """The volume gained and its error at 95%, in m³.

        Neighbouring pixels share their errors, so their σ cannot be summed. The whole volume is
        instead worked out again without each date in turn, the tie between the periods included.
        """

        def volume(tie: Tie, side: int = 0, influence: float = 0.0) -> float:
            sums = self._depths + influence * np.eye(2)[side]
            before, after = (
                line.offset * self.pixels + line.scale * total
                for line, total in zip(tie, sums, strict=True)
            )
            return float(pixel_area * (before - after))

        groups = [
            [
                volume(tie, side, moved)
                for tie, moved in zip(ties, self._influences[side], strict=True)
            ]
            for side, ties in enumerate(self._ties.without_date)
        ]
        groups += [[volume(tie) for tie in ties] for ties in self._ties.without_fold]
        variances = [jackknife_variance(np.array(group)) for group in groups]
        scatter = _student(variances, [len(group) - 1 for group in groups]) * np.sqrt(
            sum(variances)
        )
        best = volume(self._ties.best)
        return best, float(np.hypot(scatter, 1.96 * scale_error * best))

    def removed(self, pixel_area: float) -> float:
        """The gain in m³ that plain differencing would have shown, and the tie has taken out."""
        plain = pixel_area * (self._depths[0] - self._depths[1])
        return float(plain - self.estimate(pixel_area, 0)[0])
