"""Lays a batch of regions out in memory for the compiled objective."""

from collections.abc import Sequence

import numpy as np

from ..._options import Options
from ..metrics import brightness
from ..optics import STEPS, Optics, padded
from . import kernel
from .lanes import WIDTH


class Packed(np.ndarray):
    """An array of addresses, which keeps alive what they point to."""

    arrays: list[np.ndarray]


def pack(
    scenes: Sequence[Optics],
    types: Sequence[int],
    options: Options,
    measured: np.ndarray,
    slopes: np.ndarray,
) -> tuple[int, np.ndarray]:
    """`Problems.compiled` for `measured` (regions, pixels, channels).

    `slopes` (regions, scenes) are indices into `SLOPES`.
    """
    count, pixels, channels = measured.shape
    logs = np.log(scenes[0].ranges)
    parameters, nodes, arrays = len(logs), scenes[0].forward.nodes, []

    def address(values: np.ndarray) -> int:
        arrays.append(np.ascontiguousarray(values, np.float32))
        return arrays[-1].ctypes.data

    spectra = np.zeros((count, channels, padded(pixels)), np.float32)
    spectra[..., :pixels] = measured.transpose(0, 2, 1)
    constants = [1 - options.continuity_weight, options.continuity_weight, options.kappa]
    constants += range(WIDTH)
    for low, high in logs:
        constants += [low, (STEPS - 1) / max(high - low, 1e-6)]
    for scene in scenes:
        constants += [scene.forward.sun_secant, scene.forward.view_secant, scene.tide]
    unknowns = len(scenes) * (parameters + 1) + pixels * (1 + 2 * len(types))

    header = [pixels, len(scenes), parameters, len(types), nodes, channels, STEPS]
    header += [
        address(np.array(constants)),
        address(spectra),
        address(brightness(measured)),
        address(np.ones(unknowns + WIDTH)),
        address(np.zeros((len(scenes), 3 * padded(channels * nodes)))),
        address(np.zeros((len(types), WIDTH))),
    ]
    tables = np.empty((count, len(scenes)), np.int64)
    for index, scene in enumerate(scenes):
        assert scene.table is not None
        header += [len(scene.deep), address(scene.shapes[list(types)].T)]
        tables[:, index] = address(scene.table) + slopes[:, index] * scene.table[0].nbytes
    data = np.concatenate([header, tables.ravel()]).view(Packed)
    data.arrays = arrays
    assert kernel.photic_error.address
    return kernel.photic_error.address, data
