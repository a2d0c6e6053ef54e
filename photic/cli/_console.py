"""What the command line prints. Outcomes go to standard output, all else to standard error."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        code = getattr(record, "code", None)
        print(prefix + record.getMessage() + (f" [{code}]" if code else ""), file=sys.stderr)


def show_log(level: int) -> None:
    log = logging.getLogger("photic")
    log.setLevel(level)
    log.handlers = [_Handler()]
    log.filters = [_first_time()]


def _first_time() -> Callable[[logging.LogRecord], bool]:
    """A filter for repeats: a broken plugin is met by each registry that is made."""
    seen: set[str] = set()

    def allow(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        repeated = getattr(record, "code", None) == "plugin_broken" and message in seen
        seen.add(message)
        return not repeated

    return allow


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal. In a log file, a line for each tenth of a long stage."""
    if not sys.stderr.isatty():
        yield _progress_line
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


def _progress_line(stage: str, done: int, total: int) -> None:
    if total >= 20 and done and 10 * done // total > 10 * (done - 1) // total:
        print(f"{stage}: {done} of {total}", file=sys.stderr)


def print_result(folder: Path, summary: dict[str, Any]) -> None:
    _print_verdicts(summary)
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


def _print_verdicts(summary: dict[str, Any]) -> None:
    def worded(verdict: dict[str, str]) -> str:
        return "{level}. {reason} [{code}]".format(**verdict)

    print(f"Verdict: {worded(summary['verdict'])}")
    scenes = [each for each in summary["scenes"] + summary["dropped_scenes"] if "verdict" in each]
    if len(scenes) > 1:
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
