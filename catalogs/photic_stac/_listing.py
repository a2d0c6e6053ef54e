"""What `photic search` prints."""

import json
import sys
from dataclasses import asdict
from datetime import datetime
from typing import Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from photic_core import Catalog, Context, InputError, Scene
from photic_io.web import public

from ._catalog import StacCatalog, advice
from .choose._funnel import FILTERS, Decision

FORMAT_VERSION = 1
PIPED_WIDTH = 250
COLUMNS = {
    **dict.fromkeys(("clear", "cloud"), ".0%"),
    **dict.fromkeys(("glint", "haze", "turbidity"), ".3f"),
    "floored": ".0%",
}


def show_candidates(context: Context, as_json: bool) -> None:
    """Print every candidate, and only then fail if none is usable."""
    catalog, failure = _catalog(context), None
    if isinstance(catalog, StacCatalog):
        funnel = catalog.decide(context)
        kept = [_kept(v.scene, v) for v in funnel.decisions if v.scene]
        order = list(reversed(FILTERS))  # those that came nearest to being kept come first
        dropped = sorted(
            (v for v in funnel.decisions if v.filter), key=lambda v: order.index(str(v.filter))
        )
        listing = {"found": funnel.found, "lost": funnel.lost, "scenes": kept}
        listing["dropped_scenes"] = [_dropped(decision) for decision in dropped]
        try:
            funnel.required(advice(context))
        except InputError as error:
            failure = error
    else:
        kept = [_kept(scene, None) for scene in catalog.search(context)]
        listing = {"found": len(kept) + len(context.dropped), "lost": {}, "scenes": kept}
        listing["dropped_scenes"] = context.dropped
    if not as_json:
        _print_table(listing)
        if failure:
            raise failure
        return
    outcome = {"error": str(failure), "exit_code": 2, "code": failure.code} if failure else {}
    print(json.dumps({"format_version": FORMAT_VERSION, **listing, **outcome}, indent=2))
    if failure:
        print(f"Error: {failure}", file=sys.stderr)
        raise typer.Exit(2)


def _catalog(context: Context) -> Catalog:
    wanted, catalogs = context.settings.catalog, context.registry.all("catalog")
    for catalog in catalogs.values():
        if catalog.accepts(wanted) if wanted else catalog.default:
            return catalog
    names = ", ".join(name for name in catalogs if name != StacCatalog.name)
    raise InputError(f"Unknown catalogue {public(str(wanted))!r}. Give a URL, or one of: {names}.")


def _text(time: datetime | None) -> str | None:
    return time.isoformat() if time else None


def _measures(decision: Decision | None) -> dict[str, float] | None:
    if decision is None or decision.measures is None:
        return None
    values = {**asdict(decision.measures), "score": decision.measures.score}
    return {name: round(value, 4) for name, value in values.items()}


def _kept(scene: Scene, decision: Decision | None) -> dict[str, Any]:
    return {
        "id": scene.id,
        "time": _text(scene.time),
        "sensor": scene.sensor,
        "measures": _measures(decision),
        "reason": decision.reason if decision else "Chosen by the catalogue.",
        "links": [public(link) for link in scene.links],
        "notes": list(scene.notes),
    }


def _dropped(decision: Decision) -> dict[str, Any]:
    item = decision.item
    return {
        "id": item.id,
        "time": _text(item.time),
        "sensor": item.platform,
        "measures": _measures(decision),
        "filter": decision.filter,
        "reason": decision.reason,
    }


def _print_table(listing: dict[str, Any]) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in ("scene", "date", *COLUMNS, "verdict"):
        table.add_column(
            heading, justify="right" if heading in COLUMNS else "left", overflow="fold"
        )
    rows = [(row, f"kept ({rank})") for rank, row in enumerate(listing["scenes"], 1)]
    rows += [
        (row, FILTERS.get(row.get("filter"), row["reason"])) for row in listing["dropped_scenes"]
    ]
    for row, decision in rows:
        measures = row.get("measures")
        figures = [
            format(measures[name], form) if measures else "" for name, form in COLUMNS.items()
        ]
        cells = row["id"], (row.get("time") or "")[:10], *figures, decision
        # A catalogue's text must not be read as markup or as terminal codes.
        table.add_row(*(Text("".join(filter(str.isprintable, cell))) for cell in cells))
    console = Console(width=None if sys.stdout.isatty() else PIPED_WIDTH, highlight=False)
    if rows:
        console.print(table)
        console.print(
            f"Kept {len(listing['scenes'])} of {listing['found']}. --json gives each reason."
        )
