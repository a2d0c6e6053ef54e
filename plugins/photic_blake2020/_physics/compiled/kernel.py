"""E_photic as machine code, with a region's pixels side by side in vector lanes.

`Inversion.errors` is the reference that the tests hold this to. `data` is the int64 array that
`packing.pack` lays out: sizes and the addresses of float32 arrays, then a record for each scene,
then the address of a table for each problem and scene.
"""

import math
from typing import Any

from numba import cfunc, njit, types

from .lanes import WIDTH, exp2, filled, load, number, sqrt, store, total, where_greater

(PIXELS, SCENES, PARAMETERS, TYPES, NODES, CHANNELS, STEPS) = range(7)
(CONSTANTS, MEASURED, NORMS, POINT, WATER, MIXTURE, HEADER) = range(7, 14)
(BANDS, SHAPES, RECORD) = range(3)
# Places in CONSTANTS: then (least logarithm, steps for each unit) for each parameter, and
# (sun's secant, view's secant, tide) for each scene.
(RRS_WEIGHT, DEPTH_WEIGHT, KAPPA, LANE_NUMBERS) = range(4)
AXES = LANE_NUMBERS + WIDTH

MINUS_LOG2_E = -math.log2(math.e)
# Without reference counts or Python wrappers, which only slow compiling and running.
BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
helper: Any = njit(error_model="numpy", forceinline=True, **BARE)


@helper
def _padded(count: int) -> int:
    return (count + WIDTH - 1) & -WIDTH


@helper
def _water(data: Any, which: int, scene: int, water: int) -> None:
    """Write r∞ and the two attenuations, scaled for `exp2`, at each of a scene's nodes."""
    scenes, parameters, steps = data[SCENES], data[PARAMETERS], data[STEPS]
    constants, table = data[CONSTANTS], data[HEADER + (RECORD + which) * scenes + scene]
    nodes = _padded(data[HEADER + RECORD * scene + BANDS] * data[NODES])
    sun = number(constants, AXES + 2 * parameters + 3 * scene)
    view = number(constants, AXES + 2 * parameters + 3 * scene + 1)
    for node in range(0, nodes, WIDTH):
        k, backscatter = filled(0), filled(0)
        for parameter in range(parameters):
            value = number(data[POINT], scene * (parameters + 1) + parameter)
            place = value - number(constants, AXES + 2 * parameter)
            place *= number(constants, AXES + 2 * parameter + 1)
            step = min(max(int(place), 0), steps - 2)
            beyond, row = filled(place - step), (parameter * steps + step) * 2 * nodes + node
            below, above = load(table, row), load(table, row + 2 * nodes)
            k += below + beyond * (above - below)
            below, above = load(table, row + nodes), load(table, row + 3 * nodes)
            backscatter += below + beyond * (above - below)
        u, k = backscatter / k, k * MINUS_LOG2_E
        store(water, 3 * node, (0.084 + 0.170 * u) * u)
        store(water, 3 * node + WIDTH, (sun + 1.03 * view * sqrt(1 + 2.4 * u)) * k)
        store(water, 3 * node + 2 * WIDTH, (sun + 1.04 * view * sqrt(1 + 5.4 * u)) * k)


@helper
def _mix(data: Any, first: int) -> None:
    """Write B_i q_i / (π Σq) for each bottom type, for the pixels from `first` on."""
    pixels, kinds, point = data[PIXELS], data[TYPES], data[POINT]
    albedos = data[SCENES] * (data[PARAMETERS] + 1) + pixels + first
    shares = albedos + kinds * pixels
    whole = filled(0)
    for kind in range(kinds):
        whole += load(point, shares + kind * pixels)
    scale = (1 / math.pi) / whole
    for kind in range(kinds):
        amount = load(point, albedos + kind * pixels) * load(point, shares + kind * pixels)
        store(data[MIXTURE], kind * WIDTH, amount * scale)


@helper
def _band(data: Any, water: int, shapes: int, band: int, column: Any) -> Any:
    """Rrs in one band, without Δ."""
    nodes, kinds, mixture = data[NODES], data[TYPES], data[MIXTURE]
    summed = filled(0)
    for node in range(band * nodes, (band + 1) * nodes):
        bottom = filled(0)
        for kind in range(kinds):
            bottom += load(mixture, kind * WIDTH) * number(shapes, node * kinds + kind)
        place = 3 * (node & -WIDTH) + (node & (WIDTH - 1))
        deep = number(water, place)
        rrs = deep - deep * exp2(column * number(water, place + WIDTH))
        rrs += bottom * exp2(column * number(water, place + 2 * WIDTH))
        summed += rrs / (2 - 3 * rrs)
    return summed * (1 / nodes)


@helper
def _angle(misfit: Any, cross: Any, measured: Any) -> Any:
    """The angle in radians between o and o + d, from d·d, d·o and o·o.

    Going by the difference d keeps small angles exact in float32.
    """
    along = cross / (measured + 1e-20)
    across = misfit - cross * along
    across = sqrt(where_greater(across, 0, across, 0) * measured)
    length = sqrt((measured + 2 * cross + misfit) * measured)
    half = across / (length + measured + cross + 1e-20)  # tan(angle / 2)
    half = where_greater(2, half, half, 2)
    square = half * half  # a Padé form of the arctangent follows
    return 2 * half * (105 + 55 * square) / (105 + square * (90 + 9 * square))


@helper
def _continuity(data: Any) -> float:
    """E_H as a fraction."""
    pixels, point, constants = data[PIXELS], data[POINT], data[CONSTANTS]
    depths, lane = data[SCENES] * (data[PARAMETERS] + 1), load(constants, LANE_NUMBERS)
    summed, squares = filled(0), filled(0)
    for first in range(0, pixels, WIDTH):
        summed += where_greater(pixels - first, lane, load(point, depths + first), 0)
    scale, kappa = pixels / total(summed), number(constants, KAPPA)
    for first in range(0, pixels, WIDTH):
        apart = load(point, depths + first) * scale - 1
        square = where_greater(pixels - first, lane, apart * apart, 0)
        squares += where_greater(square, kappa * kappa, square, 0)
    return math.sqrt(total(squares) / pixels)


@cfunc(
    types.float64(types.CPointer(types.float64), types.int64, types.CPointer(types.int64)),
    cache=True,
    error_model="numpy",
)
def photic_error(point: Any, which: int, data: Any) -> float:
    pixels, scenes, parameters = data[PIXELS], data[SCENES], data[PARAMETERS]
    constants, unknowns, spectra = data[CONSTANTS], data[POINT], data[MEASURED]
    depths, room = scenes * (parameters + 1), _padded(pixels)
    for unknown in range(depths + pixels * (1 + 2 * data[TYPES])):
        store(unknowns, unknown, point[unknown])
    stride = 12 * _padded(data[CHANNELS] * data[NODES])  # bytes of WATER for each scene
    for scene in range(scenes):
        _water(data, which, scene, data[WATER] + scene * stride)

    squares, angles = filled(0), filled(0)
    for first in range(0, pixels, WIDTH):
        _mix(data, first)
        place, lane = which * data[CHANNELS] * room + first, load(constants, LANE_NUMBERS)
        for scene in range(scenes):
            record, water = HEADER + RECORD * scene, data[WATER] + scene * stride
            tide = number(constants, AXES + 2 * parameters + 3 * scene + 2)
            column = load(unknowns, depths + first) + tide
            column = where_greater(column, 0, column, 0)
            offset = number(unknowns, scene * (parameters + 1) + parameters)
            misfit, cross, measured = filled(0), filled(0), filled(0)
            for band in range(data[record + BANDS]):
                seen = load(spectra, place)
                apart = _band(data, water, data[record + SHAPES], band, column) + (offset - seen)
                misfit += apart * apart
                cross += apart * seen
                measured += seen * seen
                place += room
            squares += where_greater(pixels - first, lane, misfit, 0)
            angles += where_greater(pixels - first, lane, _angle(misfit, cross, measured), 0)

    rms = 100 * math.sqrt(total(squares)) / number(data[NORMS], which)
    angle = 100 * total(angles) / (pixels * scenes)
    spectral = number(constants, RRS_WEIGHT) * rms * angle
    return spectral + number(constants, DEPTH_WEIGHT) * 100 * _continuity(data)
