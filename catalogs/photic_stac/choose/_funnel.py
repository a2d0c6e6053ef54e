"""The record of what became of each item."""

from collections import Counter
from dataclasses import dataclass, field

from photic_core import Context, InputError, PhoticError, Scene
from photic_io.web import Unavailable

from ..items._item import Item
from ._measures import Measures


@dataclass(frozen=True)
class Decision:
    """`filter` is the step that dropped the item, or None if it is used."""

    item: Item
    filter: str | None
    reason: str
    measures: Measures | None = None
    scene: Scene | None = None


MOST_WARNINGS = 5
OUTAGE_FILES = 3  # when this many get no answer, the fault is the server's and not a file's
# Each filter, in order, as it reads after a count.
FILTERS = {
    "sensor": "from another sensor",
    "level": "of another level",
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
    """Decisions on the items of one search or file. `subject` says which, after "N items"."""

    context: Context
    subject: str
    found: int
    decisions: list[Decision] = field(default_factory=list)
    unanswered: list[Unavailable] = field(default_factory=list)

    def excuse(self, error: PhoticError) -> str:
        """An error as the reason to go on without an item. Raises it if it shows an outage."""
        if isinstance(error, Unavailable):
            self.unanswered.append(error)
            if len(self.unanswered) >= OUTAGE_FILES:
                raise error
        return str(error)

    def drop(self, item: Item, filter: str, reason: str, measures: Measures | None = None) -> None:
        self.decisions.append(Decision(item, filter, reason, measures))
        self.context.drop(item.id, reason)

    @property
    def scenes(self) -> list[Scene]:
        return [decision.scene for decision in self.decisions if decision.scene]

    @property
    def lost(self) -> dict[str, int]:
        counts = Counter(decision.filter for decision in self.decisions)
        return {name: counts[name] for name in FILTERS if counts[name]}

    def required(self, advice: str = "") -> list[Scene]:
        """The chosen scenes. Having none is an error that says where the items went."""
        if self.scenes:
            failed = [v for v in self.decisions if v.filter in ("unusable", "unreadable")]
            for decision in failed[:MOST_WARNINGS]:
                self.context.warn(
                    f"Dropped {decision.item.id}: {decision.reason}", code="scene_dropped"
                )
            if len(failed) > MOST_WARNINGS:
                self.context.warn(
                    f"{len(failed)} items in all could not be used.", code="scene_dropped"
                )
            return self.scenes
        if self.unanswered:
            raise self.unanswered[0]
        items = "1 item" if self.found == 1 else f"{self.found} items"
        lines = [f"No usable scene: {items} {self.subject}."]
        for name, count in self.lost.items():
            example = next(decision for decision in self.decisions if decision.filter == name)
            which = f"{'such as ' * (count > 1)}{example.item.id}"
            lines.append(f"  {count} {FILTERS[name]}, {which}: {example.reason}")
        raise InputError("\n".join([*lines, advice]).strip(), code="no_imagery")
