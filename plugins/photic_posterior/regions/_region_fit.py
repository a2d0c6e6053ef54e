"""Fits each region of a job to its images."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from photic_core import InputError, Job, Optimiser, Window

from .. import _constants as c
from ..fit._fit import Fit, Scenes, fit_images
from ..fit._likelihood import Pixels
from ..fit._sensitivity import shared_error, tempered
from ..invert import _kernel as k
from ..invert._inversion import Inversion, lookup, moments
from ..look._sampling import colours, find_anchor, gather, green_red, stratified
from ..look._view import Anchor, View
from ..states._seabed import Seabed
from ..states._table import SceneTable

WHOLE_IMAGE_PIXELS, REGION_PIXELS = 1_200_000, 400_000


@dataclass(frozen=True)
class RegionFit:
    window: Window
    scenes: Scenes
    fit: Fit
    seabed: Pixels  #: the sampled pixels that show one

    @cached_property
    def inversion(self) -> Inversion:
        return Inversion(self.scenes, self.fit, shared_error(self.scenes, self.fit, self.seabed))


@dataclass(frozen=True)
class _Look:
    window: Window
    anchors: list[Anchor | None]
    sample: list[View]


def fit_regions(job: Job, windows: list[Window], optimiser: Optimiser | None) -> list[RegionFit]:
    """One for each window. A window with no water takes the fit of the nearest that has some."""
    budget = WHOLE_IMAGE_PIXELS if len(windows) == 1 else REGION_PIXELS
    looks = []
    for done, window in enumerate(windows):
        job.context.progress("Sampling the water", done, len(windows))
        if look := _look(job, window, budget):
            looks.append(look)
    job.context.progress("Sampling the water", len(windows), len(windows))
    if not looks:
        raise InputError(
            "No clear water is in view once land, cloud and glint are masked. "
            "Choose another date, or a larger area."
        )
    seabed = Seabed(job.bottoms)

    def fit(look: _Look) -> RegionFit:
        anchors = [_anchor(job, scene, look, looks) for scene in range(len(job.scenes))]
        return _fit(job, seabed, look, anchors, optimiser)

    fits = list(job.map(fit, looks))
    return [min(fits, key=lambda each: _distance(each.window, window)) for window in windows]


def _distance(a: Window, b: Window) -> float:
    return float(np.hypot(a.row - b.row, a.col - b.col))


def _look(job: Job, window: Window, budget: int) -> _Look | None:
    gathered = gather(job, window, budget)
    if gathered is None:
        return None
    anchors = [find_anchor(*pair) for pair in zip(gathered, job.scenes, strict=True)]
    views = [each.view for each in gathered]
    lifted = sum(
        (view.rrs[green] - (anchor.rrs[green] if anchor else 0)) * view.seen
        for view, anchor, (green, _) in zip(views, anchors, colours(job), strict=True)
    )
    picked = stratified(lifted / np.sum([view.seen for view in views], 0))
    return _Look(window, anchors, [view.take(picked) for view in views])


def _anchor(job: Job, scene: int, look: _Look, looks: list[_Look]) -> Anchor:
    """The region's own deep water, or else its neighbour's, or else the darkest water to hand."""
    reach = 1.5 * max(look.window.shape)
    nearest = sorted(looks, key=lambda other: _distance(other.window, look.window))
    found = [(a, other) for other in nearest if (a := other.anchors[scene])]
    for anchor, other in found:
        if anchor.deep and _distance(other.window, look.window) <= reach:
            return anchor
    if found:
        return found[0][0]
    own = job.scenes[scene]
    green, _ = bands = green_red(own)
    grain = 0.1 * own.noise[green, green] ** 0.5
    return Anchor(own.deep, own.noise, float(own.deep[green]), grain, True, bands, own.tide)


def _fit(
    job: Job, seabed: Seabed, look: _Look, anchors: list[Anchor], optimiser: Optimiser | None
) -> RegionFit:
    highest = max(scene.tide for scene in job.scenes)
    scenes = Scenes(
        [
            SceneTable(job.forward_model(s, c.NODES), seabed, a, highest - s.tide, len(anchors))
            for s, a in zip(job.scenes, anchors, strict=True)
        ]
    )
    sample = Pixels.of(look.sample, anchors)
    fit = tempered(fit_images(scenes, sample, optimiser))
    shown = _shown(scenes, fit, sample)
    # Any real seabed has texture somewhere. Without it, the fit has made one out of sediment.
    textured = (shown.smoothness <= c.TEXTURE_LOG_ODDS[0]) & shown.seen
    if textured.any(0).sum() <= c.LEAST_TEXTURED * len(shown):
        stray_prior = fit.stray_prior.copy()
        stray_prior[:, : len(c.PLUMES)] *= c.FEATURELESS_ODDS
        fit = replace(fit, stray_prior=stray_prior)
        shown = _shown(scenes, fit, sample)
    return RegionFit(look.window, scenes, fit, shown)


def _shown(scenes: Scenes, fit: Fit, sample: Pixels) -> Pixels:
    rows = moments(sample, lookup(scenes.gaussians(fit.theta), fit))
    return sample.take(np.flatnonzero(rows[k.UNSEEN : k.BEST].sum(0) < c.MOST_UNSEEN))
