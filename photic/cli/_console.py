"""What the command line prints. Outcomes go to standard output, all else to standard error."""

import contextlib
import logging
import re
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photic_core import InputError

if TYPE_CHECKING:
    from photic_core import Context

RECORDED = "photic.context"  # the logger of all that a run also keeps in its summary
PROGRESS_SECONDS = 20  # between the lines of progress in a log file
MOST_SCENES_LISTED = 6


class _Handler(logging.Handler):
    """Prints the log. Of what a run records, it leaves out whatever is at a level in `held`."""

    def __init__(self, held: Collection[int], brief: bool) -> None:
        super().__init__()
        self._held, self._brief, self._seen = held, brief, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        message, code = record.getMessage(), getattr(record, "code", None)
        if record.name == RECORDED and record.levelno in self._held:
            return
        if record.name == RECORDED and self._brief:
            # Notes on each date differ only in names and numbers, so the first stands for all.
            wording = re.sub(r"\S*\d\S*", "", message)
        else:
            # A broken plugin is met by each registry that is made.
            wording = message if code == "plugin_broken" else ""
        if wording in self._seen:
            return
        if wording:
            self._seen.add(wording)
        _say(_warning(message, code) if record.levelno >= logging.WARNING else message)
        if record.exc_info:
            traceback.print_exception(record.exc_info[1])


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _warning(message: str, code: str | None) -> str:
    return f"Warning: {message}" + (f" [{code}]" if code else "")


def show_log(level: int, held: Collection[int] = (), brief: bool = False) -> None:
    log = logging.getLogger("photic")
    log.setLevel(level)
    log.handlers = [_Handler(held, brief)]


class Voice(Enum):
    """How much a command says."""

    QUIET = "only errors"
    NORMAL = "the outcome, and each kind of note and warning once"
    VERBOSE = "everything, as it happens"

    @classmethod
    def of(cls, quiet: bool, verbose: bool) -> "Voice":
        if quiet and verbose:
            raise InputError("Give --quiet or --verbose, not both.", code="bad_usage")
        if verbose or logging.getLogger("photic").level == logging.DEBUG:
            return cls.VERBOSE
        return cls.QUIET if quiet else cls.NORMAL


@contextlib.contextmanager
def narrating(
    context: "Context", voice: Voice, held: Collection[int] = (logging.WARNING,)
) -> Iterator[None]:
    """Show progress during the block, and the warnings once it ends, whether well or badly.

    Only then can they be put in order of harm. `held` is the levels that are not shown at once.
    """
    if voice is Voice.QUIET:
        show_log(logging.ERROR)
        yield
        return
    if voice is Voice.NORMAL:
        show_log(logging.INFO, held, brief=True)
    try:
        with progress_bars() as context.progress:
            yield
    finally:
        if voice is Voice.NORMAL:
            _print_digest(context)


def _print_digest(context: "Context") -> None:
    from .._digest import digest

    said = digest(context)
    for each in said["warnings"]:
        more = f" There are {each['count'] - 1} more like this." * (each["count"] > 1)
        if each["code"] != "plugin_broken":  # That was shown when it was met.
            _say(_warning(each["message"] + more, each["code"]))
    if said["routine"]:
        _say(f"{said['routine']} --verbose lists them.")


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal. In a log file, a line now and then."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, Any] = {}

        def advance(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)

        yield advance


def _progress_lines() -> Callable[[str, int, int], None]:
    last = time.monotonic()

    def advance(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS_SECONDS:
            last = time.monotonic()
            _say(f"{stage}: {done} of {total}")

    return advance


def print_result(folder: Path, summary: dict[str, Any], voice: Voice) -> None:
    _print_verdicts(summary, voice)
    _print_areas(summary)
    _print_cross_validation(summary)
    print(f"Vertical datum: {summary['vertical_datum']}. Not for navigation.")
    print(f"Depth:  {folder / 'depth.tif'}")
    if "report.html" in summary["files"]:
        print(f"Report: {folder / 'report.html'}")


def _print_areas(summary: dict[str, Any]) -> None:
    def worded(part: dict[str, Any]) -> str:
        return (
            "{area_km2:,.2f} km² ({pixels:,} pixels), {depth[min]:.1f} to {depth[max]:.1f} m "
            "deep, with a median σ of {median_sigma_m:.2f} m."
        ).format(**part)

    image, interpolated = summary["by_source"]["image"], summary["by_source"]["interpolated"]
    if image["pixels"]:
        print(f"Mapped {worded(image)}")
    elif interpolated["pixels"]:
        print("No depth could be mapped from the image.")
    else:
        print("No depth could be mapped; flags.tif says why at each pixel.")
    if interpolated["pixels"]:
        print(f"Interpolated between soundings, not seen in the image: {worded(interpolated)}")


def _print_cross_validation(summary: dict[str, Any]) -> None:
    soundings, sources = summary["soundings"] or {}, summary["by_source"]
    scores = {"": soundings.get("validation")}
    if sources["interpolated"]["pixels"]:
        scores = {
            " where the image gives the depth": sources["image"]["validation"],
            " where it is interpolated": sources["interpolated"]["validation"],
        }
    parts = [
        f"{score['rmse']:.2f} m at {round(score['answered'] * score['n']):,} soundings{where}"
        for where, score in scores.items()
        if score and score["rmse"] is not None
    ]
    if parts:
        whole = ", holding out whole tracks" * ((soundings.get("tracks") or 0) > 1)
        print(f"Cross-validated RMSE: {', and '.join(parts)}{whole}.")


def _print_verdicts(summary: dict[str, Any], voice: Voice) -> None:
    def worded(verdict: dict[str, str]) -> str:
        return "{level}. {reason} [{code}]".format(**verdict)

    print(f"Verdict: {worded(summary['verdict'])}")
    scenes = [each for each in summary["scenes"] + summary["dropped_scenes"] if "verdict" in each]
    if len(scenes) > MOST_SCENES_LISTED and voice is not Voice.VERBOSE:
        levels = Counter(scene["verdict"]["level"] for scene in scenes)
        counts = ", ".join(f"{count} {level}" for level, count in levels.most_common())
        print(f"  {len(scenes)} scenes: {counts}.")
    elif len(scenes) > 1:
        for scene in scenes:
            print(f"  {scene['id']}: {worded(scene['verdict'])}")


def print_inspection(report: dict[str, Any]) -> None:
    def print_said(said: dict[str, Any], indent: str) -> None:
        for note in said["notes"]:
            print(f"{indent}{note}")
        for problem in said["problems"]:
            print(f"{indent}Problem: {problem['message']} [{problem['code']}]")

    for scene in report["scenes"]:
        grid, used = scene["grid"], scene["bands_used"]
        print(f"{scene['id']}: {scene['source']}, by the {scene['reader']} reader")
        rows = {
            "grid": "{width} × {height} pixels of {pixel_metres:.4g} m, {crs}".format(**grid),
            "bbox": ",".join(f"{edge:.4f}" for edge in grid["bbox"]),
            "bands": ", ".join(scene["bands"]),
            "used": ", ".join(f"{name} at {nm} nm" for name, nm in used.items()) or "none",
            "cloud mask": "yes" if scene["cloud_mask"] else "none",
        }
        for name, fact in scene["facts"].items():
            value = f"{fact['value']:g}" if isinstance(fact["value"], float) else fact["value"]
            origin = "by default" if fact["from"] == "default" else f"from {fact['from']}"
            rows[name.replace("_", " ")] = f"{value}, {origin}" if fact["from"] else "not known"
        for name, text in rows.items():
            print(f"  {name:<12}{text}")
        print_said(scene, "  ")
        print()
    print_said(report, "")
    problems = sum(len(each["problems"]) for each in (report, *report["scenes"]))
    print(f"{report['dates']} date(s), {problems} problem(s).")


def print_accuracy(figures: dict[str, Any]) -> None:
    """One column of figures, or one for each kind of depth if some are interpolated."""
    columns, sources = [figures], figures["by_source"]
    if sources["interpolated"]["answered"]:
        columns = [sources["image"], sources["interpolated"], figures]
        print(f"{'':<30}{'From the image':>16}{'Interpolated':>16}{'Both':>16}")
    width = 16 if len(columns) > 1 else 10
    for row in zip(*map(_accuracy_rows, columns), strict=True):
        cells = ("undefined" if value is None else form.format(value) for _, value, form in row)
        print(f"{row[0][0]:<30}" + "".join(cell.rjust(width) for cell in cells))
    _print_quality(figures["quality"])


def _print_quality(quality: dict[str, Any]) -> None:
    headings = {"measured": "Measured: of soundings", "from_sigma": "From σ alone: of area"}
    parts = {heading: quality[key] for key, heading in headings.items() if quality[key]}
    if not parts:
        return

    def row(label: str, cells: Iterable[str]) -> None:
        print(f"{label:<30}" + "".join(cell.rjust(24) for cell in cells))

    print()
    row("Quality of the image's depths", parts)
    row("Uncertainty at 95%", (f"{part['uncertainty_95_m']:.2f} m" for part in parts.values()))
    row("Do not use deeper than", (f"{part['depth_limit_m']:.1f} m" for part in parts.values()))
    for name in next(iter(parts.values()))["within"]:
        row(name, (f"{part['within'][name]:.1%}" for part in parts.values()))
    print(quality["caution"])


def _accuracy_rows(figures: dict[str, Any]) -> list[tuple[str, float | None, str]]:
    """Each figure's label, value and format."""
    return [
        ("Soundings", figures["n"], "{:,}"),
        ("With a mapped depth", figures["answered"], "{:.1%}"),
        ("Hits, within 0.5 m + 10%", figures["hits"], "{:.1%}"),
        ("R²", figures["r2"], "{:.3f}"),
        ("Best line, slope", figures["slope"], "{:.3f}"),
        ("Best line, intercept", figures["intercept"], "{:+.2f} m"),
        ("RMSE", figures["rmse"], "{:.2f} m"),
        ("Bias, mapped minus measured", figures["bias"], "{:+.2f} m"),
        ("Mean absolute error", figures["mean_absolute_error"], "{:.2f} m"),
        ("Mean relative error", figures["mean_relative_error"], "{:.1%}"),
        *((f"Within {m} m", share, "{:.1%}") for m, share in figures["within_m"].items()),
        *((f"Within {p}%", share, "{:.1%}") for p, share in figures["within_percent"].items()),
        *((f"Within {n}σ", figures[f"within_{n}_sigma"], "{:.1%}") for n in (1, 2)),
    ]


def print_plugins(found: list[dict[str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("Kind", "Name", "Plugin", "Package", box=None)
    for row in found:
        table.add_row(row["kind"], row["name"], row["plugin"], row["package"])
    Console(markup=False).print(table)
