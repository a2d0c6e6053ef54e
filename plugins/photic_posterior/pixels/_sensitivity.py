"""The error that all of a region's depths share: how they move with what its fit leaves unknown."""

import numpy as np

from .. import _constants as c
from ._fit import Fit
from ._likelihood import Likelihood, coefficients
from ._mixture import DEEP, STATE_DEPTHS, Table
from ._sample import Sample

CURVE_DEPTHS = np.array([0.5, 1, 2, 3.5, 6, 10, 15, 22, 30])


def shared_error(table: Table, fit: Fit, seabed: Sample) -> np.ndarray:
    """One σ in metres, at each of `CURVE_DEPTHS`. `seabed` holds pixels that show one."""
    fallback = c.UNKNOWN_SHARED * CURVE_DEPTHS
    if not len(seabed.smoothness):
        return fallback
    tables = coefficients(table.gaussians(fit.theta, table.used))
    rival = coefficients(table.gaussians(fit.theta + fit.rival))
    likelihood = Likelihood(seabed, fit.frequencies)
    states, others = (likelihood.chances(each).states[:, :DEEP] for each in (tables, rival))
    states /= states.sum(1, keepdims=True)
    depth = states @ STATE_DEPTHS
    gaps = others @ STATE_DEPTHS / others.sum(1) - depth
    moves = likelihood.slopes(states * (STATE_DEPTHS - depth[:, None]), tables)
    near = np.exp(-0.5 * (np.log((depth + 1) / (CURVE_DEPTHS[:, None] + 1)) / 0.25) ** 2)
    count = near.sum(1)
    means = near / (count + 1e-9)[:, None] / (depth + 1)
    typical = means @ moves
    information = c.IMAGE_TRUST * fit.information[np.ix_(table.used, table.used)]
    precision = np.eye(len(information)) + information
    variance = np.einsum("dp,pd->d", typical, np.linalg.solve(precision, typical.T))
    variance += fit.rival_chance * (means @ gaps) ** 2
    variance *= (CURVE_DEPTHS + 1) ** 2
    variance += ((not table.baseline.deep) + table.overcorrected) * fallback**2
    return np.asarray(np.sqrt((count * variance + fallback**2) / (count + 1)))
