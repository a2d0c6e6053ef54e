"""How much clear water a pass shows, and how good a map it is likely to make."""

from dataclasses import dataclass

import numpy as np

from ._looks import Look

# How much of each fault would, alone, halve a pass's quality.
HALVING = {"glint": 0.03, "haze": 0.02, "turbidity": 0.01, "floored": 0.5}


@dataclass(frozen=True)
class Measures:
    """Shares of the area's water, then reflectances over the clear part and its floored share."""

    covered: float
    cloud: float
    clear: float
    masked_water: float
    glint: float = 0.0
    haze: float = 0.0
    turbidity: float = 0.0
    floored: float = 0.0

    @property
    def quality(self) -> float:
        return 1 / (1 + sum(getattr(self, fault) / half for fault, half in HALVING.items()))

    @property
    def score(self) -> float:
        return self.clear * self.quality

    def __str__(self) -> str:
        return (
            f"{self.clear:.0%} of the area's water clear, {self.cloud:.0%} under cloud, glint "
            f"{self.glint:.3f}, haze {self.haze:.3f}, turbidity {self.turbidity:.3f}"
            + f", {self.floored:.0%} floored at zero"
            * (self.floored >= 0.01)
        )


def measure(look: Look, water: np.ndarray) -> Measures:
    """Clear water is black in the infrared. Glint is as bright at 1600 nm as at 850 nm and haze
    is not. Sediment reddens all the water, and a shoal only part of it.
    """
    clear = look.water & water

    def share(mask: np.ndarray) -> float:
        return float((mask & water).sum() / max(water.sum(), 1))

    shares = share(look.seen), share(look.cloud), share(clear), share(look.spared)
    if not clear.any():
        return Measures(*shares)
    infrared = look.infrared[clear]
    shortwave = np.array([]) if look.shortwave is None else look.shortwave[clear]
    # Glint comes in patches, which show even if its level was taken for an offset.
    glint = float(np.median(infrared) - np.percentile(infrared, 5))
    if np.isfinite(shortwave).any():
        glint = max(glint, float(np.nanmedian(shortwave)))
    haze = max(float(np.median(infrared)) - glint, 0.0)
    turbidity = max(float(np.percentile(look.red[clear] - infrared, 25)), 0.0)
    return Measures(*shares, glint, haze, turbidity, float(look.floored[clear].mean()))
