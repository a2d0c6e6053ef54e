"""A sensor, a model of the water and an optimiser for photic."""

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
