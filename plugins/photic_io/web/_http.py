"""Every request goes through here: time-outs, bounded retries, and errors without secrets."""

import json
import logging
import os
import random
import re
import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from time import monotonic, sleep
from typing import Any

import requests
from urllib3 import exceptions as wire
from urllib3.util import Retry

from photic_core import InputError, PhoticError

from ._options import WebOptions
from ._urls import host, public, scrub

log = logging.getLogger("photic")

TOKEN_VARIABLE = "PHOTIC_STAC_TOKEN"
TRANSIENT = frozenset({408, 425, 429, 500, 502, 503, 504})
FIRST_WAIT_SECONDS = 1.0
CONNECT_SECONDS = 60.0  # a server may think for longer, but it accepts a connection at once
BYTES_PER_TIMEOUT = 256 * 1024  # a slower answer has stalled, even if it still trickles
LARGEST_ANSWER = 1024**3
_thread = threading.local()


class Unavailable(PhoticError):
    """A server did not answer, even after retries. Nothing is wrong with the request."""

    code = "server_unavailable"


@dataclass(frozen=True, repr=False)
class Answer:
    """A whole response. `url` is where it came from after redirects, and may hold a secret."""

    url: str
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def is_page(self) -> bool:
        """Whether it is a web page, meant for a person."""
        start = self.body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
        labelled = "html" in self.headers.get("Content-Type", "") and start.startswith(b"<")
        return labelled or start.startswith((b"<!doctype html", b"<html"))

    @property
    def summary(self) -> str:
        """The status, with S3's or Azure's error code. Their messages may quote a secret."""
        code = re.search(rb"<Code>([A-Za-z]{1,60})</Code>", self.body[:2000])
        return f"HTTP {self.status}" + (f" {code[1].decode()}" if code else "")


def mirrored(url: str, options: WebOptions) -> str:
    """The address at the user's mirror, if there is one."""
    for original in sorted(options.mirrors, key=len, reverse=True):
        prefix = original.rstrip("/")
        if url.startswith(prefix) and url[len(prefix) : len(prefix) + 1] in ("", "/", "?"):
            return options.mirrors[original].rstrip("/") + url[len(prefix) :]
    return url


def bearer(url: str, options: WebOptions) -> str | None:
    """The user's token, only for the hosts that they named."""
    named = host(url) in (name.lower() for name in options.token_hosts)
    return (os.environ.get(TOKEN_VARIABLE, "").strip() or None) if named else None


def send(
    url: str,
    options: WebOptions,
    *,
    method: str = "GET",
    headers: Mapping[str, str] | None = None,
    body: Any = None,
    transient: Collection[int] = TRANSIENT,
    is_final: Callable[[Answer], bool] = lambda answer: False,
    starts_job: bool = False,
) -> Answer:
    """The server's answer, whatever its status, once it is no longer a passing fault.

    `is_final` picks out answers that no retry would change, though their status is `transient`.
    A request that `starts_job` is not repeated after a long silence: that would restart the job.
    """
    headers = dict(headers or {})
    if token := bearer(url, options):
        headers.setdefault("Authorization", f"Bearer {token}")
    url = mirrored(url, options)
    for attempt in range(options.retries + 1):
        wait = min(FIRST_WAIT_SECONDS * 2**attempt * random.uniform(0.75, 1.25), options.max_wait)
        try:
            answer = _exchange(method, url, headers, body, options.timeout)
        except requests.TooManyRedirects:
            raise InputError(f"{public(url)} redirects without end: it may need a login.") from None
        except ValueError:  # the text of these quotes the address or the header
            raise InputError(
                f"{public(url)} cannot be requested: the address, or the token for it, is "
                "malformed. Check both."
            ) from None
        except (OSError, wire.HTTPError) as error:
            fault = _describe(error, options.timeout)
            if starts_job and isinstance(error, requests.ReadTimeout):
                raise Unavailable(
                    f"{public(url)} took the job, but did not answer in {options.timeout:g} s. "
                    f"Try again later, or raise {options.table}.timeout."
                ) from None
            remedy = f"Check the network and try again, or raise {options.table}.timeout or"
        else:
            if answer.status not in transient or is_final(answer):
                return answer
            fault, asked = f"it answered {answer.summary}", _retry_after(answer)
            if asked is not None and asked > options.max_wait:
                raise Unavailable(
                    f"{public(url)} answered {answer.summary} and asks to wait {asked:.0f} s. "
                    f"Try again later, or raise {options.table}.max_wait."
                )
            wait = wait if asked is None else asked
            remedy = "Try again later, or raise"
        if attempt < options.retries:
            log.info("Trying %s again in %.1f s: %s.", host(url), wait, fault)
            sleep(wait)
    tries = f"{options.retries + 1} tries" if options.retries else "one try"
    raise Unavailable(
        f"Gave up on {public(url)} after {tries}: {fault}. {remedy} {options.table}.retries."
    )


def fetch_json(url: str, options: WebOptions, **request: Any) -> dict[str, Any]:
    """A JSON object from a catalogue or a signing service."""
    answer = send(url, options, **request)
    hosts = f"{options.table}.token_hosts"
    login = f"If it takes a token, set {TOKEN_VARIABLE} and add its host to {hosts}."
    if answer.status in (401, 403):
        raise InputError(f"{public(url)} refused access ({answer.summary}). {login}")
    if not answer.ok:
        raise InputError(f"{public(url)} answered {answer.summary}. Check the address.")
    if answer.is_page:
        raise InputError(
            f"{public(url)} sent a web page, perhaps a login page, in place of JSON. Give the "
            f"address of the API and not of its browser. {login}"
        )
    try:
        document = json.loads(answer.body)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{public(url)} did not send a JSON object. Check the address.")
    return document


def _exchange(method: str, url: str, headers: dict[str, str], body: Any, timeout: float) -> Answer:
    if getattr(_thread, "process", None) != os.getpid():
        _thread.session, _thread.process = requests.Session(), os.getpid()
        _thread.session.headers["User-Agent"] = "photic"
    # Without an `auth`, requests would let ~/.netrc replace the Authorization header.
    auth = (lambda request: request) if "Authorization" in headers else None
    waits = min(timeout, CONNECT_SECONDS), timeout
    with _thread.session.request(
        method, url, headers=headers, json=body, timeout=waits, stream=True, auth=auth
    ) as response:
        start, content = monotonic(), bytearray()
        while part := response.raw.read1(1 << 20, decode_content=True):
            content += part
            if monotonic() - start > timeout * (1 + len(content) / BYTES_PER_TIMEOUT):
                raise TimeoutError
            if len(content) > LARGEST_ANSWER:
                raise InputError(
                    f"{public(url)} sends over 1 GB at once. Download it and give the local copy."
                )
        return Answer(response.url, response.status_code, response.headers, bytes(content))


def _retry_after(answer: Answer) -> float | None:
    try:
        return Retry().parse_retry_after(answer.headers["Retry-After"])
    except (KeyError, ValueError, OverflowError, wire.InvalidHeader):
        return None


def _describe(error: Exception, timeout: float) -> str:
    if isinstance(error, requests.Timeout | wire.TimeoutError | TimeoutError):
        return f"it timed out ({timeout:g} s)"
    if isinstance(error, requests.exceptions.SSLError):
        return "its TLS certificate was not accepted"
    if isinstance(error, requests.exceptions.ProxyError):
        return "the proxy could not reach it"
    if "NameResolutionError" in str(error):
        return "its name is not known to DNS"
    if reason := re.search(r"\[(?:Errno|WinError) -?\d+\] ([\w ]+)", scrub(str(error))):
        return f"the connection failed ({reason[1]})"
    return "the connection broke off"
