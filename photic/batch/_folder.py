"""A batch's folder, and which of its sites are finished.

Nothing records that a site is done but its own result, so a kill at any moment loses no work.
"""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

import filelock
import shapely

from photic_core import InputError, PhoticError
from photic_io import Result

from ._sites import Site

FORMAT_VERSION = 1
STATE = ".photic-batch"  # holds the manifest, the lock, and each site's outline
MANIFEST = "batch.json"


def is_batch(folder: Path) -> bool:
    return (folder / STATE).is_dir()


def area_path(out: Path, site: Site) -> Path:
    return out / STATE / site.area_file


def result_in(folder: Path) -> Result | None:
    try:
        return Result(folder)
    except InputError:
        return None


def is_of_area(result: Result, area_file: str) -> bool:
    """Whether a result was made for the outline that a file of this name holds."""
    # A Windows path takes either slash, so a batch can be moved between systems.
    return PureWindowsPath(result.summary["settings"].get("aoi") or "").name == area_file


def finished_sites(out: Path) -> tuple[list[Path], int]:
    """The folders of a batch's finished sites, and the number of the others."""
    sites = _manifest(out)
    results = ((result_in(out / folder), area_file) for folder, area_file in sites.items())
    finished = [result.path for result, name in results if result and is_of_area(result, name)]
    return finished, len(sites) - len(finished)


def _manifest(out: Path) -> dict[str, str]:
    """The area file of each site of the latest call, by its folder."""
    try:
        manifest = json.loads((out / STATE / MANIFEST).read_text("utf-8"))
        version, sites = int(manifest["format_version"]), manifest.get("sites", {})
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version > FORMAT_VERSION:
        raise InputError(f"{out} is a batch of the newer format {version}. Upgrade photic.")
    return dict(sites)


@contextlib.contextmanager
def claimed(out: Path, sites: Sequence[Site]) -> Iterator[None]:
    """Hold the folder for this batch alone, with the outline of each site written in it."""
    if out.is_file() or (
        out.is_dir() and not is_batch(out) and any(p.name[0] != "." for p in out.iterdir())
    ):
        raise InputError(
            f"{out} holds something other than a batch. Give a new or empty folder.",
            code="out_not_empty",
        )
    _manifest(out)  # This refuses the folder of a newer release.
    try:
        (out / STATE).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(out / STATE / "lock", timeout=0).acquire()
    except filelock.Timeout:
        message = f"Another batch is writing {out}. Wait for it, or give another --out."
        raise InputError(message, code="out_in_use") from None
    except OSError as error:
        message = f"Cannot write in {out}: {error.strerror}. Give another --out."
        raise InputError(message, code="write_failed") from error
    with lock:
        for site in sites:
            save(area_path(out, site), shapely.to_geojson(site.outline))
        listed = {site.folder: site.area_file for site in sites}
        save(
            out / STATE / MANIFEST, json.dumps({"format_version": FORMAT_VERSION, "sites": listed})
        )
        yield


def save(path: Path, text: str) -> None:
    """Replace a file in one step, unless it holds that text already."""
    content, unfinished = text.encode(errors="replace"), path.with_name(f".{path.name}.part")
    try:
        if not path.is_file() or path.read_bytes() != content:
            unfinished.write_bytes(content)
            unfinished.replace(path)
    except OSError as error:
        raise PhoticError(
            f"Cannot write {path}: {error.strerror}. Free some space, or close the program that "
            "has it open, and the same command continues.",
            code="write_failed",
        ) from error
