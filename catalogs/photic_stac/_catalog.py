"""From a place and dates to scenes."""

import difflib
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel

from photic_core import Catalog, Context, InputError, Scene, comma_list
from photic_io.web import is_web, public

from ._options import NAME, Options, sensors_wanted
from .search._presets import (
    DEFAULTS,
    LEVEL1_ADVICE,
    LEVEL1_DEFAULTS,
    PRESETS,
    collections_of,
    mission_of,
    preset_named,
)

ADVICE = "Widen --dates, check that --bbox is west,south,east,north, or try another catalogue."

if TYPE_CHECKING:
    from .choose._funnel import Funnel


class StacCatalog(Catalog):
    """Any STAC API by its URL, or the free one that holds the sensor."""

    name = NAME
    options: ClassVar[type[BaseModel] | None] = Options
    default = True

    def accepts(self, catalog: str) -> bool:
        return catalog == self.name or is_web(catalog)

    def search(self, context: Context) -> Sequence[Scene]:
        return self.decide(context).required(advice(context))

    def decide(self, context: Context) -> "Funnel":
        """Search, and decide on every item."""
        # Imported late: a run on local files should not wait for the network libraries.
        from .choose._choice import choose
        from .choose._funnel import Funnel
        from .choose._metadata import by_metadata
        from .choose._passes import by_pass
        from .pixels._layers import Session
        from .search._api import Api
        from .search._dates import Dates

        settings, area, options = context.settings, context.area, context.options(NAME, Options)
        if area is None:
            raise InputError("A search needs a place. Give --bbox W,S,E,N or --aoi FILE.")
        if not settings.dates:
            raise InputError("A search needs dates. Give --dates, such as 2024-01-01/2024-06-30.")
        dates = Dates.parse(settings.dates)
        url, collections, missions = _where(context)
        api = Api(url, options)
        if not collections:
            usual = collections_of(missions or DEFAULTS, settings.level, *PRESETS.values())
            offered = api.collections()
            collections = [name for name in usual if name in offered]
        items = api.search(collections, area, dates)
        if not items and settings.collection:
            _check_known(collections, api.collections(), url)
        place = f"{', '.join(collections) or 'all collections'} at {public(url)}"
        context.infer(f"Searched {place}: {len(items)} found.")
        funnel = Funnel(context, f"in {place} for this area and dates", len(items))
        choose(
            by_pass(by_metadata(items, funnel, Session(options), searched=True)),
            area,
            funnel,
            options,
        )
        return funnel


class PresetCatalog(StacCatalog):
    """A public catalogue, by name."""

    options = None
    default = False

    def __init__(self, name: str) -> None:
        self.name = name

    def accepts(self, catalog: str) -> bool:
        return preset_named(catalog) == self.name


def advice(context: Context) -> str:
    """What to try when a search gives no scene."""
    return f"{ADVICE} {LEVEL1_ADVICE}" if context.settings.level == "toa" else ADVICE


def _where(context: Context) -> tuple[str, list[str], list[str | None]]:
    """The catalogue's URL, the collections if they are known already, and the missions."""
    settings, sensors = context.settings, [sensor.name for sensor in sensors_wanted(context)]
    collections = comma_list(settings.collection or "")
    missions = [mission_of(name) for name in sensors or collections]
    is_level1 = settings.level == "toa" and not collections
    usual = LEVEL1_DEFAULTS if is_level1 else DEFAULTS
    defaults = [catalog for mission, catalog in usual.items() if mission in missions]
    catalog = None if settings.catalog == NAME else settings.catalog
    if catalog is None:
        if sensors and None in missions:
            raise InputError(f"No default catalogue holds {settings.sensor}. Give --catalog URL.")
        catalog = defaults[-1] if defaults else next(iter(PRESETS))
    name = preset_named(catalog)
    if name is None:
        return catalog, collections, missions
    preset = PRESETS[name]
    if not missions:
        missions = [next(iter(preset.collections))]
        context.infer(f"No --sensor was given, so the search is for {missions[0]}.")
    if is_level1 and (lacking := [each for each in missions if each not in preset.level1]):
        raise InputError(
            f"{name} has no level 1 of {lacking[0] or settings.sensor}. {LEVEL1_ADVICE}"
        )
    collections = collections or collections_of(missions, settings.level, preset)
    if not collections:
        other = f"--catalog {defaults[-1]}" if defaults else "another catalogue"
        raise InputError(
            f"photic knows of no {settings.sensor} in {name}. Use {other}, or give --collection."
        )
    return catalog if is_web(catalog) else preset.url, collections, missions


def _check_known(wanted: Sequence[str], offered: Sequence[str], url: str) -> None:
    for name in wanted:
        if offered and name not in offered:
            nearest = ", ".join(difflib.get_close_matches(name, offered, n=6, cutoff=0))
            raise InputError(f"{public(url)} has no collection {name!r}. The nearest: {nearest}.")
