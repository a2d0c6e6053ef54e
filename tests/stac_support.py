"""Made-up scenes, and a loopback server for their files that can be told to misbehave."""

import json
import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
from rasterio import Affine
from rasterio.io import MemoryFile

from photic_core import Context, Grid, Settings

COG = "image/tiff; application=geotiff; profile=cloud-optimized"
GRID = Grid("EPSG:32755", Affine(10, 0, 330000, 0, -10, 8380000), 160, 160)
WATER = {"blue": 0.03, "green": 0.025, "red": 0.006, "nir": 0.004, "swir16": 0.002}
LAND = {"blue": 0.04, "green": 0.07, "red": 0.05, "nir": 0.35, "swir16": 0.2}
LOGIN_PAGE = 200, {"Content-Type": "text/html"}, b"<!DOCTYPE html><html>Sign in</html>"
PUBLIC_HOSTS = (
    "earth-search.aws.element84.com",
    "planetarycomputer.microsoft.com",
    "landsatlook.usgs.gov",
    "stac.dataspace.copernicus.eu",
    "eodata.dataspace.copernicus.eu",
    "zipper.dataspace.copernicus.eu",
    "landsateuwest.blob.core.windows.net",
    "sentinel2l2a01.blob.core.windows.net",
    "e84-earth-search-sentinel-data.s3.us-west-2.amazonaws.com",
    "sentinel-cogs.s3.us-west-2.amazonaws.com",
    "sentinel-s2-l1c.s3.eu-central-1.amazonaws.com",
    "usgs-landsat.s3.us-west-2.amazonaws.com",
)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def answer(self):
        server, address = self.server, urlsplit(self.path)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = SimpleNamespace(
            method=self.command,
            path=unquote(address.path),
            query=dict(parse_qsl(address.query)),
            headers=self.headers,
            body=json.loads(sent) if sent else None,
            handler=self,
            span=None,
            bytes=0,
        )
        server.requests.append(request)
        replies = (rule(request) for rule in server.rules)
        reply = next((r for r in replies if r is not None), None) or server.file(request)
        if reply == "hang up":
            self.close_connection = True
            return
        status, headers, body = (200, {}, reply) if isinstance(reply, dict) else reply
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            request.bytes = len(body)
            self.wfile.write(body)
        self.close_connection = "Content-Length" in headers

    do_GET = do_HEAD = do_POST = answer


class Server(ThreadingHTTPServer):
    """Serves `files` by range. The first of `rules` to give a reply to a request overrides that."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.rules, self.requests = {}, [], []
        #: For `stac.mirrors`: every public host is a folder of this server.
        self.mirrors = {f"https://{host}": f"{self.url}/{host}" for host in PUBLIC_HOSTS}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, *_):
        pass  # clients that time out hang up

    def stop(self):
        self.shutdown()
        self.server_close()

    def file(self, request):
        content = self.files.get(request.path)
        if content is None or isinstance(content, dict):
            return content or (404, {}, b"")
        headers = {"ETag": f'"{zlib.crc32(content[-9999:])}"', "Accept-Ranges": "bytes"}
        if wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("Range", "")):
            start, stop = request.span = int(wanted[1]), min(int(wanted[2]) + 1, len(content))
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(content)}"
            return 206, headers, content[start:stop]
        return 200, headers, content

    def put(self, path, content):
        self.files[path] = content
        return self.url + path

    def fail(self, reply, times=10**6, path=""):
        """Give a reply to the next few requests whose path holds some text."""
        left = iter(range(times))
        self.rules.insert(0, lambda r: reply if path in r.path and next(left, -1) >= 0 else None)

    def asked(self, text):
        return [request for request in self.requests if text in request.path]

    def image_bytes(self):
        return sum(r.bytes for r in self.requests if r.path.lower().endswith((".tif", ".jp2")))

    def repeats(self):
        """Ranges that overlap one that was sent before."""
        spans = sorted((r.path, *r.span) for r in self.requests if r.span)
        return [b for a, b in pairwise(spans) if a[0] == b[0] and b[1] < a[2]]

    def catalogue(self, items, root="/api", page=50, cursor="next", method="POST", matched=True):
        """A stand-in STAC API that filters by collection only. Gives its URL."""
        url = self.url + root
        self.files[root] = {
            "type": "Catalog",
            "id": "stand-in",
            "description": "A stand-in",
            "stac_version": "1.0.0",
            "conformsTo": [f"https://api.stacspec.org/v1.0.0/{c}" for c in ("core", "item-search")],
            "links": [
                {"rel": "search", "type": "application/geo+json", "method": method}
                | {"href": f"{url}/search"}
            ],
        }
        names = sorted({item["collection"] for item in items})
        self.files[f"{root}/collections"] = {"collections": [{"id": name} for name in names]}

        def search(request):
            if request.path != f"{root}/search":
                return None
            asked = request.body if method == "POST" else request.query
            wanted = asked.get("collections")
            found = [item for item in items if not wanted or item["collection"] in wanted]
            start = int(asked.get(cursor, 0))
            link = {"rel": "next", "href": f"{url}/search?{cursor}={start + page}"}
            if method == "POST":
                link = {"rel": "next", "href": f"{url}/search", "method": "POST", "merge": True}
                link["body"] = {cursor: start + page}
            features = found[start : start + page]
            return {
                "type": "FeatureCollection",
                "features": features,
                "links": [link] if len(features) == page else [],  # even to an empty page
                **({"numberMatched": len(found)} if matched else {}),
            }

        self.rules.append(search)
        return url


def image(values, grid=GRID, driver="COG", names=None, **creation):
    """The bytes of a raster file."""
    values = values[None] if values.ndim == 2 else values
    if driver == "COG":
        creation = {"blocksize": 128, "compress": "deflate", "resampling": "nearest", **creation}
    with MemoryFile() as memory:
        place = grid.width, grid.height, len(values), grid.crs, grid.transform, values.dtype
        with memory.open(driver, *place, **creation) as dataset:
            dataset.write(values)
            if names:
                dataset.descriptions = names
        return memory.read()


def sea(grid=GRID, **extra):
    """Reflectance by band of clear water with land in its top quarter, plus `extra` on water."""
    bands = {}
    for name, value in WATER.items():
        bands[name] = np.full(grid.shape, value + extra.get(name, 0.0))
        bands[name][: grid.height // 4] = LAND[name]
    bands["scl"] = np.full(grid.shape, 6, np.uint8)
    bands["scl"][: grid.height // 4] = 4
    return bands


def clouded(bands, where):
    for name, values in bands.items():
        values[where] = 9 if name == "scl" else 0.5
    return bands


def footprint(grid):
    rows, cols = np.array([0, 1, 1, 0, 0]) * grid.height, np.array([0, 0, 1, 1, 0]) * grid.width
    return {"type": "Polygon", "coordinates": [np.c_[grid.lon_lat(rows, cols)].tolist()]}


def box(grid=GRID, margin=4):
    """A --bbox just inside a grid."""
    return ",".join(f"{edge:.6f}" for edge in grid.crop(grid.window.grow(-margin)).bbox)


def item(server, name, bands=None, grid=GRID, day=1, added=1000, properties=None, **fields):
    """A Sentinel-2 L2A item, served with its files. `bands` holds reflectance, or files."""
    assets = {}
    for key, values in (sea(grid) if bands is None else bands).items():
        if not isinstance(values, bytes):
            if key != "scl":
                values = np.nan_to_num(np.round(values * 1e4 + added)).astype(np.uint16)
            values = image(values, grid, nodata=0)
        assets[key] = {"href": server.put(f"/{name}/{key}.tif", values), "type": COG}
    made = {
        "type": "Feature",
        "stac_version": "1.0.0",
        "id": name,
        "collection": "sentinel-2-l2a",
        "geometry": footprint(grid),
        "bbox": list(grid.bbox),
        "properties": {
            "datetime": f"2024-05-{day:02d}T00:30:00Z",
            "platform": "sentinel-2a",
            "eo:cloud_cover": 5.0,
            "view:sun_elevation": 60.0,
            "s2:processing_baseline": "05.10",
            "proj:epsg": int(grid.crs[5:]),
            "proj:shape": list(grid.shape),
            "proj:transform": list(grid.transform)[:6],
            **(properties or {}),
        },
        "links": [{"rel": "self", "href": f"{server.url}/items/{name}"}],
        "assets": assets,
        **fields,
    }
    server.put(f"/items/{name}", made)
    return made


def context(stac=None, **settings):
    return Context(Settings(options={"stac": stac or {}}, **settings))


def opened(source, stac=None, **settings):
    """The scenes of a path, a URL or a served item, with the context that read them."""
    source = source["links"][0]["href"] if isinstance(source, dict) else str(source)
    run = context(stac, **settings)
    reader = run.registry.get("reader", "stac")
    assert reader.accepts(source)
    return reader.open(source, run), run


def searched(url, stac=None, **settings):
    run = context(stac, **{"catalog": url, "bbox": box(), "dates": "2024", **settings})
    return run.registry.get("catalog", "stac").search(run), run


def saved(folder, document, name="item.json"):
    path = Path(folder) / name
    path.write_text(json.dumps(document))
    return path


def band(scene, name="B03"):
    return next(each for each in scene.bands if each.name == name)
