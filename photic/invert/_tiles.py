"""The form in which a finished tile is kept: a zip of its tally and its compressed blocks."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from photic_core import Window

from ._blocks import BLOCK, pieces

TALLY = "tally.json"
ENTRY_HEADER = 30  # bytes before each entry's name in a zip


def packed(
    layers: Mapping[str, np.ndarray], tally: dict[str, Any], tile: Window, whole: Window
) -> bytes:
    """`layers` are as `stored` gives them. `tile` is their window on the map, which is `whole`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(TALLY, json.dumps(tally))
        for name, values in layers.items():
            for level, part, content in pieces(name, values, tile, whole):
                archive.writestr(json.dumps([name, level, *part]), content)
    return buffer.getvalue()


def is_whole(path: Path) -> bool:
    """Whether a kept tile is as it was written: a power cut or a bad disk can damage one."""
    try:
        with zipfile.ZipFile(path) as archive:
            # The checksums cover the entries, but not the directory that says where they lie.
            end = 0
            for entry in archive.infolist():
                if entry.header_offset != end:
                    return False
                end = _start(entry) + entry.file_size
            return 0 < end == archive.start_dir and archive.testzip() is None
    except Exception:  # A damaged directory raises errors of many kinds.
        return False


def _start(entry: zipfile.ZipInfo) -> int:
    return entry.header_offset + ENTRY_HEADER + len(entry.filename)


def read_tally(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        return dict(json.loads(archive.read(TALLY)))


class Piece(NamedTuple):
    """Where on disk a tile's share of a block lies."""

    window: Window
    path: Path
    start: int
    size: int

    def read(self) -> bytes:
        with self.path.open("rb", buffering=0) as file:
            file.seek(self.start)
            return file.read(self.size)


#: The pieces of one layer, by the level and the window of their block.
Pieces = Mapping[tuple[int, Window], list[Piece]]


def find_pieces(paths: Iterable[Path]) -> Mapping[str, Pieces]:
    """Each layer's pieces. Blocks are then copied without listing a zip again for each."""
    found: dict[str, Any] = defaultdict(lambda: defaultdict(list))
    for path in paths:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename != TALLY]
        for entry in entries:
            name, level, *sides = json.loads(entry.filename)
            piece = Piece(Window(*sides), path, _start(entry), entry.file_size)
            found[name][level, piece.window.snap(BLOCK)].append(piece)
    return found
