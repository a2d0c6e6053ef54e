"""The check on tables of spectra, which tests the method without its spatial model."""

from collections.abc import Iterator

import numpy as np

import photic
from photic_core import Registry

from .figures import Row, mean, median, score
from .layout import Columns, Site
from .maps import Mapper


def pixels(site: Site, mapper: Mapper) -> Iterator[Row]:
    """A table with a row for each pixel: its measured depth, and a column for each band."""
    if site.images:
        return
    columns, settings = Columns(site.path), dict(site.settings)
    if missing := {"sensor", "level"} - settings.keys():
        raise photic.InputError(f"{site.name} names no {missing.pop()}. Add it to its settings.")
    if "bands" not in settings:
        sensor = Registry().get("sensor", settings["sensor"])
        settings["bands"] = [name for name in columns.table.names if sensor.find(name)]
    if "sun_zenith" not in settings:
        settings["sun_zenith"] = median(columns.numbers("sun_zenith"))
    measured = columns.numbers("depth")
    values = np.column_stack([columns.numbers(band) for band in settings["bands"]])
    known = np.isfinite(measured)
    found = photic.invert_pixels(values[known], **settings)
    figures = score(measured[known], found.depth, found.sigma)
    turbid = mean(found.flags & photic.Flag.TURBID.value > 0)
    yield Row(site.name, site.facts.held_out, {"pixels": known.sum(), "turbid": turbid} | figures)
