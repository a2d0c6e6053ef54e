"""Which asset holds each band, and the way to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

from photic_core import InputError, Sensor
from photic_io.web import bearer, host, is_remote, is_web, public

from .._options import Options
from ..pixels._access import PAY, Address, PlanetaryAddress, S3Address
from ._item import Item, Json, number

NOT_DATA = {"visual", "coarse_grid", "thumbnail", "metadata"}
RESOLUTION = re.compile(r"[_-](\d+)m$|[_-]jp2$")
INSTRUMENT = re.compile("^(OLI|E?TM)_")  # before the names of Landsat's bands
IMAGE = re.compile(r"tiff|jp2|\.tif$", re.IGNORECASE)
SAME_BAND_NM = 15  # sister satellites' centres differ by less, and neighbouring bands by more
MASKS = ("scl", "qa_pixel")
USGS_HOST = "landsatlook.usgs.gov"
BILLED_BUCKETS = {"usgs-landsat": "us-west-2"}
# Items do not say where these are.
REGIONS = {**BILLED_BUCKETS, "sentinel-s2-l1c": "eu-central-1", "eodata": "default"}


@dataclass(frozen=True)
class Asset:
    """One band of an asset. `fields` holds what the item says of it, without prefixes."""

    key: str
    json: Json
    index: int
    fields: Json
    alone: bool = True

    @property
    def rank(self) -> tuple[bool, float, bool]:
        """Lower is better: a file of its own, then fine pixels, then GeoTIFF over JPEG 2000."""
        named = RESOLUTION.search(self.key)
        metres = number(self.fields.get("gsd") or self.fields.get("spatial_resolution"))
        metres = metres or number(named and named[1]) or 1e9
        return not self.alone, metres, "jp2" in f"{self.json.get('type')} {self.key}"

    @property
    def stem(self) -> str:
        return RESOLUTION.sub("", self.key).lower()


def images(item: Item) -> Iterator[Asset]:
    """Each band of each asset that may hold measurements."""
    for key, asset in item.assets.items():
        is_image = IMAGE.search(str(asset.get("type") or public(asset["href"])))
        is_picture = NOT_DATA & set(asset.get("roles") or ()) or key.startswith(("visual", "TCI"))
        if not is_image or (is_picture and RESOLUTION.sub("", key).lower() not in MASKS):
            continue
        lists = [asset.get(name) or [] for name in ("eo:bands", "raster:bands", "bands")]
        count = max(1, *map(len, lists))
        for index in range(count):
            layers = asset, *(bands[index] for bands in lists if index < len(bands))
            fields = {
                re.sub(r"^(eo|raster):", "", name): value
                for layer in layers
                for name, value in layer.items()
            }
            yield Asset(key, asset, index + 1, fields, alone=count == 1)


def by_band(assets: list[Asset], sensor: Sensor) -> dict[str, Asset]:
    """The best asset for each of the sensor's bands, in the sensor's order."""
    found: dict[str, Asset] = {}
    for asset in sorted(assets, key=lambda asset: asset.rank):
        # The band's own name first: `nir08` is B8A on Sentinel-2, and the only NIR on Landsat.
        names = INSTRUMENT.sub("", str(asset.fields.get("name", ""))), asset.stem * asset.alone
        names += (str(asset.fields.get("common_name", "")),)  # type: ignore[assignment]
        band = next(filter(None, map(sensor.find, names)), None)
        if band is None and (centre := number(asset.fields.get("center_wavelength"))):
            band = sensor.nearest(centre * 1000 if centre < 100 else centre, within=SAME_BAND_NM)
        if band:
            found.setdefault(band.name, asset)
    return {band.name: found[band.name] for band in sensor.bands if band.name in found}


def mask_asset(assets: list[Asset]) -> Asset | None:
    return min((a for a in assets if a.stem in MASKS), key=lambda a: a.rank, default=None)


def place_of(item: Item, asset: Asset, options: Options) -> Address | Path:
    """The first way to an asset that is open, free ones first. Raises if none is."""
    if not is_remote(item.origin) and is_remote(asset.json["href"]):
        name = unquote(public(asset.json["href"])).rpartition("/")[2]
        # A downloaded product's item still points at the agency. B02.tif could be any scene's.
        copy = Path(item.origin).parent / name
        if name.startswith(item.id.removesuffix("_SR")) and copy.is_file():
            return copy.absolute()
    alternates = (asset.json.get("alternate") or {}).values()
    ways = [_way(item, asset, link, options) for link in (asset.json, *alternates)]
    open_ways = [way for way in ways if not isinstance(way, str)]
    if open_ways:
        return min(open_ways, key=lambda way: isinstance(way, S3Address) and way.billed)
    raise InputError(f"{ways[-1] if options.requester_pays else ways[0]}.")


def _way(item: Item, asset: Asset, link: Json, options: Options) -> Address | Path | str:
    """A place, or the reason why it cannot be used."""
    href = link["href"]
    if href.startswith("file:"):
        return Path(url2pathname(urlsplit(href).path))
    if not is_remote(href):
        if not is_remote(item.origin):
            return Path(item.origin).absolute().parent / href
        href = urljoin(item.url or item.origin, href)
    if href.startswith("s3://"):
        address = _in_bucket(item, link)
        return address.obstacle(options) or address
    if not is_web(href):
        return f"photic reads https and s3 assets, not {href.partition(':')[0]}"
    if item.is_planetary and host(href).endswith(".blob.core.windows.net"):
        return PlanetaryAddress(public(href))
    if not bearer(href, options):
        if host(href) == USGS_HOST:
            return (
                "USGS serves pixels only after a login, or from a requester-pays bucket. Use "
                f"--catalog planetary-computer, which is free, or agree to pay with {PAY}"
            )
        if link is not asset.json and link.get("auth:refs"):
            return f"{host(href)} needs a login"
    return Address(href, item.url, asset.key)


def _in_bucket(item: Item, link: Json) -> S3Address:
    bucket = link["href"].split("/")[2]
    schemes = item.properties.get("storage:schemes") or {}
    scheme: Any = next((schemes[r] for r in link.get("storage:refs") or () if r in schemes), {})

    def storage(name: str) -> Any:
        return {**item.properties, **link}.get(f"storage:{name}", scheme.get(name))

    region = str(storage("region"))
    return S3Address(
        link["href"],
        region=region
        if re.fullmatch(r"[a-z]+(-[a-z0-9]+)+", region)
        else REGIONS.get(bucket, "us-east-1"),
        billed=storage("requester_pays") is True or bucket in BILLED_BUCKETS,
    )
