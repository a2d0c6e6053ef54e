"""Which photons of ICESat-2's ATL24 product show the seabed, whatever they were saved in.

Their heights are already corrected for refraction.
"""

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Context, InputError, Soundings
from photic_io import NoSoundings

from ._columns import Columns

OPTIONS = "atl24"
SEABED = 40
SEABED_NAMES = ("bathymetry", "bathy", "seabed", "seafloor")
DOUBTS = ("low_confidence_flag", "sensor_depth_exceeded")  # not in every release
MEASURED = ("class_ph", "confidence", "ortho_h", "surface_h", *DOUBTS)
TRACK = ("rgt", "cycle", "gt")  # reference ground track, repeat cycle and beam
BEAMS = {"gt1l": 10, "gt1r": 20, "gt2l": 30, "gt2r": 40, "gt3l": 50, "gt3r": 60}
# Other headings for the same fields, without case or punctuation.
ALIASES = {
    "class_ph": ("class", "classification", "photonclass", "phclass", "classphoton"),
    "confidence": ("conf", "confidenceph"),
    "ortho_h": ("orthoheight", "orthometricheight", "orthometrich"),
    "surface_h": ("surfaceheight", "seasurfaceheight", "seasurfaceh"),
}
CLASSES = (0, 1, SEABED, 41)  # unclassified, other, seabed and the sea's surface
SHAPEFILE_NAME = 10  # letters, to which it cuts a column's name
LARGEST_HEIGHT_M = 1000.0  # beyond it is a fill value
DATUMS = {"geoid": "geoid (ATL24 orthometric heights)", "surface": "sea surface at the overpass"}
NEIGHBOURS, NEIGHBOUR_METRES = 8, 30.0  # the laser fires every 0.7 m
STEEP_SEABED = 0.2  # metres a metre, as on a reef's slope
# Why a photon is dropped, in the order of testing, as each reads after a count.
FAULTS = {
    "class": "not classed as seabed",
    "unsure": "with confidence under {:g}",
    "flagged": "flagged as doubtful",
    "blank": "with no height or position",
    "dry": "above the sea's surface",
    "stray": "unlike their neighbours",
}

#: Arrays of numbers by ATL24's own names. Only `lon_ph` and `lat_ph` are sure to be there.
Photons = Mapping[str, np.ndarray]


class Atl24Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    min_confidence: float = Field(0.6, ge=0, le=1)
    keep_flagged: bool = False
    reference: Literal["geoid", "surface"] = "geoid"


def photon_columns(columns: Columns) -> dict[str, np.ndarray]:
    """ATL24's fields among some columns, or nothing if these are not photons."""
    places = {_folded(name): i for i, name in enumerate(columns.names)}
    found = {
        name: places[_folded(key)]
        for name in (*MEASURED, *TRACK)
        for key in (*ALIASES.get(name, ()), name[:SHAPEFILE_NAME], name)
        if _folded(key) in places
    }
    has_heights = {"ortho_h", "surface_h"} <= found.keys()
    if "class_ph" in found and "classph" not in places:
        # Any survey may have a column "class". Only ATL24's codes make it one of photons.
        codes = set(np.unique(np.nan_to_num(_values(columns, found["class_ph"]), nan=0)))
        if not (SEABED in codes and codes <= {*CLASSES} and (len(codes) > 1 or has_heights)):
            del found["class_ph"]
    if "class_ph" not in found and not has_heights:
        return {}
    return {name: _values(columns, column) for name, column in found.items()}


def _folded(heading: str) -> str:
    """`Ortho H (m)` is ortho_h. A heading in any other unit is not."""
    return re.sub(r"[ _(\[]+(m|met(er|re)s|-)[)\]]?$|[\W_]", "", heading.strip().lower())


def _values(columns: Columns, column: int) -> np.ndarray:
    if column in columns.numeric:
        return columns.numbers(column)
    words = {**dict.fromkeys(SEABED_NAMES, SEABED), **BEAMS, "true": 1}
    return np.array([words.get(cell.lower(), np.nan) for cell in columns.text(column)], float)


def faults(photons: Photons, context: Context) -> np.ndarray:
    """For each photon, its first fault's place in `FAULTS` counted from 1, or 0 for none."""
    options = context.options(OPTIONS, Atl24Options)
    lon, lat = photons["lon_ph"], photons["lat_ph"]

    def given(name: str, usual: float) -> np.ndarray:
        return photons.get(name, np.full(len(lon), usual))

    height, surface = given("ortho_h", -1), given("surface_h", np.nan)
    surface = surface if options.reference == "surface" else _surface(photons)
    heights_known = np.abs([height, surface]).max(0) < LARGEST_HEIGHT_M
    # This flag only says that the confidence is under 0.6, so the user's own limit outranks it.
    doubts = [
        name for name in DOUBTS if name != "low_confidence_flag" or "confidence" not in photons
    ]
    tests = [
        given("class_ph", SEABED) != SEABED,
        ~(given("confidence", 1).astype(np.float32) >= np.float32(options.min_confidence)),
        np.any([given(name, 0) == 1 for name in doubts], 0) & (not options.keep_flagged),
        ~(heights_known & (np.abs(lat) <= 90) & (np.abs(lon) <= 360)),
        (height >= surface) & ("ortho_h" in photons),
    ]
    found = np.select(tests, range(1, len(tests) + 1)).astype(np.uint8)
    left = np.flatnonzero(found == 0)
    found[left[_strays(lon[left], lat[left], height[left])]] = len(FAULTS)
    return found


def _surface(photons: Photons) -> np.ndarray:
    """The sea's height above the geoid at each photon; where that is missing, its usual height."""
    surface = photons.get("surface_h", np.zeros(len(photons["lon_ph"])))
    known = np.abs(surface) < LARGEST_HEIGHT_M
    return np.where(known, surface, np.median(surface[known]) if known.any() else 0)


def _strays(lon: np.ndarray, lat: np.ndarray, height: np.ndarray) -> np.ndarray:
    """A seabed is a line of photons. Noise that passed for one has few others at its depth."""
    from scipy.spatial import KDTree

    if len(lon) <= NEIGHBOURS:
        return np.zeros(len(lon), bool)
    east, north = np.radians([lon, lat])
    places = 6_371_000 * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east)]
    places = np.c_[places, 6_371_000 * np.sin(north)]
    apart, nearest = KDTree(places).query(
        places, NEIGHBOURS + 1, distance_upper_bound=NEIGHBOUR_METRES
    )
    others = np.append(height, np.nan)[nearest]  # the photon itself is among them
    near = np.isfinite(others).sum(1) - 1
    if np.median(near) < NEIGHBOURS / 2:  # thinned by the user, so that all stand alone
        return np.zeros(len(lon), bool)
    allowed = 0.5 + 0.1 * np.abs(height) + STEEP_SEABED * apart.T
    alike = (np.abs(others.T - height) < allowed).sum(0) - 1
    return np.asarray(alike < np.maximum(2, near / 3))


def tracks(photons: Photons) -> np.ndarray | None:
    """A label for each photon. The two beams of a pair lie 90 m apart and share their errors."""
    parts = {name: np.nan_to_num(photons[name]) for name in TRACK if name in photons}
    if not parts:
        return None
    if "gt" in parts:
        parts["pair"] = np.ceil(parts.pop("gt") / 20)
    distinct, which = np.unique(np.array(list(parts.values())).T, axis=0, return_inverse=True)
    labels = [" ".join(f"{k} {v:.0f}" for k, v in zip(parts, row, strict=True)) for row in distinct]
    return np.array(labels, object)[which.ravel()]


def tally(fault: np.ndarray, source: str, context: Context) -> str:
    """What was dropped and why. Raises `NoSoundings` if that was everything."""
    least = context.options(OPTIONS, Atl24Options).min_confidence
    counts = np.bincount(fault, minlength=len(FAULTS) + 1)[1:]
    why = zip(counts, FAULTS.values(), strict=True)
    dropped = ", ".join(f"{count:,} {text.format(least)}" for count, text in why if count)
    if (fault == 1).all():
        raise NoSoundings(f"{source} holds no photons classed as seabed.")
    if fault.all():
        raise NoSoundings(
            f"No seabed photon of {source} is left: dropped {dropped}. To be less strict, give "
            "--set atl24.min_confidence=0.3 and --set atl24.keep_flagged=true."
        )
    return f"Read {(fault == 0).sum():,} of {len(fault):,} photons; dropped {dropped or 'none'}."


def seabed(photons: Photons, fault: np.ndarray, source: str, context: Context) -> Soundings:
    """The photons without a fault, as soundings."""
    reference = context.options(OPTIONS, Atl24Options).reference
    if reference == "surface" and "surface_h" not in photons:
        raise InputError(f"{source} has no surface_h. Leave out atl24.reference=surface.")
    account = tally(fault, source, context)
    kept = {name: values[fault == 0] for name, values in photons.items()}
    surface = _surface(kept)
    datum_height = surface if reference == "surface" else 0
    depth = datum_height - kept["ortho_h"]
    formula = "-ortho_h" if reference == "geoid" else "surface_h - ortho_h"
    context.infer(
        f"Soundings in {source}: ATL24 seabed photons; depth is {formula}, below the "
        f"{DATUMS[reference]}, giving {depth.min():z.2f} to {depth.max():z.2f} m. {account}"
    )
    place = kept["lon_ph"], kept["lat_ph"]
    return Soundings(
        *place, depth, DATUMS[reference], tracks(kept), surface - datum_height, optical=True
    )
