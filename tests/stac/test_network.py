"""Reading pixels from servers that stall, throttle, expire, lie or ask for a login."""

import logging
import multiprocessing
import pickle
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from email.utils import formatdate

import numpy as np
import pytest
import tomli_w
from rasterio import Affine

from photic_core import Grid, InputError, PhoticError
from photic_io._many_bands import read_bands
from photic_io.web._cache import DiskCache
from photic_stac.pixels import _access
from stac_support import GRID, LOGIN_PAGE, band, box, image, item, opened, saved, searched

LARGE = Grid(GRID.crs, GRID.transform, 640, 640)
NOISE = np.random.default_rng(0).integers(1, 9000, LARGE.shape).astype(np.uint16)
FILE = image(NOISE, LARGE, nodata=0)
SECRET = "s3cr3t"
BLOB = "sentinel2l2a01.blob.core.windows.net"


def green(server, stac=None, content=FILE):
    made = item(server, "a", {"green": content}, LARGE)
    return band(opened(made, stac)[0][0]).layer


def test_window_fetches_only_its_blocks_and_a_quick_look_only_the_overview(server):
    layer = green(server)
    corner = next(LARGE.window.split(100))
    np.testing.assert_array_equal(layer.read(LARGE.crop(corner)), NOISE[:100, :100])
    assert server.image_bytes() < len(FILE) / 8
    assert np.isfinite(layer.read(LARGE.shrink(64))).all()
    assert server.image_bytes() < len(FILE) / 6


def test_threads_fetch_no_byte_twice_and_the_next_run_none(server):
    layer, tiles = green(server), list(LARGE.window.split(100)) * 2
    with ThreadPoolExecutor(8) as pool:
        parts = list(pool.map(lambda tile: layer.read(LARGE.crop(tile)), tiles))
    for tile, part in zip(tiles, parts, strict=True):
        np.testing.assert_array_equal(part, NOISE[tile.within(LARGE.window)])
    assert not server.repeats()
    server.requests.clear()
    np.testing.assert_array_equal(green(server).read(LARGE), NOISE)
    assert [request.method for request in server.asked(".tif")] == ["HEAD"]


def test_pickled_layer_shares_the_cache_between_processes(server):
    layer = green(server)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for values in pool.map(layer.read, [LARGE] * 2):
            np.testing.assert_array_equal(values, NOISE)
    assert not server.repeats()


def test_replaced_file_is_not_served_from_the_cache(server):
    green(server).read(LARGE)
    values = green(server, content=image(NOISE + 1, LARGE)).read(LARGE)
    np.testing.assert_array_equal(values, NOISE + 1)


def test_file_replaced_in_mid_run_is_not_mixed_with_the_old(server):
    layer = green(server)
    layer.read(LARGE.shrink(64))
    server.put("/a/green.tif", image(NOISE + 1, LARGE))
    with pytest.raises(InputError, match="replaced while it was being read"):
        layer.read(LARGE)


def test_cached_pixels_are_read_while_the_server_is_down(server):
    green(server).read(LARGE)
    server.fail("hang up", path=".tif")
    np.testing.assert_array_equal(green(server).read(LARGE), NOISE)


def test_damaged_cache_is_fetched_again(server, tmp_path):
    green(server).read(LARGE)
    entries = sorted((tmp_path / "cache/photic/stac/v1").glob("??/*"))
    for entry in entries[::2]:
        entry.write_bytes(entry.read_bytes()[:-1])
    np.testing.assert_array_equal(green(server).read(LARGE), NOISE)
    assert len(entries) > 20


@pytest.mark.parametrize("megabytes", [0, 0.2])
def test_cache_stays_within_its_limit(megabytes, server, tmp_path):
    folder = tmp_path / "mine"
    layer = green(server, {"cache_mb": megabytes, "cache_dir": folder})
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    assert megabytes * 0.5e6 <= size <= megabytes * 1e6


def test_cache_drops_the_least_recently_used_and_nobody_elses_files(tmp_path):
    store, stranger = DiskCache(tmp_path, 3500), tmp_path / "v1/ab/notes.txt"
    stranger.parent.mkdir(parents=True)
    stranger.write_bytes(bytes(5000))
    for name in "abcad":
        time.sleep(0.02)  # the file system's clock is coarse
        if store.get(name) is None:
            store.put(name, bytes(1000))
    assert [name for name in "abcd" if store.get(name)] == ["a", "c", "d"]
    assert stranger.exists()


def test_unwritable_cache_is_a_warning(server, tmp_path, caplog):
    (tmp_path / "file").touch()
    layer = green(server, {"cache_dir": tmp_path / "file"})
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)
    assert caplog.text.count("Cannot write to the cache") == 1


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(as_date, server, waits):
    layer = green(server)
    after = formatdate(time.time() + 60, usegmt=True) if as_date else "60"
    server.fail((429, {"Retry-After": after}, b""), times=2)
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)
    assert waits == pytest.approx([60, 60], abs=20 * as_date)


def test_long_retry_after_is_reported_and_not_cut_short(server, waits):
    layer = green(server)
    server.fail((503, {"Retry-After": "3600"}, b""))
    with pytest.raises(PhoticError, match=r"asks to wait 3600 s.*stac\.max_wait"):
        layer.read(LARGE)
    assert len(server.asked(".tif")) == 1 and not waits


def test_retries_are_bounded_and_back_off(server, waits):
    layer = green(server, {"retries": 3})
    server.fail((502, {}, b""))
    with pytest.raises(PhoticError, match="after 4 tries: it answered HTTP 502"):
        layer.read(LARGE)
    assert waits == pytest.approx([1, 2, 4], rel=0.26)


@pytest.mark.parametrize("fault", ["hang up", (206, {"Content-Length": 9999}, b"short")])
def test_broken_transfer_is_retried(fault, server):
    layer = green(server)
    layer.read(LARGE.shrink(64))
    server.fail(fault, times=2)
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)


@pytest.mark.parametrize("trickle", [False, True])
def test_stalled_server_times_out(trickle, server):
    def stall(request):
        if trickle:
            request.handler.wfile.write(b"HTTP/1.1 206 OK\r\nContent-Length: 999\r\n\r\n")
        for _ in range(300):
            time.sleep(0.02)
            request.handler.wfile.write(b"x" * trickle)
        return "hang up"

    server.rules.append(lambda request: stall(request) if ".tif" in request.path else None)
    made = item(server, "a", {"green": FILE}, LARGE)
    layer = band(opened(made, {"timeout": 0.5, "retries": 0})[0][0]).layer
    with pytest.raises(PhoticError, match="timed out"):
        layer.read(LARGE)


def test_failure_among_the_pixels_is_an_error_and_not_a_hole(server):
    layer = green(server, {"retries": 0})
    layer.read(LARGE.shrink(64))
    server.fail((500, {}, b""), times=1)
    with pytest.raises(PhoticError, match="HTTP 500"):
        layer.read(LARGE)
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (LOGIN_PAGE, "login page, arrived in place of the image"),
        ((302, {"Location": "/login"}, b""), "login page, arrived in place of the image"),
        ((302, {"Location": "/a/green.tif"}, b""), "redirects without end"),
        ((401, {}, b""), "refused.*needs a login.*PHOTIC_STAC_TOKEN"),
        ((403, {}, b"<Code>AccessDenied</Code>"), "private or requester-pays"),
        ((404, {}, b""), "link is dead"),
        ((200, {}, b""), "empty"),
        ((200, {}, b"<VRTDataset></VRTDataset>"), "neither a GeoTIFF nor a JPEG 2000"),
        ((200, {}, FILE[: len(FILE) // 2]), "truncated or damaged"),
        ((206, {"Content-Range": "bytes 5-9/99"}, b"12345"), "other bytes than were asked for"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_the_image_is_named_and_not_remembered(reply, cause, server):
    layer = green(server)
    server.fail(reply, path=".tif")
    server.fail(LOGIN_PAGE, path="/login")
    with pytest.raises(InputError, match=cause):
        layer.read(LARGE)
    server.rules.clear()
    np.testing.assert_array_equal(green(server).read(LARGE), NOISE)


def test_server_without_ranges_is_read_once(server, caplog):
    layer = green(server)
    server.fail((200, {}, FILE))
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)
    assert server.image_bytes() == len(FILE)
    assert "ignores range requests" in caplog.text


class Signer:
    """Accepts only the latest token. `expire` makes the next one necessary."""

    def __init__(self, server, expiry="2100-01-01T00:00:00Z"):
        self.count, self.expiry = 0, expiry
        server.rules.append(self.rule)

    def expire(self):
        self.count += 1

    @property
    def token(self):
        return f"sig={SECRET}{self.count}"

    def rule(self, request):
        if "/api/sas/v1/token/sentinel2l2a01/tiles" in request.path:
            return {"token": self.token, "msft:expiry": self.expiry}
        if ".tif" in request.path and f"sig={request.query.get('sig')}" != self.token:
            return 403, {}, f"<Code>AuthenticationFailed</Code>{request.query}".encode()
        return None


def planetary(server, query=""):
    made = item(server, "a", {"green": FILE}, LARGE)
    server.put(f"/{BLOB}/tiles/green.tif", FILE)
    made["assets"]["green"]["href"] = f"https://{BLOB}/tiles/green.tif{query}"
    made["links"].append({"rel": "root", "href": "https://planetarycomputer.microsoft.com/api"})
    return opened(made, {"mirrors": server.mirrors})[0][0]


@pytest.mark.parametrize("query", ["", "?se=2020-01-01&sig=long-expired"])
def test_token_is_fetched_at_read_time_and_renewed_once(query, server):
    signer, layer = Signer(server), band(planetary(server, query)).layer
    assert not server.asked("/token/")
    layer.read(LARGE.shrink(64))
    signer.expire()
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(layer.read, map(LARGE.crop, LARGE.window.split(320))))
    np.testing.assert_array_equal(parts[3], NOISE[320:, 320:])
    assert len(server.asked("/token/")) == 2


def test_token_is_renewed_before_it_expires(server, monkeypatch):
    signer, layer = Signer(server, "2099-01-01T00:45:00Z"), band(planetary(server)).layer
    layer.read(LARGE.shrink(64))
    signer.expire()
    signer.expiry = "2100-01-01T00:00:00Z"
    monkeypatch.setattr(_access, "time", lambda: 4070908800 + 44 * 60)
    layer.read(LARGE)
    assert all(request.span for request in server.asked(".tif"))  # none was refused


def test_refused_renewal_is_named_and_no_token_is_shown(server, caplog, capfd, tmp_path):
    caplog.set_level(logging.DEBUG)
    Signer(server)
    scene = planetary(server)
    before = band(scene).layer.fingerprint()
    band(scene).read(LARGE.shrink(64))
    server.fail((403, {}, f"<Code>AuthenticationFailed</Code>{SECRET}".encode()), path=".tif")
    with pytest.raises(InputError, match=r"AuthenticationFailed.*renewed.*refused too") as caught:
        band(scene).read(LARGE)
    assert len(server.asked("/token/")) == 2
    assert band(scene).layer.fingerprint() == before
    assert "green.tif" in caplog.text
    cached = [path.read_bytes() for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    shown = caplog.text, capfd.readouterr(), caught.getrepr(), scene, pickle.dumps(scene), cached
    assert SECRET not in " ".join(map(str, shown))


@pytest.mark.parametrize(
    ("path", "named", "most"), [("/token/", "token service", 5), (".tif", BLOB, 6 * 5)]
)
def test_an_outage_ends_the_search_once(path, named, most, server, cli, tmp_path):
    Signer(server)
    items = [item(server, f"day{day}", day=day) for day in range(1, 24)]
    for made in items:
        made["links"].append({"rel": "root", "href": "https://planetarycomputer.microsoft.com/api"})
        for asset in made["assets"].values():
            asset["href"] = asset["href"].replace(server.url, f"https://{BLOB}/tiles")
    url, config = server.catalogue(items), tmp_path / "mirrors.toml"
    config.write_text(tomli_w.dumps({"stac": {"mirrors": server.mirrors}}))
    server.fail((504, {}, b""), path=path)
    done = cli("search", "--catalog", url, "--bbox", box(), "--dates", 2024, "--config", config)
    assert done.code == 1 and named in done.err and "Widen" not in done.err
    assert 5 <= len(server.asked(path)) <= most


def test_one_file_without_an_answer_costs_only_its_pass(server):
    url = server.catalogue([item(server, f"day{day}", day=day) for day in (1, 2)])
    server.fail((500, {}, b""), path="/day1/")
    [scene], run = searched(url)
    assert scene.id == "day2" and "Dropped day1" in run.warnings[0]
    with pytest.raises(PhoticError, match="Gave up") as caught:
        searched(url, dates="2024-05-01")
    assert not isinstance(caught.value, InputError)


def test_presigned_url_is_renewed_from_its_item(server, tmp_path):
    signer, made = Signer(server), item(server, "a", {"green": FILE}, LARGE)
    plain = made["assets"]["green"]["href"]

    def sign():
        made["assets"]["green"]["href"] = f"{plain}?{signer.token}"
        return band(opened(saved(tmp_path, made))[0][0]).layer

    layer = sign()
    layer.read(LARGE.shrink(64))
    signer.expire()
    with pytest.raises(InputError, match="signed URL has expired and could not be renewed"):
        layer.read(LARGE)
    assert sign().fingerprint() == layer.fingerprint()
    assert SECRET not in layer.fingerprint()
    np.testing.assert_array_equal(layer.read(LARGE), NOISE)
    assert not server.repeats()


def test_query_that_names_the_file_keeps_two_files_apart(server):
    made = item(server, "a", {"green": FILE, "red": FILE}, LARGE)
    server.rules.append(lambda r: (200, {}, image(NOISE + 1, LARGE)) if r.query.get("b") else None)
    made["assets"]["red"]["href"] = made["assets"]["green"]["href"] + "?b=4"
    [scene], _ = opened(made)
    assert (band(scene, "B04").layer.read(LARGE) - band(scene).layer.read(LARGE) == 1).all()


@pytest.mark.parametrize("hosts", [[], ["127.0.0.1"]])
def test_token_goes_only_to_the_hosts_named(hosts, server, monkeypatch):
    monkeypatch.setenv("PHOTIC_STAC_TOKEN", SECRET)
    green(server, {"token_hosts": hosts}).read(LARGE.shrink(64))
    sent = {request.headers.get("Authorization") for request in server.requests}
    assert sent == {f"Bearer {SECRET}" if hosts else None}


def in_bucket(server, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
    made = item(server, "bucket", {"green": FILE}, LARGE)
    made["assets"]["green"]["href"] = "s3://bucket/green.tif"
    return band(opened(made)[0][0]).layer


def test_open_bucket_is_read_without_keys(server, monkeypatch):
    np.testing.assert_array_equal(in_bucket(server, monkeypatch).read(LARGE), NOISE)
    assert not any("Authorization" in request.headers for request in server.requests)


def test_private_bucket_is_signed_for_its_own_region(server, monkeypatch):
    def rule(request):
        signature = request.headers.get("Authorization", "")
        if ".tif" in request.path and "/eu-west-3/s3/" not in signature:
            first = len(server.asked(".tif")) == 1
            return 301 if first else 403, {"x-amz-bucket-region": "eu-west-3"}, b""
        return None

    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    server.rules.append(rule)
    np.testing.assert_array_equal(in_bucket(server, monkeypatch).read(LARGE), NOISE)


def test_keys_are_never_sought_from_a_metadata_service():
    sources = {source.METHOD for source in _access.aws_key_sources().providers}
    assert {"env", "shared-credentials-file"} <= sources
    assert not {"iam-role", "container-role"} & sources


def test_gdal_is_never_sent_to_the_network_by_an_item(server, tmp_path):
    made = item(server, "a", {"green": FILE}, LARGE)
    remote = f"/vsicurl/{made['assets']['green']['href']}"
    (tmp_path / "green.tif").write_text(
        f'<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>{remote}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for href, cause in (("green.tif", "neither a GeoTIFF"), (remote, "reads https and s3")):
        made["assets"]["green"]["href"] = href
        with pytest.raises(InputError, match=cause):
            opened(saved(tmp_path, made))
    assert not server.requests


def test_jpeg_2000_is_read_by_window_from_many_threads(server):
    grid = Grid(GRID.crs, Affine(10, 0, 330000, 0, -10, 8380000), 640, 640)
    lossless = {"codec": "JP2", "reversible": "YES", "quality": 100}
    content = image(NOISE, grid, "JP2OpenJPEG", blockxsize=128, blockysize=128, **lossless)
    layer, tiles = green(server, content=content), list(grid.window.split(320))
    layer.read(grid.crop(next(grid.window.split(100))))
    assert server.image_bytes() < len(content) / 2
    with ThreadPoolExecutor(4) as pool:
        for tile, part in zip(tiles, pool.map(layer.read, map(grid.crop, tiles)), strict=True):
            np.testing.assert_array_equal(part, NOISE[tile.within(grid.window)])


def test_neighbouring_blocks_come_in_one_request(server):
    grid = Grid(GRID.crs, GRID.transform, 256, 2048)
    values = np.random.default_rng(0).integers(1, 60_000, grid.shape, np.uint16)
    files = {"green": image(values, grid, blocksize=256, overviews="none")}
    [scene], _ = opened(item(server, "wide", files, grid))
    np.testing.assert_array_equal(band(scene).layer.read(grid), values)
    assert len(server.asked("green.tif")) == 2 and not server.repeats()  # the header, and all eight


def test_the_bands_of_a_remote_scene_are_awaited_together(server):
    [scene], _ = opened(item(server, "one"))
    together = threading.Barrier(4, timeout=30)  # It breaks unless four requests wait at once.

    def wait(request):
        together.wait()

    server.rules.append(wait)
    assert len(read_bands(scene.bands[:4], GRID, remote=True)) == 4 and not together.broken
