"""Bad input exits with 2 and one message that names the remedy, and leaves nothing behind."""

import errno
import io
import shutil

import numpy as np
import pytest
import rasterio

from core_support import reflectance, rewrite
from photic_core import Result
from photic_simulate import simulate

TOLD = ("--sensor", "sentinel2a", "--level", "surface", "--sun-zenith", "30")


@pytest.fixture
def scene(small_reef):
    return small_reef.scenes[0]


@pytest.fixture
def refused(cli, tmp_path):
    def run(*arguments):
        before = set(tmp_path.iterdir())
        ran = cli("run", *arguments, "--out", tmp_path / "out")
        assert ran.code == 2, ran.err
        assert ran.err.count("Error: ") == 1 and "Traceback" not in ran.err
        assert set(tmp_path.iterdir()) == before
        return ran.err

    return run


def test_a_missing_file(refused, tmp_path):
    assert "nowhere.tif does not exist" in refused(tmp_path / "nowhere.tif")


@pytest.mark.parametrize("share", [0.0, 0.001, 0.6])
def test_a_truncated_file(refused, scene, tmp_path, share):
    content = scene.read_bytes()
    (tmp_path / "cut.tif").write_bytes(content[: int(share * len(content))])
    assert "truncated" in refused(tmp_path / "cut.tif", *TOLD)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_an_ungeoreferenced_file(refused, scene, tmp_path):
    assert "not georeferenced" in refused(
        rewrite(scene, tmp_path / "a.tif", crs=None, transform=None)
    )


def test_an_unknown_sensor_lists_the_known(refused, scene):
    message = refused(scene, "--sensor", "landsat6")
    assert "landsat8, landsat9, sentinel2, sentinel2a" in message


def test_missing_bands_are_named(refused, scene, tmp_path):
    message = refused(rewrite(scene, tmp_path / "a.tif", keep=("B02", "B03")))
    assert "red (B04), near infrared (B08)" in message


def test_what_a_bare_file_does_not_say_is_asked_for(refused, scene, tmp_path):
    message = refused(rewrite(scene, tmp_path / "a.tif", bare=True))
    assert all(flag in message for flag in ("--sensor", "--level", "--sun-zenith"))


@pytest.mark.parametrize("scale", [(), ("--scale", "0.01"), ("--scale", "1e-8")])
def test_values_that_cannot_be_reflectance_get_a_scale(refused, scene, tmp_path, scale):
    stored = (1e4 * reflectance(scene)).clip(1, None).astype("uint16")
    counts = rewrite(scene, tmp_path / "a.tif", lambda _: stored, bare=True)
    assert "Try --scale 0.0001" in refused(counts, *TOLD, *scale)


def test_an_image_with_no_data(refused, scene, tmp_path):
    assert "has no data" in refused(rewrite(scene, tmp_path / "a.tif", np.zeros_like))


def test_no_water_in_view(refused, tmp_path):
    land = simulate(tmp_path / "land", layout="coast", land_fraction=1, width=48)
    assert "No water is in view" in refused(*land.scenes)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--sun-zenith", "95"), "--sun-zenith"),
        (("--sun-zenith", "30,40"), "2 values for 1 scene"),
        (("--tide", "high"), "--tide"),
        (("--tide", "1", "--tide-model", "EOT20"), "only one of"),
        (("--datum", "LAT"), "Nothing ties"),
        (("--level", "dn"), "--level"),
        (("--bands", "B2,B3"), "--bands names 2 bands"),
        (("--bbox", "1,2,3"), "west,south,east,north"),
        (("--bbox", "10,10,10.1,10.1"), "outside the imagery"),
        (("--bottoms", "none.csv"), "none.csv"),
        (("--iop", "le"), "Did you mean 'lee'"),
        (("--set", "posterior.region=3"), "posterior.region_km"),
        (("--set", "postrior.region_km=3"), "Did you mean 'posterior'"),
        (("--soundings", "none.csv"), "does not exist"),
        (("--workers", "0"), "--workers"),
    ],
)
def test_a_bad_flag(refused, scene, flags, words):
    assert words in refused(scene, *flags)


def test_no_input_at_all(refused):
    assert "Give an INPUT, or --bbox" in refused()


def test_jobs_past_the_limits_are_told_how_to_split(refused, tmp_path, scene):
    many = (tmp_path / f"{n}.tif" for n in range(33))
    assert "limit of 32 for --method blake2020" in refused(*many, "--method", "blake2020")
    with rasterio.open(scene) as source:
        profile = {**source.profile, "width": 50_000, "height": 50_000, "sparse_ok": True}
        with rasterio.open(tmp_path / "vast.tif", "w", **profile, bigtiff="yes") as vast:
            vast.descriptions = source.descriptions
    assert "Split the area with --bbox" in refused(tmp_path / "vast.tif", *TOLD)


def test_a_result_is_replaced_only_when_asked_and_the_users_files_stay(
    cli, refused, scene, small_map, tmp_path
):
    out = shutil.copytree(small_map.path, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    assert "--overwrite" in refused(scene)
    assert "does not exist" in refused(tmp_path / "nowhere.tif", "--overwrite")
    assert Result(out).summary == small_map.summary
    assert cli("run", scene, "--out", out, "--overwrite", "--tide", "1").code == 0
    assert Result(out).summary["scenes"][0]["tide"] == 1
    assert (out / "notes.txt").read_text() == "mine"
    assert list(tmp_path.iterdir()) == [out]


def test_an_output_that_cannot_be_written_is_refused_before_any_input_is_opened(cli, tmp_path):
    (tmp_path / "file").touch()
    ran = cli("run", "nowhere.tif", "--out", tmp_path / "file/new/out")
    assert ran.code == 2 and f"Cannot write in {tmp_path / 'file'}" in ran.err


@pytest.mark.parametrize("locked", ["parent", "parent/out"])
def test_a_read_only_folder_is_refused_as_early(cli, tmp_path, locked, monkeypatch):
    def on_a_read_only_disk(dir, **_):  # permissions would not stop root
        if dir == tmp_path / locked:
            raise OSError(errno.EROFS, "Read-only file system")
        return io.BytesIO()

    (tmp_path / "parent/out").mkdir(parents=True)
    monkeypatch.setattr("tempfile.TemporaryFile", on_a_read_only_disk)
    ran = cli("run", "nowhere.tif", "--out", tmp_path / "parent/out")
    assert ran.code == 2 and f"Cannot write in {tmp_path / locked}:" in ran.err


def test_a_folder_of_other_files_is_never_overwritten(refused, scene, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/depth.tif").write_text("a survey")
    assert "not a result" in refused(scene, "--overwrite")
    assert (tmp_path / "out/depth.tif").read_text() == "a survey"


def test_one_unreadable_scene_among_several_is_dropped_with_its_tide(cli, scene, tmp_path):
    (tmp_path / "bad.tif").write_text("<html>Sign in</html>")
    ran = cli("run", tmp_path / "bad.tif", scene, "--tide", "5,1", "--out", tmp_path / "out")
    summary = Result(tmp_path / "out").summary
    assert ran.code == 0 and "Dropped" in ran.err
    assert [each["tide"] for each in summary["scenes"]] == [1]
    assert "bad.tif" in summary["dropped_scenes"][0]["id"]


def test_a_fault_of_ours_exits_with_1_and_shows_a_traceback_only_on_request(
    cli, scene, tmp_path, monkeypatch
):
    monkeypatch.setattr("photic._pipeline.prepare", lambda context: 1 / 0)
    ran = cli("run", scene, "--out", tmp_path / "out")
    assert ran.code == 1 and "--debug" in ran.err
    with pytest.raises(ZeroDivisionError):
        cli("run", scene, "--out", tmp_path / "out", "--debug")
