"""Small helpers for tests that run the whole pipeline."""

import numpy as np
import rasterio

import photic_core


def read(path, band=1):
    with rasterio.open(path) as dataset:
        return dataset.read(band)


def rewrite(source, target, change=lambda values: values, *, keep=None, bare=False, **profile):
    """A copy of a scene with other values, bands or profile. `bare` drops tags and scales."""
    with rasterio.open(source) as old:
        keep = keep or old.descriptions
        indexes = [old.descriptions.index(name) + 1 for name in keep]
        values = change(old.read(indexes))
        profile = {**old.profile, "count": len(keep), "dtype": values.dtype.name, **profile}
        with rasterio.open(target, "w", **profile) as new:
            new.write(values)
            new.descriptions = keep
            if not bare:
                new.update_tags(**old.tags())
                new.scales, new.offsets = old.scales[: len(keep)], old.offsets[: len(keep)]
    return target


def reflectance(scene):
    with rasterio.open(scene) as dataset:
        return dataset.read() * dataset.scales[0] + dataset.offsets[0]


def assert_same_rasters(first, second):
    first, second = (photic_core.Result(folder) for folder in (first, second))
    assert first.layers == second.layers
    assert np.isfinite(first.read("depth")).sum() > 100
    for layer in first.layers:
        np.testing.assert_array_equal(first.read(layer), second.read(layer), err_msg=layer)


def against_truth(result, made, deepest=15):
    """Accuracy over the seabed that the first date shows."""
    truth = read(made.truth_depth)
    seen = (read(made.truth_flags[0]) == 0) & (truth > 0) & (truth < deepest)
    depth, sigma = result.read("depth")[seen], result.read("depth_sigma")[seen]
    return photic_core.accuracy(truth[seen], depth, sigma)
