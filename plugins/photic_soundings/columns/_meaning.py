"""From columns to soundings: photons go through ATL24's filters, and the rest by their names."""

from dataclasses import replace

import numpy as np

from photic_core import Context, Grid, Soundings

from ._columns import Columns
from ._depth import depths
from ._photons import faults, photon_columns, seabed, tally, tracks
from ._position import Positions


def soundings(columns: Columns, positions: Positions, grid: Grid, context: Context) -> Soundings:
    """The usable rows, stating how they were read."""
    settings, source = context.settings, columns.path.name
    if not (fields := photon_columns(columns)):
        return depths(columns, positions, grid, context)[0]
    photons = {"lon_ph": positions.lon, "lat_ph": positions.lat, **fields}
    fault = faults(photons, context)
    told = settings.depth_column or settings.depth_units or settings.depth_positive
    if "ortho_h" in photons and not told:
        return seabed(photons, fault, source, context)
    # The user has worked out depths of their own, beside the photons' classes.
    context.infer(f"{source} holds ATL24 photons. {tally(fault, source, context)}")
    positions = replace(positions, lon=np.where(fault == 0, positions.lon, np.nan))
    found, rows = depths(columns, positions, grid, context)
    group = tracks({name: values[rows] for name, values in photons.items()})
    return replace(found, group=group, optical=True)
