"""Made-up ICESat-2 photons, the files that people save them in, and a stand-in for SlideRule."""

import io
import json

import arro3.core
import arro3.io
import numpy as np
import shapely

from photic_core import Context, Settings
from photic_io._soundings import load_soundings

SURFACE_H = 1.2
PATH = "/source/atl24x.arrow"
FAILED = 503, {}, b"Failed execution"


def loaded(path, grid, **settings):
    context = Context(Settings(**settings))
    return load_soundings(path, grid, context), context


def photons(grid, depth, columns, per_pixel=4):
    """A track down each of some columns of a map of water depth, under a sea above the geoid."""
    rows = (np.arange(grid.height * per_pixel) + 0.5) / per_pixel
    rows, cols = (each.ravel() for each in np.meshgrid(rows, np.add(columns, 0.5)))
    water = depth[rows.astype(int), cols.astype(int)]
    rows, cols, water = (each[water > 0] for each in (rows, cols, water))
    lon, lat = grid.lon_lat(rows, cols)
    ones = np.ones(len(lon))
    return {
        "class_ph": np.int8(40 * ones),
        "confidence": np.float32(0.9 * ones),
        "lon_ph": lon,
        "lat_ph": lat,
        "ortho_h": np.float32(SURFACE_H - water),
        "surface_h": np.float32(SURFACE_H * ones),
        "x_atc": 7.6e6 + rows * 10,
        "y_atc": np.float32(-660 * ones),
        "rgt": np.uint16(cols),
        "cycle": np.uint8(ones),
        "gt": np.uint8(10 * ones),
    }


def altered(fields, which, **changes):
    """Some of the photons, with some fields set to other values."""
    part = {name: values[which].copy() for name, values in fields.items()}
    for name, value in changes.items():
        part[name][:] = value
    return part


def together(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def split_geometry(fields):
    rest = {name: values for name, values in fields.items() if name not in ("lon_ph", "lat_ph")}
    return rest, shapely.points(fields["lon_ph"], fields["lat_ph"])


def parquet(fields, geo=False):
    rest, points = split_geometry(fields) if geo else (fields, None)
    arrays = {name: arro3.core.Array.from_numpy(values) for name, values in rest.items()}
    about = {}
    if geo:
        arrays["geometry"] = arro3.core.Array(
            shapely.to_wkb(points).tolist(), arro3.core.DataType.binary()
        )
        about["geo"] = json.dumps({"primary_column": "geometry", "columns": {"geometry": {}}})
    content = io.BytesIO()
    table = arro3.core.Table.from_pydict(arrays, metadata=about)
    arro3.io.write_parquet(table, content, compression="snappy")
    return content.getvalue()


def no_columns():
    """A Parquet file with neither rows nor columns, which arro3 will not write."""
    # Thrift's compact form of: version 1, a schema of a childless root, no rows, no row groups.
    footer = b"\x15\x02\x19\x1c\x48\x06schema\x15\x00\x00\x16\x00\x19\x0c\x00"
    return b"PAR1" + footer + len(footer).to_bytes(4, "little") + b"PAR1"


def serve(server, fields, most_granules=300, unreadable=()):
    """Answer and fail as SlideRule does, and give the options that lead to it.

    Each `rgt` is one granule. Those in `unreadable`, which a test may change, are left out in
    silence.
    """

    def rule(request):
        if request.path not in (PATH, "/source/earthdata"):
            return None
        parms = request.body.get("parms", request.body)
        corners = [(corner["lon"], corner["lat"]) for corner in parms["poly"]]
        area = shapely.Polygon(corners)
        if corners[0] != corners[-1] or not area.exterior.is_ccw:
            return FAILED
        inside = shapely.contains_xy(area, fields["lon_ph"], fields["lat_ph"])
        granules = set(fields["rgt"][inside].tolist())
        too_many = len(granules) > parms.get("max_resources", most_granules)
        if request.path != PATH:
            reason = f"ATL24 resources exceeded maximum allowed: {len(granules)} > {most_granules}"
            names = [f"ATL24_{rgt:04d}.h5" for rgt in granules] or {}
            if too_many:
                return 500, {}, {"error": reason, "code": -5}
            return 200, {}, json.dumps(names).encode()
        assert request.method == "POST" and parms["output"]["format"] == "parquet"
        if too_many or not granules:
            return FAILED
        if granules <= set(unreadable):
            return 200, {}, no_columns()
        sent = inside & (fields["class_ph"] == 40) & ~np.isin(fields["rgt"], list(unreadable))
        order = np.random.default_rng(len(server.requests)).permutation(np.flatnonzero(sent))
        answer = altered(fields, order)
        if not parms["atl24"]["compact"]:
            answer["low_confidence_flag"] = np.uint8(answer["confidence"] < 0.6)
        return 200, {"Content-Type": "application/octet-stream"}, parquet(answer)

    server.rules.append(rule)
    return {"icesat2": {"url": server.url}}
