"""`photic search`. Only typer is imported until it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def search(
    bbox: Annotated[str | None, _flag("W,S,E,N", "A box in degrees.")] = None,
    aoi: Annotated[Path | None, _flag("FILE", "As --bbox, with polygons from a file.")] = None,
    dates: Annotated[str | None, _flag("FROM/TO", "Such as 2024-01-01/2024-06-30.")] = None,
    sensor: Annotated[str | None, _flag("NAME,...", "landsat8, landsat9, sentinel2, ...")] = None,
    catalog: Annotated[
        str | None,
        _flag("NAME|URL", "earth-search, planetary-computer, usgs, copernicus or a STAC API."),
    ] = None,
    collection: Annotated[str | None, _flag("ID,...", "Collection in the catalogue.")] = None,
    max_scenes: Annotated[str | None, _flag("N", "Most scenes to keep; 6 if unset.")] = None,
    cloud_mask: Annotated[
        str | None, _flag("strict|relaxed|off", "The product's own cloud mask.")
    ] = None,
    config: Annotated[Path | None, _flag("FILE.toml", "Settings, which flags override.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="PLUGIN.KEY=VALUE", help="A plugin option.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")] = False,
) -> None:
    """Show the scenes that a run would choose for a place and dates, and why."""
    from photic_core import Context

    from ._listing import show_candidates

    context = Context.configured(
        config,
        assignments or (),
        bbox=bbox,
        aoi=aoi,
        dates=dates,
        sensor=sensor,
        catalog=catalog,
        collection=collection,
        max_scenes=max_scenes,
        cloud_mask=cloud_mask,
    )
    show_candidates(context, as_json)
