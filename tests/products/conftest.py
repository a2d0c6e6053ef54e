import pytest

from photic_core import Registry


@pytest.fixture(scope="session")
def registry():
    return Registry()
