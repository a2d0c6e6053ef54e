"""Describes a batch as a static STAC collection of its sites' items."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ._folder import save
from ._sites import Site

FILE = "collection.json"
JSON = "application/json"


class Collection:
    """The items that have been added so far."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._id = re.sub(r"[^\w.-]+", "-", out.resolve().name) or "depth"
        self._times: dict[str, list[str]] = {}  # the first and last, by the item's folder

    def add(self, site: Site) -> None:
        """Link a finished site's item back to the collection, as STAC requires."""
        path = self._out / site.folder / "item.json"
        try:
            item = json.loads(path.read_text("utf-8"))
        except (OSError, ValueError):  # Its exporter failed, which the site's warnings say.
            return
        upward = ("root", "parent", "collection")
        item["collection"], about = self._id, item["properties"]
        item["links"] = [link for link in item["links"] if link["rel"] not in upward]
        item["links"] += [{"rel": rel, "href": f"../{FILE}", "type": JSON} for rel in upward]
        save(path, json.dumps(item, indent=2, ensure_ascii=False) + "\n")
        ends = "start_datetime", "end_datetime"
        self._times[site.folder] = [about.get(end, about["datetime"]) for end in ends]

    def save(self, sites: Sequence[Site]) -> None:
        times = sorted(
            (t for ends in self._times.values() for t in ends), key=datetime.fromisoformat
        )
        items = [
            {
                "rel": "item",
                # pystac does not decode a local path, and a folder's name has no # or %.
                "href": f"./{site.folder}/item.json",
                "type": "application/geo+json",
                "title": site.name,
            }
            for site in sites
            if site.folder in self._times
        ]
        document: dict[str, Any] = {
            "type": "Collection",
            "stac_version": "1.1.0",
            "id": self._id,
            "title": "Satellite-derived depth",
            "description": "Depth in metres, positive down, at each site. Not for navigation.",
            "license": "other",
            "extent": {
                "spatial": {"bbox": [_box(sites)]},
                "temporal": {"interval": [[times[0], times[-1]] if times else [None, None]]},
            },
            "links": [{"rel": "root", "href": f"./{FILE}", "type": JSON}, *items],
            "assets": {
                "overview": {"href": "./index.html", "type": "text/html", "roles": ["overview"]},
                "sites": {"href": "./sites.csv", "type": "text/csv", "roles": ["metadata"]},
            },
        }
        save(self._out / FILE, json.dumps(document, indent=2, ensure_ascii=False) + "\n")


def unbroken_bounds(sites: Sequence[Site]) -> np.ndarray:
    """West, south, east and north of each site, turned by 360° where that brings them together."""
    bounds = np.array([site.outline.bounds for site in sites])
    wests = np.sort(bounds[:, 0] % 360)
    start = wests[(np.diff(wests, append=wests[0] + 360).argmax() + 1) % len(wests)]
    turns = np.ceil((start - bounds[:, 0]) / 360 - 1e-9) - (start >= 180)
    bounds[:, ::2] += 360 * turns[:, None]
    return bounds


def _box(sites: Sequence[Site]) -> list[float]:
    """West exceeds east across the antimeridian."""
    bounds = unbroken_bounds(sites)
    (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    return np.round([west, south, east - 360 * (east > 180), north], 7).tolist()
