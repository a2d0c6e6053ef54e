"""Depths that a sounder repeats are left out, and honest surveys lose nothing."""

import numpy as np
import pytest
from affine import Affine

from photic_core import Context, Grid, Settings, Soundings
from photic_io._stuck import without_stuck

GRID = Grid("EPSG:32755", Affine(10, 0, 330_000, 0, -10, 8_382_000), 100, 100)
RANDOM = np.random.default_rng(0)
PLACES = np.array(GRID.lon_lat(*RANDOM.uniform(0, 100, (2, 2000))))
TRUE = RANDOM.lognormal(1, 0.7, 2000)
ROW = np.arange(2000)


def kept(depth, places=PLACES, **settings):
    context = Context(Settings(**settings))
    survey = Soundings(*places[:, : len(depth)], depth)
    return without_stuck(survey, "log.csv", GRID, context).depth, context.warnings


@pytest.mark.parametrize(
    ("depth", "stuck"),
    [
        (np.minimum(TRUE, 4.5).round(2), TRUE > 4.5),
        (np.minimum(TRUE, 4.5).round(1), TRUE > 4.5),
        (np.minimum(TRUE, 4.5).round(2)[:60], TRUE[:60] > 4.5),
        (np.where(TRUE > 6, RANDOM.normal(6, 0.02, 2000), TRUE), TRUE > 6),
        (np.select([ROW < 150, ROW < 300], [3.27, 3.81], TRUE).round(2), ROW < 300),
    ],
    ids=["capped", "in decimetres", "few", "wavering", "stuck twice"],
)
def test_repeated_depths_are_left_out_unless_trusted(depth, stuck):
    left, [warning] = kept(depth)
    assert not np.isin(depth[stuck], left).any() and len(left) > 0.97 * (~stuck).sum()
    assert "stuck at one depth" in warning
    assert len(kept(depth, trust_soundings=True)[0]) == len(depth)


@pytest.mark.parametrize(
    "depth",
    [
        TRUE,
        TRUE.round(1),
        np.ceil(TRUE),
        np.where(ROW % 2, np.ceil(TRUE), TRUE.round(2)),
        np.where(ROW % 4, RANDOM.choice([2.0, 5, 10], 2000), TRUE.round(1)),
        np.where(ROW % 4, RANDOM.normal(8, 0.15, 2000), np.minimum(TRUE, 8)).round(1),
    ],
    ids=["exact", "decimetres", "metres", "partly rounded", "contours", "level lagoon"],
)
def test_honest_surveys_lose_nothing(depth):
    left, warnings = kept(depth)
    assert (len(left), warnings) == (len(depth), [])


def test_a_boat_at_anchor_is_not_a_stuck_sounder():
    moored = ROW < 500
    assert not kept(np.where(moored, 3.2, TRUE), np.where(moored, PLACES[:, :1], PLACES))[1]
