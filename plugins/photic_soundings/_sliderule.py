"""`--soundings icesat2`: the area's ATL24 photons, fetched from the SlideRule service."""

import functools
import io
import json
import math
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from time import time
from typing import Any

import numpy as np
from pydantic import Field

from photic_core import Context, Grid, InputError, PhoticError, Soundings, SoundingsReader
from photic_io import NoSoundings, limit_soundings, web

from .columns._photons import FAULTS, Photons, faults, photon_columns, seabed
from .files._features import as_columns
from .files._parquet import read_parquet

NAME = "icesat2"
COPY = "photons.csv"
WIDEST_DEGREES = 0.5  # SlideRule refuses a box that more than 300 granules cross
MOST_HALVINGS = 3  # of the sides of a box that it refuses
TOO_MANY = b"exceeded maximum allowed"  # in its reason for that refusal
FRESH_SECONDS = 30 * 86400  # the satellite keeps adding tracks
DECIMALS = {"lon_ph": 7, "lat_ph": 7, "confidence": 6, "ortho_h": 3, "surface_h": 3}


class Icesat2Options(web.WebOptions):
    table = NAME

    url: str = Field("https://sliderule.slideruleearth.io", pattern="(?i)^https?://")
    # The server allows a job 600 s, and sends nothing until it ends.
    timeout: float = Field(660.0, gt=0, le=3600)


class _TooManyGranules(PhoticError):
    """SlideRule refuses a box for its size."""


Box = tuple[float, float, float, float]  #: west, south, east and north


class SlideRuleReader(SoundingsReader):
    """ICESat-2's seabed photons for the area, from SlideRule. It is sent the area's box."""

    name = NAME
    options = Icesat2Options
    service = True

    def accepts(self, path: Path) -> bool:
        return str(path).lower() in (NAME, "icesat-2")

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        options, boxes, parts = _options(context), _boxes(grid), list[Photons]()
        context.infer(f"Asked SlideRule at {web.public(options.url)} for the area's ATL24 photons.")
        for done, box in enumerate(boxes):
            context.progress("Fetching ICESat-2", done, len(boxes))
            try:
                parts += filter(None, _photons_in_parts(box, options, MOST_HALVINGS))
            except PhoticError as error:  # nothing that the user gave is at fault
                raise PhoticError(
                    f"SlideRule, the service behind --soundings icesat2, failed. {error} To map "
                    "without ICESat-2, leave --soundings out."
                ) from None
            limit_soundings(path, sum(len(each["lon_ph"]) for each in parts))
        context.progress("Fetching ICESat-2", len(boxes), len(boxes))
        if not parts:
            raise NoSoundings("No ICESat-2 track shows the seabed in this area.")
        photons = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        # The service sends them in any order, and the order must not move the map.
        order = np.lexsort([photons[name] for name in ("ortho_h", "lon_ph", "lat_ph")])
        photons = {name: values[order] for name, values in photons.items()}
        fault = faults(photons, context)
        found = seabed(photons, fault, "ICESat-2", context)
        return replace(found, files={COPY: _as_csv(photons, fault)})


def _options(context: Context) -> Icesat2Options:
    """What is set for the catalogue holds here too, except its wait, which is for files."""
    own = context.options(NAME, Icesat2Options)
    catalogue = context.settings.options.get("stac", {})
    names = web.WebOptions.model_fields.keys() - {"timeout"}
    shared = {name: catalogue[name] for name in names if name in catalogue}
    return Icesat2Options(**shared | own.model_dump(exclude_unset=True))


def _boxes(grid: Grid) -> list[Box]:
    """Boxes that cover a grid, none of them across the antimeridian."""
    west, south, east, north = grid.bbox

    def cut(start: float, stop: float) -> list[tuple[float, float]]:
        edges = np.linspace(start, stop, math.ceil((stop - start) / WIDEST_DEGREES) + 1)
        return list(pairwise(edges.round(6).tolist()))

    across = cut(west, east) if west < east else cut(west, 180) + cut(-180, east)
    return [(w, s, e, n) for (w, e), (s, n) in product(across, cut(south, north))]


def _photons_in_parts(box: Box, options: Icesat2Options, halvings: int) -> list[Photons]:
    """A box's photons, asked for in quarters if too many granules cross it."""
    try:
        return [_photons(box, options)]
    except _TooManyGranules:
        if not halvings:
            raise
    west, south, east, north = box
    across = pairwise((west, round((west + east) / 2, 6), east))
    up = pairwise((south, round((south + north) / 2, 6), north))
    quarters = [(w, s, e, n) for (w, e), (s, n) in product(across, up)]
    return [part for each in quarters for part in _photons_in_parts(each, options, halvings - 1)]


def _photons(box: Box, options: Icesat2Options) -> Photons:
    """One box's seabed photons of any confidence, so that other filters need no new request.

    SlideRule leaves out a granule that it fails to read, and does not say so. An answer therefore
    stands in for a request only once a later run has been sent as many photons again.
    """
    root = options.url.rstrip("/").removesuffix("/source/atl24x.arrow")
    west, south, east, north = box
    anticlockwise = (west, south), (east, south), (east, north), (west, north), (west, south)
    parms = {
        "poly": [{"lon": lon, "lat": lat} for lon, lat in anticlockwise],
        "atl24": {"class_ph": ["bathymetry"], "compact": False},
        "output": {"format": "parquet", "as_geo": False},
    }
    cache, key = (
        web.cache_for(options),
        json.dumps([web.public(root), parms, time() // FRESH_SECONDS]),
    )
    if confirmed := cache.get(f"{key} confirmed"):
        return _parsed(confirmed)
    content, earlier = _run_job(root, parms, options), cache.get(key)
    photons, before = _parsed(content) if content else {}, _parsed(earlier) if earlier else {}
    if _count(photons) < _count(before):
        return before
    if content and photons:
        cache.put(f"{key} confirmed" if _count(photons) == _count(before) else key, content)
    return photons


def _count(photons: Photons) -> int:
    return len(photons.get("lon_ph", ()))


def _run_job(root: str, parms: dict[str, Any], options: Icesat2Options) -> bytes | None:
    """The Parquet file that SlideRule makes, or None if no granule crosses the box.

    With no granules or too many it may fail just as it does in an outage. Its search tells which.
    """
    url = f"{root}/source/atl24x.arrow"
    search = functools.cache(lambda: _search(root, parms["poly"], options))

    def has_none() -> bool:
        return search().strip() in (b"[]", b"{}")  # Lua writes an empty list as {}.

    def has_too_many(failure: web.Answer) -> bool:
        return TOO_MANY in failure.body or TOO_MANY in search()

    answer = web.send(
        url,
        options,
        method="POST",
        body={"parms": parms},
        is_final=lambda failure: has_too_many(failure) or has_none(),
        starts_job=True,
    )
    if answer.ok:
        return answer.body
    if has_too_many(answer):
        raise _TooManyGranules(
            "It refuses even a small part of the area, as crossed by too many granules. Download "
            "the area's ATL24 granules, and give their folder as --soundings."
        )
    if has_none():
        return None
    raise PhoticError(f"{web.public(url)} answered {answer.summary}. Check icesat2.url.")


def _search(root: str, ring: list[dict[str, float]], options: Icesat2Options) -> bytes:
    """SlideRule's list of the granules that cross a ring, or its reason for giving none."""
    once = options.model_copy(update={"retries": 0})
    try:
        query = {"asset": "icesat2-atl24", "poly": ring}
        answer = web.send(f"{root}/source/earthdata", once, body=query, transient=())
    except PhoticError:
        return b""
    return answer.body if answer.ok or TOO_MANY in answer.body else b""


def _parsed(content: bytes) -> Photons:
    import shapely

    try:
        features = read_parquet(Path("its answer"), content)
    except InputError:
        raise PhoticError("Its answer is not a whole Parquet file. Try again later.") from None
    fields: dict[str, Any] = dict(features.fields)
    if not fields:  # An area without photons keeps its columns.
        raise PhoticError("Its job failed: none of its workers sent anything. Try again later.")
    if not any(map(len, fields.values())):
        return {}
    if features.shapes is not None:
        points = shapely.from_wkb(features.shapes, on_invalid="ignore")
        fields |= {"lon_ph": shapely.get_x(points), "lat_ph": shapely.get_y(points)}
    if missing := [
        name for name in ("lon_ph", "lat_ph", "class_ph", "ortho_h") if name not in fields
    ]:
        raise PhoticError(f"Its answer lacks {', '.join(missing)}. A newer photic may read it.")
    place = {name: fields[name] for name in ("lon_ph", "lat_ph")}
    return place | photon_columns(as_columns(features.path, fields))


def _as_csv(photons: Photons, fault: np.ndarray) -> bytes:
    """Every photon and its fate, in a form that `--soundings` reads again."""
    text, fates = io.StringIO(), np.array(["kept", *FAULTS])[fault]
    row = ",".join(f"%.{DECIMALS.get(name, 0)}f" for name in photons) + ",%s\n"
    text.write(",".join([*photons, "filter"]) + "\n")
    text.writelines(row % cells for cells in zip(*photons.values(), fates, strict=True))
    return text.getvalue().encode()
