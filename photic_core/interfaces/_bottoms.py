"""The reflectance of seabeds."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class BottomLibrary:
    """Spectra of seabeds.

    `reflectance` runs from 0 to 1 and is (types, wavelengths). `wavelengths` ascend, in nm.
    Put the commonest types first: a method that uses a few takes them from the front.
    """

    name: str
    types: tuple[str, ...]
    wavelengths: np.ndarray
    reflectance: np.ndarray
    description: str = ""

    @classmethod
    def from_csv(
        cls, name: str, path: str | os.PathLike[str], *, description: str = ""
    ) -> BottomLibrary:
        """A library from a table of wavelength and one reflectance column per type."""
        from photic_core import read_reflectance

        wavelengths, columns = read_reflectance(path)
        return cls(name, tuple(columns), wavelengths, np.stack(list(columns.values())), description)

    def at(self, wavelengths: np.ndarray) -> np.ndarray:
        """Reflectance as (types, wavelengths), held level beyond the table's ends."""
        return np.stack([np.interp(wavelengths, self.wavelengths, r) for r in self.reflectance])
