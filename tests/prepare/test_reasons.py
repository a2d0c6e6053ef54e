"""Each thing that hides the sea is masked, and is given its own flag."""

import numpy as np
import pytest

from photic.prepare._correction import Correction
from photic.prepare._deep_water import DeepWater
from photic.prepare._masks import MASK_HALO
from photic.prepare._quality import is_glinted
from photic.prepare._reader import Pixels
from photic_core import Field, Flag, Window

# Reflectance in blue, green, red, the near infrared and the shortwave infrared.
SEA = 0.02, 0.01, 0.003, 0.002, 0.001
SHALLOW_SAND = 0.16, 0.2, 0.08, 0.004, 0.001
CLOUD = 0.5, 0.5, 0.5, 0.5, 0.4
ICE_CLOUD = 0.6, 0.58, 0.56, 0.55, 0.15
SURF = 0.4, 0.42, 0.4, 0.3, 0.06
SURF_ON_A_REEF = 0.3, 0.34, 0.25, 0.15, 0.03
BEACH = 0.2, 0.28, 0.35, 0.42, 0.45
FOREST = 0.03, 0.06, 0.03, 0.35, 0.15
WHITE_PAINT = 0.3, 0.3, 0.3, 0.3, 0.25
SIDE = 48
WINDOW = Window(0, 0, SIDE, SIDE)
PATCH, SPECK = np.s_[14:34, 14:34], np.s_[23:25, 23:25]


def image(background, *patches):
    """Rrs, (bands, rows, columns). Each patch is a spectrum and its pixels."""
    values = np.full((SIDE, SIDE, len(SEA)), background, np.float32)
    for spectrum, where in patches:
        values[where] = spectrum
    return np.moveaxis(values, 2, 0) / np.float32(np.pi)


def flags_of(rrs, pixel_metres=10, shortwave=True, window=WINDOW, **known):
    sea = np.array(SEA) / np.pi
    deep = DeepWater(sea[:3], np.eye(3), sea[3], sea[4], np.ones(3), glint_limit=0.001)
    correction = Correction(deep, (0, 1, 2), Field(np.zeros((1, 1)), WINDOW), pixel_metres, **known)
    rrs = rrs[:, *window.within(WINDOW)]
    return correction.apply(Pixels(rrs[:3], rrs[3], rrs[4] if shortwave else None), window).flags


@pytest.mark.parametrize("shortwave", [True, False])
@pytest.mark.parametrize(
    ("background", "spectrum", "where", "flag"),
    [
        (SEA, SHALLOW_SAND, PATCH, 0),
        (SEA, CLOUD, PATCH, Flag.CLOUD),
        (SEA, ICE_CLOUD, PATCH, Flag.CLOUD),
        (SEA, SURF, PATCH, Flag.SURFACE),
        (SHALLOW_SAND, SURF_ON_A_REEF, PATCH, Flag.SURFACE),
        (SEA, WHITE_PAINT, SPECK, Flag.SURFACE),
        (SEA, BEACH, PATCH, Flag.LAND),
        (SHALLOW_SAND, FOREST, SPECK, Flag.LAND),
        (FOREST, WHITE_PAINT, SPECK, Flag.LAND),
    ],
    ids=["seabed", "cloud", "ice", "surf", "reef surf", "boat", "cay", "islet", "roof"],
)
def test_each_obstacle_has_its_flag(background, spectrum, where, flag, shortwave):
    assert (
        flags_of(image(background, (spectrum, where)), shortwave=shortwave)[where] == flag
    ).all()


def test_a_beach_beside_wide_surf_has_no_cloud():
    flags = flags_of(image(SEA, (BEACH, np.s_[:, :16]), (SURF, np.s_[:, 16:28])))
    assert (flags[:, :15] == Flag.LAND).all() and (flags[:, 17:28] == Flag.SURFACE).all()
    assert not (flags == Flag.CLOUD).any()


def test_a_white_speck_in_wide_pixels_is_a_cloud_but_surf_is_not():
    assert (flags_of(image(SEA, (CLOUD, SPECK)), pixel_metres=60)[SPECK] == Flag.CLOUD).all()
    assert (flags_of(image(SEA, (SURF, SPECK)), pixel_metres=60)[SPECK] == Flag.SURFACE).all()


@pytest.mark.parametrize("where", [PATCH, SPECK])
def test_a_cloud_that_moves_between_bands_is_not_land(where):
    rrs = image(SEA, (CLOUD, where))
    rrs[3] = np.roll(rrs[3], 1, axis=1)
    flags = flags_of(rrs, pixel_metres=60)
    assert (flags[rrs[3] > 0.1] == Flag.CLOUD).all() and not (flags == Flag.LAND).any()


def test_among_heavy_cloud_only_plants_are_land():
    rrs = image(SEA, (FOREST, np.s_[:, :12]), (BEACH, np.s_[:, 36:]))
    flags = flags_of(rrs, cover=Field(np.ones((1, 1)), WINDOW))
    assert (flags[:, :12] == Flag.LAND).all() and (flags[:, 12:] == Flag.CLOUD).all()


@pytest.mark.parametrize(("sparkle", "flag"), [(0.25, Flag.GLINT), (0.01, Flag.CLOUD)])
def test_white_light_that_sparkles_is_glint(sparkle, flag):
    rrs = image(SEA, (FOREST, np.s_[:, :8]))
    rrs[..., 8:] += 0.025 * np.random.default_rng(0).lognormal(0, sparkle, (SIDE, SIDE - 8))
    flags = flags_of(rrs, glinted=is_glinted(rrs[1], rrs[3], flags_of(rrs), 50))
    assert (flags[:, 12:] == flag).mean() > 0.99 and (flags[:, :8] == Flag.LAND).all()


@pytest.mark.parametrize("seed", range(20))
def test_flags_are_the_same_in_any_window(seed):
    rng = np.random.default_rng(seed)
    spectra = np.array([SEA, CLOUD, SURF, BEACH, FOREST, SHALLOW_SAND], np.float32) / np.pi
    blocks = rng.integers(len(spectra), size=(SIDE // 6, SIDE // 6)).repeat(6, 0).repeat(6, 1)
    rrs = np.moveaxis(spectra[blocks], 2, 0)
    inner = Window(*rng.integers(MASK_HALO, 2 * MASK_HALO, 2).tolist(), 12, 12)
    wide = inner.grow(MASK_HALO)
    part = flags_of(rrs, window=wide)[inner.within(wide)]
    assert (part == flags_of(rrs)[inner.within(WINDOW)]).all()
