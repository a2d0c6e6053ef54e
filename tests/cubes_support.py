"""A small cube of known reflectance, and what a run's first stage makes of any cube."""

import numpy as np
import xarray as xr
from rasterio.crs import CRS

from photic.find._stage import find
from photic_core import Context, Settings
from products_support import SENTINEL_GRID, ramps

GRID = SENTINEL_GRID
NAMES = ("B02", "B03", "B04", "B08")
TRUTH = np.stack(list(ramps(NAMES, GRID).values())).round(4).astype("float32")
COUNTS = (TRUTH * 1e4).round()
WKT = CRS.from_user_input(GRID.crs).to_wkt()
X = GRID.transform.c + 10 * (np.arange(GRID.width) + 0.5)
Y = GRID.transform.f - 10 * (np.arange(GRID.height) + 0.5)
STATED = {"sensor": "sentinel2a", "level": "surface", "sun_zenith": 30}


def array(values=TRUTH, names=NAMES, **attributes):
    """Bands, rows and columns, placed as rioxarray places them."""
    coords = {"band": list(names), "y": Y, "x": X, "spatial_ref": ((), 0, {"crs_wkt": WKT})}
    return xr.DataArray(values, coords, ("band", "y", "x"), attrs=attributes)


def dataset(values=TRUTH, names=NAMES, **attributes):
    """A variable for each band, each with the attributes."""
    made = array(values, names).to_dataset("band")
    return made.assign({name: made[name].assign_attrs(attributes) for name in names})


def opened(cube, **flags):
    """The scenes of a cube or of a path, and the context that holds what was said."""
    is_object = isinstance(cube, xr.DataArray | xr.Dataset | xr.DataTree)
    settings = Settings(inputs="memory://cube" if is_object else cube, **flags)
    context = Context(settings, in_memory={"memory://cube": cube})
    return [each.scene for each in find(context).scenes.values()], context


def assert_is_truth(scene, atol=1e-6):
    assert scene.grid == GRID
    np.testing.assert_allclose([band.read(GRID) for band in scene.bands], TRUTH, atol=atol)
