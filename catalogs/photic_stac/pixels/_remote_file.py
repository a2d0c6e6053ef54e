"""A remote file's bytes, fetched by range, once."""

import json
import logging
import re
import threading
from itertools import groupby
from typing import NamedTuple

from photic_core import InputError, PhoticError
from photic_io.web import Answer, cache_for, host

from .._options import Options
from ._access import REFUSED, Address

log = logging.getLogger("photic")

CHUNK = 32 * 1024
CHUNKS_PER_LOCK = 16


class Version(NamedTuple):
    """What tells a file from the one that replaces it at the same address."""

    size: int
    tag: str

    @classmethod
    def of(cls, answer: Answer, size: int) -> "Version":
        return cls(size, answer.headers.get("ETag") or answer.headers.get("Last-Modified") or "")


class RemoteFile:
    """One version of one file. Safe to read from many threads."""

    def __init__(self, address: Address, options: Options) -> None:
        self.address, self._options = address, options
        self._cache, self._key = cache_for(options), address.key
        self._opening = threading.Lock()
        self._version: Version | None = None
        self._head = b""

    @property
    def version(self) -> Version:
        with self._opening:
            if self._version is None:
                with self._cache.claim([self._key]):
                    self._version = self._cached_version() or self._first_look()
            return self._version

    def read(self, start: int, size: int) -> bytes:
        version = self.version
        stop = min(start + size, version.size)
        if stop <= start:
            return b""
        wanted = range(start // CHUNK, (stop - 1) // CHUNK + 1)
        chunks = {0: self._head} if self._head else {}
        if missing := self._fill(chunks, wanted, version):
            with self._cache.claim(f"{self._key} {i // CHUNKS_PER_LOCK}" for i in missing):
                missing = self._fill(chunks, wanted, version)
                for _, run in groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
                    indices = [index for _, index in run]
                    if indices[-1] not in chunks:
                        chunks |= self._fetch(indices[0], indices[-1], version)[1]
        if not self._head and 0 in chunks:
            self._head = chunks[0]  # GDAL reads a header a few bytes at a time
        skip = start % CHUNK
        return b"".join(chunks[index] for index in wanted)[skip : skip + stop - start]

    def _fill(self, chunks: dict[int, bytes], wanted: range, version: Version) -> list[int]:
        """Add the cached chunks, and give the indices of the rest."""
        for index in wanted:
            if index not in chunks and (found := self._cache.get(self._name(version, index))):
                chunks[index] = found
        return [index for index in wanted if index not in chunks]

    def _name(self, version: Version, index: int) -> str:
        return f"{self._key} {version.size} {version.tag} {CHUNK} {index}"

    def _cached_version(self) -> Version | None:
        """The version in the cache, unless the server says that it has been replaced."""
        stored = self._cache.get(self._key)
        if stored is None:
            return None
        version = Version(*json.loads(stored))
        once = self._options.model_copy(update={"retries": 0})
        try:
            answer = self.address.request("HEAD", {"Accept-Encoding": "identity"}, once)
        except PhoticError:
            return version
        size = answer.headers.get("Content-Length", "")
        is_file = answer.status == 200 and "html" not in answer.headers.get("Content-Type", "")
        replaced = is_file and size.isdigit() and Version.of(answer, int(size)) != version
        return None if replaced else version

    def _first_look(self) -> Version:
        version, chunks = self._fetch(0, 0, None)
        self._head = chunks[0]
        self._cache.put(self._key, json.dumps(version).encode())
        return version

    def _fetch(
        self, first: int, last: int, expected: Version | None
    ) -> tuple[Version, dict[int, bytes]]:
        start, stop = first * CHUNK, (last + 1) * CHUNK
        stop = min(stop, expected.size) if expected else stop
        headers = {"Range": f"bytes={start}-{stop - 1}", "Accept-Encoding": "identity"}
        answer = self.address.request("GET", headers, self._options)
        self._check(answer)
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", answer.headers.get("Content-Range", ""))
        if answer.status == 200:
            start, stop, size = 0, len(answer.body), len(answer.body)
            if size > CHUNK:
                log.warning(
                    "%s ignores range requests, so all %.1f MB of %r were fetched.",
                    *(host(self.address.url), size / 1e6, self.address),
                )
        else:
            size = int(span[2]) if span and int(span[1]) == start else -1
        version = Version.of(answer, size)
        if len(answer.body) != min(stop, size) - start:
            raise InputError(
                f"Cannot read {self.address!r}: the server sent other bytes than were asked for. "
                "Download the file and give the local copy."
            )
        if expected and version != expected:
            self._cache.put(self._key, json.dumps(version).encode())
            raise InputError(f"{self.address!r} was replaced while it was being read. Run again.")
        chunks = {
            (start + at) // CHUNK: answer.body[at : at + CHUNK]
            for at in range(0, len(answer.body), CHUNK)
        }
        for index, chunk in chunks.items():
            self._cache.put(self._name(version, index), chunk)
        return version, chunks

    def _check(self, answer: Answer) -> None:
        if answer.status in REFUSED:
            remedy = self.address.remedy(self._options, answer)
            fault = f"access was refused ({answer.summary}). {remedy}"
        elif answer.status in (404, 410):
            fault = f"the catalogue's link is dead ({answer.summary}). Try another catalogue."
        elif answer.status == 200 and answer.is_page:
            remedy = self.address.remedy(self._options, answer)
            fault = f"a web page, probably a login page, arrived in place of the image. {remedy}"
        elif answer.status == 416 or (answer.ok and not answer.body):
            fault = "the file is empty or has been cut short. Try another catalogue."
        elif not answer.ok:
            fault = f"the server answered {answer.summary}. Try another catalogue."
        else:
            return
        raise InputError(f"Cannot read {self.address!r}: {fault}")
