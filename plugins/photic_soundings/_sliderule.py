"""`--soundings icesat2`: the area's ATL24 photons, fetched from the SlideRule service."""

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
FRESH_SECONDS = 30 * 86400  # the satellite keeps adding tracks
DECIMALS = {"lon_ph": 7, "lat_ph": 7, "confidence": 6, "ortho_h": 3, "surface_h": 3}


class Icesat2Options(web.WebOptions):
    table = NAME

    url: str = Field("https://sliderule.slideruleearth.io", pattern="(?i)^https?://")
    timeout: float = Field(300.0, gt=0, le=3600)  # it sends nothing until it has read every granule


class SlideRuleReader(SoundingsReader):
    """ICESat-2's seabed photons for the area, from SlideRule. It is sent the area's box."""

    name = NAME
    options = Icesat2Options
    service = True

    def accepts(self, path: Path) -> bool:
        return str(path).lower() in (NAME, "icesat-2")

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        options, rings, parts = _options(context), _rings(grid), []
        context.infer(f"Asked SlideRule at {web.public(options.url)} for the area's ATL24 photons.")
        for done, ring in enumerate(rings):
            context.progress("Fetching ICESat-2", done, len(rings))
            try:
                parts += [part] if (part := _photons(ring, options)) else []
            except PhoticError as error:  # nothing that the user gave is at fault
                raise PhoticError(
                    f"SlideRule, the service behind --soundings icesat2, failed. {error} To map "
                    "without ICESat-2, leave --soundings out."
                ) from None
            limit_soundings(path, sum(len(each["lon_ph"]) for each in parts))
        context.progress("Fetching ICESat-2", len(rings), len(rings))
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
    """What is set for the catalogue holds here too, unless `[icesat2]` sets it."""
    own = context.options(NAME, Icesat2Options)
    catalogue = context.settings.options.get("stac", {})
    shared = {key: catalogue[key] for key in web.WebOptions.model_fields if key in catalogue}
    return Icesat2Options(**shared | own.model_dump(exclude_unset=True))


def _rings(grid: Grid) -> list[list[dict[str, float]]]:
    """Boxes that cover a grid: closed, anticlockwise, and none across the antimeridian."""
    west, south, east, north = grid.bbox

    def cut(start: float, stop: float) -> list[tuple[float, float]]:
        edges = np.linspace(start, stop, math.ceil((stop - start) / WIDEST_DEGREES) + 1)
        return list(pairwise(edges.round(6).tolist()))

    across = cut(west, east) if west < east else cut(west, 180) + cut(-180, east)
    return [
        [{"lon": x, "lat": y} for x, y in ((w, s), (e, s), (e, n), (w, n), (w, s))]
        for (w, e), (s, n) in product(across, cut(south, north))
    ]


def _photons(ring: list[dict[str, float]], options: Icesat2Options) -> Photons:
    """One box's seabed photons of any confidence, so that other filters need no new request."""
    root = options.url.rstrip("/").removesuffix("/source/atl24x.arrow")
    url, cache = f"{root}/source/atl24x.arrow", web.cache_for(options)
    parms = {
        "poly": ring,
        "atl24": {"class_ph": ["bathymetry"], "compact": False},
        "output": {"format": "parquet", "as_geo": False},
    }
    key = json.dumps([web.public(url), parms, time() // FRESH_SECONDS])
    if content := cache.get(key):
        return _parsed(content)
    try:
        answer = web.send(url, options, method="POST", body={"parms": parms})
        if not answer.ok:
            raise PhoticError(f"{web.public(url)} answered {answer.summary}. Check icesat2.url.")
        photons = _parsed(answer.body)
    except PhoticError:
        if _has_no_granules(root, ring, options):
            return {}
        raise
    if photons:
        cache.put(key, answer.body)
    return photons


def _has_no_granules(root: str, ring: list[dict[str, float]], options: Icesat2Options) -> bool:
    """Where no granule lies, SlideRule fails as it does in an outage. Its search tells which."""
    once = options.model_copy(update={"retries": 0})
    try:
        query = {"asset": "icesat2-atl24", "poly": ring}
        answer = web.send(f"{root}/source/earthdata", once, body=query)
    except PhoticError:
        return False
    return answer.ok and answer.body.strip() in (b"[]", b"{}")  # Lua writes an empty list as {}


def _parsed(content: bytes) -> Photons:
    import shapely

    try:
        features = read_parquet(Path("its answer"), content)
    except InputError:
        raise PhoticError("Its answer is not a whole Parquet file. Try again later.") from None
    fields: dict[str, Any] = dict(features.fields)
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
