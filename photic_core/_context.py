"""What every stage and plugin of one run is given."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._registry import Registry
from ._settings import Options, Settings, plugin_options
from ._text import fold_name
from .records._verdict import Verdict, worst

if TYPE_CHECKING:
    from photic_core import Area

log = logging.getLogger("photic.context")  # What is logged here is kept in the summary too.
Progress = Callable[[str, int, int], None]


@dataclass
class Context:
    """The settings, the plugins, and the record of what was inferred, warned of or dropped.

    `progress(stage, done, total)` moves the progress bar. A context stays in the main process:
    layers and models, which travel to workers, must not hold one.
    """

    settings: Settings = field(default_factory=Settings)
    registry: Registry = field(default_factory=Registry)
    progress: Progress = field(default=lambda stage, done, total: None)
    inferences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: list[dict[str, str]] = field(default_factory=list)
    warning_codes: dict[str, str] = field(default_factory=dict)  #: by message
    verdicts: dict[str, Verdict] = field(default_factory=dict)  #: by scene id
    #: The inputs that are objects and not files, by their names in `settings.inputs`.
    in_memory: Mapping[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    _tables_read: set[str] = field(default_factory=set, repr=False)
    #: Maps a function over items in the run's processes, or gives None if it has none to spare.
    _in_processes: Callable[[Any, Sequence[Any]], Iterator[Any] | None] = field(
        default=lambda function, items: None, repr=False
    )

    @classmethod
    def configured(
        cls, config: Path | None = None, assignments: Sequence[str] = (), **flags: Any
    ) -> "Context":
        """A context from a config file, `--set` assignments and flags, for a plugin's command."""
        from photic_core import resolve_settings

        return cls(resolve_settings(config, flags, assignments))

    @cached_property
    def area(self) -> "Area | None":
        """The area of `--bbox` or `--aoi`."""
        from photic_core import Area

        area = Area.from_settings(self.settings)
        for note in area.notes if area else ():
            self.infer(note)
        return area

    def options(self, name: str, model: type[Options]) -> Options:
        """A plugin's own settings: the config file's `[name]` table and `--set name.key=value`."""
        self._tables_read.add(fold_name(name))
        return plugin_options(self.settings, name, model)

    def infer(self, message: str) -> None:
        """State something that was worked out rather than told."""
        if message not in self.inferences:
            self.inferences.append(message)
            log.info("%s", message)

    def warn(self, message: str, code: str | None = None) -> None:
        """Tell the user, in plain words, of something that may harm the result.

        `code` is a stable name for the cause, in snake case, on which a program can act.
        """
        if message not in self.warnings:
            self.warnings.append(message)
            if code:
                self.warning_codes[message] = code
            log.warning("%s", message, extra={"code": code})

    def judge(self, scene: str, verdict: Verdict) -> None:
        """Record a verdict on a scene, by its id. The gravest one stands."""
        self.verdicts[scene] = worst(self.verdicts.get(scene, verdict), verdict)

    def drop(self, scene: str, reason: str) -> None:
        """Record why a scene is not used."""
        self.dropped.append({"id": scene, "reason": reason})
