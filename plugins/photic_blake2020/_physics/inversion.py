"""The multi-spatial, multi-temporal model and its error, E_photic (sections 2 and 3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from photic_core import Problems

from .._options import Options
from .metrics import angle_error, continuity_error, rms_error
from .optics import SLOPES, Optics


class Steps(NamedTuple):
    water: float
    offset: float
    albedo: float


# The simplex's first moves: in the logarithms of P, G and X, in Δ (1/sr), and in B as a fraction.
# They are short from a start that was fitted to the scene, and long from the paper's rough ones.
SHORT_STEPS, LONG_STEPS = Steps(0.1, 1e-4, 0.2), Steps(0.8, 7e-4, 1.25)
SHARE_STEP = 0.5  # of q
# Added to H (m) and B before a fraction is taken, so that a start at zero can still move.
DEPTH_MARGIN, ALBEDO_MARGIN = 0.5, 0.01


class Unknowns(NamedTuple):
    """What is fitted to each of some regions."""

    water: np.ndarray  #: (regions, scenes, parameters + 1): ln P, ln G, ln X and so on, then Δ
    depth: np.ndarray  #: H, (regions, pixels)
    albedo: np.ndarray  #: B, (regions, types, pixels)
    share: np.ndarray  #: q, (regions, types, pixels)

    def flat(self) -> np.ndarray:
        return np.concatenate([part.reshape(len(part), -1) for part in self], axis=1)


def band_slices(scenes: Sequence[Optics]) -> list[slice]:
    """Where each scene's bands lie when their spectra are joined into channels."""
    ends = np.cumsum([len(scene.deep) for scene in scenes]).tolist()
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


@dataclass(frozen=True, eq=False)
class Inversion:
    """Regions that share water in each of `scenes`, over a mixture of some bottom `types`.

    Throughout, `measured` is Rrs (regions, pixels, channels), and `slopes` (regions, scenes) are
    places in `SLOPES`.
    """

    scenes: tuple[Optics, ...]
    types: tuple[int, ...]
    options: Options

    @cached_property
    def bands(self) -> list[slice]:
        return band_slices(self.scenes)

    @property
    def pixels(self) -> int:
        return (2 * self.options.radius + 1) ** 2

    def unknowns(self, points: np.ndarray) -> Unknowns:
        """The inverse of `Unknowns.flat`."""
        count, scenes = len(points), len(self.scenes)
        split = scenes * (len(self.scenes[0].ranges) + 1)
        bottom = points[:, split + self.pixels :].reshape(count, 2, len(self.types), self.pixels)
        water = points[:, :split].reshape(count, scenes, split // scenes)
        return Unknowns(water, points[:, split : split + self.pixels], bottom[:, 0], bottom[:, 1])

    def modelled(self, unknowns: Unknowns, slopes: np.ndarray) -> np.ndarray:
        """Rrs, (regions, pixels, channels), over the bottom ρ = Σ B_i q_i ρ_i / Σ q_i."""
        water, depth, albedo, share = unknowns
        amounts = (albedo * share / share.sum(1, keepdims=True)).transpose(0, 2, 1)
        spectra = [
            scene.forward.rrs(
                np.exp(water[:, None, index, :-1]),
                scene.column(depth),
                amounts @ scene.shapes[list(self.types)],
                SLOPES[slopes[:, index, None, None]],
            )
            + water[:, None, index, -1:]
            for index, scene in enumerate(self.scenes)
        ]
        return np.concatenate(spectra, axis=-1)

    def spectral_errors(self, modelled: np.ndarray, measured: np.ndarray) -> np.ndarray:
        """ω₀ E_RMS E_SAM."""
        product = rms_error(modelled, measured) * angle_error(modelled, measured, self.bands)
        return (1 - self.options.continuity_weight) * product

    def errors(self, unknowns: Unknowns, measured: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """E_photic = ω₀ E_RMS E_SAM + ω₁ E_H, in percent."""
        spectral = self.spectral_errors(self.modelled(unknowns, slopes), measured)
        continuity = continuity_error(unknowns.depth, self.options.kappa)
        return spectral + self.options.continuity_weight * continuity

    @cached_property
    def bounds(self) -> np.ndarray:
        """(2, unknowns). No bottom may reflect more than all light at any wavelength."""
        options, water = self.options, []
        for scene in self.scenes:
            centre = 0 if "delta" in options.ranges else scene.infrared
            water += [np.log(scene.ranges), np.add(options.range("delta"), centre)]
        peaks = np.max([scene.shapes[list(self.types)].max(1) for scene in self.scenes], axis=0)
        albedo = np.minimum(options.range("B"), 1 / np.maximum(peaks, 1)[:, None])
        each_pixel = np.vstack([options.range("H"), albedo, [options.range("q")] * len(albedo)])
        return np.vstack([*water, each_pixel.repeat(self.pixels, axis=0)]).T

    def problems(self, start: Unknowns, measured: np.ndarray, slopes: np.ndarray) -> Problems:
        """The minimisation of E_photic, compiled too if the IOP plugin could be tabulated."""
        compiled = None
        if all(scene.table is not None for scene in self.scenes):
            from .compiled.packing import pack

            compiled = pack(self.scenes, self.types, self.options, measured, slopes)
        of_water = LONG_STEPS if self.scenes[0].water is None else SHORT_STEPS
        of_bottom = SHORT_STEPS if self.options.bottom_start == "matched" else LONG_STEPS
        water = np.full(start.water.shape, of_water.water)
        water[..., -1] = of_water.offset
        step = Unknowns(
            water,
            self.options.depth_step * (start.depth + DEPTH_MARGIN),
            of_bottom.albedo * (start.albedo + ALBEDO_MARGIN),
            np.full(start.share.shape, SHARE_STEP),
        )
        return Problems(
            lambda points, which: self.errors(
                self.unknowns(points), measured[which], slopes[which]
            ),
            start.flat(),
            *self.bounds,
            step=step.flat(),
            tolerance=self.options.tolerance,
            max_evaluations=self.options.max_evaluations,
            compiled=compiled,
        )
