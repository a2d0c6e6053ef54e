"""The blanking rules: every reason for which the method leaves a water pixel without a depth."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from photic_core import Flag

from ..pixels._posterior import PLAINLY_VISIBLE

LIKELY, NEARLY_CERTAIN = 0.5, 0.93
WIDESPREAD = 0.87  # mean probability of a plume over the bright water far around
PLUME_DIMS = 1.5  # the further contrast that is needed under a certain plume, as a multiple
SOME_SEABED = 0.1  # share of the water far around that plainly shows a seabed
#: The white light that was removed may be this share of the green that is left, or this in 1/sr.
MOST_WHITE_SHARE, HARMLESS_WHITE = 0.7, 8e-4


class Evidence(NamedTuple):
    """What the rules know about some pixels. Each is (pixels,), or one value for them all.

    Probabilities and contrasts take in the pixels close by, unless a pixel is sure of its seabed.
    """

    seabed: np.ndarray  #: the probability of a detectable seabed
    contrast: np.ndarray  #: its signal-to-noise ratio against the open sea
    plume: np.ndarray  #: the probability of a plume, by colour and texture
    shadow: np.ndarray  #: the probability of a shadow
    outlier: np.ndarray  #: the probability of none of the states
    sediment: np.ndarray  #: the probability that the region's shallows are bright with sediment
    bank: np.ndarray  #: the probability that no deep water is in view
    plume_around: np.ndarray  #: the mean of `plume` over the bright water far around
    seabed_around: np.ndarray  #: the share of the water far around that plainly shows a seabed
    brightness: np.ndarray  #: green above that of deep water, 1/sr
    white: np.ndarray  #: the glint, spray or haze that was removed, 1/sr
    darker: np.ndarray  #: whether it is far darker than deep water in a band, and never brighter
    dim: np.ndarray  #: whether its green is below deep water's by more than the noise
    mottled: np.ndarray  #: whether it has a seabed's texture
    cloudy: np.ndarray  #: whether the scene has cloud

    @property
    def unseen(self) -> np.ndarray:
        """Whether no seabed can be detected."""
        return self.seabed < LIKELY

    @property
    def plainly_visible(self) -> np.ndarray:
        """Whether it looks like a plainly visible seabed, if it is no plume."""
        return np.asarray(~self.unseen & (self.contrast >= PLAINLY_VISIBLE))

    @property
    def too_white(self) -> np.ndarray:
        """Whether what is left of the white light could pass for its seabed."""
        return np.asarray(
            self.white > np.maximum(MOST_WHITE_SHARE * self.brightness, HARMLESS_WHITE)
        )

    @property
    def possible_plume(self) -> np.ndarray:
        """The probability of a plume that both the pixel and its surroundings allow."""
        return np.asarray(np.minimum(self.plume, self.plume_around))


class Rule(NamedTuple):
    name: str
    flag: Flag
    description: str
    applies: Callable[[Evidence], np.ndarray]


def _dark_seabed(evidence: Evidence) -> np.ndarray:
    """No depth of water is darker than deep water, and a gap in a visible seabed may be kelp."""
    beside = (evidence.darker | evidence.dim) & (evidence.seabed_around > SOME_SEABED)
    surrounded = evidence.seabed_around > LIKELY
    apart = evidence.darker & evidence.mottled & ~evidence.cloudy
    return np.asarray(~evidence.plainly_visible & (beside | surrounded | apart))


#: The first rule that applies to a pixel gives its reason.
RULES = (
    Rule(
        "dark_seabed",
        Flag.UNRESOLVED,
        "No seabed is plainly visible, but its darkness or surroundings show that one may be there",
        _dark_seabed,
    ),
    Rule(
        "shadow",
        Flag.CLOUD,
        "Darker than deep water, or the colour of a shadow, in a scene with cloud",
        lambda e: e.cloudy & (e.darker | (e.shadow > NEARLY_CERTAIN)),
    ),
    Rule(
        "sediment",
        Flag.TURBID,
        "The region's bright water is all as red as suspended sediment would make it",
        lambda e: e.sediment > LIKELY,
    ),
    Rule(
        "outlier",
        Flag.POOR_FIT,
        "No state of the model has its colour",
        lambda e: e.outlier > NEARLY_CERTAIN,
    ),
    Rule(
        "bank",
        Flag.UNRESOLVED,
        "No seabed is plainly visible, but no deep water is in view to compare it with",
        lambda e: (e.bank > LIKELY) & ~e.plainly_visible,
    ),
    Rule(
        "no_seabed",
        Flag.DEEP,
        "Deep water explains it better than any detectable seabed",
        lambda e: e.unseen,
    ),
    Rule(
        "faint",
        Flag.DEEP,
        "Its seabed is too faint for one date to be sure of",
        lambda e: e.contrast < PLAINLY_VISIBLE,
    ),
    Rule(
        "white_light",
        Flag.GLINT,
        "Nearly as much glint, spray or haze was removed as there is light left for a seabed",
        lambda e: e.too_white,
    ),
    Rule(
        "plume",
        Flag.TURBID,
        "A plume is nearly certain there, or is widespread around it and possible there",
        lambda e: (
            (e.plume > NEARLY_CERTAIN)
            | ((e.plume_around > WIDESPREAD) & (e.plume > 1 - NEARLY_CERTAIN))
        ),
    ),
    Rule(
        "plume_edge",
        Flag.TURBID,
        "Its seabed would be too faint to see through the plume that may be there",
        lambda e: (
            (e.contrast >= PLAINLY_VISIBLE)
            & (e.contrast < PLAINLY_VISIBLE * (1 + PLUME_DIMS * e.possible_plume))
        ),
    ),
)
#: A rule's number, from one. Zero means that no rule applies.
NUMBERS = {rule.name: number for number, rule in enumerate(RULES, 1)}
#: The flag for each number.
FLAGS = np.array([0, *(rule.flag for rule in RULES)], np.uint16)


def apply_rules(evidence: Evidence, without: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
    """Apply every rule that is not named in `without`.

    Returns
    -------
    numbers : (pixels,)
        The first rule that applies to each pixel, or zero.
    only_faint : (pixels,)
        Whether `faint` is the only one, so that other dates may yet confirm its depth.
    """
    numbers, count = np.zeros((2, len(evidence.seabed)), np.uint8)
    for rule in reversed(RULES):
        if rule.name not in without:
            applies = rule.applies(evidence)
            numbers[applies] = NUMBERS[rule.name]
            count += applies
    return numbers, (numbers == NUMBERS["faint"]) & (count == 1)
