"""What `photic batch` prints when it ends."""

import json
import sys
from collections import Counter, defaultdict

import typer

from photic_core import Context

from .._digest import by_harm
from ..batch._folder import FORMAT_VERSION
from ..batch._outcomes import Outcome
from ..batch._stage import Batch
from ..write._summary import messages
from ._console import Voice


def report_batch(batch: Batch, context: Context, as_json: bool, voice: Voice) -> None:
    """Exits with 1 if any site failed."""
    failed = [each for each in batch.outcomes if each.status == "failed"]
    error = f"{len(failed)} of {len(batch.outcomes)} sites failed. The same command retries them."
    if as_json:
        ending = {"error": error, "exit_code": 1, "code": "sites_failed"} if failed else {}
        said = {
            "format_version": FORMAT_VERSION,
            "out": str(batch.out.resolve()),
            "skipped": batch.skipped,
            "sites": [each._asdict() for each in batch.outcomes],
        }
        print(json.dumps(said | messages(context) | ending, indent=2))
    elif voice is not Voice.QUIET:
        _print_totals(batch, context.inferences * (voice is Voice.NORMAL))
    if failed:
        _print_failures(failed)
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1)


def _print_totals(batch: Batch, notes: list[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)
    levels = Counter(each.verdict or each.status for each in batch.outcomes)
    counts = ", ".join(f"{count} {level}" for level, count in levels.most_common())
    earlier = f" {batch.skipped} were finished before." * bool(batch.skipped)
    print(f"Sites: {counts}.{earlier}")
    if warned := Counter(code for each in batch.outcomes for code in each.warnings):
        worst_first = by_harm((code, f"{count} {code}") for code, count in warned.items())
        print(f"Sites with warnings: {', '.join(text for _, text in worst_first)}.")
    print(f"Table:    {batch.out / 'sites.csv'}")
    print(f"Overview: {batch.out / 'index.html'}")


def _print_failures(failed: list[Outcome]) -> None:
    """One example of each cause."""
    by_code = defaultdict(list)
    for each in failed:
        by_code[each.code].append(each)
    for code, (first, *others) in by_code.items():
        more = f", and {len(others)} more like it" * bool(others)
        print(f"Failed: {first.folder}{more}. {first.message} [{code}]", file=sys.stderr)
