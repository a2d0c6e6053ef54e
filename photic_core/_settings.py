"""The one model behind command-line flags, config files and the Python call."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ._errors import InputError, unknown
from ._text import comma_list, fold_name

Level = Literal["toa", "surface", "rrs"]
Options = TypeVar("Options", bound=BaseModel)


def _sources(value: Any) -> Any:
    many = [value] if isinstance(value, str | os.PathLike) else value
    return [_path(item) for item in many] if hasattr(many, "__iter__") else many


def _path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _passband(value: Any) -> str:
    """A centre in nm, or a centre and a width, as the text "490" or "490:65"."""
    parts = value if isinstance(value, list | tuple) else str(value).split(":")
    centre, *width = (float(str(part)) for part in parts)
    if not 200 < centre < 3000 or len(width) > 1 or not all(0 < each < centre for each in width):
        raise ValueError("write each band as its centre and width in nm, such as 490:65")
    return ":".join(f"{number:g}" for number in (centre, *width))


Passband = Annotated[str, BeforeValidator(_passband)]
Listed = BeforeValidator(comma_list)
Lower, PathText = BeforeValidator(_lower), BeforeValidator(_path)
Zenith = Annotated[float, Field(ge=0, le=80)]
Tide = Annotated[float, Field(ge=-20, le=20)]


def _flag(panel: str, metavar: str, text: str, default: Any = None, **limits: Any) -> Any:
    extra: dict[str, Any] = {"panel": panel, "metavar": metavar}
    return Field(default, description=text, json_schema_extra=extra, **limits)


class Settings(BaseModel):
    """Everything a run can be told. A field `sun_zenith` is the flag `--sun-zenith`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    inputs: Annotated[tuple[str, ...], BeforeValidator(_sources)] = ()
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)

    out: Path | None = _flag("Output", "DIR", "Folder for the result.")
    overwrite: bool = _flag("Output", "", "Replace a result that is already there.", False)
    layers: Annotated[tuple[str, ...], Listed] = _flag(
        "Output", "NAME,...", "Rasters to write; all if unset. Depth, σ and flags always are.", ()
    )
    export: Annotated[tuple[str, ...], Listed] = _flag(
        "Output", "NAME,...", "Further files, as for `photic export`.", ()
    )

    sensor: str | None = _flag("Imagery", "NAME", "See `photic plugins`. One, or one each.")
    bands: Annotated[tuple[str, ...], Listed] = _flag(
        "Imagery", "B2,B3,...", "Band names in order, for rasters that carry none.", ()
    )
    wavelengths: Annotated[tuple[Passband, ...], Listed] = _flag(
        "Imagery", "NM:WIDTH,...", "Each band's centre and width, for any other sensor.", ()
    )
    level: Annotated[Level | None, Lower] = _flag(
        "Imagery", "toa|surface|rrs", "What the values are."
    )
    scale: float | None = _flag("Imagery", "X", "value = stored × scale + offset.", gt=0)
    offset: float | None = _flag("Imagery", "X", "See --scale.")
    sun_zenith: Annotated[tuple[Zenith, ...], Listed] = _flag(
        "Imagery", "DEG,...", "One for all scenes, or one each.", ()
    )
    time: Annotated[tuple[str, ...], Listed] = _flag(
        "Imagery", "ISO,...", "Time of each scene, for tides, where the files do not say.", ()
    )
    cloud_mask: Annotated[Literal["strict", "relaxed", "off"], Lower] = _flag(
        "Imagery",
        "strict|relaxed|off",
        "The product's own cloud mask; relaxed keeps what looks like water.",
        "strict",
    )

    bbox: Annotated[tuple[float, ...], Listed] = _flag(
        "Place and time", "W,S,E,N", "Map only this box, in degrees; with no INPUT, search it.", ()
    )
    aoi: Path | None = _flag("Place and time", "FILE", "As --bbox, with polygons from a file.")
    dates: str | None = _flag("Place and time", "FROM/TO", "Dates to search.")
    catalog: str | None = _flag("Place and time", "NAME|URL", "Catalogue to search.")
    collection: str | None = _flag("Place and time", "ID", "Collection in the catalogue.")
    max_scenes: int = _flag("Place and time", "N", "Most scenes to take from a search.", 6, ge=1)

    method: str = _flag("Method", "NAME", "posterior or blake2020.", "posterior")
    iop: str = _flag("Method", "NAME", "Model of the water: bunbury or lee.", "bunbury")
    bottoms: Annotated[str, PathText] = _flag("Method", "NAME|CSV", "Seabed spectra.", "coast")
    optimiser: str | None = _flag("Method", "NAME", "simplex or scipy; the method's own if unset.")
    cache: str = _flag("Method", "NAME", "lut or none, for blake2020.", "lut")

    tide: Annotated[tuple[Tide, ...], Listed] = _flag(
        "Tide and datum", "M,...", "Water level above the datum: one for all, or one each.", ()
    )
    tide_gauge: Path | None = _flag("Tide and datum", "CSV", "A gauge's times and levels.")
    tide_model: str | None = _flag("Tide and datum", "NAME", "A pyTMD model, such as EOT20.")
    datum: str | None = _flag("Tide and datum", "NAME", "Datum of the tides or soundings.")

    soundings: Path | None = _flag(
        "Soundings",
        "FILE|icesat2",
        "Measured depths; icesat2 fetches them, sending the area's box to SlideRule.",
    )
    x_column: str | None = _flag("Soundings", "NAME|N", "Column of longitude or easting.")
    y_column: str | None = _flag("Soundings", "NAME|N", "Column of latitude or northing.")
    depth_column: str | None = _flag("Soundings", "NAME|N", "Column of depth or elevation.")
    soundings_crs: str | None = _flag("Soundings", "CRS", "Such as EPSG:32755, if not degrees.")
    depth_units: Annotated[Literal["m", "ft", "fathom", "cm"] | None, Lower] = _flag(
        "Soundings", "m|ft|fathom|cm", "Units of the depths."
    )
    depth_positive: Annotated[Literal["down", "up"] | None, Lower] = _flag(
        "Soundings", "down|up", "down for depths, up for elevations."
    )
    trust_soundings: bool = _flag(
        "Soundings", "", "Use soundings even if they contradict the image.", False
    )

    workers: int | None = _flag("Computing", "N", "Threads; every core if unset.", ge=1, le=256)
    scheduler: str | None = _flag("Computing", "ADDRESS", "A Dask scheduler to run tiles on.")
    tile_size: int = _flag("Computing", "PIXELS", "Side of a tile.", 1024, ge=16, le=4096)


def is_wanted(layer: str, asked: tuple[str, ...]) -> bool:
    """Whether `--layers` asks for a raster. There, `iop` stands for every `iop_` layer."""
    names = {"all", fold_name(layer), "iop" if layer.startswith("iop_") else "all"}
    always, on_request = layer in ("depth", "depth_sigma", "flags"), layer == "blanked_by"
    return always or not (asked or on_request) or not names.isdisjoint(map(fold_name, asked))


def checked(model: type[Options], values: dict[str, Any], prefix: str = "") -> Options:
    """Validate `values`, turning the first fault into a plain `InputError`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
        fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
        name = ".".join(part for part in fault["loc"] if isinstance(part, str))
        if fault["type"] == "extra_forbidden":
            known = (prefix + field for field in model.model_fields)
            raise unknown("setting", prefix + name, known) from None
        label = prefix + name if prefix else "--" + name.replace("_", "-")
        if fault["type"] == "missing":
            about = model.model_fields[name].description if name in model.model_fields else None
            raise InputError(f"Give --set {label}=VALUE. {about or ''}".strip()) from None
        reason = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"Bad value {fault['input']!r} for {label}: {reason}.") from None


def plugin_options(settings: Settings, name: str, model: type[Options]) -> Options:
    """A plugin's table of options, however its name and its keys are spelt."""
    keys = [field.alias or key for key, field in model.model_fields.items()]
    spelling = {fold_name(key): key for key in keys}
    values = {
        key if key in keys else spelling.get(fold_name(key), key): value
        for table, given in settings.options.items()
        if fold_name(table) == fold_name(name)
        for key, value in given.items()
    }
    return checked(model, values, f"{name}.")
