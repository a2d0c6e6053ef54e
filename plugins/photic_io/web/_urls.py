"""Addresses, and what may be shown of them."""

import logging
import re
from urllib.parse import parse_qsl, urlencode, urlsplit

# Query parameters that grant access to a file and do not say which file it is.
SIGNATURE = re.compile(
    r"sig|s[eprstv]|sip|spr|sk\w+|x-amz-.*|x-goog-.*|signature|expires|policy|key-pair-id"
    r"|awsaccesskeyid|(access_|auth_)?token|jwt|(api_?)key",
    re.IGNORECASE,
)
QUERY = re.compile(r"\?[^\s\"]+")
USER = re.compile(r"(?<=://)[^/?#\s]*@")


def is_web(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def is_remote(source: str) -> bool:
    return "://" in source


def host(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def public(url: str) -> str:
    """The address without its query, user name and password, any of which may be a secret."""
    return USER.sub("", re.split(r"[?#]", url)[0]) if is_remote(url) else url


def unsigned(url: str) -> str:
    """What names a file, whichever signature it is fetched with. For hashing, not for showing."""
    named = [pair for pair in _query(url) if not SIGNATURE.fullmatch(pair[0])]
    return f"{public(url)}?{urlencode(named)}"


def is_signed(url: str) -> bool:
    return any(SIGNATURE.fullmatch(name) for name, _ in _query(url))


def scrub(text: str) -> str:
    """Someone else's message without the queries and passwords of the addresses in it."""
    return USER.sub("", QUERY.sub("", text))


def _query(url: str) -> list[tuple[str, str]]:
    return parse_qsl(url.partition("?")[2], keep_blank_values=True)


def _scrub_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = scrub(record.getMessage()), ()
    return True


# urllib3 logs each request line, signature and all, once an application turns on debug logging.
for _name in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_scrub_record)
