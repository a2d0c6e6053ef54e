import pickle

import numpy as np
import pytest
from numba import carray, cfunc, types

from photic_core import Context, Problems, Settings
from photic_simplex._scipy import SciPy
from photic_simplex._simplex import Simplex

UNKNOWNS = 3
VALLEYS = np.array([1.0, 0.5, -0.7, 1.2])


def rosenbrock(points, which):
    x, floor = points.T, VALLEYS[which]
    return (x[0] - floor) ** 2 + 20 * (x[1] - x[0] ** 2) ** 2 + (x[2] - x[1]) ** 2


@cfunc(types.float64(types.CPointer(types.float64), types.int64, types.CPointer(types.float64)))
def compiled_rosenbrock(x, which, data):
    floor = carray(data, which + 1)[which]
    return (x[0] - floor) ** 2 + 20 * (x[1] - x[0] ** 2) ** 2 + (x[2] - x[1]) ** 2


def never(points, which):
    raise AssertionError("The compiled search called Python.")


def problems(compiled=False, start=0.13, low=-2.0, high=2.0, **more):
    return Problems(
        never if compiled else rosenbrock,
        np.full((len(VALLEYS), UNKNOWNS), start) * [1, 0.9, 0.7],
        low,
        high,
        compiled=(compiled_rosenbrock.address, VALLEYS) if compiled else None,
        **{"tolerance": 1e-12, **more},
    )


EVERY_PATH = pytest.mark.parametrize(
    ("optimiser", "compiled"), [(Simplex(), False), (Simplex(), True), (SciPy(), False)]
)


@EVERY_PATH
def test_each_problem_reaches_its_own_minimum(optimiser, compiled):
    found = optimiser.minimise(problems(compiled))
    assert found.points == pytest.approx(np.c_[VALLEYS, VALLEYS**2, VALLEYS**2], abs=1e-3)
    assert found.values == pytest.approx(rosenbrock(found.points, np.arange(4)))


@pytest.mark.parametrize("compiled", [False, True])
def test_a_minimum_beyond_a_bound_is_found_on_it_even_from_a_corner(compiled):
    found = Simplex().minimise(problems(compiled, start=9.0, high=np.array([0.3, 2, 2])))
    first = np.minimum(VALLEYS, 0.3)
    assert found.points == pytest.approx(np.c_[first, first**2, first**2], abs=1e-3)


@pytest.mark.parametrize("compiled", [False, True])
def test_equal_bounds_fix_an_unknown(compiled):
    low, high = np.array([0.4, -2, -2]), np.array([0.4, 2, 2])
    found = Simplex().minimise(problems(compiled, low=low, high=high))
    assert found.points == pytest.approx(np.tile([0.4, 0.16, 0.16], (4, 1)), abs=1e-3)


@EVERY_PATH
def test_the_budget_is_kept(optimiser, compiled):
    found = optimiser.minimise(problems(compiled, max_evaluations=30))
    assert (abs(found.evaluations - 30) <= UNKNOWNS + 1).all()


def test_the_compiled_and_numpy_searches_take_the_same_steps():
    plain, fast = (Simplex().minimise(problems(c, max_evaluations=80)) for c in (False, True))
    assert fast.points == pytest.approx(plain.points, abs=1e-9)
    assert fast.evaluations.tolist() == plain.evaluations.tolist()


@pytest.mark.parametrize("optimiser", [Simplex(), SciPy()])
def test_nan_is_worse_than_any_number(optimiser):
    def holed(points, which):
        return np.where(points[:, 0] > 0.6, np.nan, (points[:, 0] - 0.5) ** 2)

    found = optimiser.minimise(Problems(holed, np.array([0.52]), 0, 1, tolerance=1e-12))
    assert found.points[0] == pytest.approx([0.5], abs=1e-3)


def test_an_objective_that_is_never_a_number_ends():
    found = Simplex().minimise(Problems(lambda p, w: np.full(len(w), np.nan), np.zeros(2), -1, 1))
    assert found.values.tolist() == [np.inf]
    assert found.evaluations[0] < 10


@EVERY_PATH
def test_an_empty_batch_has_no_minima(optimiser, compiled):
    machine = (compiled_rosenbrock.address, VALLEYS) if compiled else None
    found = optimiser.minimise(Problems(never, np.empty((0, 3)), 0, 1, compiled=machine))
    assert found.points.shape == (0, 3)


def test_crossed_bounds_are_refused():
    with pytest.raises(ValueError, match="low <= high"):
        problems(low=1.0, high=0.0)


@pytest.mark.parametrize("method", ["Powell", "L-BFGS-B"])
def test_scipy_takes_its_method_from_the_settings(method):
    context = Context(Settings(options={"scipy": {"method": method}}))
    optimiser = pickle.loads(pickle.dumps(SciPy().configured(context)))
    found = optimiser.minimise(problems())
    assert found.values.max() < 1e-3
    assert found.evaluations.tolist() != SciPy().minimise(problems()).evaluations.tolist()
