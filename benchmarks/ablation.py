"""Switches off each of the default method's rules and terms of σ, and shows what changes."""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from common import table
from scoring import CHECKS, command, display
from scoring.figures import Row
from scoring.fits import remembered_preparations
from scoring.layout import Site
from scoring.maps import Mapper

#: Between them these show what a switch does to accuracy, to σ and to false depths.
ABLATED_CHECKS = ("sites", "singles", "murky", "ocean")


def ablate(options: argparse.Namespace) -> None:
    described = command.switches()
    command.require_known("switch", options.switches, list(described))
    names, effective = options.switches or list(described), set()
    for site in command.chosen_sites(options):
        with remembered_preparations():
            usual = _measure(site, [])
            switched = {name: _measure(site, [name]) for name in names}
        for index, (check, row) in enumerate(usual):
            keys = display.columns(check, [row, *(rows[index][1] for rows in switched.values())])
            lines = [["*nothing*", *(display.cell(row.figures, key) for key in keys)]]
            for name, rows in switched.items():
                if any(cells := list(_changes(row, rows[index][1], keys))):
                    lines.append([f"`{name}`", *cells])
                    effective.add(name)
            header = ["Without", *(display.COLUMNS[key][0] for key in keys)]
            print(f"## {display.label(row)}\n\n{table(header, lines)}\n", flush=True)
    lines = [[f"`{n}`", "yes" if n in effective else "**no**", described[n]] for n in names]
    print(f"## Switches\n\n{table(['Switch', 'Changes a figure', 'What it does'], lines)}")


def _measure(site: Site, without: Sequence[str]) -> list[tuple[str, Row]]:
    with tempfile.TemporaryDirectory(prefix="photic-ablation-") as scratch:
        mapper = Mapper(Path(scratch), without)
        return [(check, row) for check in ABLATED_CHECKS for row in CHECKS[check](site, mapper)]


def _changes(usual: Row, switched: Row, keys: list[str]) -> Iterator[str]:
    """Each figure with a switch off, left empty where it prints as it usually does."""
    for key in keys:
        now = display.cell(switched.figures, key)
        yield "" if now == display.cell(usual.figures, key) else now


def main(arguments: list[str] | None = None) -> int:
    parser = command.parser_with_sites(__doc__)
    parser.add_argument("switches", nargs="*", metavar="SWITCH", help="Only these; all if unset.")
    return command.run(ablate, parser.parse_intermixed_args(arguments))


if __name__ == "__main__":
    sys.exit(main())
