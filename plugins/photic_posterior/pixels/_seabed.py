"""The seabeds that the method considers, and how each may vary."""

import numpy as np

from photic_core import BottomLibrary

from .. import _constants as c

COLOUR_WAYS = 2  # principal ways in which the darker types differ from one another


class Seabed:
    """Mixtures of the library's brightest type, called sand here, with the mean of the others."""

    def __init__(self, library: BottomLibrary) -> None:
        self.library = library
        brightest = int(library.at(np.array([550.0])).argmax())
        others = [index for index in range(len(library.types)) if index != brightest]
        self.members = [brightest, *others[: c.MOST_BOTTOM_TYPES - 1]]
        self.names = tuple(library.types[index] for index in self.members)
        darks = len(self.members) - 1
        sand = np.eye(1 + darks)[0]
        dark = (1 - sand) / darks if darks else 0.2 * sand
        rest = 1 - c.SAND_FRACTIONS[:, None]
        mixtures = (1 - rest) * sand + rest * dark
        ways = [c.PIXEL_FRACTION * (sand - dark) + 0 * rest]
        if darks > 1:
            spectra = library.at(np.arange(440.0, 671, 10))[self.members[1:]]
            principal = np.linalg.svd(spectra - spectra.mean(0), full_matrices=False)[0].T
            for way in principal[: min(COLOUR_WAYS, darks - 1)]:
                ways.append(2 * c.PIXEL_DARK / np.sqrt(darks) * rest * np.r_[0, way])
        #: (mixtures, 1 + ways, types): each mixture, then one σ of each way that it may change.
        self.fractions = np.stack([mixtures, *ways], 1)

    @staticmethod
    def spreads() -> dict[str, float]:
        return {
            "sand_brightness": c.SAND_BRIGHTNESS,
            "sand_tilt": c.SEABED_TILT,
            "sand_curve": c.SEABED_CURVE,
            "dark_brightness": c.DARK_BRIGHTNESS,
            "dark_tilt": c.SEABED_TILT,
            "depth_tilt": c.DEPTH_TILT,
        }

    def albedo(self, p: dict[str, np.ndarray], wavelengths: np.ndarray) -> np.ndarray:
        """(trials, mixtures, 1 + ways, wavelengths): as `fractions`, then three ways of colour."""
        slope = (wavelengths - 550) / 100
        curve = np.minimum(slope**2, 2)
        sand = p["sand_brightness"] + p["sand_tilt"] * slope + p["sand_curve"] * curve
        dark = p["dark_brightness"] + p["dark_tilt"] * slope
        is_sand = np.arange(len(self.members))[:, None] == 0
        types = self.library.at(wavelengths)[self.members] * np.exp(np.where(is_sand, sand, dark))
        mixed = self.fractions @ np.minimum(types, 0.95)[:, None]
        shapes = [c.PIXEL_BRIGHTNESS + 0 * slope, c.PIXEL_TILT * slope, c.SEABED_CURVE * curve]
        return np.concatenate([mixed, mixed[:, :, :1] * np.array(shapes)], 2)
