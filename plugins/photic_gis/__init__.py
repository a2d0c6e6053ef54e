"""Files for GIS: a QGIS style, a quick look, contours and XYZ points."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_exporters(register: Callable[[Any], None]) -> None:
    from ._contours import Contours
    from ._quicklook import Quicklook
    from ._style import QgisStyle
    from ._xyz import Xyz

    for exporter in (QgisStyle(), Quicklook(), Contours(), Xyz()):
        register(exporter)
