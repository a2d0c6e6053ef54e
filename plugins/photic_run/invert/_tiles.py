"""The form in which a finished tile is kept."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Window

# Figures far below any layer's accuracy are dropped, which shrinks the files several times.
DEPTH_BITS, OTHER_BITS, FRACTION_STEPS = 13, 7, 128


def packed(flags: np.ndarray, layers: dict[str, np.ndarray], tally: dict[str, Any]) -> bytes:
    """A zip of raw little-endian arrays: for each layer, its pixels that have values, and which.

    Not .npz, whose headers numpy parses with `ast`, which threads break in Python 3.11.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("tally.json", json.dumps(tally))
        archive.writestr("flags", flags.astype("<u2").tobytes())
        for name, values in layers.items():
            stacked = np.asarray(values, np.float32).reshape(-1, flags.size)
            present = np.isfinite(stacked).any(0)
            rounded = _rounded(name, np.compress(present, stacked, axis=1))
            archive.writestr(name, rounded.astype("<f4", copy=False).tobytes())
            archive.writestr(f"{name}.present", np.packbits(present).tobytes())
    return buffer.getvalue()


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    if name == "bottom":  # rounding the running total keeps the sum at one
        totals = np.rint(values.cumsum(0) * FRACTION_STEPS) / FRACTION_STEPS
        return np.diff(totals, axis=0, prepend=np.float32(0))
    dropped = 23 - (DEPTH_BITS if name in ("depth", "depth_sigma", "dates") else OTHER_BITS)
    bits = values.view(np.uint32)
    bits += np.uint32(1 << dropped - 1)
    bits &= np.uint32(0xFFFFFFFF << dropped & 0xFFFFFFFF)
    return values


def is_whole(path: Path) -> bool:
    """Whether a kept tile passes its checksums: a power cut can leave one torn."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def read_layer(path: Path, name: str, window: Window) -> np.ndarray | None:
    """One layer of a kept tile as (bands, rows, columns), or None if it is all blank."""
    with zipfile.ZipFile(path) as kept:
        if name == "flags":
            return np.frombuffer(kept.read(name), "<u2").reshape(1, *window.shape)
        if name not in kept.namelist() or not kept.getinfo(name).file_size:
            return None
        packed = np.frombuffer(kept.read(f"{name}.present"), np.uint8)
        present = np.unpackbits(packed, count=window.height * window.width)
        values = np.frombuffer(kept.read(name), "<f4").reshape(-1, np.count_nonzero(present))
    full = np.full((len(values), len(present)), np.nan, np.float32)
    for band, source in zip(full, values, strict=True):
        band[present.view(bool)] = source
    return full.reshape(-1, *window.shape)
