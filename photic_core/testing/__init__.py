"""Contract checks for plugin authors, one for each interface, for use with any test runner.

Each raises `AssertionError`, saying which promise was broken. Keyword arguments are the
settings of `photic_core.run`, such as `options={"name": {"key": value}}`.
"""

from ._runs import check_exporter, check_method
from ._search import check_cache, check_optimiser
from ._sources import check_catalog, check_reader, check_soundings, check_tides
from ._spectra import check_bottoms, check_iop, check_sensor

__all__ = [
    "check_bottoms",
    "check_cache",
    "check_catalog",
    "check_exporter",
    "check_iop",
    "check_method",
    "check_optimiser",
    "check_reader",
    "check_sensor",
    "check_soundings",
    "check_tides",
]
