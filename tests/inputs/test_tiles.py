"""Tiles of one image are one scene, and no ground is lost in silence."""

from dataclasses import replace

import numpy as np
import pytest
from rasterio import warp

from inputs_support import codes, found_in, pixels
from photic_core import Grid

ONE_DAY, NEXT_DAY = ({"TIME": f"2022-01-0{day}T03:06:00Z"} for day in (4, 5))
LEFT, RIGHT = (0, 192, 0, 176), (0, 192, 176, 344)


@pytest.mark.parametrize(
    "boxes",
    [
        [LEFT, RIGHT],
        [(0, 192, 100, 344), (0, 192, 0, 200)],
        [(0, 192, 0, 100), (0, 192, 200, 344), (0, 90, 100, 200), (90, 192, 100, 200)],
        [(50, 100, 50, 100), (0, 192, 0, 344)],
    ],
)
@pytest.mark.parametrize("tags", [{}, ONE_DAY])
def test_tiles_give_the_whole_images_pixels_as_one_date(seribu, tmp_path, boxes, tags):
    tiles = [seribu.crop(*b).write(tmp_path / f"{n}.tif", tags=tags) for n, b in enumerate(boxes)]
    found, context = found_in(*tiles, **seribu.flags)
    np.testing.assert_array_equal(pixels(found), seribu.values)
    assert found.extent.grid.transform == seribu.transform and not context.warnings


def test_the_halves_of_a_split_granule_fill_each_other(seribu, tmp_path):
    north = np.arange(192)[:, None] < 80
    halves = [
        seribu.write(tmp_path / f"{n}.tif", np.where(part, seribu.values, np.nan), tags=ONE_DAY)
        for n, part in enumerate((north, ~north))
    ]
    np.testing.assert_array_equal(pixels(found_in(*halves, **seribu.flags)[0]), seribu.values)


def test_two_dates_in_two_tiles_each_are_two_scenes(seribu, tmp_path):
    tiles = [
        (tile := seribu.crop(*box)).write(tmp_path / f"{date}{box[2]}.tif", tile.values + haze)
        for box in (LEFT, RIGHT)
        for date, haze in (("a", 0), ("b", 0.003))
    ]
    found, _ = found_in(*tiles, **seribu.flags)
    greens = [each.scene.bands[1].read(found.extent.grid) for each in found.scenes.values()]
    np.testing.assert_allclose(greens, [seribu.values[1], seribu.values[1] + 0.003], atol=1e-7)


def test_a_crop_of_a_scene_is_no_second_date(seribu, tmp_path):
    whole, part = seribu.write(tmp_path / "a.tif"), seribu.crop(*LEFT).write(tmp_path / "b.tif")
    found, context = found_in(whole, part, **seribu.flags)
    assert (list(found.scenes), codes(context)) == (["a"], ["scene_repeated"])


def test_ground_that_only_another_date_covers_is_reported(seribu, tmp_path):
    first = seribu.crop(*LEFT).write(tmp_path / "a.tif", tags=ONE_DAY)
    wider = seribu.write(tmp_path / "b.tif", tags=NEXT_DAY)
    beside = seribu.crop(*RIGHT).write(tmp_path / "c.tif", tags=NEXT_DAY)
    _, context = found_in(first, wider, tide=0, **seribu.flags)
    assert codes(context) == ["ground_left_out"] and "48% of b" in context.warnings[0]
    _, context = found_in(first, beside, **seribu.flags)
    assert context.verdicts["c"].code == "outside_map"
    assert not found_in(wider, first, tide=0, **seribu.flags)[1].warnings


def test_an_area_that_passes_the_imagery_is_reported(seribu, tmp_path):
    tiles = [seribu.crop(*box).write(tmp_path / f"{box[2]}.tif") for box in (LEFT, RIGHT)]
    box = found_in(*tiles, **seribu.flags)[0].extent.grid.bbox
    assert not found_in(*tiles, bbox=box, **seribu.flags)[1].warnings
    [warning] = found_in(tiles[0], bbox=box, **seribu.flags)[1].warnings
    assert warning.startswith("49% of the area")


def test_tiles_of_one_pass_in_two_zones(seribu, tmp_path):
    east = seribu.crop(0, 192, 150, 344)
    values, moved = warp.reproject(
        east.values,
        src_crs=east.crs,
        src_transform=east.transform,
        dst_crs="EPSG:32749",
        dst_nodata=np.nan,
    )
    east = replace(east, values=values, crs="EPSG:32749", transform=moved)
    west = seribu.crop(*LEFT).write(tmp_path / "west.tif", tags=ONE_DAY)
    found, context = found_in(west, east.write(tmp_path / "east.tif", tags=ONE_DAY), **seribu.flags)
    [joined] = found.scenes.values()
    green = joined.scene.bands[1].read(Grid(str(seribu.crs), seribu.transform, 192, 344))
    error = np.abs(green / seribu.values[1] - 1)[2:-2, 2:-2]
    assert error.mean() < 0.02 and not context.warnings
