"""`photic inspect` says what an input is taken to be, how, and what looks wrong."""

import json

import pytest

BROWSER = "2019-01-08-00_00_2019-01-08-23_59_Sentinel-2_L2A_{}_(Raw).tiff"


@pytest.fixture
def inspected(cli):
    def inspect(*arguments):
        ran = cli("inspect", *arguments, "--json")
        assert (ran.code, ran.err) == (0, "")
        return json.loads(ran.out)

    return inspect


def problems(said):
    return [problem["code"] for problem in said["problems"]]


def test_each_fact_has_its_origin(inspected, cli, ponce, tmp_path):
    for name, band in zip(ponce.names, ponce.values * 65535, strict=True):
        ponce.write(tmp_path / "in" / BROWSER.format(name), band, (), "uint16")
    (tmp_path / "dates.csv").write_text("file,tide\nin,0.4")
    [scene] = inspected(tmp_path / "dates.csv", "--sensor", "sentinel2b")["scenes"]
    facts = {name: (fact["value"], fact["from"]) for name, fact in scene["facts"].items()}
    assert facts["sensor"] == ("sentinel2b", "--sensor") and facts["tide"] == (0.4, "the table")
    assert facts["scale"] == (1 / 65535, "the file") and facts["level"] == ("surface", "the file")
    assert facts["sun_zenith"] == (pytest.approx(46, abs=2), "its time and place")
    assert list(scene["bands_used"]) == ["B02", "B03", "B04", "B08", "B11"]
    assert "Copernicus Browser" in scene["notes"][0] and not scene["problems"]
    assert "surface, from the file" in cli("inspect", tmp_path / "in").out


def test_a_bare_file_is_still_described_and_checked(inspected, seribu, tmp_path):
    path = seribu.write(tmp_path / "a.tif", seribu.values * 1e4)
    [scene] = inspected(path)["scenes"]
    assert scene["facts"]["sensor"] == {"value": None, "from": None}
    assert scene["grid"]["width"] == 344 and "--sensor" in scene["problems"][0]["message"]
    [scene] = inspected(path, "--sensor", "sentinel2")["scenes"]
    assert scene["facts"]["level"]["value"] is scene["facts"]["sun_zenith"]["value"] is None
    assert "Try --scale 0.0001" in scene["problems"][1]["message"]


def test_tiles_faults_and_unreadable_files_are_told_apart(inspected, seribu, tmp_path):
    swapped = seribu.write(tmp_path / "swapped.tif", seribu.values[[1, 0, 2, 3]])
    tiles = [seribu.crop(0, 192, at, at + 172).write(tmp_path / f"{at}.tif") for at in (0, 172)]
    (tmp_path / "page.tif").write_text("<html>Sign in</html>")
    flags = "--sensor", "sentinel2", "--level", "surface", "--sun-zenith", "30"
    report = inspected(*tiles, swapped, tmp_path / "page.tif", *flags)
    assert report["dates"] == 2 and problems(report) == ["scene_dropped"]
    assert [problems(scene) for scene in report["scenes"]] == [[], [], ["bands_suspect"]]


def test_nothing_to_open_is_bad_input(cli):
    ran = cli("inspect", "nowhere.tif", "--json")
    assert ran.code == json.loads(ran.out)["exit_code"] == 2
