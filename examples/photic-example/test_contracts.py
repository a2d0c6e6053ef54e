from photic_core import Registry, testing


def test_sensor():
    testing.check_sensor(Registry().get("sensor", "reefsat"))


def test_iop():
    testing.check_iop(Registry().get("iop", "estuary"))


def test_optimiser():
    testing.check_optimiser(Registry().get("optimiser", "compass"))


def test_bottoms():
    testing.check_bottoms(Registry().get("bottom", "fjord"))


def test_cache():
    testing.check_cache(Registry().get("cache", "nearest"))
