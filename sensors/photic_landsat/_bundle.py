"""Finds a product's files in a folder, or in a tar that is read in place."""

import re
import tarfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath

from photic_core import InputError

from ._mtl import Mtl

MTL_NAME = re.compile(r"(?!\._)(.+)_MTL\.(txt|xml|json)", re.IGNORECASE)
# A real product has under 30 files and 2 GB, and an MTL under 30 kB.
MAX_MEMBERS = 2_000
MAX_ARCHIVE_BYTES = 8 * 10**9
MAX_MTL_BYTES = 10**6


@dataclass(frozen=True)
class Bundle:
    """A product's metadata, and the path that GDAL opens for each file beside it."""

    mtl: Mtl
    paths: Mapping[str, str]

    @classmethod
    def open(cls, path: Path) -> "Bundle":
        try:
            if path.is_dir():
                return _from_folder(path / _only_mtl((p.name for p in path.iterdir()), path))
            return _from_folder(path) if MTL_NAME.fullmatch(path.name) else _from_tar(path)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error

    def find(self, name: str | None) -> str | None:
        """A file that the MTL names. Only files beside the MTL can be found, in any case."""
        return self.paths.get((name or "").lower())


def holds_mtl(path: Path) -> bool:
    """Whether a tar, under any name, has an MTL file among its first members."""
    try:
        with tarfile.open(path, "r:") as tar:
            names = (PurePosixPath(member.name).name for member in islice(tar, MAX_MEMBERS))
            return any(map(MTL_NAME.fullmatch, names))
    except tarfile.TarError:
        return False


def _from_folder(mtl: Path) -> Bundle:
    _check_mtl_size(mtl.name, mtl.stat().st_size)
    paths = {path.name.lower(): str(path.absolute()) for path in mtl.parent.iterdir()}
    return Bundle(Mtl.parse(mtl.name, mtl.read_bytes()), paths)


def _from_tar(path: Path) -> Bundle:
    unpack = "Unpack it with `tar -xf` and give the product's folder."
    if path.suffix.lower() != ".tar":
        raise InputError(f"{path} is compressed, so it cannot be read in place. {unpack}")
    if path.stat().st_size > MAX_ARCHIVE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_ARCHIVE_BYTES / 1e9:g} GB. {unpack}")
    try:
        with tarfile.open(path, "r:") as tar:
            members = list(islice(tar, MAX_MEMBERS + 1))
            if len(members) > MAX_MEMBERS:
                raise InputError(f"{path} is over the limit of {MAX_MEMBERS:,} files. {unpack}")
            files = {PurePosixPath(member.name): member for member in members if member.isfile()}
            mtl = PurePosixPath(_only_mtl(map(str, files), path))
            _check_mtl_size(mtl.name, files[mtl].size)
            stream = tar.extractfile(files[mtl])
            content = stream.read() if stream else b""
    except tarfile.TarError as error:
        raise InputError(
            f"{path} is not a whole tar file ({error}). Download it again, "
            "and check that a login page was not saved in its place."
        ) from error
    prefix = f"/vsitar/{{{path.absolute()}}}"
    paths = {name.name.lower(): f"{prefix}/{name}" for name in files if name.parent == mtl.parent}
    return Bundle(Mtl.parse(mtl.name, content), paths)


def _only_mtl(names: Iterable[str], where: Path) -> str:
    """One form of the MTL of the only product among some files."""
    products = {
        match[1]: name
        for name in sorted(names)
        if (match := MTL_NAME.fullmatch(PurePosixPath(name).name))
    }
    if not products:
        raise InputError(
            f"{where} has no MTL file, which holds a Landsat product's calibration. "
            "Download the product's _MTL.txt and put it beside the bands.",
            code="no_metadata",
        )
    if len(products) > 1:
        raise InputError(
            f"{where} holds {len(products)} Landsat products ({', '.join(products)}). "
            "Give the MTL file of each one that you want as an input of its own."
        )
    return products.popitem()[1]


def _check_mtl_size(name: str, size: int) -> None:
    if size > MAX_MTL_BYTES:
        raise InputError(f"{name} is too large for an MTL file. Download the product again.")
