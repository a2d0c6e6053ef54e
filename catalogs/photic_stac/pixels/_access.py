"""Ways to get at a remote file. Secrets are found at read time and stay in this process."""

from __future__ import annotations

import hashlib
import os
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from time import monotonic, time
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from photic_core import InputError, PhoticError
from photic_io.web import (
    TOKEN_VARIABLE,
    Answer,
    fetch_json,
    host,
    is_signed,
    mirrored,
    public,
    send,
    unsigned,
)

from .._options import Options

REFUSED = (400, 401, 403)
TOKENS = "https://planetarycomputer.microsoft.com/api/sas/v1/token"
EXPIRY_MARGIN_SECONDS = 120
COPERNICUS_BUCKET = "eodata"
COPERNICUS_ENDPOINT = "https://eodata.dataspace.copernicus.eu"
COPERNICUS_KEYS = ("CDSE_S3_ACCESS_KEY", "CDSE_S3_SECRET_KEY")
EXPIRED = "Its signed URL has expired and could not be renewed. Search again."
PAY = "--set stac.requester_pays=true"

_grants: dict[str, tuple[str, float]] = {}
_failures: dict[str, tuple[PhoticError, float]] = {}
_granting = threading.Lock()
_regions: dict[str, str] = {}
_private_buckets: set[str] = set()


def _granted(key: str, obtain: Callable[[], tuple[str, float]], refused: str | None = None) -> str:
    """A secret that has not expired. Threads that were refused the same one renew it once."""
    asked = monotonic()
    with _granting:
        if key in _failures and _failures[key][1] > asked:  # it failed while this thread waited
            raise _failures[key][0]
        secret, expiry = _grants.get(key, (None, 0.0))
        if secret is None or secret == refused or expiry < time():
            try:
                secret, _ = _grants[key] = obtain()
            except PhoticError as error:
                _failures[key] = error, monotonic()
                raise
        return secret


@dataclass(frozen=True, repr=False)
class Address:
    """A file on the web. If its URL was signed, `item` and `asset` say where to get a new one."""

    url: str
    item: str | None = field(default=None, compare=False)
    asset: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return public(self.url)

    @property
    def key(self) -> str:
        return hashlib.sha256(unsigned(self.url).encode()).hexdigest()

    def request(self, method: str, headers: Mapping[str, str], options: Options) -> Answer:
        url = _grants.get(self.url, (self.url,))[0]
        answer = send(url, options, method=method, headers=headers)
        if answer.status in REFUSED and method == "GET" and self.item and "?" in url:
            renewed = _granted(self.url, lambda: self._from_item(options), refused=url)
            return send(renewed, options, method=method, headers=headers)
        return answer

    def remedy(self, options: Options, answer: Answer) -> str:
        """What to do when access is refused."""
        if is_signed(self.url):
            return EXPIRED
        if re.search(rb"(?i)<Code>AccessDenied<|requester.?pays", answer.body[:2000]):
            return (
                "The bucket is private or requester-pays. Use another catalogue; or, to be billed, "
                f"give an item with s3:// addresses and {PAY}."
            )
        return (
            f"It needs a login. If a token will do, set {TOKEN_VARIABLE} and add {host(self.url)} "
            "to stac.token_hosts; otherwise use another catalogue."
        )

    def _from_item(self, options: Options) -> tuple[str, float]:
        try:
            href = fetch_json(str(self.item), options)["assets"][self.asset]["href"]
            return urljoin(str(self.item), href), float("inf")
        except (InputError, KeyError, TypeError):
            raise InputError(f"Cannot read {self!r}. {EXPIRED}") from None


@dataclass(frozen=True, repr=False)
class PlanetaryAddress(Address):
    """A blob of the Planetary Computer. `url` is unsigned, so it never goes stale."""

    def request(self, method: str, headers: Mapping[str, str], options: Options) -> Answer:
        account, container = host(self.url).split(".")[0], urlsplit(self.url).path.split("/")[1]
        service = f"{TOKENS}/{account}/{container}"
        token = None
        for _ in range(2):
            token = _granted(mirrored(service, options), lambda: _token(service, options), token)
            answer = send(f"{self.url}?{token}", options, method=method, headers=headers)
            if answer.status not in REFUSED or method != "GET":
                break
        return answer

    def remedy(self, options: Options, answer: Answer) -> str:
        return "A renewed Planetary Computer token was refused too. Try again later."


def _token(service: str, options: Options) -> tuple[str, float]:
    """No image can be read without one, so a failure ends the run and not just one scene."""
    try:
        document = fetch_json(service, options)
        left = datetime.fromisoformat(document["msft:expiry"]).timestamp() - time()
        # A clock that runs fast must not cost a new token at every read.
        return str(document["token"]), time() + max(left - EXPIRY_MARGIN_SECONDS, 10)
    except (PhoticError, KeyError, TypeError, ValueError) as error:
        why = error if isinstance(error, PhoticError) else "Try again later."
        raise PhoticError(f"Planetary Computer's token service gave no token. {why}") from None


@dataclass(frozen=True, repr=False)
class S3Address(Address):
    """An object in a bucket, asked for anonymously unless it is known to need keys.

    S3 bills a reader only who sends `x-amz-request-payer`, and only `stac.requester_pays` does.
    """

    region: str = "us-east-1"
    billed: bool = False

    @property
    def bucket(self) -> str:
        return self.url.split("/")[2]

    def obstacle(self, options: Options) -> str | None:
        """Why it cannot be read, if that is known without asking."""
        if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{1,62}", self.bucket):
            return f"{self.bucket!r} is not the name of a bucket"
        if self.billed and not options.requester_pays:
            return (
                f"its bucket {self.bucket} is requester-pays and would bill you. Use --catalog "
                f"planetary-computer, which is free, or agree to pay with {PAY}"
            )
        if not (self.billed or self.bucket == COPERNICUS_BUCKET):
            return None
        if self.bucket == COPERNICUS_BUCKET and not all(map(os.environ.get, COPERNICUS_KEYS)):
            return (
                f"Copernicus serves pixels only to accounts. Set {' and '.join(COPERNICUS_KEYS)}, "
                "or use --catalog earth-search, which needs none"
            )
        if _botocore() is None:
            return "signing for S3 needs botocore: pip install 'photic[s3]'"
        if self._keys() is None:
            return (
                f"its bucket {self.bucket} is requester-pays and no AWS keys were found. Set "
                "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
            )
        return None

    def request(self, method: str, headers: Mapping[str, str], options: Options) -> Answer:
        if obstacle := self.obstacle(options):
            raise InputError(f"Cannot read {self!r}: {obstacle}.")
        signed = self.billed or self.bucket in (COPERNICUS_BUCKET, *_private_buckets)
        answer = self._send(method, headers, options, signed)
        region = answer.headers.get("x-amz-bucket-region", "")
        if answer.status in (301, 400) and re.fullmatch(r"[a-z0-9-]+", region):
            _regions[self.bucket] = region
            answer = self._send(method, headers, options, signed)
        if answer.status in REFUSED and not signed and self._keys():
            answer = self._send(method, headers, options, signed=True)
            if answer.ok:
                _private_buckets.add(self.bucket)
        return answer

    def remedy(self, options: Options, answer: Answer) -> str:
        if self.bucket == COPERNICUS_BUCKET:
            return f"Check {' and '.join(COPERNICUS_KEYS)}: the keys may have expired."
        if options.requester_pays:
            return "Check your AWS keys, and that photic[s3] is installed."
        return (
            "The bucket is private or requester-pays. Install photic[s3] and set AWS keys, and, "
            f"only if you agree to be billed, add {PAY}."
        )

    def _send(
        self, method: str, headers: Mapping[str, str], options: Options, signed: bool
    ) -> Answer:
        region = _regions.get(self.bucket, self.region)
        url = self._https(region)
        if signed and (keys := self._keys()):
            from botocore.auth import S3SigV4Auth
            from botocore.awsrequest import AWSRequest

            pays = options.requester_pays and self.bucket != COPERNICUS_BUCKET
            payer = {"x-amz-request-payer": "requester"} if pays else {}
            request = AWSRequest(method, mirrored(url, options), headers=payer)
            signer = S3SigV4Auth(keys, "s3", region)
            signer.add_auth(request)
            headers = {**headers, **dict(request.headers.items())}
        return send(url, options, method=method, headers=headers)

    def _https(self, region: str) -> str:
        path = quote(self.url.split("/", 3)[-1], safe="/~")
        own = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        if endpoint := COPERNICUS_ENDPOINT if self.bucket == COPERNICUS_BUCKET else own:
            return f"{endpoint.rstrip('/')}/{self.bucket}/{path}"
        if "." in self.bucket:  # would not match Amazon's certificate as a host name
            return f"https://s3.{region}.amazonaws.com/{self.bucket}/{path}"
        return f"https://{self.bucket}.s3.{region}.amazonaws.com/{path}"

    def _keys(self) -> Any:
        botocore = _botocore()
        if botocore is None:
            return None
        if self.bucket == COPERNICUS_BUCKET:
            return botocore.credentials.Credentials(*(os.environ[key] for key in COPERNICUS_KEYS))
        try:
            found = _aws_keys(frozenset(kv for kv in os.environ.items() if kv[0][:4] == "AWS_"))
            return found and found.get_frozen_credentials()
        except (botocore.exceptions.BotoCoreError, botocore.exceptions.ClientError) as error:
            raise InputError(
                f"Cannot load your AWS keys ({type(error).__name__}). Check AWS_PROFILE and ~/.aws."
            ) from None


def _botocore() -> Any:
    try:
        import botocore.session
    except ImportError:
        return None
    return botocore


def aws_key_sources() -> Any:
    """botocore's chain of places to look for keys, less the cloud metadata services."""
    chain = _botocore().session.Session().get_component("credential_provider")
    for metadata_service in ("iam-role", "container-role"):
        chain.remove(metadata_service)
    return chain


@cache
def _aws_keys(environment: frozenset[tuple[str, str]]) -> Any:
    return aws_key_sources().load_credentials()
