"""A sensor for each table in bands/, with a flat response between each band's edges."""

import csv
from functools import cache
from pathlib import Path

from photic_core import Band, Sensor

DESCRIPTIONS = {
    "superdove": "PlanetScope SuperDove (PSB.SD), approximate: Planet's band edges",
    "worldview2": "WorldView-2, approximate: Maxar's band edges",
    "worldview3": "WorldView-3, approximate: Maxar's band edges",
}


@cache
def sensors() -> tuple[Sensor, ...]:
    return tuple(Sensor(name, _bands(name), text) for name, text in DESCRIPTIONS.items())


def _bands(sensor: str) -> tuple[Band, ...]:
    table = Path(__file__).parent / "bands" / f"{sensor}.csv"
    return tuple(
        Band.between(
            row["band"],
            float(row["lower_nm"]),
            float(row["upper_nm"]),
            aliases=tuple(row["aliases"].split()),
            resolution=float(row["resolution_m"]),
        )
        for row in csv.DictReader(table.read_text("utf-8").splitlines())
    )
