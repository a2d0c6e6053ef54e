"""From the channels of one scene to the scene."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isclose
from pathlib import PurePath

import numpy as np

from photic_core import Context, Grid, InputError, Layer, Scene, SceneBand, Verdict
from photic_io import CloudLayer

from ._channels import FEWEST_BANDS, Channel
from ._origin import (
    FULL_RANGE,
    LANDSAT_LEVEL_2,
    PRODUCT_TAGS,
    Encoding,
    Facts,
    agency_encoding,
    from_names,
    from_tags,
)

USUAL_FILLS = (-9999.0, -32768.0)
ANGLE_PIXELS = 8


@dataclass(frozen=True)
class Masked(Layer):
    """A layer, blank where its mask is zero."""

    layer: Layer
    mask: Layer

    def read(self, grid: Grid) -> np.ndarray:
        return np.where(self.mask.read(grid) > 0, self.layer.read(grid), np.float32(np.nan))

    def fingerprint(self) -> str:
        return f"{self.layer.fingerprint()} {self.mask.fingerprint()}"


def to_scene(
    name: str,
    source: str,
    channels: Sequence[Channel],
    context: Context,
    *,
    is_as_delivered: bool = False,
) -> Scene:
    """`is_as_delivered` says that integers with no scale are those of the sensor's agency."""
    bands = [each for each in channels if each.label.role in ("band", "valid")] or list(channels)
    others = {each.label.role: each for each in channels if each.label.role != "band"}
    # A finer file that stands alone is a panchromatic band, or no band at all.
    grids = [each.raster.grid for each in bands]
    shared = [each for each in bands if grids.count(each.raster.grid) >= FEWEST_BANDS] or bands
    main = min(shared, key=lambda each: each.raster.placed().pixel_metres)
    _refuse_radiance(main, context)
    grid, facts, notes = main.raster.placed(), Facts(), []
    for origin, said in _evidence(source, main, others):
        if new := {key: v for key, v in said.items() if v is not None and key not in facts}:
            facts |= new
            notes.append(f"From {origin}: {', '.join(key.replace('_', ' ') for key in new)}.")
    implied = facts.pop("encoding", None)
    if implied is None and is_as_delivered:
        told = {"sensor": context.settings.sensor, "level": context.settings.level}
        implied = agency_encoding(facts | {k: v for k, v in told.items() if v}, main.raster.dtype)
    encoding = _encoding(implied, main, name, context)
    if encoding and is_as_delivered and not context.settings.scale:
        context.infer(f"{name} holds its agency's integers, so their scale is {encoding.scale:g}.")
    cloud = None
    for kind in ("qa60", "qa_pixel", "scl"):  # the last is the best
        if mask := others.get(kind):
            cloud = CloudLayer(mask.raster.layer(mask.index, categorical=True), kind)
    if cloud:
        notes.append(f"Its {cloud.kind.upper()} band is the cloud mask.")
    return Scene(
        name,
        source,
        grid,
        tuple(_band(each, encoding) for each in bands),
        cloud=cloud,
        other_offsets=encoding.other_offsets if encoding else (),
        notes=(*filter(None, [main.raster.tags.get("NOTE")]), *notes),
        **facts,
    )


def _refuse_radiance(main: Channel, context: Context) -> None:
    """Unless the user's scale, or a label such as SR_B2, says that the unit is wrong."""
    raster = main.raster
    if raster.is_radiance(main.index) and not (context.settings.scale or main.label.level):
        raise InputError(
            f"{raster.path} holds radiance, in {raster.units[main.index - 1]}, and photic needs "
            "reflectance. Give the product as its agency delivered it, or export it as "
            "reflectance.",
            code="not_reflectance",
        )


def _evidence(
    source: str, main: Channel, others: dict[str, Channel]
) -> Iterator[tuple[str, Facts]]:
    """What the files say and where, surest first: a name outlives what is done to the pixels."""
    raster, label = main.raster, main.label
    yield from from_tags(raster.tags)
    for role in ("sun", "view"):
        if angles := others.get(role):
            yield f"its {angles.label.name} band", {f"{role}_zenith": _mean_angle(angles)}
    # "SR_B2" is USGS's own label.
    is_usgs = raster.descriptions[main.index - 1].startswith("SR_B") and raster.dtype == "uint16"
    yield (
        "its bands' labels",
        {"level": label.level, "encoding": LANDSAT_LEVEL_2 if is_usgs else None},
    )
    products = [raster.tags[key] for key in PRODUCT_TAGS if key in raster.tags]
    names = raster.stem, label.rest, PurePath(raster.path).parent.name, PurePath(source).name
    yield from from_names([*products, *names], raster.dtype)


def _mean_angle(channel: Channel) -> float | None:
    raster, at = channel.raster, channel.index - 1
    stored = raster.layer(channel.index).read(raster.placed().shrink(ANGLE_PIXELS))
    angles = stored[stored > 0] * raster.scales[at] + raster.offsets[at]
    return round(float(angles.mean()), 2) if angles.size and angles.max() < 90 else None


def _encoding(
    named: Encoding | None, main: Channel, name: str, context: Context
) -> Encoding | None:
    """The encoding that a name implies, if neither the file nor the user gives another."""
    raster, scale = main.raster, context.settings.scale
    if "int" not in raster.dtype or raster.scales[main.index - 1] != 1:
        return None
    if named and scale and not isclose(scale, named.scale, rel_tol=0.01):
        named = None
    if raster.dtype == "uint8":
        if not scale and named != FULL_RANGE["uint8"]:
            raise InputError(
                f"{raster.path} has 8-bit values, so it is probably a picture stretched for "
                "display, which gives wrong depths. Export the reflectance itself, or give its "
                "true --scale: 0.0039216 if 255 is white."
            )
        reason = (
            "The steps of its 8-bit values are larger than a deep seabed's whole signal. "
            "Download it again as 32-bit floats."
        )
        context.judge(name, Verdict("doubtful", "coarse_values", reason))
        context.warn(f"{name}: {reason}", code="coarse_values")
    return named


def _band(channel: Channel, encoding: Encoding | None) -> SceneBand:
    raster, index = channel.raster, channel.index
    fill: tuple[float, ...]
    if raster.nodata is not None:
        fill = (raster.nodata,)
    elif not raster.dtype.startswith("uint"):
        fill = USUAL_FILLS
    else:
        # Exports often lose the nodata tag. Zero is no data, unless dark water was clipped to it.
        fill = () if channel.mask or encoding in FULL_RANGE.values() else (0.0,)
    layer = raster.layer(index, fill)
    scale, offset = (encoding or (raster.scales[index - 1], raster.offsets[index - 1]))[:2]
    if channel.mask is not None:
        layer = Masked(layer, raster.layer(channel.mask, categorical=True))
    wavelength, width = channel.passband or (None, None)
    return SceneBand(channel.label.name, layer, scale, offset, wavelength=wavelength, width=width)
