"""Depths that are interpolated between soundings are not passed off as the satellite's."""

import json

import numpy as np
import pytest
import rasterio

import photic_core
import report_support
from photic.cli._console import Voice, print_result
from photic_core import Flag
from report_support import HEIGHT, Plane, known_depth, open_water, run_plane

FILLED_FROM = 60  # the column; the stripe from 100 to 110 stays blank


class HalfFilled(Plane):
    """The east is interpolated. Held-out depths err by 2 m there, and by 0.2 m elsewhere."""

    def __init__(self, job, hold_out, blank):
        super().__init__(job, hold_out, blank)
        cols = job.soundings.pixels(job.grid)[1]
        errors = np.where(cols >= FILLED_FROM, 2.0, 0.2)
        errors[(cols >= blank.start) & (cols < blank.stop)] = np.nan
        self.held_out = np.stack([job.soundings.depth + errors, 0.5 + 0 * errors])

    def invert(self, tile):
        layers = super().invert(tile)
        cols = tile.window.col + np.arange(tile.window.width)
        filled = np.isfinite(layers["depth"]) & (cols >= FILLED_FROM)
        layers["flags"][filled] = Flag.TURBID | Flag.INTERPOLATED
        layers["depth_sigma"][filled] = 1.5
        return layers


def survey(path, grid, rows, errors=0):
    rows, cols = (each.ravel() for each in np.meshgrid(rows, np.arange(2, 120, 5)))
    depth = known_depth(rows, cols) + np.where(cols >= FILLED_FROM, errors, 0)
    points = np.c_[*grid.lon_lat(rows + 0.5, cols + 0.5), depth]
    np.savetxt(path, points, "%.8f", ",", header="lon,lat,depth", comments="")
    return path


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    [scene] = open_water(folder / "sim").scenes
    with rasterio.open(scene) as dataset:
        fitted = survey(folder / "fitted.csv", photic_core.Grid.of(dataset), [10, 30, 50])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_support, "Plane", HalfFilled)
        return run_plane(scene, out=folder / "out", soundings=fitted)


def test_the_summary_and_the_console_give_each_kind_apart(mixed, capsys):
    image, filled = (mixed.summary["by_source"][name] for name in ("image", "interpolated"))
    assert (image["pixels"], filled["pixels"]) == (60 * HEIGHT, 50 * HEIGHT)
    assert (image["median_sigma_m"], filled["median_sigma_m"]) == (0.4, 1.5)
    assert image["depth"]["max"] == pytest.approx(known_depth(HEIGHT - 1, FILLED_FROM - 1))
    assert [each["validation"]["rmse"] for each in (image, filled)] == pytest.approx([0.2, 2])
    print_result(mixed.path, mixed.summary, Voice.NORMAL)
    printed = capsys.readouterr().out
    assert "Mapped 0.48 km²" in printed and "not seen in the image: 0.40 km²" in printed
    assert "0.20 m at 36 soundings where the image gives the depth, and 2.00 m at 30" in printed


def test_the_report_gives_each_kind_apart(mixed, show):
    page = show(mixed)
    image, filled = page.locator("main > .figures").all_inner_texts()
    assert "0.48 km²" in image and "0.20 m" in image
    assert "0.40 km²" in filled and "2.00 m" in filled
    special_order = page.locator("#tolerances tbody tr").nth(1).inner_text()
    assert special_order.split("\t")[1:] == ["100%", "50%", "0%"]
    assert page.locator("#scatter circle[fill='#009e73']").count() == 30


def test_validate_scores_each_kind_and_knows_separate_points(mixed, cli, tmp_path):
    separate = survey(tmp_path / "separate.csv", mixed.grid, [20, 40], errors=1)
    ran = cli("validate", mixed.path, separate, "--json")
    scores = json.loads(ran.out)["by_source"]
    assert [each["rmse"] for each in scores.values()] == pytest.approx([0, 1], abs=0.01)
    assert "fitted" not in ran.err
    ran = cli("validate", mixed.path, survey(tmp_path / "half.csv", mixed.grid, [20, 30]))
    assert "24 of these 48" in ran.err and "validated_on_fitted_soundings" in ran.err
    assert ran.out.split()[:5] == ["From", "the", "image", "Interpolated", "Both"]
