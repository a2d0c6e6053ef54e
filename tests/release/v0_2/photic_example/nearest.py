import numpy as np

from photic_core import Cache, CacheTable

REMEMBERED = 256


class Recent(CacheTable):
    """Answers with the solution of the nearest recent spectrum, if that is within the noise."""

    def __init__(self, noise):
        self.noise, self.spectra, self.solutions = noise, [], []

    def find(self, spectra):
        if not self.spectra:
            return np.empty(0, int), np.empty((0, 0))
        gaps = (spectra[:, None] - np.array(self.spectra)) / self.noise
        distances = np.mean(gaps**2, axis=2)
        found = np.flatnonzero(distances.min(axis=1) < 1)
        return found, np.array(self.solutions)[distances[found].argmin(axis=1)]

    def store(self, spectra, solutions, errors):
        self.spectra = [*self.spectra, *spectra.copy()][-REMEMBERED:]
        self.solutions = [*self.solutions, *solutions.copy()][-REMEMBERED:]


class Nearest(Cache):
    name = "nearest"

    def table(self, scenes, noise):
        return Recent(noise)
