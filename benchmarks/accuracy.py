"""Scores photic on real sites and simulated scenes. docs/scoring.md explains each check."""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path

import suite
from common import ROOT, rewrite
from scoring import CHECKS, command, display
from scoring.figures import Row
from scoring.maps import Mapper

from photic import InputError

PAGE, README = ROOT / "docs" / "accuracy.md", ROOT / "README.md"
SIMULATED = "simulated"


def measure(options: argparse.Namespace) -> None:
    command.require_known("check", options.checks, [*CHECKS, SIMULATED])
    if options.without:
        command.require_known("switch", options.without, list(command.switches()))
    partial = options.data or options.site or options.tuning_only or options.without
    if options.write and partial:
        raise InputError("--write needs all of the reference data and the defaults. Give it alone.")
    if SIMULATED in options.checks and (options.without or options.json):
        raise InputError(f"The check {SIMULATED} takes neither --without nor --json.")
    names = options.checks or [*CHECKS, *([] if partial or options.json else [SIMULATED])]
    sites, found = command.chosen_sites(options), {}
    with tempfile.TemporaryDirectory(prefix="photic-accuracy-") as scratch:
        mapper = Mapper(Path(scratch), options.without or ())
        for name in names:
            if name == SIMULATED:
                for block, text in suite.tables().items():
                    _show(block, text, options)
            elif rows := [row for site in sites for row in CHECKS[name](site, mapper)]:
                found[name] = rows
                if options.json:
                    print("\n".join(_as_json(name, row) for row in rows), flush=True)
                else:
                    _show(name, display.as_table(name, rows), options)
            elif options.checks:
                print(f"No site has what the check {name} needs.", file=sys.stderr)
    if options.write and {"sites", "soundings"} <= found.keys():
        rewrite(README, "headline", display.headline(found["sites"], found["soundings"]))


def _show(name: str, text: str, options: argparse.Namespace) -> None:
    print(f"## {name}\n\n{text}\n", flush=True)
    if options.write:
        rewrite(PAGE, name, text)


def _as_json(check: str, row: Row) -> str:
    figures = {
        key: round(float(value), 4) if math.isfinite(value) else None
        for key, value in row.figures.items()
    }
    return json.dumps({"check": check, "site": row.label, "held_out": row.held_out} | figures)


def main(arguments: list[str] | None = None) -> int:
    parser = command.parser_with_sites(__doc__)
    add = parser.add_argument
    add("checks", nargs="*", metavar="CHECK", help=f"Some of {', '.join(CHECKS)}, {SIMULATED}.")
    add("--without", action="append", metavar="SWITCH", help="Switch off a rule or a term of σ.")
    output = parser.add_mutually_exclusive_group().add_argument
    output("--json", action="store_true", help="Print every figure, a JSON object to a line.")
    output("--write", action="store_true", help="Rewrite the tables in the manual and the README.")
    return command.run(measure, parser.parse_intermixed_args(arguments))


if __name__ == "__main__":
    sys.exit(main())
