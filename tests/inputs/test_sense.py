"""The check of physical sense names the right reading, and passes real scenes as they come."""

import re
from dataclasses import replace

import numpy as np
import pytest

from inputs_support import Image, codes, found_in
from photic.find._inputs import open_scenes
from photic.find._stage import find_passes
from photic.prepare._values import check_values
from photic_core import Context, InputError, Settings

SURFACE = ["seribu", "ponce", "lian"]
TOA = ["lagoon", "narrabeen", "sawtell"]
ALL = [*SURFACE, "mahahual", *TOA]


@pytest.fixture(scope="module")
def images(shared, seribu, ponce):
    return {
        "seribu": seribu,
        "ponce": ponce,
        "mahahual": Image.of(shared, "sites/mahahual/image.tif"),
        "lagoon": Image.of(shared, "sites/lizard/image.tif").crop(560, 900, 380, 700),
        "lian": Image.of(shared, "scenes/lian/20220308.tif", sun_zenith=30).crop(0, 460, 0, 475),
        "narrabeen": Image.of(shared, "scenes/narrabeen/20220802.tif", sun_zenith=58),
        "sawtell": Image.of(shared, "scenes/sawtell/20190311.tif", sun_zenith=42),
    }


@pytest.fixture
def said(tmp_path):
    """The check's refusal or warning for an image stored with other values, and its code."""

    def check(image, values=None, names=None, **flags):
        found, context = found_in(
            image.write(tmp_path / "a.tif", values, names), **image.flags | flags
        )
        try:
            check_values(found.scenes["a"], found.extent.grid.shrink(160), context)
        except InputError as error:
            return str(error), error.code
        return " ".join(context.warnings), " ".join(codes(context))

    return check


def colours(image):
    """Blue, green, red and near infrared alone."""
    landsat = image.flags["sensor"].startswith("landsat")
    names = ("B2", "B3", "B4", "B5") if landsat else ("B02", "B03", "B04", "B08")
    return replace(image, values=image.values[list(map(image.names.index, names))], names=names)


def test_no_real_scene_raises_an_alarm(shared):
    scenes, count = shared / "scenes", 0
    runs = [
        ([path], Image.of(shared, path).flags | {"scale": 1e-4 if counts else 1})
        for path in (*shared.glob("sites/*/image.tif"), scenes / "bubal/image.tif")
        for counts in [path.parent.name not in ("mahahual", "bubal")]
    ]
    runs += [
        ([scenes / "narrabeen/dates.csv"], {"sensor": "sentinel2", "level": "toa", "scale": 1e-4}),
        ([scenes / "lian/dates.csv"], {"sensor": "sentinel2", "level": "surface", "scale": 1e-4}),
        ([scenes / "sawtell/dates.csv"], {"sensor": "landsat8", "level": "toa"}),
    ]
    for products in ("scenes/lau/*.SAFE", "formats/landsat/LC*", "formats/sentinel2/*.zip"):
        runs += [([path], {}) for path in shared.glob(products)]
    for inputs, flags in runs:
        context = Context(Settings(inputs=inputs, **flags))
        for each in find_passes(open_scenes(context), context).values():
            check_values(each, each.scene.grid.shrink(512), context)
            count += 1
        assert not context.verdicts
    assert count == 86


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("scale", "offset", "given", "advice"),
    [
        (1e-4, 0, {}, "--scale 0.0001,"),
        (1e-4, -0.1, {}, "--scale 0.0001 --offset -0.1 "),
        (1e-4, -0.1, {"scale": 1e-4}, "--offset -0.1 "),
        (1e-4, 0, {"scale": 1e-4, "offset": -0.1}, "--offset 0,"),
        (2.75e-5, -0.2, {"scale": 1e-4}, "--scale 2.75e-05 --offset -0.2 "),
        (1 / 65535, 0, {}, "--scale 1.5259e-05 "),
        (1 / 65535, 0, {"scale": 1e-4}, "--scale 1.5259e-05 "),
        (1 / 255, 0, {}, "--scale 0.0039216 "),
    ],
)
def test_the_true_scale_and_offset_are_named(images, said, name, scale, offset, given, advice):
    stored = ((images[name].values - offset) / scale).round()
    assert f"Try {advice}" in said(images[name], stored, **given)[0]


@pytest.mark.parametrize(
    ("name", "level"),
    [
        *((name, level) for name in SURFACE for level in ("toa", "rrs")),
        *((name, level) for name in TOA for level in ("surface", "rrs")),
    ],
)
def test_the_true_level_is_named(images, said, name, level):
    message, code = said(images[name], level=level)
    assert f"Try --level {images[name].flags['level']}," in message and code == "level_suspect"


@pytest.mark.parametrize("name", [*SURFACE, "mahahual"])
def test_rrs_is_told_from_reflectance(images, said, name):
    rrs = images[name].values / np.pi
    assert "Try --level rrs," in said(images[name], rrs)[0]
    assert said(images[name], rrs, level="rrs") == ("", "")


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("order", [[1, 0, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2], [2, 1, 0, 3]])
def test_the_true_order_of_swapped_bands_is_named(images, said, name, order):
    image = colours(images[name])
    true = [image.names[index] for index in order]
    assert f"order {','.join(true)}." in said(image, image.values[order])[0]
    assert said(image, image.values[order], true) == ("", "")


def test_bands_sorted_as_text(ponce, said):
    message, code = said(ponce, ponce.values[[4, 5, 0, 1, 2, 3]])
    assert "order B11,B12,B02,B03,B04,B08." in message and code == "bands_suspect"


def test_a_stack_that_starts_at_the_coastal_band(images, said):
    lagoon = images["lagoon"]
    assert "order B01,B02,B03,B04." in said(lagoon, lagoon.values[:4], colours(lagoon).names)[0]


def test_bands_that_were_only_counted(images, said):
    counted = [f"B{number}" for number in range(1, 6)]
    assert "order B2,B3,B4,B5,B6." in said(images["sawtell"], names=counted)[0]


def test_no_value_is_suggested_that_would_fail(ponce, said):
    message, code = said(ponce, ponce.values * 1e7)
    assert code == "not_reflectance" and not re.search(r"--scale \d", message)
