"""Merges neighbouring bands of a sensor that has many.

The spectra of water and seabed are smooth, and so are the model's errors. Counting each of many
narrow bands as independent evidence would make a fit far too sure of those errors.
"""

from collections.abc import Sequence

import numpy as np

from photic_core import Band

from ._sample import Colours

MOST_BANDS = 8


class Binning:
    """A scene's visible bands, shortest first, as at most `MOST_BANDS` means of neighbours."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self._groups = np.array_split(np.arange(len(bands)), min(len(bands), MOST_BANDS))
        self.bands = [_merged([bands[index] for index in group]) for group in self._groups]
        self.centres = np.array([band.centre for band in self.bands])
        self.colours = Colours.of(self.centres)

    def apply(self, rrs: np.ndarray) -> np.ndarray:
        """From (the scene's bands, ...) to (merged bands, ...)."""
        if len(rrs) == len(self._groups):
            return rrs
        return np.stack([sum(rrs[index] for index in group) / len(group) for group in self._groups])

    def containing(self, indices: Sequence[int]) -> tuple[int, ...]:
        """The merged bands that hold any of these bands of the scene."""
        return tuple(at for at, group in enumerate(self._groups) if np.isin(group, indices).any())


def _merged(bands: list[Band]) -> Band:
    """One band whose response gives each of these an equal weight."""
    if len(bands) == 1:
        return bands[0]
    wavelengths = np.unique(np.concatenate([band.wavelengths for band in bands]))
    responses = np.array(
        [np.interp(wavelengths, band.wavelengths, band.response, 0, 0) for band in bands]
    )
    areas = responses @ np.gradient(wavelengths)
    return Band(f"{bands[0].name}-{bands[-1].name}", wavelengths, (1 / areas) @ responses)
