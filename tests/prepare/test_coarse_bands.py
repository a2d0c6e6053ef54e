"""Which bands are used follows from the sensor and the grid, whatever the pixels hold."""

import json

import pytest

from inputs_support import found_in
from photic_simulate import simulate


@pytest.mark.parametrize(
    ("sensor", "pixel_size", "coastal_band", "is_used"),
    [
        ("sentinel2a", 10, "B01", False),
        ("sentinel2a", 20, "B01", False),
        ("sentinel2a", 60, "B01", True),
        ("landsat8", 15, "B1", True),
    ],
)
def test_a_band_coarser_than_green_and_the_grid_is_left_out(
    cli, tmp_path, sensor, pixel_size, coastal_band, is_used
):
    made = simulate(tmp_path / "sim", width=16, sensor=sensor, pixel_size=pixel_size)
    [scene] = found_in(*made.scenes)[0].scenes.values()
    names = [band.name for band in scene.bands]
    assert (coastal_band in names) == is_used
    assert [band.name for band in scene.scene.bands] == names

    [inspected] = json.loads(cli("inspect", *made.scenes, "--json").out)["scenes"]
    assert list(inspected["bands_used"]) == names
    assert any("coarser" in note for note in inspected["notes"]) != is_used
