"""The settings of GDAL and BLAS under which every part of a run works, wherever it runs."""

import contextlib
from collections.abc import Iterator

import rasterio

from photic_core import single_threaded_blas

GDAL_SETTINGS = {"GDAL_CACHEMAX": 192 * 2**20, "GDAL_HTTP_TIMEOUT": 60, "GDAL_HTTP_MAX_RETRY": 3}


@contextlib.contextmanager
def worker_settings() -> Iterator[None]:
    """Apply in a worker what a run applies in its own process."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must load to be limited.

    from ._kernel_cache import protect_kernel_cache

    protect_kernel_cache()
    with rasterio.Env(**GDAL_SETTINGS), single_threaded_blas():
        yield
