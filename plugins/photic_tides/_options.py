"""The settings that say how to read a gauge's file."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from photic_core import InputError, Table


class GaugeOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    time_column: str | None = None
    level_column: str | None = None
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    units: Literal["m", "cm", "mm", "ft"] | None = None
    max_gap_hours: float = Field(2.0, gt=0, le=6)
    keep_flagged: bool = False
    sheet: str | None = None


def find_column(table: Table, typed: str, option: str) -> int:
    """The column of this name, with or without its unit, or of this number from 1."""
    for column, name in enumerate(table.names):
        if typed.lower() in (name.lower(), name.lower().partition("(")[0].strip()):
            return column
    if typed.isdecimal() and 1 <= int(typed) <= len(table.names):
        return int(typed) - 1
    known = ", ".join(table.label(column) for column in range(len(table.names)))
    raise InputError(f"{table.path} has no column {typed!r} for gauge.{option}. It has {known}.")
