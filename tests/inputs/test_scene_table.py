"""A table of scenes as INPUT."""

import csv
import shutil
import tracemalloc
from datetime import UTC, datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

import photic_core
from core_support import assert_same_rasters
from inputs_support import codes, found_in
from photic_core import InputError

TIMES = [datetime(2022, 1, 4, 3, 6, tzinfo=UTC), datetime(2022, 2, 25, 3, 16, tzinfo=UTC)]
FLAGS = {"sensor": "sentinel2a", "level": "surface"}


@pytest.fixture
def table(seribu, tmp_path):
    for name in ("a.tif", "in/b c.tif"):
        seribu.crop(0, 16, 0, 16).write(tmp_path / name)

    def write(text, encoding="utf-8"):
        (tmp_path / "dates.csv").write_text(text, encoding)
        return tmp_path / "dates.csv"

    return write


def assert_as_listed(found):
    scenes = [each.scene for each in found.scenes.values()]
    assert [(s.id, s.time, s.sun_zenith) for s in scenes] == [
        ("a", TIMES[0], 27.5),
        ("b c", TIMES[1], 31),
    ]
    assert list(found.tides.values()) == pytest.approx([0.762, -0.3048])
    assert found.datum == "datum of the given tides"


@pytest.mark.parametrize(
    "text",
    [
        "file,time,sun_zenith,tide,clear\na.tif,2022-01-04T03:06Z,27.5,0.762,no\n"
        "in/b c.tif,2022-02-25T03:16:00Z,31,-0.3048,yes\n",
        "Scenes of 2022\n\nTide (m);Date;Time;SZA;File name\r\n0,762;04.01.2022;03:06;27,5;a.tif"
        "\r\n;;;;\r\n-0,3048;25.02.2022;03:16;31;in\\b c.tif\r\n",
        "# path\tdatetime\tsun_elevation\ttide_ft\na.tif\t1/4/2022 3:06 AM\t62.5\t2.5\n# cloudy\n"
        "in/b c.tif\t2/25/2022 3:16 AM\t59\t-1",
        ',"Scene","Acquired","Solar zenith (°)","Water level [cm]"\n'
        '0,"a.tif","2022-01-04 10:06+07:00",27.5,76.2\n'
        '1,"in/b c.tif",25 Feb 2022 03:16 UTC,31,-30.48',
        "file,time,sza,tide\na.tif,2022-01-04 10:06 UTC+7,27.5,76.2 cm\n"
        "in/b c.tif,2022-02-24 23:46 GMT−3:30,31,-30.48 cm",
        "file,time_utc+7,sza,tide\n,,-,-\na.tif,2022-01-04 10:06,27.5,0.762\n"
        "in/b c.tif,2022-02-25T03:16Z,31,-0.3048",
        'file,note,Local time,"Sun\nzenith",tide\n,,UTC+7,°,ft\n'
        'a.tif,"calm,\nno cloud",2022-01-04 10:06,27.5,2.5\nin/b c.tif,,2022-02-25 10:16,31,-1',
        "file,time,time zone,sza,tide\na.tif,2022-01-04 10:06,Asia/Jakarta,27.5,0.762\n"
        "in/b c.tif,2022-02-25 13:16,+10,31,-0.3048",
        "Scenes of the local reef, by date\nfile,zone,date,time,sza,tide\n"
        "a.tif,48,2022-01-04,0306,27.5,0.762\nin/b c.tif,UTC+7,2022-02-25,1016,31,-0.3048",
        "# Local times, UTC+07:00\nfile,time,sza,tide\na.tif,2022-01-04 10:06,27.5,0.762\n"
        "in/b c.tif,2022-02-25 10:16,31,-0.3048",
        "file,time (local),time (UTC),sza,tide\na.tif,2022-01-04 10:06,2022-01-04 03:06,27.5,0.762"
        "\nin/b c.tif,2022-02-25 10:16,2022-02-25 03:16,31,-0.3048",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ordinary_forms_give_the_same_scenes(table, text, encoding):
    assert_as_listed(found_in(table(text, encoding), **FLAGS)[0])


def test_a_workbook(table, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["File", "Date", "Time", "Sun zenith", "Tide"])
    book.active.append(["a.tif", TIMES[0].date(), TIMES[0].time(), 27.5, 0.762])
    book.active.append(["in/b c.tif", TIMES[1].date(), TIMES[1].time(), 31, -0.3048])
    book.save(tmp_path / "dates.xlsx")
    assert_as_listed(found_in(tmp_path / "dates.xlsx", **FLAGS)[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,date\na.tif,01/02/2022", "line 2: 01/02/2022 could have its day or its month"),
        ("file,date\na.tif,24-07-21", "line 2: 24-07-21 could have its day or its year"),
        ("file,time\na.tif,2022-01-04 13:06 CST", "line 2: .* cannot be read as a time"),
        ("file,time\n\na.tif,10:30", "line 3: 10:30 cannot be read"),
        ("file,tide\na.tif,high", "line 2: high is not a number"),
        ("file,tide\na.tif,0,5", "line 2 has 3 values where the table has 2 columns"),
        ("file,local time\na.tif,2022-01-04 10:06", "'local' names no one time zone"),
        ("file,time (WIB)\na.tif,2022-01-04 10:06", "'WIB' names no one time zone"),
        ("file,time (Jakarta)\na.tif,2022-01-04 10:06", "'jakarta' names no one time zone"),
        ("Times are AEST\nfile,time\na.tif,2022-01-04 10:06", "'AEST' names no one time zone"),
        ('file,note,tide\na.tif,"calm,1\nb.tif,rough,2', "never closes"),
        ("file,tide\na.tif,150", "line 2: Bad value 150"),
        ("file,tide\na.tif,1\n./a.tif,2", "a.tif is given twice"),
        ("lon,lat,depth\n1,2,3", "not a table of scenes.*--soundings"),
    ],
)
def test_a_doubtful_cell_is_refused_by_its_line(table, text, words):
    with pytest.raises(InputError, match=words):
        found_in(table(text), **FLAGS)


def test_flags_override_the_table_and_a_lost_file_takes_its_row_along(table):
    path = table("file,sensor,level,zenith,tide\nlost.tif,,,10,3\na.tif,Sentinel-2B,L2A,20,1")
    found, context = found_in(path, sun_zenith=40)
    scene = found.scenes["a"].scene
    assert (scene.sensor, scene.level, scene.sun_zenith) == ("sentinel2b", "surface", 40)
    assert (found.tides, codes(context)) == ({"a": 1}, ["scene_dropped"])


def test_a_gap_in_the_tides_is_not_zero(table):
    found, context = found_in(table("file,sza,tide\na.tif,20,2.5\nin/b c.tif,30,NA"), **FLAGS)
    assert (list(found.tides.values()), codes(context)) == ([2.5, 2.5], ["no_tides"])


def test_an_elevation_given_as_the_zenith_is_noticed(table):
    _, context = found_in(table("file,time,zenith\na.tif,2022-01-04T03:06Z,58"), **FLAGS)
    assert codes(context) == ["sun_suspect"]


@pytest.mark.parametrize(("name", "sensor"), [("narrabeen", "sentinel2"), ("sawtell", "landsat8")])
@pytest.mark.parametrize(("characters", "degrees"), [(20, 0.3), (10, 7)])
def test_the_sun_follows_from_a_time_or_a_date(shared, tmp_path, name, sensor, characters, degrees):
    folder = shared / "scenes" / name
    rows = list(csv.DictReader((folder / "dates.csv").read_text().splitlines()))[:30]
    lines = [f"{folder / row['file']},{row['time'][:characters]}" for row in rows]
    (tmp_path / "dates.csv").write_text("\n".join(["file,time", *lines]))
    found, _ = found_in(tmp_path / "dates.csv", sensor=sensor, level="toa")
    zeniths = [each.sun_zenith for each in found.scenes.values()]
    assert zeniths == pytest.approx([float(row["sun_zenith"]) for row in rows], abs=degrees)


def test_finding_200_scenes_holds_no_pixels_and_no_files(shared, tmp_path):
    lines = ["file,time,tide"]
    for day in range(200):
        shutil.copy(shared / "scenes/sawtell/20190311.tif", tmp_path / f"{day}.tif")
        lines.append(f"{day}.tif,{datetime(2019, 1, 1, 23, 40) + timedelta(day)},0")
    (tmp_path / "dates.csv").write_text("\n".join(lines))
    flags = {"sensor": "landsat8", "level": "toa"}
    found_in(tmp_path / "0.tif", sun_zenith=30, **flags)  # imports and tables
    files = len(list(Path("/dev/fd").iterdir()))
    peaks = []
    for _ in range(2):  # Python's own table of interned strings may grow in one try, but not both.
        tracemalloc.start()
        found, _ = found_in(tmp_path / "dates.csv", **flags)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(found.scenes) == 200
    assert min(peaks) < 0.1 * 200 * 5 * 107 * 128 * 4  # a tenth of their pixels
    assert len(list(Path("/dev/fd").iterdir())) <= files


def test_the_config_repeats_a_run_from_another_folder(small_reef, tmp_path, monkeypatch):
    shutil.copy(small_reef.scenes[0], tmp_path / "a.tif")
    (tmp_path / "dates.csv").write_text("file,tide\na.tif,0.5")
    monkeypatch.chdir(tmp_path)
    first = photic_core.run("dates.csv", out=tmp_path / "first")
    monkeypatch.chdir(first.path)
    again = photic_core.run(config="config.toml", out=tmp_path / "again")
    assert again.summary["scenes"][0]["tide"] == 0.5
    assert_same_rasters(first.path, again.path)
