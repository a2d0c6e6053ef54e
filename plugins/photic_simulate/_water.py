"""One date's water: the forward model over a seabed, with drift and a plume."""

from collections.abc import Sequence

import numpy as np

from photic_core import (
    BottomLibrary,
    ForwardModel,
    InputError,
    Iop,
    Water,
    above_surface,
    comma_list,
)

#: P, G and X in 1/m, and the multiple of `typical` that stands in for any other parameter.
WATER_TYPES = {
    "oceanic": ({"P": 0.012, "G": 0.008, "X": 0.0015}, 0.35),
    "clear": ({"P": 0.03, "G": 0.025, "X": 0.0035}, 1.0),
    "coastal": ({"P": 0.08, "G": 0.1, "X": 0.012}, 3.0),
    "turbid": ({"P": 0.3, "G": 0.5, "X": 0.06}, 12.0),
    "green": ({"P": 0.25, "G": 0.5, "X": 0.008}, 8.0),
    "milky": ({"P": 0.05, "G": 0.15, "X": 0.12}, 10.0),
    "brown": ({"P": 0.4, "G": 3.0, "X": 0.3}, 40.0),
}
SEDIMENT = {"P": 0.04, "G": 0.15, "X": 0.07}, 8.0
LEVELS = 128  # of drift and of plume: each step is far below the noise
OPAQUE_DEPTH = 120.0
CHUNK = 2048  # pixels whose spectra fit in the processor's cache


def _values(iop: Iop, named: dict[str, float], multiple: float) -> np.ndarray:
    return np.array([named.get(p.name, p.typical * multiple) for p in iop.parameters])


def water_values(water: str | Sequence[float], iop: Iop) -> np.ndarray:
    """IOP parameters from the name of a water type, or from numbers."""
    if isinstance(water, str) and water.lower() in WATER_TYPES:
        return _values(iop, *WATER_TYPES[water.lower()])
    try:
        values = np.array(comma_list(water), float)
    except ValueError:
        values = np.empty(0)
    if len(values) != len(iop.parameters) or not (np.isfinite(values) & (values > 0)).all():
        names = ",".join(parameter.name for parameter in iop.parameters)
        raise InputError(
            f"Bad value {water!r} for --water: give one of {', '.join(WATER_TYPES)}, "
            f"or positive numbers for {names}."
        )
    return values


class Sea:
    """Water optics, tabulated by position along the coast and by density of plume."""

    def __init__(
        self,
        model: ForwardModel,
        values: np.ndarray,
        drift: float,
        plume: float,
        bottoms: BottomLibrary,
    ) -> None:
        self.model = model
        self.spectra = bottoms.at(model.wavelengths).astype(np.float32)
        self.drifts, self.plumes = LEVELS if drift != 1 else 1, LEVELS if plume else 1
        along = drift ** np.linspace(-0.5, 0.5, self.drifts)[:, None, None]
        density = np.linspace(0, 1, self.plumes)[:, None] ** 2
        states = values * along + plume * density * _values(model.iop, *SEDIMENT)
        water = model.water(states.reshape(-1, len(values)))
        self.table = Water(*(np.asarray(part, np.float32) for part in water))
        self.deep = model.integrate(above_surface(self.table.deep))

    def state(self, down: np.ndarray, density: np.ndarray) -> np.ndarray:
        """Rows of the table for positions and plume densities, each from 0 to 1."""
        along = np.rint(down * (self.drifts - 1)).astype(np.intp)
        return along * self.plumes + np.rint(np.sqrt(density) * (self.plumes - 1)).astype(np.intp)

    def rrs(
        self, state: np.ndarray, column: np.ndarray, cover: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rrs (pixels, bands), and the most by which any band differs from deep water's.

        `cover` is (types, pixels). Pixels that are not `wanted` are given deep water.
        """
        rrs, signal = self.deep.take(state, axis=0), np.zeros(len(state), np.float32)
        shallow = np.flatnonzero(wanted & (column < OPAQUE_DEPTH))
        for start in range(0, len(shallow), CHUNK):
            at = shallow[start : start + CHUNK]
            rows = state[at] if len(self.deep) > 1 else np.zeros(1, np.intp)
            water = Water(*(part.take(rows, axis=0) for part in self.table))
            albedo = np.minimum(cover[:, at].T @ self.spectra, 1)
            # Beyond this, float32 underflows in the infrared, which is very slow.
            reach = 60 / column[at, None].clip(1e-3)
            water = water._replace(
                k_column=np.minimum(water.k_column, reach),
                k_bottom=np.minimum(water.k_bottom, reach),
            )
            found = self.model.integrate(above_surface(water.rrs(column[at], albedo)))
            signal[at] = np.abs(found - rrs[at]).T.copy().max(axis=0)
            rrs[at] = found
        return rrs, signal
