"""How far a scene or a map can be trusted."""

from dataclasses import dataclass
from typing import Literal

LEVELS = ("good", "doubtful", "unusable")


@dataclass(frozen=True)
class Verdict:
    """A judgement of one scene, or of a whole run.

    `code` is a stable name for the cause, such as "all_cloud", on which a program can act.
    `reason` says it in whole, plain sentences.
    """

    level: Literal["good", "doubtful", "unusable"]
    code: str
    reason: str

    def __post_init__(self) -> None:
        if self.level not in LEVELS:
            raise ValueError(f"A verdict's level is one of {LEVELS}, not {self.level!r}.")


def worst(*verdicts: Verdict) -> Verdict:
    """The gravest verdict; of equals, the first."""
    return max(verdicts, key=lambda verdict: LEVELS.index(verdict.level))
