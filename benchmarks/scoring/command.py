"""What the commands accuracy.py and ablation.py share: choosing sites, and reporting bad input."""

import argparse
import logging
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from common import SHARED

import photic_posterior
from photic import InputError

from .fits import remembered_fits
from .layout import Site, load_sites

REFERENCE_FOLDERS = [SHARED / name for name in ("sites", "scenes", "pixels")]
REFERENCE_FACTS = Path(__file__).parents[1] / "reference.toml"


def parser_with_sites(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--data", type=Path, action="append", metavar="DIR", help="A folder of your own sites.")
    add("--site", action="append", metavar="NAME", help="Only this site. May be repeated.")
    add("--tuning-only", action="store_true", help="Leave out the held-out sites and dates.")
    return parser


def chosen_sites(options: argparse.Namespace) -> list[Site]:
    if not options.data and not SHARED.is_dir():
        raise InputError(f"No reference data at {SHARED}. Set PHOTIC_TEST_DATA, or give --data.")
    facts = None if options.data else REFERENCE_FACTS
    sites = load_sites(options.data or REFERENCE_FOLDERS, facts, options.tuning_only)
    require_known("site", options.site or [], [site.name for site in sites])
    return [site for site in sites if not options.site or site.name in options.site]


def switches() -> Mapping[str, str]:
    """The default method's rules and terms of σ that can be switched off, each described."""
    return photic_posterior.SWITCHES


def require_known(kind: str, given: list[str], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"There is no {kind} {name!r}. Choose from {', '.join(known)}.")


def run(work: Callable[[argparse.Namespace], None], options: argparse.Namespace) -> int:
    """Does a command's work with photic's warnings hidden, and gives its exit code."""
    logger = logging.getLogger("photic")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with remembered_fits():
            work(options)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    finally:
        logger.setLevel(level)
    return 0
