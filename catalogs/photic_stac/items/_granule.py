"""One item as a scene: a tile of one pass."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from photic_core import Context, Grid, InputError, Scene, SceneBand, Sensor
from photic_io import CloudLayer
from photic_io.web import public

from .._options import sensors_wanted
from ..pixels._layers import AssetLayer, Session
from ._assets import Asset, by_band, images, mask_asset, place_of
from ._footprints import footprint, outline_of
from ._item import Item, number
from ._scaling import is_agency_product, scaling

GREEN_NM = 560.0


@dataclass(frozen=True, eq=False)
class Granule:
    """An item, and the scene that it would make by itself."""

    item: Item
    scene: Scene
    sensor: Sensor

    def outline(self, near: float) -> Any:
        """Where it has pixels, in degrees near a longitude."""
        tile, stated = outline_of(self.scene.grid, near), footprint(self.item, near)
        inside = tile if stated is None else tile.intersection(stated)
        return inside if inside.area > 0 else tile


def sensor_of(item: Item, context: Context) -> Sensor:
    """The item's own sensor, or the user's if the item names none that is known."""
    # Landsat 4 and 5 carried this scanner too, whose bands have the same names as TM's.
    if "mss" in str(item.first("instruments")).lower() and "landsat" in (item.platform or ""):
        raise InputError("it is from Landsat's MSS, which has no blue band.")
    try:
        return context.registry.get("sensor", item.platform or "")
    except InputError:
        if wanted := sensors_wanted(context):
            return wanted[0]
    known = ", ".join(context.registry.all("sensor"))
    what = f"its platform {item.platform!r} is unknown" if item.platform else "it names no platform"
    raise InputError(f"{what}. Give --sensor, if it is one of: {known}.")


def granule(item: Item, session: Session, context: Context) -> Granule:
    """Raises `InputError` with a reason that reads on from the item's name."""
    try:
        return _granule(item, session, context)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"its assets are not valid STAC ({type(error).__name__}).") from None


def _granule(item: Item, session: Session, context: Context) -> Granule:
    sensor, assets = sensor_of(item, context), list(images(item))
    chosen = by_band(assets, sensor)
    if not chosen:
        chosen = by_band(_named_by_header(item, assets, session, context), sensor)
    visible = [band for band in sensor.visible if band.name in chosen]
    if not visible:
        raise InputError(
            f"no GeoTIFF or JPEG 2000 asset is a visible band of {sensor.name}. Its assets are: "
            f"{', '.join(item.assets) or 'none'}."
        )
    # The finest visible band sets the grid.
    main = min(visible, key=lambda b: (chosen[b.name].rank, abs(b.centre - GREEN_NM))).name
    place = place_of(item, chosen[main], session.options)
    grid, header = item.grid(chosen[main].json), dict[str, Any]()
    says_scale = number(chosen[main].fields.get("scale")) or is_agency_product(item)
    if grid is None or not says_scale or isinstance(place, Path):
        grid, header = session.use(place, lambda dataset: _header(dataset, chosen[main].index))

    def layer(asset: Asset, fill: tuple[float, ...], categorical: bool = False) -> AssetLayer:
        edition = str(asset.json.get("file:checksum") or item.first("updated", "created") or "")
        place = place_of(item, asset, session.options)
        return AssetLayer(place, session, asset.index, fill, categorical, edition)

    bands, stored = [], {}
    for name, asset in chosen.items():
        how = stored[name] = scaling(item, {**header, **asset.fields})
        try:
            bands.append(SceneBand(name, layer(asset, how.fill), how.scale, how.offset, how.gain))
        except InputError:
            if name in (band.name for band in visible):
                raise
    mask: Any = mask_asset(assets)
    scene = Scene(
        id=item.id,
        source=public(item.url or item.origin),
        grid=grid,
        bands=tuple(bands),
        sensor=sensor.name,
        level=item.level,
        sun_zenith=item.sun_zenith,
        view_zenith=item.view_zenith,
        time=item.time,
        cloud=mask and CloudLayer(layer(mask, (), categorical=True), mask.stem),
        other_offsets=stored[main].other_offsets,
        links=(public(item.url or Path(item.origin).absolute().as_uri()),),
        notes=(stored[main].note,),
    )
    return Granule(item, scene, sensor)


def _header(dataset: Any, index: int) -> tuple[Grid, dict[str, Any]]:
    fields = {"data_type": dataset.dtypes[index - 1]}
    if dataset.scales[index - 1] != 1:
        fields |= {"scale": dataset.scales[index - 1], "offset": dataset.offsets[index - 1]}
    return Grid.of(dataset), fields


def _named_by_header(
    item: Item, assets: list[Asset], session: Session, context: Context
) -> list[Asset]:
    """The bands of an item whose one image is a stack that the item does not describe."""
    stacks = [asset for asset in assets if asset is not mask_asset(assets)]
    if len({asset.key for asset in stacks}) != 1:
        return []
    place = place_of(item, stacks[0], session.options)
    names = context.settings.bands or session.use(place, lambda dataset: dataset.descriptions)
    return [
        replace(asset, index=index + 1, fields={**asset.fields, "name": name}, alone=False)
        for index, name in enumerate(names)
        for asset in [stacks[min(index, len(stacks) - 1)]]
    ]
