"""What an ACOLITE product holds, whichever format it came in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from photic_core import Grid, Layer

# Case matters: Rrs is above the surface and rrs below it.
SPECTRAL = re.compile(r"(?P<quantity>rho[stw]|[Rr]rs)_(?P<nm>\d{3,4})")
FLAGS = "l2_flags"
STEM = (
    r"(?P<stem>(?P<scene>(?!\._)(?P<sensor>.+?)_(?P<time>\d{4}(?:_\d\d){5}).*)"
    r"_(?P<type>L1R|L2R|L2W)(?P<projected>_projected)?)"
)
NETCDF_NAME = re.compile(rf"{STEM}\.nc")
GEOTIFF_NAME = re.compile(rf"{STEM}_(?P<variable>{SPECTRAL.pattern}|{FLAGS})\.tiff?")
PACKED_FILL = (0.0, 65535.0)  # the two ends of a packed variable's range hold no measurement


@dataclass(frozen=True)
class Variable:
    """One band of one quantity, such as `rhos`. Its value is stored × scale + offset."""

    quantity: str
    wavelength: float
    layer: Layer
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Product:
    """`attributes` are ACOLITE's global ones; `doubtful` quantities may be misnamed."""

    name: str
    grid: Grid
    attributes: Mapping[str, Any]
    variables: tuple[Variable, ...]
    flags: Layer | None
    doubtful: frozenset[str] = frozenset()
