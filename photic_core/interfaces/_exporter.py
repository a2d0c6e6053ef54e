"""Further files from a finished map."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from ._job import Job
from ._named import Named

if TYPE_CHECKING:
    from photic_core import Result


class Exporter(Named, ABC):
    """Adds files to a result whose rasters and summary are written."""

    #: Whether it runs without being named in `--export`.
    default = False
    #: Whether it describes the other files. Such a default runs again after `photic export`.
    lists_files = False

    @abstractmethod
    def write(self, result: Result, job: Job) -> None:
        """Write into `result.path`, which is renamed afterwards: use relative links."""
