import numpy as np
import pytest

from photic_core import Context, Settings
from photic_lut._lut import Lut
from photic_lut._none import NoCache

QUIET = np.zeros(3)
BLUE, GREEN = np.array([[0.01, 0.006, 0.001]]), np.array([[0.005, 0.01, 0.002]])


def table(scenes=1, noise=QUIET, **options):
    return Lut().configured(Context(Settings(options={"lut": options}))).table(scenes, noise)


def store(table, spectra, labels, error=0.1):
    table.store(spectra, np.array(labels, float)[:, None], np.full(len(spectra), error))


def answers(table, spectra):
    found, solutions = table.find(spectra)
    return dict(zip(found.tolist(), solutions.ravel().tolist(), strict=True))


def test_a_like_spectrum_gets_the_nearest_solution():
    lut = table()
    assert answers(lut, BLUE) == {}
    store(lut, np.r_[BLUE, GREEN, 1.02 * GREEN], [1, 2, 3])
    assert answers(lut, np.r_[1.015 * GREEN, BLUE + GREEN, BLUE]) == {0: 3, 2: 1}


def test_the_same_colour_at_another_brightness_is_no_match():
    lut = table()
    store(lut, BLUE, [1])
    assert answers(lut, np.r_[0.8 * BLUE, 1.2 * BLUE]) == {}


def test_by_angle_brightness_and_noise_count_for_nothing():
    lut, turn = table(noise=QUIET + 1e-3, match="angle"), np.radians([1.99, 2.01])
    store(lut, np.r_[BLUE, [[0.01, 0, 0]]], [1, 2])
    assert answers(lut, np.r_[0.2 * BLUE, 5 * BLUE, 0 * BLUE]) == {0: 1, 1: 1}
    assert answers(lut, np.c_[np.cos(turn), np.sin(turn), 0 * turn]) == {0: 2}


def test_noise_and_the_angle_widen_a_match():
    for lut, expected in [
        (table(), {}),
        (table(noise=QUIET + 1e-3), {0: 1}),
        (table(angle=9), {0: 1}),
    ]:
        store(lut, BLUE, [1])
        assert answers(lut, BLUE + 7e-4) == expected


@pytest.mark.parametrize("at_once", [1, 5])
def test_the_newest_entries_overwrite_the_oldest(at_once):
    lut, spectra = table(size=3), BLUE * 2.0 ** np.arange(5)[:, None]
    for start in range(0, 5, at_once):
        store(lut, spectra[start : start + at_once], range(start, start + at_once))
    assert answers(lut, spectra) == {2: 2, 3: 3, 4: 4}


@pytest.mark.parametrize(("scenes", "first", "most"), [(1, 1.5, 5), (2, 2.25, 7.5), (4, 4.5, 12.5)])
def test_the_threshold_adapts_between_the_papers_limits(scenes, first, most):
    lut = table(scenes)
    assert lut.threshold == first
    store(lut, BLUE, [1], error=first * 1.01)
    assert answers(lut, BLUE) == {}
    store(lut, BLUE, [1], error=first * 1.01)
    assert answers(lut, BLUE) == {0: 1}
    store(lut, GREEN.repeat(100, 0), [2] * 100, error=most + 1)
    assert lut.threshold == most
    assert answers(lut, GREEN) == {}
    store(lut, BLUE.repeat(1000, 0), [1] * 1000)
    assert lut.threshold == first


def test_none_remembers_nothing():
    empty = NoCache().table(1, QUIET)
    store(empty, BLUE, [1])
    assert answers(empty, BLUE) == {}
