"""Finds a SAFE product's files in a folder, or in a zip that is read in place."""

import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from photic_core import InputError

PRODUCT_XML = r"MTD_MSIL(1C|2A)\.xml"
ZIPPED_PRODUCT_XML = f"(.*/)?{PRODUCT_XML}"
REMEDY = "Download the product again."
# A real product has under 200 files and 1.5 GB, and metadata files of a few MB.
MAX_MEMBERS = 2_000
MAX_ARCHIVE_BYTES = 8 * 10**9
MAX_XML_BYTES = 50 * 10**6
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)


def product_files(folder: Path) -> list[Path]:
    """Product metadata in a folder, or in the SAFE folder that unzipping left inside it."""
    found = list(folder.glob("MTD_MSIL*.xml")) or folder.glob("*.SAFE/MTD_MSIL*.xml")
    return sorted(path for path in found if re.fullmatch(PRODUCT_XML, path.name))


def holds_product(path: Path) -> bool:
    """Whether a zip, under any name, has a product's metadata in it."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(re.fullmatch(ZIPPED_PRODUCT_XML, name) for name in archive.namelist())
    except ZIP_ERRORS:
        return False


@dataclass(frozen=True)
class Safe:
    """One product. `names` are its files, relative to `root`, the folder that holds them."""

    source: Path
    root: str
    names: tuple[str, ...]
    zipped: bool = False

    @classmethod
    def open(cls, path: Path) -> "Safe":
        if path.suffix.lower() == ".zip" and path.is_file():
            return cls._from_zip(path)
        if path.is_dir():
            product = Path(_only([str(found) for found in product_files(path)], path))
        else:
            product = path
        root = product.parent.absolute()
        files = [product.absolute(), *root.glob("GRANULE/*/**/*")]
        return cls(path, str(root), tuple(sorted(f.relative_to(root).as_posix() for f in files)))

    @classmethod
    def _from_zip(cls, path: Path) -> "Safe":
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
        except (*ZIP_ERRORS, OSError) as error:
            raise InputError(
                f"{path} is not a whole zip file ({error}). Download it again, "
                "and check that a login page was not saved in its place."
            ) from error
        if len(members) > MAX_MEMBERS or sum(m.file_size for m in members) > MAX_ARCHIVE_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_MEMBERS:,} files or "
                f"{MAX_ARCHIVE_BYTES / 1e9:g} GB unpacked. Unzip it and give the .SAFE folder."
            )
        names = [member.filename for member in members]
        product = _only([n for n in names if re.fullmatch(ZIPPED_PRODUCT_XML, n)], path)
        root = product[: product.rfind("/") + 1]
        inside = sorted(name.removeprefix(root) for name in names if name.startswith(root))
        return cls(path, root, tuple(inside), zipped=True)

    def find(self, pattern: str) -> list[re.Match[str]]:
        """The files whose whole names match, without the `._` shadows that macOS leaves."""
        names = (name for name in self.names if "/._" not in name)
        return [match for name in names if (match := re.fullmatch(pattern, name))]

    def path(self, name: str) -> str:
        """The path by which GDAL opens a file."""
        if self.zipped:
            return f"/vsizip/{{{self.source.absolute()}}}/{self.root}{name}"
        return f"{self.root}/{name}"

    def xml(self, name: str) -> ElementTree.Element:
        try:
            content = self._read(name, MAX_XML_BYTES + 1)
            if len(content) > MAX_XML_BYTES:
                raise InputError(f"{name} in {self.source} is too large for metadata. {REMEDY}")
            return ElementTree.fromstring(content)
        except (*ZIP_ERRORS, OSError, ElementTree.ParseError) as error:
            raise InputError(f"Cannot read {name} in {self.source} ({error}). {REMEDY}") from error

    def _read(self, name: str, limit: int) -> bytes:
        if self.zipped:
            with zipfile.ZipFile(self.source) as archive, archive.open(self.root + name) as member:
                return member.read(limit)
        with Path(self.root, name).open("rb") as file:
            return file.read(limit)


def _only(products: list[str], where: Path) -> str:
    if not products:
        raise InputError(
            f"{where} has no MTD_MSIL1C.xml or MTD_MSIL2A.xml, so it is not a whole Sentinel-2 "
            "product in the format used since December 2016. Download one from Copernicus."
        )
    if len(products) > 1:
        raise InputError(
            f"{where} holds {len(products)} Sentinel-2 products. "
            "Give each .SAFE folder or zip that you want as an input of its own."
        )
    return products[0]
