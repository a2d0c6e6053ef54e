"""quicklook.png: the depth map with a colour bar, a scale bar and its datum."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from photic_core import Exporter, Flag, Job
from photic_io import Result

from ._legend import CAUTION, COLOURS, datum, scale_end, statement

if TYPE_CHECKING:
    from PIL.Image import Image

LONGEST, NARROWEST, MARGIN, LINE = 1200, 640, 16, 20
# The palette: shades of depth, then land and other blanks, then greys from black to white.
SHADES, LAND, BLANK, FIRST_GREY, GREYS = 222, 222, 223, 224, 32
LAND_COLOUR, BLANK_COLOUR = (176, 168, 150), (232, 236, 240)
BAR_WIDTH, BAR_TOP, BAR_HEIGHT = 340, 12, 14


class Quicklook(Exporter):
    """A picture of the depth map."""

    name = "quicklook"
    default = True

    def write(self, result: Result, job: Job) -> None:
        from PIL import Image, PngImagePlugin

        depth, flags = (result.read(name, longest=LONGEST) for name in ("depth", "flags"))
        end = scale_end(depth)
        shade = np.clip(depth * ((SHADES - 1) / end) + 0.5, 0, SHADES - 1)
        blank = np.where(flags & int(Flag.LAND), np.uint8(LAND), np.uint8(BLANK))
        indices = np.where(np.isnan(depth), blank, shade).astype(np.uint8)
        if result.grid.transform.determinant > 0:  # stored from south to north
            indices = indices[::-1]
        zoom = max(1, 900 // max(indices.shape))
        indices = indices.repeat(zoom, axis=0).repeat(zoom, axis=1)
        height, width = indices.shape

        metres = _width_metres(result) / width
        footer = _footer(max(width, NARROWEST), end, metres, datum(result))
        page = Image.new("L", (footer.width, height + footer.height), FIRST_GREY + GREYS - 1)
        page.paste(Image.fromarray(indices), ((footer.width - width) // 2, 0))
        page.paste(footer, (0, height))
        page.putpalette(_palette())
        text = PngImagePlugin.PngInfo()
        text.add_text("Description", statement(result))
        page.save(result.path / "quicklook.png", pnginfo=text, compress_level=2)


def _width_metres(result: Result) -> float:
    """Ground distance along the middle row: map units may be degrees, or stretched."""
    grid = result.grid
    ends = grid.lon_lat(np.full(2, grid.height / 2), grid.width / 2 + np.array([-0.5, 0.5]))
    lon, lat = np.radians(ends)
    east = np.sin(lon[1] - lon[0]) * np.cos(lat[0])
    return float(np.hypot(east, lat[1] - lat[0]) * 6_371_000 * grid.width)


def _palette() -> bytes:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in COLOURS])
    along = np.linspace(0, len(stops) - 1, SHADES)
    shades = np.transpose([np.interp(along, range(len(stops)), channel) for channel in stops.T])
    greys = np.linspace([0] * 3, [255] * 3, GREYS)
    return np.vstack([shades, LAND_COLOUR, BLANK_COLOUR, greys]).round().astype(np.uint8).tobytes()


def _footer(width: int, end: int, pixel_metres: float, datum_name: str) -> Image:
    """The legend, as palette indices."""
    from PIL import Image, ImageDraw, ImageFont

    lines = textwrap.wrap(f"Vertical datum: {datum_name}. {CAUTION}", width // 8, max_lines=4)
    words = Image.new("L", (width, 62 + LINE * len(lines)), 255)
    draw = ImageDraw.Draw(words)
    font = ImageFont.load_default(14)
    below = BAR_TOP + BAR_HEIGHT + 4
    for step in range(6):
        label = f"{end * step // 5}" + ("+ m" if step == 5 else "")
        draw.text((MARGIN + BAR_WIDTH * step / 5 - 4, below), label, 0, font)
    for number, line in enumerate(lines):
        draw.text((MARGIN, 54 + LINE * number), line, 0, font)

    most = 130 * pixel_metres
    decade = 10 ** np.floor(np.log10(most))
    length = max(decade * step for step in (1, 2, 5) if decade * step <= most)
    right = width - MARGIN
    draw.rectangle((right - length / pixel_metres, below - 10, right, below - 7), 0)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    draw.text((right - draw.textlength(label, font), below), label, 0, font)
    keys = {LAND: (MARGIN + BAR_WIDTH + 44, "land"), BLANK: (MARGIN + BAR_WIDTH + 84, "blank")}
    for left, label in keys.values():
        draw.text((left, below), label, 0, font)

    indices = FIRST_GREY + np.asarray(words) // (256 // GREYS)
    bar = indices[BAR_TOP : BAR_TOP + BAR_HEIGHT]
    bar[:, MARGIN : MARGIN + BAR_WIDTH] = np.linspace(0, SHADES - 1, BAR_WIDTH)
    for index, (left, _) in keys.items():
        bar[:, left : left + 30] = index
    return Image.fromarray(indices)
