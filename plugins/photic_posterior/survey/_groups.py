"""Running sums of the dates' depths at each pixel, kept apart for dates that disagree."""

import numba
import numpy as np

#: Sums over the dates whose depths agree at a pixel. The first five are weighted.
GROUP = np.dtype(
    [
        (name, np.float32)
        for name in (
            "weight",
            "depth",
            "depth_squared",
            "variance",
            "shared",
            "weight_squared",
            "dates",
            "trust",
            "contrast_squared",
        )
    ]
)


def empty_groups(shape: tuple[int, int]) -> np.ndarray:
    """(rows, columns, 2): each pixel's highest-weighted group, and the next."""
    return np.zeros((*shape, 2), GROUP)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def add_date(
    groups: np.ndarray,
    weight: np.ndarray,
    depth: np.ndarray,
    variance: np.ndarray,
    shared: np.ndarray,
    contrast: np.ndarray,
    trust: float,
    local_variance: np.ndarray,
    most_sigmas: float,
) -> None:
    """Add each depth to the group that it agrees with, or else let it start the second group.

    The arrays are maps. `local_variance` is added when depths are compared.
    """
    sums = groups.view(np.float32).reshape((*groups.shape, -1))
    for row, col in np.ndindex(*depth.shape):
        w, z, v = weight[row, col], depth[row, col], variance[row, col]
        if not w > 0:
            continue
        for which in range(2):
            group = groups[row, col, which]
            if group.weight > 0:
                gap = z - group.depth / group.weight
                joint = v + group.variance / group.weight + local_variance[row, col]
                if gap * gap > most_sigmas**2 * joint:
                    if which == 0 or w <= group.weight:
                        continue
                    sums[row, col, which] = 0
            group.weight += w
            group.depth += w * z
            group.depth_squared += w * z * z
            group.variance += w * v
            group.shared += w * shared[row, col]
            group.weight_squared += w * w
            group.dates += 1
            group.trust += trust
            group.contrast_squared += contrast[row, col] ** 2
            break
        if groups[row, col, 1].weight > groups[row, col, 0].weight:
            both = sums[row, col]
            for field in range(both.shape[1]):
                both[0, field], both[1, field] = both[1, field], both[0, field]
