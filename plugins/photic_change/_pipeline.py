"""One comparison: check → map each date → tie the periods → write → publish."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely

from photic_core import Context, Grid, InputError, Registry, Settings
from photic_io import Feature, load_soundings, read_features

from ._compare import SIDES, Comparison, Zone, fit_comparison, write_rasters
from ._dates import DateMaps, map_dates, period_settings
from ._folder import check_target, publish
from ._report import write_report
from ._summary import summarise, write_tables

GDAL_CACHE_BYTES = 128 * 2**20
LEAST_DEPTH_RANGE = 2.0  # metres that stable ground must span to show a scale
NOT_TAKEN = {
    "inputs": "Give the scenes as BEFORE and AFTER.",
    "dates": "Give the two ranges as BEFORE and AFTER.",
    "export": "Exports are for the results of `photic run`.",
    "layers": "It always writes the same rasters.",
}
NOT_FOR_DATES = {"out", "overwrite", "soundings"}


def map_change(
    before: str,
    after: str,
    *,
    zones: str | Path | None = None,
    stable: str | Path | None = None,
    soundings_after: str | Path | None = None,
    config: str | Path | None = None,
    plugins: Sequence[object] = (),
    verbose: bool = False,
    **flags: Any,
) -> dict[str, Any]:
    """See `photic_change.change`. `plugins` are as for `Registry`."""
    settings = Context.configured(Path(config) if config else None, **flags).settings
    context = Context(settings, Registry(plugins))
    surveys = [Path(path) if path else None for path in (settings.soundings, soundings_after)]
    out = _checked(settings, (before, after), surveys, stable)
    polygons = read_features(Path(zones), "polygon") if zones else []
    stable_ground = read_features(Path(stable), "polygon") if stable else []
    # A date that was fitted to a survey would take on its shape, and hide the change.
    for_dates = settings.model_dump(exclude_unset=True, exclude=NOT_FOR_DATES)
    for_dates["method"] = settings.method
    if any(surveys):
        for_dates.pop("datum", None)

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(_scratch_beside(out)))
        maps = []
        for side, period in zip(SIDES, (before, after), strict=True):
            context.infer(f"Mapping each date of {period}.")
            with _dates_heard(verbose):
                mapping = map_dates(period, for_dates, scratch / side, list(plugins))
                maps.append(stack.enter_context(mapping))
        _refuse_shared_scenes(maps)
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES))
        grid = maps[0].result.grid
        outline = shapely.union_all(_in_pixels(stable_ground, grid, stable)) if stable else None
        soundings = [load_soundings(path, grid, context) if path else None for path in surveys]
        comparison = fit_comparison(maps, outline, soundings)
        basis = "soundings" if all(surveys) else "stable_ground" if stable else "whole_area"
        _warn(comparison, basis, context)

        outlines = [None, *_in_pixels(polygons, grid, zones)]
        named = zip([Feature("Whole area", None), *polygons], outlines, strict=True)
        sums = [Zone(feature, outline, comparison.ties) for feature, outline in named]
        (staged := scratch / "change").mkdir()
        limit = write_rasters(comparison, sums, staged)
        summary = summarise(comparison, (before, after), sums, basis, limit, context)
        write_report(summary, maps[0].result, sums, staged)
        summary = write_tables(summary, sums, staged)
        publish(staged, out, settings.overwrite)
    return summary


def _checked(
    settings: Settings, periods: Sequence[str], surveys: Sequence[Path | None], stable: object
) -> Path:
    """Refuse now whatever can be seen to be wrong without mapping. Gives the target folder."""
    if settings.out is None:
        raise InputError("Give --out, the folder for the result.")
    check_target(settings.out, settings.overwrite)
    for name, remedy in NOT_TAKEN.items():
        if getattr(settings, name):
            raise InputError(f"`photic change` does not take {name}. {remedy}")
    for name in ("tide", "time", "sun_zenith"):
        if len(getattr(settings, name)) > 1:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} has several values. Put them in the tables of scenes.")
    for period in periods:
        period_settings(period)
    for path in surveys:
        if path and path.suffix and not path.exists():
            raise InputError(f"The soundings file {path} does not exist. Check the path.")
    if stable and all(surveys):
        raise InputError("With a survey of each period, --stable has no use. Leave one out.")
    return settings.out


def _scratch_beside(out: Path) -> tempfile.TemporaryDirectory[str]:
    folder = out if out.is_dir() else out.absolute().parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix=".photic-change-", dir=folder)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Give another --out."
        ) from None


@contextmanager
def _dates_heard(verbose: bool) -> Iterator[None]:
    """A year of dates has a hundred notes. The summary keeps what became of each date."""

    def passes(record: logging.LogRecord) -> bool:
        return verbose

    log = logging.getLogger("photic.context")
    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)


def _refuse_shared_scenes(maps: Sequence[DateMaps]) -> None:
    first, second = (
        {
            (scene["time"], tuple(scene["deep_rrs"])): scene["id"]
            for scene in each.result.summary["scenes"]
        }
        for each in maps
    )
    if shared := [name for key, name in first.items() if key in second]:
        raise InputError(f"{shared[0]} is in both periods, and would hide change. Give it to one.")


def _in_pixels(polygons: Sequence[Feature], grid: Grid, path: object) -> list[Any]:
    outlines = [polygon.in_pixels(grid) for polygon in polygons]
    whole = shapely.box(0, 0, grid.width, grid.height)
    if outlines and (None in outlines or not whole.intersects(outlines).any()):
        raise InputError(f"The polygons of {path} lie outside the map. Check the file's CRS.")
    return list(shapely.make_valid(outlines)) if outlines else []


def _warn(comparison: Comparison, basis: str, context: Context) -> None:
    if basis == "whole_area":
        context.warn(
            "A uniform rise or fall, or one in proportion to depth, cannot be told from a change "
            "of scale or tide, and has been removed. So the whole area's net volume is no measure "
            "of gain or loss. Give --stable ground, or a survey of each period.",
            code="relative_change",
        )
    span = np.ptp(np.percentile(comparison.stable_depths, [5, 95]))
    if basis == "stable_ground" and span < LEAST_DEPTH_RANGE:
        context.warn(
            f"The stable ground spans only {span:.1f} m of depth, so a change of scale may pass "
            "for change at other depths. Add stable ground that is deeper or shallower.",
            code="narrow_stable_ground",
        )
    times = [
        sorted(scene["time"] for scene in each.result.summary["scenes"] if scene["time"])
        for each in comparison.maps
    ]
    if all(times) and times[0][0] > times[1][-1]:
        context.warn("BEFORE is later than AFTER, so signs are reversed.", code="periods_reversed")
