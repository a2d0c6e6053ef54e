"""The method's distances, turned from metres into pixels."""

from typing import NamedTuple

from ._filters import reach

METRES, LEAST_PIXELS = (8, 10, 28, 15, 20, 140), (0.6, 1.0, 2.8, 1.0, 1.5, 5.0)  # as in `Scales`
FINEST_METRES = 2.5  # finer pixels are treated as these, which bounds the cost of the filters


class Scales(NamedTuple):
    """Each is a Gaussian's σ in pixels."""

    blur: float  #: against noise
    fine: float  #: texture is what lies between this and `broad`
    broad: float
    neighbours: float  #: over which depths that agree are averaged
    support: float  #: over which a doubtful pixel needs others to see a seabed too
    murk: float  #: over which a plume shows as one

    @classmethod
    def of(cls, pixel_metres: float) -> "Scales":
        metres, least_pixels = METRES, LEAST_PIXELS
        pixel = max(pixel_metres, FINEST_METRES)
        return cls(
            *(round(max(m / pixel, n), 1) for m, n in zip(metres, least_pixels, strict=True))
        )

    @property
    def texture_halo(self) -> int:
        return 3 * reach(self.broad)
