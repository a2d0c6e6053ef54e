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
    mapped, depth = summary["pixels"]["with_depth"], summary["depth"]
    if mapped:
        area = mapped * summary["grid"]["pixel_metres"] ** 2 / 1e6
        print(
            f"Mapped {area:,.2f} km² ({mapped:,} pixels), {depth['min']:.1f} to "
            f"{depth['max']:.1f} m deep, with a median σ of "
            f"{summary['uncertainty']['median_sigma_m']:.2f} m."
        )
    else:
        print("No depth could be mapped; flags.tif says why at each pixel.")
    held_out = (summary["soundings"] or {}).get("validation")
    if held_out and held_out["rmse"] is not None:
        answered = round(held_out["answered"] * held_out["n"])
        whole = ", holding out whole tracks" * ((summary["soundings"].get("tracks") or 0) > 1)
        print(f"Cross-validated RMSE: {held_out['rmse']:.2f} m at {answered:,} soundings{whole}.")
    print(f"Vertical datum: {summary['vertical_datum']}. Not for navigation.")
    print(f"Depth:  {folder / 'depth.tif'}")
    if "report.html" in summary["files"]:
        print(f"Report: {folder / 'report.html'}")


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
    rows = [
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
    for label, value, form in rows:
        print(f"{label:<30}{'undefined' if value is None else form.format(value):>10}")


def print_plugins(found: list[dict[str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("Kind", "Name", "Plugin", "Package", box=None)
    for row in found:
        table.add_row(row["kind"], row["name"], row["plugin"], row["package"])
    Console(markup=False).print(table)
