"""Lays blocks that are already compressed out as a cloud-optimised GeoTIFF.

GDAL cannot be handed such blocks. It still writes the tags that place and describe the raster,
into a template of one pixel. The layout is that of its COG driver: all directories, then the
blocks of each level from the coarsest, each between its length and a repeat of its last bytes.
"""

import struct
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from photic_core import Window

from ..invert._blocks import BLOCK

SHORT, LONG, LONG8 = 3, 4, 16
TYPE_BYTES = {1: 1, 2: 1, SHORT: 2, LONG: 4, 5: 8, 12: 8}
KIND, WIDTH, HEIGHT, COMPRESSION = 254, 256, 257, 259
BLOCK_WIDTH, BLOCK_HEIGHT, BLOCK_STARTS, BLOCK_SIZES = 322, 323, 324, 325
STRIP_TAGS = 273, 278, 279
PIXEL_TAGS = 258, 262, 277, 284, 338, 339, 42113  # type, bands and nodata: all an overview needs
DEFLATE, OVERVIEW = 8, 1
LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)


class Tag(NamedTuple):
    kind: int
    length: int
    content: bytes


def write_cog(
    path: Path,
    template: bytes,
    levels: Sequence[Window],
    blocks: Callable[[int], Iterable[bytes]],
    big: bool,
) -> None:
    """`blocks(level)` gives a level's blocks row by row. `big` makes a BigTIFF.

    A block of no bytes is left out of the file, and GDAL reads it as nodata.
    """
    tags = _read_tags(template)
    counts = [-(-level.height // BLOCK) * -(-level.width // BLOCK) for level in levels]
    starts, sizes = ([[0] * count for count in counts] for _ in range(2))

    def header() -> bytes:
        each = enumerate(zip(levels, starts, sizes, strict=True))
        return _header([_directory(tags, index, *level, big) for index, level in each], big)

    with path.open("wb") as file:
        file.write(header())
        for level in reversed(range(len(levels))):
            for index, block in enumerate(blocks(level)):
                if not block:
                    continue
                starts[level][index], sizes[level][index] = file.tell() + 4, len(block)
                file.writelines((struct.pack("<I", len(block)), block, block[-4:]))
        file.seek(0)
        file.write(header())


def _read_tags(tiff: bytes) -> dict[int, Tag]:
    """Those of the first image in a little-endian TIFF."""
    (start,) = struct.unpack_from("<I", tiff, 4)
    (count,) = struct.unpack_from("<H", tiff, start)
    tags = {}
    for entry in range(start + 2, start + 2 + 12 * count, 12):
        code, kind, length, offset = struct.unpack_from("<HHII", tiff, entry)
        size = length * TYPE_BYTES[kind]
        place = offset if size > 4 else entry + 8
        tags[code] = Tag(kind, length, tiff[place : place + size])
    return tags


def _numbers(kind: int, *values: int) -> Tag:
    letter = {SHORT: "H", LONG: "I", LONG8: "Q"}[kind]
    return Tag(kind, len(values), struct.pack(f"<{len(values)}{letter}", *values))


def _directory(
    tags: dict[int, Tag], level: int, pixels: Window, starts: list[int], sizes: list[int], big: bool
) -> dict[int, Tag]:
    if level:
        kept = {code: tags[code] for code in PIXEL_TAGS if code in tags}
        kept[KIND] = _numbers(LONG, OVERVIEW)
    else:
        kept = {code: tag for code, tag in tags.items() if code not in STRIP_TAGS}
    return kept | {
        WIDTH: _numbers(LONG, pixels.width),
        HEIGHT: _numbers(LONG, pixels.height),
        COMPRESSION: _numbers(SHORT, DEFLATE),
        BLOCK_WIDTH: _numbers(SHORT, BLOCK),
        BLOCK_HEIGHT: _numbers(SHORT, BLOCK),
        BLOCK_STARTS: _numbers(LONG8 if big else LONG, *starts),
        BLOCK_SIZES: _numbers(LONG, *sizes),
    }


def _header(directories: list[dict[int, Tag]], big: bool) -> bytes:
    """All that comes before the blocks. Values too long for their entry follow its directory."""
    magic, count, offset = (b"II+\0\x08\0\0\0", "<Q", "<Q") if big else (b"II*\0", "<H", "<I")
    word = struct.calcsize(offset)
    layout = _even(b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%b" % (len(LAYOUT), LAYOUT))
    header = magic + struct.pack(offset, len(magic) + word + len(layout)) + layout
    for tags in directories:
        entries, values = struct.pack(count, len(tags)), b""
        end = len(header) + len(entries) + len(tags) * (4 + 2 * word) + word
        for code, (kind, length, content) in sorted(tags.items()):
            entries += struct.pack("<HH", code, kind) + struct.pack(offset, length)
            if len(content) > word:
                entries += struct.pack(offset, end + len(values))
                values += _even(content)
            else:
                entries += content.ljust(word, b"\0")
        following = 0 if tags is directories[-1] else end + len(values)
        header += entries + struct.pack(offset, following) + values
    return header


def _even(content: bytes) -> bytes:
    return content + bytes(len(content) % 2)
