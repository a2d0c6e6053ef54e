"""The text of a user's file, however it was encoded or packed."""

import codecs
import io
import re
from pathlib import Path
from typing import Any

from photic_core import InputError

CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode(data: bytes, path: Path) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8" and abs(even - odd) > len(data[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong one can only garble names.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text and len(CONTROL.findall(text[:5000])) > max(2, len(text[:5000]) / 50):
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return (
        text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
    )


def workbook_sheets(data: bytes, path: Path) -> dict[str, str]:
    """Each visible sheet of an xlsx file, as tab-separated text."""
    import openpyxl

    sheets = {}
    try:
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some writers record a wrong size
                rows = sheet.iter_rows(values_only=True)
                sheets[sheet.title] = "\n".join("\t".join(map(_cell, row)) for row in rows)
    except Exception as error:
        raise InputError(
            f"{path} is an archive, but not a readable xlsx workbook ({error}). "
            "Unpack it, or save it as xlsx or CSV."
        ) from error
    return sheets


def _cell(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "″").split())
