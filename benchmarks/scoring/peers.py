"""The empirical methods in use today, fitted to some soundings and scored on others."""

import numpy as np
from scipy import ndimage

from photic import InputError
from photic_core import Registry, comma_list

from .layout import Site, Survey
from .rasters import Raster

BLUE, GREEN, RED = 490, 560, 660  # nm
BLOCK = 0.0045  # This is 500 m, in degrees.
DEEPEST_TRAINING = 20.0  # m


def split(survey: Survey, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of up to `count` points to fit, and of the points to score.

    Half of the survey's 500 m blocks give the first and the other half the second, since
    neighbouring points share their errors.
    """
    random = np.random.default_rng(seed)
    corners = np.floor(np.column_stack([survey.lon, survey.lat]) / BLOCK)
    blocks, block_of_point = np.unique(corners, axis=0, return_inverse=True)
    for_scoring = (random.permutation(len(blocks)) % 2 == 1)[block_of_point.ravel()]
    candidates = np.flatnonzero(~for_scoring & (survey.depth < DEEPEST_TRAINING))
    fitted = random.choice(candidates, min(count, len(candidates)), replace=False)
    return fitted, np.flatnonzero(for_scoring)


def reflectance(site: Site, wavelength: float) -> np.ndarray:
    """The band of a site's image that is nearest to a wavelength in nm, as (rows, columns)."""
    raster, settings = Raster(site.images[0].path), site.settings
    if "sensor" not in settings:
        raise InputError(f"{site.name} names no sensor. Add one to its settings.")
    sensor = Registry().get("sensor", settings["sensor"])
    names = comma_list(settings.get("bands", ())) or raster.band_names
    bands, wanted = [sensor.find(name or "") for name in names], sensor.nearest(wavelength)
    if wanted is None or wanted not in bands:
        raise InputError(f"{raster.path} names no band near {wavelength} nm. Set its `bands`.")
    index = bands.index(wanted)
    scale = settings.get("scale", raster.scales[index])
    values = raster.read(index).astype(float) * scale + settings.get(
        "offset", raster.offsets[index]
    )
    return np.pi * values if settings.get("level") == "rrs" else values


class Peers:
    """Three methods, on blue, green and red reflectance R averaged over 3 × 3 pixels.

    - Stumpf et al. 2003: depth is linear in ln(1000 R_blue) / ln(1000 R_green).
    - Lyzenga et al. 2006: depth is linear in each band's ln(R − R_deep), where R_deep is the
      image's second percentile.
    - A random forest of 100 trees, on the bands and Stumpf's ratio.
    """

    def __init__(self, site: Site, survey: Survey) -> None:
        rows, cols = Raster(site.images[0].path).pixels(survey.lon, survey.lat)
        images = [reflectance(site, wavelength) for wavelength in (BLUE, GREEN, RED)]
        deep = [np.nanpercentile(image, 2) for image in images]
        smoothed = [ndimage.uniform_filter(np.nan_to_num(image), 3) for image in images]
        self.bands = np.column_stack([image[rows, cols] for image in smoothed])
        # The floors keep each logarithm finite, and the ratio's denominator above zero.
        blue, green, _ = np.log(np.maximum(1000 * self.bands, 1.1)).T
        self.ratio = blue / green
        self.log_excess = np.log(np.maximum(self.bands - deep, 2e-4))
        self.measured = survey.depth

    def depths(self, fitted: np.ndarray) -> dict[str, np.ndarray]:
        """Each method's depth at every point of the survey, when fitted to some of them."""
        from sklearn.ensemble import RandomForestRegressor  # No other check needs it.

        features = np.column_stack([self.bands, self.ratio])
        forest = RandomForestRegressor(100, random_state=0)
        return {
            "stumpf": self._linear(self.ratio, fitted),
            "lyzenga": self._linear(self.log_excess, fitted),
            "forest": forest.fit(features[fitted], self.measured[fitted]).predict(features),
        }

    def _linear(self, predictors: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        design = np.column_stack([predictors, np.ones(len(predictors))])
        return design @ np.linalg.lstsq(design[fitted], self.measured[fitted])[0]
