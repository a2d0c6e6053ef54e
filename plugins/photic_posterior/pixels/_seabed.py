"""The seabeds that the method considers, and how each may vary from pixel to pixel."""

import numpy as np

from photic_core import BottomLibrary

from ._parameters import Parameters
from ._states import SAND_FRACTIONS

MOST_BOTTOM_TYPES = 8
DARK_COMPONENTS = 2  # principal components of the differences between the darker types
#: One σ of a pixel's departure from its state: in its share of sand, and in its darker types.
PIXEL_SAND, PIXEL_DARK_TYPES = 0.08, 0.6
#: The same for the logarithm of its reflectance: in level, and in slope and curve per 100 nm.
PIXEL_BRIGHTNESS, PIXEL_COLOUR = 0.2, 0.075


class Seabed:
    """Mixtures of the library's brightest type, called sand here, with the mean of the others.

    Attributes
    ----------
    names
        The types that are used, sand first.
    fractions : (1 + perturbations, mixtures, types)
        Each mixture's share of each type, then one σ of each change in those shares.
    """

    def __init__(self, library: BottomLibrary) -> None:
        self._library = library
        brightest = int(library.at(np.array([550.0])).argmax())
        others = [index for index in range(len(library.types)) if index != brightest]
        self._members = [brightest, *others[: MOST_BOTTOM_TYPES - 1]]
        self.names = tuple(library.types[index] for index in self._members)

        darker = len(self._members) - 1
        sand = np.eye(1 + darker)[0]
        dark = (1 - sand) / darker if darker else sand / 5  # a lone type can only be dimmed
        dark_share = 1 - SAND_FRACTIONS[:, None]
        mixtures = (1 - dark_share) * sand + dark_share * dark
        changes = [np.broadcast_to(PIXEL_SAND * (sand - dark), mixtures.shape)]
        if darker > 1:
            spectra = library.at(np.arange(440.0, 671, 10))[self._members[1:]]
            components = np.linalg.svd(spectra - spectra.mean(0), full_matrices=False)[0].T
            for component in components[: min(DARK_COMPONENTS, darker - 1)]:
                size = PIXEL_DARK_TYPES / np.sqrt(darker)
                changes.append(size * dark_share * np.r_[0, component])
        self.fractions = np.stack([mixtures, *changes])

    def reflectance(self, parameters: Parameters, wavelengths: np.ndarray) -> np.ndarray:
        """The reflectance ρ of each mixture, and one σ of each of its perturbations.

        With x = (λ − 550 nm) / 100 nm, each of the library's spectra is multiplied by

            exp(brightness + tilt x + curve min(x², 2))

        Returns
        -------
        (trials, 1 + perturbations, mixtures, wavelengths). The perturbations are those of
        `fractions`, then brightness, tilt and curve.
        """
        x = (wavelengths - 550) / 100
        shapes = np.array([np.ones_like(x), x, np.minimum(x**2, 2)])
        sand = np.c_[parameters.sand_brightness, parameters.sand_tilt, parameters.sand_curve]
        dark = np.c_[parameters.dark_brightness, parameters.dark_tilt]
        is_sand = np.arange(len(self._members))[:, None] == 0
        factors = np.exp(np.where(is_sand, (sand @ shapes)[:, None], (dark @ shapes[:2])[:, None]))
        types = np.minimum(self._library.at(wavelengths)[self._members] * factors, 1)
        mixed = self.fractions @ types[:, None]
        colour_changes = np.array([PIXEL_BRIGHTNESS, PIXEL_COLOUR, PIXEL_COLOUR])[:, None] * shapes
        return np.concatenate([mixed, mixed[:, :1] * colour_changes[:, None]], 1)
