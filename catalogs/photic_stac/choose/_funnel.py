"""The record of what became of each item."""

from collections import Counter
from dataclasses import dataclass, field

from photic_core import Context, InputError, Scene

from ..items._item import Item
from ._looks import Measures


@dataclass(frozen=True)
class Verdict:
    """`filter` is the step that dropped the item, or None if it is used."""

    item: Item
    filter: str | None
    reason: str
    measures: Measures | None = None
    scene: Scene | None = None


MOST_WARNINGS = 5
# Each filter, in order, as it reads after a count.
FILTERS = {
    "sensor": "from another sensor",
    "dates": "outside the dates",
    "area": "outside the area",
    "tile_cloud": "too cloudy as a whole tile",
    "sun": "with the sun too low",
    "unusable": "unusable",
    "duplicate": "repeating a pass",
    "unreadable": "unreadable",
    "shortlist": "not examined",
    "no_water": "with no water in view",
    "cloud": "too cloudy over the water",
    "quality": "far worse than the best",
    "rank": "beyond --max-scenes",
}


@dataclass
class Funnel:
    """Verdicts on the items of one search or file. `subject` says which, after "N items"."""

    context: Context
    subject: str
    found: int
    verdicts: list[Verdict] = field(default_factory=list)

    def drop(self, item: Item, filter: str, reason: str, measures: Measures | None = None) -> None:
        self.verdicts.append(Verdict(item, filter, reason, measures))
        self.context.drop(item.id, reason)

    @property
    def scenes(self) -> list[Scene]:
        return [verdict.scene for verdict in self.verdicts if verdict.scene]

    @property
    def lost(self) -> dict[str, int]:
        counts = Counter(verdict.filter for verdict in self.verdicts)
        return {name: counts[name] for name in FILTERS if counts[name]}

    def required(self, advice: str = "") -> list[Scene]:
        """The chosen scenes. Having none is an error that says where the items went."""
        if self.scenes:
            failed = [v for v in self.verdicts if v.filter in ("unusable", "unreadable")]
            for verdict in failed[:MOST_WARNINGS]:
                self.context.warn(f"Dropped {verdict.item.id}: {verdict.reason}")
            if len(failed) > MOST_WARNINGS:
                self.context.warn(f"{len(failed)} items in all could not be used.")
            return self.scenes
        items = "1 item" if self.found == 1 else f"{self.found} items"
        lines = [f"No usable scene: {items} {self.subject}."]
        for name, count in self.lost.items():
            example = next(verdict for verdict in self.verdicts if verdict.filter == name)
            which = f"{'such as ' * (count > 1)}{example.item.id}"
            lines.append(f"  {count} {FILTERS[name]}, {which}: {example.reason}")
        raise InputError("\n".join([*lines, advice]).strip())
