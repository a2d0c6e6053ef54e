"""STAC: finds scenes in catalogues, reads their items, and describes a result as one."""

from collections.abc import Callable

from photic_core import hookimpl


@hookimpl
def register_readers(register: Callable[[object], None]) -> None:
    from ._reader import StacReader

    register(StacReader())


@hookimpl
def register_catalogs(register: Callable[[object], None]) -> None:
    from ._catalog import PresetCatalog, StacCatalog
    from .search._presets import PRESETS

    register(StacCatalog())
    for name in PRESETS:
        register(PresetCatalog(name))


@hookimpl
def register_exporters(register: Callable[[object], None]) -> None:
    from ._exporter import StacExporter

    register(StacExporter())


@hookimpl
def register_commands(register: Callable[[object], None]) -> None:
    from ._command import search

    register(search)
