"""A STAC item, whichever catalogue's dialect it is written in."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urljoin

from rasterio import Affine
from rasterio.crs import CRS

from photic_core import Grid, fold_name
from photic_io.web import host, is_web, public

Json = Mapping[str, Any]
PLANETARY_HOST = "planetarycomputer.microsoft.com"
TOA = re.compile(r"(?<![a-z])(msi)?l1(c|tp|gt|gs)?(?![a-z0-9])|s2msi1c|c2l1|(?<![a-z])toa(?![a-z])")
SURFACE = re.compile(r"(?<![a-z])(msi)?l2(a|sp|sr)?(?![a-z0-9])|s2msi2a|c2l2|(?<![a-z])sr(?![a-z])")


def number(value: Any) -> float | None:
    """A finite number, even one written as text."""
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError):
        return None


def moment(text: Any) -> datetime | None:
    try:
        time = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


@dataclass(frozen=True, eq=False)
class Item:
    """An item's JSON, and the path or URL that it came from."""

    json: Json
    origin: str

    @property
    def id(self) -> str:
        return str(self.json.get("id", "unnamed item"))

    @property
    def properties(self) -> Json:
        return _object(self.json.get("properties"))

    @property
    def assets(self) -> dict[str, Json]:
        assets = _object(self.json.get("assets")).items()
        return {key: asset for key, asset in assets if isinstance(_object(asset).get("href"), str)}

    def first(self, *names: str) -> Any:
        """The first of some properties that is set."""
        return next((v for name in names if (v := self.properties.get(name)) is not None), None)

    def link(self, relation: str) -> str | None:
        links = self.json.get("links")
        for link in map(_object, links if isinstance(links, list) else ()):
            if link.get("rel") == relation and isinstance(link.get("href"), str):
                return urljoin(self.origin, link["href"]) if is_web(self.origin) else link["href"]
        return None

    @property
    def url(self) -> str | None:
        """Where the item can be fetched again. It may hold a secret."""
        own = self.link("self")
        if own and is_web(own):
            return self.origin if public(own) == public(self.origin) else own
        return self.origin if is_web(self.origin) else None

    @property
    def is_planetary(self) -> bool:
        places = self.origin, self.link("root"), self.link("self")
        return any(host(place or "") == PLANETARY_HOST for place in places)

    @property
    def platform(self) -> str | None:
        """Such as "landsat9", from `landsat-9` or `LANDSAT_9`."""
        name = fold_name(str(self.first("platform", "eo:platform", "constellation") or ""))
        return re.sub(r"^s2(?=[a-d]$)", "sentinel2", name) or None

    @property
    def time(self) -> datetime | None:
        return moment(self.first("datetime", "start_datetime"))

    @property
    def level(self) -> Any:
        keys = "s2:product_type", "product:type", "landsat:correction", "processing:level"
        for text in (*map(self.properties.get, keys), self.json.get("collection"), self.id):
            for level, pattern in (("toa", TOA), ("surface", SURFACE)):
                if pattern.search(str(text).lower()):
                    return level
        return None

    @property
    def sun_zenith(self) -> float | None:
        elevation = number(self.first("view:sun_elevation"))
        return number(self.first("s2:mean_solar_zenith")) if elevation is None else 90 - elevation

    @property
    def view_zenith(self) -> float:
        return abs(number(self.first("view:incidence_angle", "view:off_nadir")) or 0.0)

    @property
    def cloud_cover(self) -> float | None:
        """Percent of the whole tile. Negative means unknown."""
        cover = number(self.first("eo:cloud_cover"))
        return cover if cover is not None and cover >= 0 else None

    @property
    def baseline(self) -> float | None:
        """Sentinel-2's processing baseline, such as 5.11."""
        stated = str(self.first("s2:processing_baseline", "processing:version"))
        named = re.search(r"_N(\d\d)(\d\d)_", f"{self.first('s2:product_uri')} {self.id}")
        if "s2:processing_baseline" in self.properties or re.fullmatch(r"\d\d\.\d\d", stated):
            return number(stated)
        return float(f"{named[1]}.{named[2]}") if named else None

    @property
    def processed(self) -> datetime:
        keys = "s2:generation_time", "processing:datetime", "landsat:product_generated", "created"
        return moment(self.first(*keys)) or datetime.min.replace(tzinfo=UTC)

    def grid(self, asset: Json) -> Grid | None:
        """An asset's grid, by the projection extension. The CRS is never guessed from latitude."""
        fields = {**self.properties, **asset}
        code = fields.get("proj:code") or fields.get("proj:epsg") or fields.get("proj:wkt2")
        try:
            height, width = map(int, fields["proj:shape"])
            transform = Affine(*map(float, fields["proj:transform"][:6]))
            crs = CRS.from_wkt(code) if "[" in str(code) else _from_code(str(code))
        except (KeyError, TypeError, ValueError):
            return None
        usable = min(height, width) > 0 and not transform.is_degenerate
        return Grid(crs.to_string(), transform, height, width) if usable else None


def _from_code(code: str) -> CRS:
    # Not `from_user_input`, for which GDAL would fetch a URL.
    return CRS.from_epsg(int(code.upper().removeprefix("EPSG:")))


def _object(value: Any) -> Json:
    return value if isinstance(value, Mapping) else {}
