"""Soundings in a table."""

from pathlib import Path

import numpy as np

from photic_core import Context, Grid, Soundings, SoundingsReader


class TableReader(SoundingsReader):
    name = "table"
    fallback = True

    def accepts(self, path: Path) -> bool:
        return path.is_file()

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        table = np.genfromtxt(path, delimiter=",", names=True)
        return Soundings(table["lon"], table["lat"], table["depth"])
