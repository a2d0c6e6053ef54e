"""Runs each unfinished site, and keeps the batch's table, collection and page up to date."""

import contextlib
import logging
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from photic_core import Context, InputError, PhoticError, Settings
from photic_core._threads import thread_count
from photic_io import Result
from photic_io._config import _absolute, public_settings

from .._failures import Failure
from .._pipeline import execute
from ..fit._plugins import check_plugins, chosen_bottoms, chosen_exporters
from ..parallel._cluster import connect
from ..parallel._pool import Pool
from ..write._layers import check_layers
from ._collection import Collection
from ._folder import area_path, claimed, is_of_area, result_in, save
from ._outcomes import Outcome, as_table
from ._overview import Overview
from ._sites import Site, read_sites

log = logging.getLogger("photic")
REFRESH_SECONDS = 10  # The table, collection and page are rewritten at most this often.
#: The settings that do not bear on a site's map, or that the batch gives each site.
NOT_COMPARED = ("out", "aoi", "overwrite", "workers", "scheduler", "tile_size")


@dataclass(frozen=True)
class Batch:
    """`skipped` is the number of the sites that an earlier call had finished."""

    out: Path
    outcomes: list[Outcome]
    skipped: int


class _Record:
    """Every site's outcome so far, and the files that show them."""

    def __init__(self, out: Path, sites: Sequence[Site]) -> None:
        self.outcomes = {site.folder: Outcome(site.name, site.folder) for site in sites}
        self._out, self._sites, self._saved = out, sites, time.monotonic()
        self._collection, self._overview = Collection(out), Overview(out, sites)

    def add(self, site: Site, failure: Outcome | None) -> Outcome:
        """Record a site's `failure`, or else the result that its folder holds."""
        if failure is not None:
            outcome = failure
        else:
            try:
                result = Result(self._out / site.folder)
                self._overview.add(site, result)
            except (InputError, OSError) as error:
                message = f"Its result is damaged. Delete its folder to map it again. {error}"
                outcome = Outcome.failed(site, "bad_input", message)
            else:
                self._collection.add(site)
                outcome = Outcome.done(site, result)
        self.outcomes[site.folder] = outcome
        if time.monotonic() - self._saved > REFRESH_SECONDS:
            # On Windows, a table that is open in a spreadsheet cannot be replaced.
            with contextlib.suppress(PhoticError):
                self.save()
        return outcome

    def save(self) -> None:
        outcomes = list(self.outcomes.values())
        self._collection.save(self._sites)
        self._overview.save(outcomes)
        save(self._out / "sites.csv", as_table(outcomes))
        self._saved = time.monotonic()


def run_batch(path: Path, cell_km: float | None, context: Context) -> Batch:
    """Map the sites of a GIS file with the context's settings. A site's failure is an outcome."""
    out, settings = _checked(context)
    sites = read_sites(path, cell_km, context)
    with contextlib.ExitStack() as stack:
        address = context.settings.scheduler
        client = stack.enter_context(connect(address)) if address else None
        stack.enter_context(claimed(out, sites))
        record = _Record(out, sites)
        stack.callback(record.save)
        wanted = _unfinished(sites, out, settings, record, context)
        skipped = sum(outcome.status == "done" for outcome in record.outcomes.values())
        record.save()
        context.progress("Mapping sites", len(sites) - len(wanted), len(sites))
        mapping = _mapped(wanted, out, settings, Pool(context, client), context)
        stack.enter_context(contextlib.closing(mapping))
        for done, (site, failure) in enumerate(mapping, len(sites) - len(wanted) + 1):
            outcome = record.add(site, failure)
            log.info("%s: %s [%s]", site.folder, outcome.verdict or outcome.status, outcome.code)
            context.progress("Mapping sites", done, len(sites))
    outcomes = list(record.outcomes.values())
    _judge_whole(outcomes, context)
    return Batch(out, outcomes, skipped)


def _checked(context: Context) -> tuple[Path, Settings]:
    """The folder and the sites' shared settings. Settings that would fail every site raise now."""
    settings, registry = context.settings, context.registry
    if settings.out is None:
        raise InputError("Give --out, the folder for the batch.")
    if not settings.inputs and not settings.dates:
        raise InputError("Nothing to map. Give an INPUT after SITES, or --dates to search for one.")
    check_plugins(settings, registry)
    check_layers(settings.layers)
    chosen_exporters(settings.export, registry)
    chosen_bottoms(settings.bottoms, registry)
    if settings.bbox or settings.aoi:
        context.infer("The sites take the place of the config file's area.")
    # Paths are made absolute, since a cluster's workers have another working folder.
    values = _absolute(settings.model_dump(mode="json"), Path.cwd())
    return settings.out, Settings(**values | {"bbox": (), "scheduler": None})


def _unfinished(
    sites: Sequence[Site], out: Path, settings: Settings, record: _Record, context: Context
) -> list[Site]:
    """The sites that are still to map. The others go on the record."""
    asked = {k: v for k, v in public_settings(settings).items() if k not in NOT_COMPARED}
    wanted, changed = [], dict[str, None]()
    for site in sites:
        result = None if settings.overwrite else result_in(out / site.folder)
        if result is None:
            wanted.append(site)
        elif is_of_area(result, site.area_file):
            record.add(site, failure=None)
            earlier = result.summary["settings"]
            changed |= dict.fromkeys(k for k in asked if earlier.get(k, asked[k]) != asked[k])
        else:
            message = "Its folder holds the map of another outline. Delete it, or add --overwrite."
            record.add(site, Outcome.failed(site, "area_changed", message))
    if changed:
        context.warn(
            f"Finished sites are kept, though they were made with other settings: "
            f"{', '.join(changed)}. Add --overwrite to map them again.",
            code="settings_changed",
        )
    return wanted


def _mapped(
    sites: Sequence[Site], out: Path, settings: Settings, pool: Pool, context: Context
) -> Generator[tuple[Site, Outcome | None], None, None]:
    """Each site as it ends, with its outcome if it failed."""
    cores = thread_count(settings.workers)
    threads = 1 if context.settings.scheduler else max(1, cores // max(1, len(sites)))
    shared = settings.model_copy(update={"workers": threads})
    work = partial(_map_site, out.absolute(), shared, context)

    def lost(site: Site, reason: str) -> Outcome:
        message = f"The worker that had this site failed: {reason}."
        return Outcome.failed(site, "worker_lost", message)

    return pool.map_apart(work, sites, lost)


def _map_site(out: Path, shared: Settings, context: Context, site: Site) -> Outcome | None:
    """Map one site, in this process or a worker's. Returns its failure, or None on success."""
    area, start = area_path(out, site), time.perf_counter()
    if not area.exists():
        message = f"A worker cannot see {out}. Give an --out that all workers share."
        return Outcome.failed(site, "write_failed", message)
    settings = shared.model_copy(update={"out": out / site.folder, "aoi": area})
    try:
        with _unprinted_warnings():
            execute(Context(settings, context.registry))
    except Exception as error:
        log.debug("%s failed.", site.folder, exc_info=True)
        message, code, _ = Failure.of(error)
        # Dask repeats a finished task if its worker is lost before the outcome is fetched.
        if code == "already_done" and is_of_area(Result(out / site.folder), site.area_file):
            return None
        message = message.replace("--aoi", "the site's outline")
        return Outcome.failed(site, code, message, round(time.perf_counter() - start, 1))
    return None


@contextlib.contextmanager
def _unprinted_warnings() -> Iterator[None]:
    """Keep a site's warnings off the terminal. Its summary and the batch's table hold them.

    Python prints the warnings of a logger that has no handler, as is the case in a helper process.
    """
    recorded, handler = logging.getLogger("photic.context"), logging.NullHandler()
    recorded.addHandler(handler)
    try:
        yield
    finally:
        recorded.removeHandler(handler)


def _judge_whole(outcomes: Sequence[Outcome], context: Context) -> None:
    """Raise an input error if the same one stopped every site, and warn if their datums differ.

    An error that all sites share lies in the command's own inputs, and not in any one site.
    """
    message = outcomes[0].message
    if {(o.status, o.code, o.message) for o in outcomes} == {("failed", "bad_input", message)}:
        raise InputError(message)
    if len(datums := {each.vertical_datum or "" for each in outcomes if each.area_km2}) > 1:
        context.warn(
            f"The sites have different vertical datums: {'; '.join(sorted(datums))}. "
            "sites.csv has each one's. Only those on one datum can be compared or joined.",
            code="datums_differ",
        )
