"""The options of a simulation. The standard library only, since `--help` imports it."""

# ruff: noqa: RUF009  (`_option` returns a dataclass field)

import difflib
import os
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, ClassVar, Literal, get_origin

from photic_core import InputError, comma_list

Layout = Literal["reef", "slope", "bank", "bay", "coast"]
Each = Annotated[tuple[float, ...], "one value for all dates, or one each"]


def _option(default: Any, metavar: str, text: str, low: Any = None, high: Any = None) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": text, "range": (low, high)})


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a simulation. A field `pixel_size` is the flag `--pixel-size`."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {"allow_inf_nan": False}

    layout: Layout = _option("reef", "NAME", "The seabed: reef, slope, bank, bay or coast.")
    land_fraction: float | None = _option(
        None, "0..1", "Share of land; 0.5 for coast and 0 for slope if unset.", 0, 1
    )
    width: int = _option(256, "PIXELS", "Width of the image.", 8, 100_000)
    height: int | None = _option(None, "PIXELS", "Height; the width if unset.", 8, 100_000)
    pixel_size: float = _option(10.0, "M", "Side of a pixel.", 0.1, 1000)
    seed: int = _option(0, "N", "The same seed gives the same files.", 0, 2**31)
    dates: int = _option(1, "N", "Number of scenes.", 1, 100)
    sensor: tuple[str, ...] = _option(("sentinel2a",), "NAME,...", "Any installed sensor.")
    level: Literal["surface", "toa", "rrs"] = _option("surface", "NAME", "surface, toa or rrs.")
    sun_zenith: Each = _option((30.0,), "DEG,...", "The sun's zenith angle.", 0, 80)
    tide: Each = _option(
        (), "M,...", "Water level; if unset, 0 and then within 0.5 m of it.", -20, 20
    )

    iop: str = _option("bunbury", "NAME", "Model of the water.")
    water: str | tuple[float, ...] | None = _option(
        None,
        "NAME|P,G,X",
        "oceanic, clear, coastal, turbid, green, milky, brown, or values; if unset, clear "
        "(turbid for bay).",
    )
    water_spread: float = _option(0.2, "X", "Spread of log water on later dates.", 0, 2)
    drift: float = _option(1.0, "RATIO", "Water at the south edge over the north's.", 0.05, 20)
    bottoms: str = _option("reef", "NAME|CSV", "Seabed spectra.")
    bottom_types: tuple[str, ...] = _option((), "NAME,...", "Types to use; all if unset.")
    brightness_spread: float = _option(0.08, "X", "Spread of log seabed brightness.", 0, 1)

    noise: Each = _option((), "R,...", "In reflectance; 0.0007 at 10 m if unset.", 0, 0.1)
    glint: Each = _option((0.003,), "R,...", "Mean reflectance of sun glint.", 0, 0.3)
    cloud: Each = _option((0.0,), "0..1,...", "Share of the sky under small clouds.", 0, 1)
    plume: Each = _option((0.0,), "X,...", "Strength of a sediment plume; 1 is dense.", 0, 10)
    stirred: Each = _option((0.0,), "X,...", "Sediment along the shore; 1 is dense.", 0, 10)
    boats: Each = _option((0.0,), "N,...", "Boats per square kilometre.", 0, 100)
    surf: Each = _option((0.0,), "0..1,...", "Share of exposed shallows under foam.", 0, 1)
    haze: Each = _option((0.002,), "R,...", "Atmospheric residual at 550 nm.", -0.05, 0.2)
    shore_haze: Each = _option((0.0,), "R,...", "Further residual at the shore.", -0.05, 0.2)
    spray: Each = _option((0.0,), "R,...", "White light over the water at the shore.", 0, 0.2)
    veil: Each = _option((0.0,), "R,...", "Patchy haze, as lies between clouds.", 0, 0.2)
    floor: Each = _option((), "R,...", "Least value stored; none if unset.", -0.1, 0.1)
    gain_error: float = _option(0.0, "X", "Spread of each band's gain, such as 0.02.", 0, 0.3)
    soundings: int = _option(500, "N", "Points in soundings.csv.", 0, 1_000_000)
    meadow_cover: float = _option(
        0.85, "0..1", "Cover of the second bottom type; more gives sharp-edged beds.", 0, 1
    )

    @property
    def shape(self) -> tuple[int, int]:
        return self.height or self.width, self.width

    def on(self, date: int, option: str, otherwise: Any = None) -> Any:
        """The value on one date of an option that may have one for each."""
        values = getattr(self, option)
        return values[date % len(values)] if values else otherwise

    @classmethod
    def checked(cls, options: dict[str, Any]) -> "Recipe":
        """A recipe from Python values or command-line text. None means the default."""
        from pydantic import TypeAdapter, ValidationError

        known = {option.name: option for option in fields(cls)}
        values = {}
        for name, value in options.items():
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f" Did you mean {close[0]!r}?" if close else ""
                raise InputError(f"Unknown option {name!r}.{hint} Known: {', '.join(known)}.")
            if value is not None:
                listed = get_origin(known[name].type) in (tuple, Annotated)
                value = os.fspath(value) if isinstance(value, os.PathLike) else value
                values[name] = _items(value) if listed else value
        try:
            recipe = TypeAdapter(cls).validate_python(values)
        except ValidationError as error:
            fault = error.errors()[0]
            raise _bad(str(fault["loc"][0]), fault["input"], fault["msg"]) from None
        recipe._check_ranges()
        return recipe

    def _check_ranges(self) -> None:
        for option in fields(self):
            value, (low, high) = getattr(self, option.name), option.metadata["range"]
            dated = option.type is Each or option.name == "sensor"
            if dated and len(value) not in (0, 1, self.dates):
                raise _bad(
                    option.name, value, f"give one value, or one each for --dates {self.dates}"
                )
            for number in value if dated else [value]:
                if low is not None and number is not None and not low <= number <= high:
                    raise _bad(option.name, number, f"it must be from {low} to {high}")
        if self.land_fraction is not None and self.layout not in ("coast", "slope"):
            raise _bad("land_fraction", self.land_fraction, "it needs --layout coast or slope")


def _items(value: Any) -> Any:
    if isinstance(value, str):
        return comma_list(value)
    return list(value) if hasattr(value, "__iter__") else [value]


def _bad(name: str, value: Any, reason: str) -> InputError:
    return InputError(f"Bad value {value!r} for --{name.replace('_', '-')}: {reason}.")
