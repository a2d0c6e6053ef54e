from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from photic_core import Flag, Job, Method, Model, Observation, Tile

from . import _constants as c
from . import _kernel as k
from ._fit import Fit, Fitter, Sample
from ._table import SEABED_STATES, SHARED_STATES, STATE_DEPTHS, UNIT, Seabed, SceneTable


def smooth(image, mask, sigma):
    weight = np.maximum(ndimage.gaussian_filter(mask.astype(np.float32), sigma, truncate=3), 1e-6)
    return ndimage.gaussian_filter(np.where(mask, image, 0), sigma, truncate=3, axes=(-2, -1)) / weight


def pixels(o: Observation):
    return smooth(o.rrs, o.water, 0.8)


def lookup(fitter, fit):
    tables = [fitter.gaussians(fit.theta, s) for s in range(len(fitter.tables))]
    bands = max(g.mean.shape[-1] for g in tables)
    states = tables[0].mean.shape[1]
    whitening = np.zeros((len(tables), states, bands, bands))
    centre, constant = np.zeros((len(tables), states, bands)), np.zeros((len(tables), states))
    visible = 0
    for s, g in enumerate(tables):
        b = g.mean.shape[-1]
        w = np.linalg.inv(np.linalg.cholesky(g.covariance[0]))
        whitening[s, :, :b, :b] = np.tril(w) / np.sqrt(2)
        centre[s, :, :b] = (w @ g.mean[0, ..., None])[..., 0] / np.sqrt(2)
        constant[s] = (np.log(np.diagonal(w, 0, 1, 2)).sum(1) + g.lost - c.OUTLIER).ravel()
        constant[s, SHARED_STATES:] += np.log(fit.plumes[s])
        visible = visible + ((g.mean[0, :SHARED_STATES] @ w[SEABED_STATES].T) ** 2).sum(1)
    arrays = whitening, centre, constant, np.log(fit.prior), STATE_DEPTHS, visible < c.SEEN_SIGMAS**2
    return k.Lookup(*(a.astype(np.float32) for a in arrays))


class PosteriorModel(Model):
    halo = 3

    def __init__(self, table, anchors, tide):
        self.table, self.anchors, self.tide = table, anchors, tide

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        wet = tile.flags == 0
        excess = np.zeros((*self.table.centre.shape[::2], wet.sum()), np.float32)
        for s, (o, anchor) in enumerate(zip(tile.observations, self.anchors)):
            excess[s, : len(anchor)] = (pixels(o)[:, wet] - anchor[:, None]) * UNIT
        m = k.moments(excess, np.stack([o.water[wet] for o in tile.observations]), self.table)
        flags = np.zeros(wet.shape, np.uint16)
        flags[wet] = np.select([m[k.TURBID] > .5, m[k.STRAY] > .9, m[k.UNSEEN] > .5], [Flag.TURBID, Flag.POOR_FIT, Flag.DEEP])
        depth, sigma = np.full((2, *wet.shape), np.nan, np.float32)
        depth[wet] = m[k.FIRST] - self.tide
        sigma[wet] = np.sqrt(np.abs(m[k.SECOND] - m[k.FIRST] ** 2) + 0.09 + (0.12 * m[k.FIRST]) ** 2)
        depth[flags > 0] = np.nan
        return {"depth": depth, "depth_sigma": sigma, "flags": flags}


class Posterior(Method):
    name = "posterior"

    def fit(self, job: Job) -> Model:
        tiles = [job.read(window, 3) for window in job.sample_windows()]
        seabed, top = Seabed(job.bottoms), max(s.tide for s in job.scenes)
        wets = [(t.flags == 0)[3:-3, 3:-3] for t in tiles]
        tables, values = [], []
        for s, scene in enumerate(job.scenes):
            v = np.concatenate([np.where(t.observations[s].water, pixels(t.observations[s]), np.nan)[:, 3:-3, 3:-3][:, w] for t, w in zip(tiles, wets)], 1).T
            g = np.concatenate([np.where(t.observations[s].water, smooth(t.observations[s].rrs[scene.nearest(560)], t.observations[s].water, 2.6), np.nan)[3:-3, 3:-3][w] for t, w in zip(tiles, wets)])
            dark = v[g <= np.nanpercentile(g, 10)].astype(float)
            tables.append(SceneTable(job.forward_model(scene, c.NODES), seabed, dark.mean(0), np.cov(dark.T), top - scene.tide, len(job.scenes)))
            values.append((v - dark.mean(0)) * UNIT)
        level = np.log(np.maximum(np.nanmean([v[:, t.green] for v, t in zip(values, tables)], 0), 0) + 0.05)
        strata = np.digitize(level, np.linspace(*np.percentile(level, [1, 99.5]), 12))
        chance = np.bincount(strata)[strata] ** -c.STRATA_POWER
        picked = np.random.default_rng(0).choice(len(level), c.SAMPLE_PIXELS, p=chance / chance.sum())
        fitter = Fitter(tables, Sample([v[picked] for v in values]))
        fit = fitter.fit()
        model = PosteriorModel(lookup(fitter, fit), [t.anchor for t in tables], top)
        model.summary = {"theta": (fit.theta * fitter.spreads).round(2).tolist(), "plumes": fit.plumes.sum(1).tolist()}
        return model
