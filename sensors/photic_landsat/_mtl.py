"""The MTL file in its three forms, read group by group.

A level 2 MTL repeats many keys further down with their level 1 values, so a key means nothing
without its group.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from math import isfinite
from typing import Any
from xml.etree import ElementTree

from photic_core import InputError

ROOT = "LANDSAT_METADATA_FILE"
REMEDY = "Download the product again."


@dataclass(frozen=True)
class Mtl:
    name: str
    groups: Mapping[str, Mapping[str, Any]]

    @classmethod
    def parse(cls, name: str, content: bytes) -> "Mtl":
        if b"L1_METADATA_FILE" in content[:200]:
            raise InputError(
                f"{name} is from Landsat Collection 1 or earlier, which USGS has withdrawn. "
                "Download the same scene from Collection 2."
            )
        parse = {"txt": _from_text, "xml": _from_xml, "json": _from_json}
        try:
            return cls(name, parse[name.rpartition(".")[2].lower()](content))
        except (ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
            raise InputError(f"{name} is not a whole Landsat MTL file. {REMEDY}") from error

    def get(self, group: str, key: str) -> str | None:
        value = self.groups.get(group, {}).get(key)
        return None if value is None else str(value)

    def text(self, group: str, key: str) -> str:
        if (value := self.get(group, key)) is None:
            raise InputError(f"{self.name} has no {key} in its {group} group. {REMEDY}")
        return value

    def number(self, group: str, key: str) -> float:
        text = self.text(group, key)
        try:
            if isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise InputError(f"{key} in {self.name} is {text!r}, which is not a number. {REMEDY}")

    @property
    def time(self) -> datetime:
        day = self.text("IMAGE_ATTRIBUTES", "DATE_ACQUIRED")
        clock = self.text("IMAGE_ATTRIBUTES", "SCENE_CENTER_TIME")
        try:
            return datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=UTC)
        except ValueError:
            raise InputError(f"{self.name} has a bad time, {day} {clock}. {REMEDY}") from None


def _from_text(content: bytes) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {}
    open_groups: list[str] = []
    for line in content.decode("utf-8-sig").splitlines():
        key, equals, value = (part.strip().strip('"') for part in line.partition("="))
        if key == "GROUP":
            open_groups.append(value)
            groups[value] = {}
        elif key == "END_GROUP":
            open_groups.pop()
        elif equals:
            groups[open_groups[-1]][key] = value
    if open_groups or ROOT not in groups:
        raise ValueError("cut short")
    return groups


def _from_xml(content: bytes) -> dict[str, dict[str, str]]:
    root = ElementTree.fromstring(content)
    return {group.tag: {item.tag: (item.text or "").strip() for item in group} for group in root}


def _from_json(content: bytes) -> dict[str, dict[str, Any]]:
    return {name: dict(group) for name, group in json.loads(content)[ROOT].items()}
