"""`photic change`."""

import json
import logging
from pathlib import Path
from typing import Annotated, Any

import typer

PERIOD = "A table of scenes, or dates to search, as 2022-01/2022-06."


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def change(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help=PERIOD)],
    after: Annotated[str, typer.Argument(metavar="AFTER", help=PERIOD)],
    zones: Annotated[Path | None, _file("Polygons to give volumes for.")] = None,
    stable: Annotated[Path | None, _file("Polygons of seabed that did not change.")] = None,
    soundings_after: Annotated[
        Path | None, _file("A survey of the later period; --soundings is the earlier one's.")
    ] = None,
    config: Annotated[Path | None, _file("Settings, which flags override.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="PLUGIN.KEY=VALUE", help="A plugin option.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors.")] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print every date's notes and warnings.")
    ] = False,
    **flags: Any,
) -> None:
    """Map how the seabed changed between two periods, with volumes and their errors."""
    from photic_core import Context

    from ._pipeline import map_change
    from ._words import findings

    settings = Context.configured(config, assignments or (), **flags).settings
    if quiet:
        logging.getLogger("photic").setLevel(logging.ERROR)
    files: dict[str, Any] = {"zones": zones, "stable": stable, "soundings_after": soundings_after}
    given = settings.model_dump(exclude_unset=True)
    summary = map_change(before, after, verbose=verbose, **files, **given)
    out = Path(settings.out or "")
    if as_json:
        print(json.dumps({"out": str(out.resolve()), **summary}, indent=2))
    elif not quiet:
        print(*findings(summary), sep="\n")
        print(f"Change: {out / 'change.tif'}\nReport: {out / 'report.html'}")
