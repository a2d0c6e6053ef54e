"""Talks to a STAC API. A list of results is whole, or it is an error."""

import json
import warnings
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

from pystac import Link, STACError, STACTypeError
from pystac_client import Client, ConformanceClasses
from pystac_client.errors import ClientTypeError
from pystac_client.stac_api_io import StacApiIO
from pystac_client.warnings import PystacClientWarning

from photic_core import Area, InputError, PhoticError
from photic_io.web import TRANSIENT, Unavailable, fetch_json, is_web, public

from .._options import Options
from ..items._footprints import sides
from ..items._item import Item, Json, number
from ._dates import Dates

PAGE_SIZE = 50  # servers fail on large pages, and some items are 80 kB
THROTTLED = TRANSIENT | {403}  # Earth Search answers "Forbidden" when it is asked too often
MOST_PAGES = 2000
NOT_A_CATALOGUE = (
    ClientTypeError,
    STACError,
    STACTypeError,
    AttributeError,
    KeyError,
    TypeError,
    ValueError,
)


class Connection(StacApiIO):
    """pystac-client's requests, with photic's time-outs and retries, and nothing logged.

    A key in the query of the catalogue's URL goes with every request to the same server.
    """

    def __init__(self, url: str, options: Options, *, keep_query: bool = True) -> None:
        super().__init__()
        self.url, self.options, self._keep_query = url, options, keep_query

    def request(
        self,
        href: str,
        method: str | None = None,
        headers: dict[str, str] | None = None,
        parameters: dict[str, Any] | None = None,
    ) -> str:
        method, root = (method or "GET").upper(), urlsplit(self.url)
        parts = urlsplit(href)
        extra = list((parameters or {}).items()) if method == "GET" else []
        if parts[:1] == root[:1] and _server(parts.netloc) == _server(root.netloc):
            own = dict(parse_qsl(parts.query))
            extra += [p for p in parse_qsl(root.query) if self._keep_query and p[0] not in own]
            parts = parts._replace(netloc=root.netloc)
        query = "&".join(filter(None, (parts.query, urlencode(extra))))
        url, body = parts._replace(query=query).geturl(), None if method == "GET" else parameters
        # A first 403 is a refusal; only a server that has answered can be throttling.
        transient = TRANSIENT if public(href) == public(self.url) else THROTTLED
        request = {"method": method, "headers": headers, "body": body, "transient": transient}
        return json.dumps(fetch_json(url, self.options, **request))

    def pages(self, page: Json, url: str, parameters: Json, key: str) -> Iterator[Json]:
        """A page and those after it. pystac-client's own paging takes a bad page for the end."""
        for count in range(1, MOST_PAGES):
            if not isinstance(page.get(key), list):
                raise _partial(url, f"page {count} holds no list of {key}.")
            yield page
            links = (link for link in page.get("links") or () if isinstance(link, dict))
            link = next((link for link in links if link.get("rel") == "next"), None)
            if link is None:
                return
            href = urljoin(url, str(link.get("href")))
            if not is_web(href):
                raise _partial(url, f"the link to page {count + 1} is not a web address.")
            try:
                following = self.read_json(
                    Link.from_dict({**link, "href": href}), parameters=parameters
                )
            except PhoticError as error:
                raise _partial(url, f"page {count + 1} failed. {error}") from None
            if following.get(key) == page[key]:
                if page[key]:
                    raise _partial(url, f"page {count + 1} repeats page {count}.")
                return
            page = following
        raise _partial(url, f"there are over {MOST_PAGES} pages.")

    def items(self, first: Json, url: str, parameters: Json) -> list[Item]:
        """The items of a page and of all that follow it."""
        found: list[Item] = []
        promised = []
        for page in self.pages(first, url, parameters, "features"):
            found += [Item(item, url) for item in page["features"] if isinstance(item, dict)]
            matched = page.get("numberMatched", (page.get("context") or {}).get("matched"))
            promised += [] if number(matched) is None else [int(matched)]
            if max([len(found), *promised]) > self.options.max_items:
                raise InputError(
                    f"{public(url)} has over {self.options.max_items} items for this search. "
                    "Narrow the dates or the area, or raise stac.max_items."
                )
        found = distinct(found)
        if promised and len(found) < min(promised):
            raise _partial(url, f"it matched {min(promised)} items but sent {len(found)}.")
        return found


def _server(netloc: str) -> str:
    return netloc.rpartition("@")[2].lower()


def _partial(url: str, why: str) -> PhoticError:
    return PhoticError(f"The results from {public(url)} are incomplete, so none was used: {why}")


def distinct(items: Sequence[Item]) -> list[Item]:
    return list({(str(item.json.get("collection")), item.id): item for item in items}.values())


class Api:
    """A catalogue that can be searched."""

    def __init__(self, url: str, options: Options) -> None:
        self.url, self._connection = url, Connection(url, options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PystacClientWarning)
            try:
                self._client = Client.open(public(url), stac_io=self._connection)
                searchable = self._client.conforms_to(ConformanceClasses.ITEM_SEARCH)
            except NOT_A_CATALOGUE:
                searchable = False
        if not searchable:
            raise InputError(
                f"{public(url)} is not a STAC API with item search. Give the API's root, or give "
                "an item or an item collection as INPUT."
            )

    def collections(self) -> list[str]:
        """Their ids, or none if the server will not list them."""
        url = f"{public(self.url).rstrip('/')}/collections"
        try:
            pages = self._connection.pages(self._connection.read_json(url), url, {}, "collections")
            return [str(entry["id"]) for page in pages for entry in page["collections"]]
        except Unavailable:
            raise
        except (PhoticError, KeyError, TypeError):
            return []

    def search(self, collections: Sequence[str], area: Area, dates: Dates) -> list[Item]:
        """Only the core parameters are sent: servers ignore `query` and `filter`, or fail."""
        methods = {link.extra_fields.get("method") for link in self._client.get_links("search")}
        found: list[Item] = []
        for box in sides(area):
            search = self._client.search(
                method="GET" if methods and "POST" not in methods else "POST",
                collections=list(collections) or None,
                bbox=box,
                datetime=str(dates),
                limit=PAGE_SIZE,
            )
            parameters = search.get_parameters()
            url = urljoin(public(self.url).rstrip("/") + "/", search.url)
            first = self._connection.read_json(url, method=search.method, parameters=parameters)
            found += self._connection.items(first, url, parameters)
        return distinct(found)
