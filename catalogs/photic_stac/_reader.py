"""STAC items that the user names: an item or an item collection, as a file or a URL."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photic_core import Context, InputError, Reader, Scene
from photic_io.web import is_remote, is_web, public

from ._options import NAME, Options

if TYPE_CHECKING:
    from .items._item import Item

SNIFF_BYTES = 1 << 20
API_PATH = re.compile(r"\.(geo)?json$|/items(/[^/]+)?/?$|/search/?$", re.IGNORECASE)
OTHERS = re.compile(r"(_MTL\.json|\.(tiff?|jp2|vrt|nc|zip|tar))$", re.IGNORECASE)


class StacReader(Reader):
    """A STAC item or item collection, as a file or a URL. Each pass in it is one scene."""

    name = NAME
    options = Options

    def accepts(self, source: str) -> bool:
        if is_remote(source):
            path = public(source)
            return is_web(source) and bool(API_PATH.search(path)) and not OTHERS.search(path)
        try:
            with Path(source).open("rb") as stream:
                if b"{" not in (start := stream.read(64)):
                    return False
                start += stream.read(SNIFF_BYTES)
        except (OSError, ValueError):
            return False
        return (
            b'"stac_version"' in start
            or b'"assets"' in start
            or b'"features":[]' in (re.sub(rb"\s", b"", start[:4096]))
        )

    def open(self, source: str, context: Context) -> Sequence[Scene]:
        # Imported late: a run on other files should not wait for the network libraries.
        from photic_core import Area

        from .choose._choice import choose
        from .choose._examine import examine
        from .choose._funnel import Funnel
        from .choose._metadata import by_metadata
        from .choose._passes import by_pass
        from .pixels._layers import Session

        options, settings = context.options(NAME, Options), context.settings
        items = _items(source, options, context)
        funnel = Funnel(context, f"in {public(source)}", len(items))
        groups = by_pass(by_metadata(items, funnel, Session(options), searched=False))
        if len(groups) > settings.max_scenes:
            first = groups[0][0]
            area = context.area or Area(first.outline(first.scene.grid.centre[0]), is_box=False)
            choose(groups, area, funnel, options)
        else:
            for each in examine(groups, context.area, None, funnel):
                each.keep(funnel, "Named by the user.")
        return funnel.required()


def _items(source: str, options: Options, context: Context) -> "list[Item]":
    from photic_io.web import fetch_json

    from .items._item import Item

    document = fetch_json(source, options) if is_web(source) else _from_file(source)
    kind, features = document.get("type"), document.get("features")
    if kind == "Feature":
        return [Item(document, source)]
    if kind in ("Catalog", "Collection"):
        raise InputError(
            f"{public(source)} is a STAC {kind.lower()}, not an item. Give its items as INPUT, or "
            "search its API with --catalog URL, --bbox and --dates."
        )
    if not isinstance(features, list):
        raise InputError(f"{public(source)} is neither a STAC item nor an item collection.")
    if is_web(source):
        from .search._api import Connection

        return Connection(source, options, keep_query=False).items(document, source, {})
    if Item(document, source).link("next"):
        context.warn(
            f"{source} is one page of a longer list. Only the items in it are used.",
            code="partial_list",
        )
    return [Item(feature, source) for feature in features if isinstance(feature, dict)]


def _from_file(path: str) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Download it again.") from None
    return document if isinstance(document, dict) else {}
