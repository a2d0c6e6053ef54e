"""The filters that need only metadata. Servers are not trusted to have applied any."""

from collections.abc import Iterable

from photic_core import InputError, Sensor
from photic_io.web import Unavailable

from .._options import sensors_wanted
from ..items._footprints import footprint, middle
from ..items._granule import Granule, granule
from ..items._item import Item
from ..pixels._layers import Session
from ..search._dates import Dates
from ._funnel import Funnel

LOWEST_SUN_ZENITH = 75.0


def by_metadata(
    items: Iterable[Item], funnel: Funnel, session: Session, *, searched: bool
) -> list[Granule]:
    """The items that may serve. Those that the user named are not judged by sensor or weather."""
    context, granules = funnel.context, []
    settings, area = context.settings, context.area
    dates = Dates.parse(settings.dates) if settings.dates else None
    wanted = sensors_wanted(context)
    # In a search --level chooses among products. With --collection it corrects what they say.
    level = settings.level if searched and not settings.collection else None
    limit, outside = session.options.max_cloud, "its footprint misses the area."
    for item in items:
        outline = footprint(item, middle(area)) if area else None
        cover, zenith = item.cloud_cover or 0, item.sun_zenith or 0
        if searched and wanted and not any(_is_from(item, one, funnel) for one in wanted):
            funnel.drop(item, "sensor", f"it is from {item.platform}, not {settings.sensor}.")
        elif level and item.level not in (None, level):
            reason = f"its level is {item.level}, not {level}. If that is wrong, give --collection."
            funnel.drop(item, "level", reason)
        elif dates and item.time and not dates.start <= item.time <= dates.end:
            funnel.drop(item, "dates", f"it was taken on {item.time:%Y-%m-%d} (UTC).")
        elif area and outline is not None and not outline.intersects(area.geometry):
            funnel.drop(item, "area", outside)
        elif searched and cover > limit:
            reason = f"{cover:.0f}% of the tile is cloud, and stac.max_cloud is {limit:g}."
            funnel.drop(item, "tile_cloud", reason)
        elif searched and zenith > LOWEST_SUN_ZENITH:
            funnel.drop(item, "sun", f"the sun is only {90 - zenith:.0f}° above the horizon.")
        else:
            try:
                tile = granule(item, session, context)
            except (InputError, Unavailable) as error:
                funnel.drop(item, "unusable", funnel.excuse(error))
                continue
            if area and tile.outline(middle(area)).intersection(area.geometry).area == 0:
                funnel.drop(item, "area", outside)
            else:
                granules.append(tile)
    return granules


def _is_from(item: Item, wanted: Sensor, funnel: Funnel) -> bool:
    if item.platform is None:
        return True
    try:
        own = funnel.context.registry.get("sensor", item.platform)
    except InputError:
        return item.platform.startswith(wanted.name)  # a satellite newer than this photic
    return wanted.name in (own.name, own.family) or own.name == wanted.family
