import pytest

from photic_core import Registry


@pytest.fixture(scope="session")
def registry():
    return Registry()


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text or bytes to a file, which the next call with the same name replaces."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="file.csv", encoding="utf-8"):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
