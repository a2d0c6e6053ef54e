"""Tables against wavelength, checked and brought to nanometres and fractions."""

import logging
import os
import re

import numpy as np

from photic_core import InputError

from ._seabeds import not_seabeds, too_white
from ._table import Table, read_table

log = logging.getLogger("photic")
Spectra = tuple[np.ndarray, dict[str, np.ndarray]]

WAVELENGTH = re.compile(r"wave ?_?l|^wa?ve?l|^wl|lambda|λ|^\W*(nm|[uµμ]m)\W*$", re.I)
PERCENT = re.compile(r"%|percent|pct", re.I)
UNIT_AFTER_NAME = re.compile(r"\s*[(\[](%|percent|-)[)\]]$", re.I)
OPTICAL_NM = (150.0, 20_000.0)
NO_DATA = -9.0  # and below: -99, -9999, -1.23e34
NEEDED_NM = (450.0, 670.0)  # blue to red: where a seabed shows through water
WIDEST_GAP_NM = 110.0
BRIGHTEST = 1.2  # a wet white sand may measure a little over 1


def read_spectra(path: str | os.PathLike[str]) -> Spectra:
    """Ascending wavelengths in nm, and each other column by name with NaN for blank cells."""
    return _spectra(read_table(path))


def read_reflectance(path: str | os.PathLike[str]) -> Spectra:
    """As `read_spectra`, as fractions from 0 to 1 that cover the visible, with gaps filled.

    Columns that are no seabed are left out, with a warning.
    """
    table = read_table(path)
    wavelengths, columns = _spectra(table)
    visible = (wavelengths >= 400) & (wavelengths <= 700)
    for name, values in columns.items():
        known = np.isfinite(values)
        _check_cover(wavelengths[known], f"{name} in {path}")
        if gaps := (visible & ~known).sum():
            log.info("%s in %s has no value at %d wavelengths, now filled.", name, path, gaps)
        columns[name] = np.interp(wavelengths, wavelengths[known], values[known])
    columns = _without(not_seabeds({n: v[visible] for n, v in columns.items()}), columns, table)
    peaks = {name: values[visible].max() for name, values in columns.items()}
    brightest, darkest = max(peaks, key=peaks.__getitem__), min(peaks, key=peaks.__getitem__)
    labelled = any(PERCENT.search(name) for name in table.names)
    divisor = 100 if peaks[brightest] > (BRIGHTEST if labelled else 3) else 1
    relative = any(np.ptp(at) < 1e-6 and abs(at[0] - 1) < 1e-6 for at in _rows(columns))
    if peaks[brightest] > BRIGHTEST * divisor or relative:
        raise InputError(
            f"{brightest} in {path} reaches {peaks[brightest]:g}, so the spectra are scaled or "
            "normalised. Give reflectance from 0 to 1, or in percent."
        )
    if peaks[darkest] <= 0 or (divisor == 100 and peaks[darkest] < 1):
        raise InputError(
            f"{darkest} in {path} never exceeds {peaks[darkest]:g}, while {brightest} reaches "
            f"{peaks[brightest]:g}. Give every column as reflectance, on one scale."
        )
    if divisor == 100:
        log.info("Read the reflectance in %s as percent.", path)
    for name, values in columns.items():
        if values[visible].min() < -0.02 * divisor:
            raise InputError(f"{name} in {path} is negative. Leave unmeasured cells blank.")
    columns = {name: np.clip(values / divisor, 0, 1) for name, values in columns.items()}
    white = too_white({name: values[visible] for name, values in columns.items()})
    return wavelengths, _without(white, columns, table)


def _without(
    reasons: dict[str, str], columns: dict[str, np.ndarray], table: Table
) -> dict[str, np.ndarray]:
    """A method takes the brightest column for sand, so one that is no seabed skews every depth."""
    if len(reasons) == len(columns):
        name, reason = next(iter(reasons.items()))
        raise InputError(
            f"{table.path} holds no seabed: {name} {reason}. Give the reflectance of sand and of "
            "the other seabeds."
        )
    for name, reason in reasons.items():
        message = "The column %s of %s %s, so it is no seabed, and was left out."
        log.warning(message, name, table.path, reason, extra={"code": "not_a_seabed"})
    return {name: values for name, values in columns.items() if name not in reasons}


def _rows(columns: dict[str, np.ndarray]) -> np.ndarray:
    return np.array(list(columns.values()) if len(columns) > 1 else []).T


def _check_cover(wavelengths: np.ndarray, what: str) -> None:
    low, high = NEEDED_NM
    if wavelengths[0] > low or wavelengths[-1] < high:
        raise InputError(
            f"{what} covers {wavelengths[0]:g} to {wavelengths[-1]:g} nm. Give at least {low:g} "
            f"to {high:g} nm, or remove it."
        )
    gaps = np.diff(np.clip(wavelengths, low, high))
    if gaps.max() > WIDEST_GAP_NM:
        start, end = wavelengths[gaps.argmax() :][:2]
        raise InputError(f"{what} has no values between {start:g} and {end:g} nm. Fill the gap.")


def _nanometres(values: np.ndarray) -> np.ndarray | None:
    """The values in nm, if they can be wavelengths of light in nm or µm."""
    known = values[np.isfinite(values)]
    for factor in (1, 1000):
        low, high = np.divide(OPTICAL_NM, factor)
        if len(known) > 1 and low <= known.min() < min(known.max(), 3000 / factor) <= high:
            return np.round(values * factor, 6) if known.max() <= high else None
    return None


def _is_axis(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return _nanometres(values) is not None and bool((steps >= 0).all() or (steps <= 0).all())


def _spectra(table: Table) -> Spectra:
    axis, named = _by_row(table) or _by_column(table)
    wavelengths = _nanometres(axis)
    if wavelengths is None:
        raise InputError(
            f"{table.path} has no wavelengths. Put them in the first column, in nm or µm."
        )
    rows = np.flatnonzero(np.isfinite(wavelengths))
    rows = rows[np.argsort(wavelengths[rows], kind="stable")]
    repeats = np.diff(wavelengths[rows], prepend=0) == 0
    columns: dict[str, np.ndarray] = {}
    for label, values in named:
        name, values = UNIT_AFTER_NAME.sub("", label), values[rows]
        values[values <= NO_DATA] = np.nan
        if name.lower() in map(str.lower, columns):
            raise InputError(f"{table.path} has two spectra named {name}. Rename one.")
        if not np.isfinite(values).any():
            raise InputError(f"{name} in {table.path} holds no numbers. Remove it.")
        before = np.roll(values, 1)
        clash = repeats & (values != before) & ~(np.isnan(values) & np.isnan(before))
        if clash.any():
            raise InputError(
                f"{table.path} gives {name} twice at {wavelengths[rows][clash][0]:g} nm. Give "
                "each wavelength one row, and each spectrum one column."
            )
        columns[name] = values[~repeats]
    if not columns:
        raise InputError(f"{table.path} has wavelengths only. Add a column for each spectrum.")
    return wavelengths[rows][~repeats], columns


def _by_column(table: Table) -> tuple[np.ndarray, list[tuple[str, np.ndarray]]]:
    axes = [i for i in table.numeric if WAVELENGTH.search(table.names[i])]
    if any(not np.array_equal(table.numbers(i), table.numbers(axes[0]), True) for i in axes[1:]):
        raise InputError(f"{table.path} has several columns of wavelengths. Resample to one.")
    counters = [
        i
        for i in table.numeric
        if np.ptp(table.numbers(i) - np.arange(len(table))) == 0 and table.numbers(i)[0] in (0, 1)
    ]
    axis = next(iter(axes or [i for i in table.numeric if i not in counters]), 0)
    wavelengths = table.numbers(axis)
    if not axes and np.nanmax(wavelengths, initial=0) < OPTICAL_NM[0] and not _is_axis(wavelengths):
        wavelengths = np.empty(0)  # unnamed, small and unordered: a spectrum, not micrometres
    named: list[tuple[str, np.ndarray]] = []
    for i, name in enumerate(table.names):
        values = table.numbers(i)
        notes = i not in table.numeric and np.isnan(values).all()
        if notes and name and not any(table.text(i)):
            message = "The column %s of %s is empty, and was left out."
            log.warning(message, name, table.path, extra={"code": "empty_column"})
        elif i not in (axis, *axes, *counters) and not notes:
            named.append((name if name[:1] not in ("", "(") else str(len(named) + 1), values))
    return wavelengths, named


def _by_row(table: Table) -> tuple[np.ndarray, list[tuple[str, np.ndarray]]] | None:
    """A transposed table: wavelengths along the top, and a name at the start of each row."""
    if not table.numeric or table.numeric[0] == 0 or len(table.numeric) < 3:
        return None
    values = np.array([table.numbers(i) for i in table.numeric]).T
    labels = table.text(table.numeric[0] - 1)
    heads = [
        re.fullmatch(r"\D{0,4}(\d+[.,]?\d*)\s*(?:[nuµμ]m)?", table.names[i]) for i in table.numeric
    ]
    top = np.array([float(head[1].replace(",", ".")) if head else np.nan for head in heads])
    if not any(table.names):
        top, values, labels = values[0], values[1:], labels[1:]
    if np.isnan(top).any() or not _is_axis(top):
        return None
    rows = zip(labels, values, strict=True)
    return top, [(label, row) for label, row in rows if np.isfinite(row).any()]
