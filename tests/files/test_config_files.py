import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from files_support import damaged, seeded
from photic_core import InputError, Settings
from photic_io import redact
from photic_io._config import dump_settings, public_settings, resolve_settings

CLEAN = 'sensor = "landsat8"\nsun_zenith = [30, 40]\n[blake2020]\nregion = 3\n'
SIGNED = "https://me:hunter2@example.org/a.tif?sig=hunter2&se=1"


@pytest.fixture(scope="module")
def read(save):
    return lambda text, **flags: resolve_settings(save(text, "c.toml"), flags)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_line_ends_and_spellings(read, encoding):
    text = "# été\n" + CLEAN.replace("sun_zenith", "Sun-Zenith").replace("blake", "Blake")
    assert read(text.replace("\n", "\r\n").encode(encoding)) == read(CLEAN)


def test_flags_beat_the_file_and_set_beats_both(save):
    path = save('inputs = "a.tif"\ntide = 1\n' + CLEAN + "a = 1\nb = 1", "c.toml")
    flags = {"sensor": "x", "sun_zenith": None, "inputs": [], "tide_model": "EOT20"}
    flags["options"] = {"blake2020": {"a": 2, "b": 2}}
    found = resolve_settings(path, flags, ["blake2020.B=[3, 4]", "gauge.timezone=+10:00"])
    assert (found.sensor, found.sun_zenith, found.tide) == ("x", (30, 40), ())
    assert found.inputs == (str(path.parent / "a.tif"),)
    assert found.options == {
        "blake2020": {"region": 3, "a": 2, "b": [3, 4]},
        "gauge": {"timezone": "+10:00"},
    }


@pytest.mark.parametrize(
    "typed", [r'"data\new.csv"', r'"data\\new.csv"', r"'data\new.csv'", '"data/new.csv"']
)
def test_paths_are_relative_to_the_file_with_either_slash(read, save, typed):
    assert read(f"soundings = {typed}").soundings == save("").parent / "data" / "new.csv"


def test_names_stay_names_and_files_become_paths(read, save):
    mine = save("", "mine.csv")
    assert read('bottoms = "reef"').bottoms == "reef"
    assert read('bottoms = "mine.csv"').bottoms == str(mine)
    options = read('[p]\nstart = "mine.csv"\nzone = "Asia/Tokyo"\ndirectory = "m"').options["p"]
    assert options == {
        "start": str(mine),
        "zone": "Asia/Tokyo",
        "directory": str(mine.parent / "m"),
    }


def test_native_dates_and_numbers_serve_as_text(read):
    found = read(
        "time = 2020-01-02T03:04:05Z\ndates = [2020-01-01, 2020-06-30]\n"
        "depth_column = 3\nsoundings_crs = 32755"
    )
    assert (found.time, found.dates) == (("2020-01-02T03:04:05+00:00",), "2020-01-01/2020-06-30")
    assert (found.depth_column, found.soundings_crs) == ("3", "EPSG:32755")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('sensr = "x"', "Did you mean 'sensor'"),
        ("format_version = 2", "Upgrade photic"),
        ("sensor = landsat8", "Put text in quotes"),
        ("sensor = “landsat8”", "straight quotes"),
        ("sensor: landsat8", "not key: value"),
        ("overwrite = True", "lower case"),
        ("scale = 0,0001", "decimal point"),
        ("scale = 1\nscale = 2", "once"),
        ("sun_zenith = 1\nsun-zenith = 2", "twice"),
        (r'soundings = "C:\Users\me\d.csv"', "Windows path"),
        ("scale = -1", "--scale"),
    ],
)
def test_faults_name_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_set_needs_a_plugin_and_a_key():
    with pytest.raises(InputError, match="use --sun-zenith"):
        resolve_settings(None, {}, ["sun_zenith=30"])


@seeded(200)
@given(damaged(CLEAN))
def test_a_damaged_config_is_read_or_refused(read, text):
    try:
        assert isinstance(read(text), Settings)
    except InputError as error:
        assert str(error).endswith(".")


@seeded(100)
@given(st.text(st.sampled_from("ab é\\\"'#=\n\tnu0"), min_size=1), st.floats(1e-9, 1e9))
def test_a_dump_reads_back_the_same(read, text, scale):
    settings = Settings(datum=text, scale=scale, options={"p": {"k": [text]}, "cache": {"n": 1}})
    assert read(dump_settings(settings)) == settings


def test_a_dump_works_from_any_folder(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b.csv").touch()
    flags = {"inputs": ["a.tif", "s3://b/k"], "bottoms": "b.csv", "scheduler": "tcp://h:1"}
    text = dump_settings(resolve_settings(None, {**flags, "overwrite": True}))
    monkeypatch.chdir("/")
    again = read(text)
    assert again.inputs == (str(tmp_path / "a.tif"), "s3://b/k")
    assert (again.bottoms, again.overwrite) == (str(tmp_path / "b.csv"), False)
    assert again.scheduler is None


def test_secrets_are_never_written():
    settings = Settings(inputs=[SIGNED], catalog=SIGNED, options={"stac": {"token": "hunter2"}})
    assert "hunter2" not in dump_settings(settings) + json.dumps(public_settings(settings))
    assert (
        redact(f"Cannot open '{SIGNED}': 403.") == "Cannot open 'https://example.org/a.tif': 403."
    )
    assert redact("/vsicurl?url=https%3A%2F%2Fh%3Fsig%3Dhunter2") == "/vsicurl"
    assert redact("https://me:p@ss@h/a@2x.tif, what?") == "https://h/a@2x.tif, what?"
