"""The plugins that the settings name."""

from collections.abc import Sequence
from pathlib import Path

from photic_core import BottomLibrary, Context, Exporter, Registry, Settings, fold_name
from photic_core._errors import unknown
from photic_core._registry import KINDS
from photic_core._settings import plugin_options


def check_plugins(settings: Settings, registry: Registry) -> None:
    """Mistyped names and options are refused now, even those that this run would not reach."""
    for kind in ("method", "iop", "optimiser", "cache"):
        if (name := getattr(settings, kind)) not in (None, ""):
            registry.get(kind, name)
    for exporter in (registry.get("exporter", name) for name in settings.export):
        if exporter.options:  # It may need an option that was not given at all.
            plugin_options(settings, exporter.name, exporter.options)
    for table in settings.options:
        plugins = (plugin for kind in KINDS for plugin in registry.all(kind).values())
        models = {p.name: p.options for p in plugins if getattr(p, "options", None)}
        name = next((name for name in models if fold_name(name) == fold_name(table)), None)
        if name is None:
            raise unknown("table of plugin options", table, models)
        plugin_options(settings, name, models[name])


def chosen_bottoms(name: str, registry: Registry) -> BottomLibrary:
    """A registered library, or the user's table."""
    if Path(name).suffix or Path(name).is_file():
        return BottomLibrary.from_csv(Path(name).name, name)
    return registry.get("bottom", name)


def chosen_exporters(names: Sequence[str], registry: Registry) -> list[Exporter]:
    asked = [registry.get("exporter", name) for name in names]
    return [each for each in registry.all("exporter").values() if each.default or each in asked]


def warn_of_unread_options(context: Context, still_to_run: Sequence[Exporter] = ()) -> None:
    expected = context._tables_read | {fold_name(exporter.name) for exporter in still_to_run}
    for name, table in context.settings.options.items():
        if table and fold_name(name) not in expected:
            keys = ", ".join(f"{name}.{key}" for key in table)
            context.warn(
                f"{keys} had no effect: nothing in this run uses that.", code="option_unused"
            )
