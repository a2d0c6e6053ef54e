import pytest

from inputs_support import Image


@pytest.fixture(scope="session")
def seribu(shared):
    return Image.of(shared, "sites/seribu/image.tif")


@pytest.fixture(scope="session")
def ponce(shared):
    return Image.of(shared, "sites/ponce/image.tif")
