"""A sensor, a model of the water, an optimiser, seabeds and a cache for photic."""

from pathlib import Path

from photic_core import hookimpl


@hookimpl
def register_sensors(register):
    from photic_core import Sensor

    table = Path(__file__).with_name("reefsat.csv")
    register(Sensor.from_csv("reefsat", table, description="An invented satellite"))


@hookimpl
def register_iops(register):
    from .estuary import Estuary

    register(Estuary())


@hookimpl
def register_optimisers(register):
    from .compass import Compass

    register(Compass())


@hookimpl
def register_bottoms(register):
    from photic_core import BottomLibrary

    register(BottomLibrary.from_csv("fjord", Path(__file__).with_name("fjord.csv")))


@hookimpl
def register_caches(register):
    from .nearest import Nearest

    register(Nearest())
