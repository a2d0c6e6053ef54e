"""CPU time of `read_table` on a million soundings, against numpy's loadtxt on the clean file."""

import tempfile
import time
from pathlib import Path

import numpy as np

from photic_core import read_table

ROWS = 1_000_000


def seconds(read, path):
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main():
    points = np.random.default_rng(0).uniform((145, -15, 0), (146, -14, 30), (ROWS, 3))
    clean = "lon,lat,depth\n" + "".join(f"{x:.7f},{y:.7f},{z:.2f}\n" for x, y, z in points.tolist())
    variants = {
        "clean": clean,
        "semicolons, decimal commas": clean.replace(",", ";").replace(".", ","),
        "spaces, a title and a footer": f"Survey\n{clean.replace(',', ' ')}End\n",
        "blank cells throughout": clean.replace(",7.77\n", ",\n"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "soundings.csv")
        path.write_text(clean)
        base = seconds(lambda file: np.loadtxt(file, delimiter=",", skiprows=1), path)
        print(f"{'numpy.loadtxt':30}{base:6.2f} s")
        for name, text in variants.items():
            path.write_text(text)
            taken = seconds(read_table, path)
            print(f"{name:30}{taken:6.2f} s{taken / base:6.1f}×")


if __name__ == "__main__":
    main()
