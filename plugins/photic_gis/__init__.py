"""Files for GIS and charts: styles, pictures, points and lines, a BAG, and a grid for models."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_exporters(register: Callable[[Any], None]) -> None:
    from ._bag import Bag
    from ._contours import Contours
    from ._profiles import Profiles
    from ._quicklook import Quicklook
    from ._spot_depths import ChartSoundings
    from ._style import QgisStyle
    from ._xyz import Xyz
    from .model_grid._exporter import ModelGrid

    for exporter in (QgisStyle, Quicklook, Contours, ChartSoundings, Xyz, Bag, Profiles, ModelGrid):
        register(exporter())
