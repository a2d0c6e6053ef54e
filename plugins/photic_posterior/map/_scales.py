"""The method's distances, turned from metres into pixels."""

from typing import NamedTuple

from ._filters import reach

FINEST_METRES = 2.5  # finer pixels are treated as these, which bounds the cost of the filters


class Scales(NamedTuple):
    """Each is the σ of a Gaussian filter, in pixels."""

    noise: float  #: colour is smoothed by this
    fine: float  #: texture is the detail between this and `broad`
    broad: float
    neighbours: float  #: depths that agree are averaged over this
    support: float  #: a doubtful pixel needs others within this to see a seabed too
    surroundings: float  #: a plume, or a stretch of seabed, shows as one over this
    patch: int  #: half the side of the widest dark patch of seabed, which is no Gaussian

    @classmethod
    def of(cls, pixel_metres: float) -> "Scales":
        def pixels(metres: float, least_pixels: float) -> float:
            return round(max(metres / max(pixel_metres, FINEST_METRES), least_pixels), 1)

        return cls(
            noise=pixels(8, 0.6),
            fine=pixels(10, 1),
            broad=pixels(28, 2.8),
            neighbours=pixels(15, 1),
            support=pixels(20, 1.5),
            surroundings=pixels(140, 5),
            patch=round(pixels(150, 2)),
        )

    @property
    def texture_halo(self) -> int:
        """The pixels around a window that its texture depends on."""
        return 3 * reach(self.broad)
