"""Draws a layer of a result as a map. It is imported late, since it needs matplotlib."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from rasterio.crs import CRS

from photic_core import Flag, Grid
from photic_core.records._grid import METRES_PER_DEGREE

SCALE_PERCENTILES = (0.5, 99.5)  # a few stray pixels must not use up the colours
SCALE_BAR_SHARE = 0.25  # of the map's width, at most
HATCH = "////"


class Class(NamedTuple):
    """A kind of pixel, as the legend shows it."""

    label: str
    colour: str


class Style(NamedTuple):
    """A layer's title, what its colour bar measures, and the colours."""

    title: str
    quantity: str
    colours: str = "viridis"


STYLES = {
    "depth": Style("Depth", "Depth", "YlGnBu"),
    "depth_sigma": Style("Uncertainty of depth", "One standard deviation", "RdPu"),
    "flags": Style("Why pixels are blank or suspect", ""),
    "albedo": Style("Seabed reflectance at 550 nm", "Reflectance"),
    "seabed": Style("Seabed reflectance", "Reflectance"),
    "bottom": Style("Seabed cover", "Fraction"),
    "k_min": Style("Least attenuation of any band", "Attenuation"),
    "fit_error": Style("Misfit of the model", "Misfit", "RdPu"),
    "dates": Style("Dates behind each depth", "Dates"),
    "iop_P": Style("Absorption by phytoplankton at 440 nm", "Absorption"),
    "iop_G": Style("Absorption by dissolved matter at 440 nm", "Absorption"),
    "iop_X": Style("Backscatter by particles at 440 nm", "Backscatter"),
}
# The hues are Okabe and Ito's, which people with colour blindness can tell apart.
FLAG_CLASSES = {
    "no_data": Class("No data", "#ffffff"),
    "land": Class("Land", "#8c8275"),
    "cloud": Class("Cloud or shadow", "#d9d9d9"),
    "glint": Class("Sun glint", "#f0e442"),
    "deep": Class("Optically deep", "#0072b2"),
    "turbid": Class("Turbid", "#e69f00"),
    "poor_fit": Class("Poor fit", "#d55e00"),
    "surface": Class("Surf or boat", "#000000"),
    "interpolated": Class("Interpolated", "#009e73"),
    "unresolved": Class("Unresolved", "#cc79a7"),
}
UNFLAGGED = Class("Mapped", "#b5e0f5")
SPARE_COLOUR = "#6a3d9a"
# Behind a layer's own colours, blanks are greys that no colour bar holds.
DEEP, OTHER_BLANK = Class("Optically deep", "#dde1e6"), Class("No value", "#aab0b8")


def draw(
    ax: Any,
    layer: str,
    values: np.ndarray,
    flags: np.ndarray,
    grid: Grid,
    summary: Mapping[str, Any],
    band: str | None,
) -> None:
    """`values` and `flags` lie on `grid`. `band` names the band of a layer that has several."""
    about = summary["layers"][layer]
    style = STYLES.get(layer) or Style(about["description"], layer)
    corners = grid.xy(*np.mgrid[: grid.height + 1, : grid.width + 1])
    if layer == "flags":
        handles = _draw_classes(ax, corners, _flag_classes(flags))
    else:
        shown = np.ma.masked_equal(values, 0) if layer == "dates" else np.ma.masked_invalid(values)
        _draw_values(ax, corners, shown, layer, style, about["units"])
        handles = _draw_classes(ax, corners, _blank_classes(flags, np.ma.getmaskarray(shown)))
        handles += _hatch_interpolated(ax, grid, flags, shown)
    _label_axes(ax, grid)
    _add_scale_bar(ax, grid)
    ax.set_title(_title(layer, style, band, summary), size="medium", parse_math=False)
    if handles:
        # The offset is in points, so that the legend clears the axis label at any size of map.
        below = ax.transAxes + _points_down(ax, 34)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        ax.legend(handles=handles, ncols=3, frameon=False, fontsize="small", **place)


def _draw_values(
    ax: Any, corners: Any, values: np.ma.MaskedArray, layer: str, style: Style, units: str
) -> None:
    known = values.compressed() if values.count() else np.array([0.0, 1.0])
    low, high = np.percentile(known, SCALE_PERCENTILES)
    if layer == "bottom":
        low, high = 0, 1
    elif layer in ("depth", "depth_sigma", "albedo", "seabed", "dates"):
        low = min(low, 0)
    beyond = bool(known.min() < low), bool(known.max() > high)
    extend = {(True, True): "both", (True, False): "min", (False, True): "max"}.get(beyond)
    mesh = ax.pcolormesh(*corners, values, cmap=style.colours, vmin=low, vmax=high, rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax, extend=extend or "neither")
    bar.set_label(style.quantity + (f" ({units})" if units != "1" else ""), parse_math=False)
    if layer == "depth":
        bar.ax.invert_yaxis()
    if layer == "dates":
        bar.locator = MaxNLocator(integer=True)


def _flag_classes(flags: np.ndarray) -> dict[Class, np.ndarray]:
    """Where each class lies. A pixel with several flags takes the lowest bit's."""
    wide = flags.astype(np.int64)
    lowest, classes = wide & -wide, {UNFLAGGED: flags == 0}
    for flag in Flag:
        name = str(flag.name).lower()
        spare = Class(name.replace("_", " ").capitalize(), SPARE_COLOUR)
        classes[FLAG_CLASSES.get(name, spare)] = lowest == flag.value
    return classes


def _blank_classes(flags: np.ndarray, blank: np.ndarray) -> dict[Class, np.ndarray]:
    """Why a layer is blank, as far as a reader of the map needs to know."""
    left, classes = blank.copy(), {}
    for flag, kind in (
        (Flag.NO_DATA, FLAG_CLASSES["no_data"]),
        (Flag.LAND, FLAG_CLASSES["land"]),
        (Flag.DEEP, DEEP),
    ):
        classes[kind] = left & (flags & flag.value > 0)
        left &= ~classes[kind]
    return classes | {OTHER_BLANK: left}


def _draw_classes(ax: Any, corners: Any, classes: Mapping[Class, np.ndarray]) -> list[Patch]:
    """Draws the classes that are present, and returns their entries for the legend."""
    present = [kind for kind, where in classes.items() if where.any()]
    if not present:
        return []
    codes = np.select([classes[kind] for kind in present], range(len(present)), np.nan)
    colours = ListedColormap([kind.colour for kind in present])
    limits = {"vmin": -0.5, "vmax": len(present) - 0.5}
    ax.pcolormesh(*corners, codes, cmap=colours, rasterized=True, **limits)
    return [Patch(fc=kind.colour, ec="0.3", lw=0.5, label=kind.label) for kind in present]


def _hatch_interpolated(ax: Any, grid: Grid, flags: np.ndarray, values: Any) -> list[Patch]:
    """Depths that come from soundings must not pass for the image's."""
    where = (flags & Flag.INTERPOLATED.value > 0) & ~np.ma.getmaskarray(values)
    if not where.any() or min(grid.shape) < 2:
        return []
    centres = grid.xy(*(np.indices(grid.shape) + 0.5))
    ax.contourf(*centres, where, levels=[0.5, 1.5], colors="none", hatches=[HATCH])
    return [Patch(fc="none", ec="0.3", lw=0.5, hatch=HATCH, label="Interpolated")]


def _title(layer: str, style: Style, band: str | None, summary: Mapping[str, Any]) -> str:
    lines = [f"{style.title}: {band.replace('_', ' ')}" if band else style.title]
    if layer == "depth":
        lines.append(f"Datum: {summary['vertical_datum']}")
        lines[0] += ", not for navigation"
    if (verdict := summary.get("verdict")) and verdict["level"] != "good":
        lines.append(f"Verdict: {verdict['level']}")
    return "\n".join(lines)


def _label_axes(ax: Any, grid: Grid) -> None:
    crs = CRS.from_user_input(grid.crs)
    if crs.is_geographic:
        labels = "Longitude (°)", "Latitude (°)"
        ax.set_aspect(1 / math.cos(math.radians(grid.centre[1])))
    else:
        unit = "m" if crs.linear_units_factor[1] == 1 else crs.linear_units
        system = f", {grid.crs}" if grid.crs.startswith("EPSG:") else ""
        labels = f"Easting ({unit}{system})", f"Northing ({unit})"
        ax.set_aspect("equal")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize="small")
    ax.tick_params("y", labelrotation=90)
    for label in ax.get_yticklabels():
        label.set_verticalalignment("center")


def _add_scale_bar(ax: Any, grid: Grid) -> None:
    """A round length on the ground, true from west to east at the map's centre."""
    if CRS.from_user_input(grid.crs).is_geographic:
        metres_per_unit = METRES_PER_DEGREE * math.cos(math.radians(grid.centre[1]))
    else:
        metres_per_unit = grid.pixel_metres / math.sqrt(abs(grid.transform.determinant))
    room = SCALE_BAR_SHARE * np.ptp(ax.get_xlim()) * metres_per_unit
    power = 10.0 ** math.floor(math.log10(room))
    metres = max(step * power for step in (1, 2, 5) if step * power <= room)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    length = metres / metres_per_unit
    shape = {"size_vertical": length / 25, "pad": 0.3, "borderpad": 0.6, "sep": 3}
    bar = AnchoredSizeBar(
        ax.transData,
        length,
        label,
        "lower left",
        fontproperties=FontProperties(size="small"),
        **shape,
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    ax.add_artist(bar)


def _points_down(ax: Any, points: float) -> ScaledTranslation:
    return ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)
