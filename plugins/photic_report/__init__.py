"""report.html: one self-contained page that explains a run."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_exporters(register: Callable[[Any], None]) -> None:
    from ._report import Report

    register(Report())
