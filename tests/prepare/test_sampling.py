"""Samples keep near the area, but not at the cost of a kind of water."""

import numpy as np
from rasterio import Affine

from photic.find._extent import find_extent
from photic.prepare._sampling import Overview, sample_windows
from photic_core import Area, Grid, Settings, Window

GRID = Grid("EPSG:32755", Affine(10, 0, 300_000, 0, -10, 8_400_000), 3584, 3584)
FOCUS = Window(1280, 1280, 1024, 1024)


def test_each_class_of_brightness_keeps_its_share_and_comes_from_as_near_as_it_can():
    coarse = GRID.shrink(448)  # A patch is 16 of its pixels.
    brightness = np.full(coarse.shape, 0.01)
    brightness[:, 400:] = 0  # The only deep water is far to the east.

    def sampled(focus):
        overview = Overview(coarse, GRID.window, np.ones(coarse.shape, bool), brightness, focus)
        windows = sample_windows(GRID.window, overview, 600_000)
        return [each for each in windows if each.col >= 3200], [w for w in windows if w.col < 3200]

    (deep, shallow), (scattered_deep, scattered_shallow) = sampled(FOCUS), sampled(None)
    assert len(deep) == len(scattered_deep) > 0 and len(shallow) == len(scattered_shallow)
    assert all(each.overlap(FOCUS) == each for each in shallow)
    assert {each.col for each in deep} == {3200}
    assert not all(each.overlap(FOCUS) for each in scattered_shallow)


def test_boxes_in_the_same_cells_share_a_focus_and_a_small_image_has_none():
    def focus(image, *window):
        area = Area.from_settings(Settings(bbox=image.crop(Window(*window)).bbox))
        return find_extent([image], area).focus

    tile = Grid(GRID.crs, GRID.transform, 10980, 10980)
    assert focus(tile, 5200, 5200, 50, 50) == focus(tile, 5300, 5250, 80, 60) is not None
    assert focus(GRID.crop(Window(0, 0, 3000, 3000)), 1500, 1500, 50, 50) is None
