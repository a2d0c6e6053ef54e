import os
import socket

import pytest

from photic_io.web import _http
from photic_stac.pixels import _access
from stac_support import Server


@pytest.fixture(autouse=True)
def sealed(monkeypatch, tmp_path):
    """No real keys, no real cache, and a safety net under tests that stay on loopback anyway."""
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "CDSE_", "PHOTIC_STAC")) or "_PROXY" in name.upper():
            monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG", "NETRC"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name, empty in (("_grants", {}), ("_regions", {}), ("_private_buckets", set())):
        monkeypatch.setattr(_access, name, empty)
    strays, resolve = [], socket.getaddrinfo

    def loopback_only(host, *rest, **named):
        if host != "127.0.0.1":
            strays.append(host)
            raise OSError("tests stay on loopback")
        return resolve(host, *rest, **named)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    yield
    assert not strays


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that retries would have waited."""
    seconds = []
    monkeypatch.setattr(_http, "sleep", seconds.append)
    return seconds


@pytest.fixture
def server():
    running = Server()
    yield running
    running.stop()
