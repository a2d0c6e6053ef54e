from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from files_support import damaged, habits, seeded
from photic_core import Context, InputError, Settings

START = datetime(2016, 7, 20, 12, tzinfo=UTC)
HOURS = [START + timedelta(hours=hour) for hour in range(30)]
SCENES = [START + timedelta(hours=hours) for hours in (3, 11.6, 12.4, 25.5)]


def tide(time):
    """A lunar semidiurnal tide of 1 m amplitude."""
    return round(1.5 + float(np.cos(2 * np.pi * (time - START) / timedelta(hours=12.42))), 4)


def record(header="time (UTC),level", form="%Y-%m-%d %H:%M", times=HOURS, scale=1):
    return "\n".join([header, *(f"{time:{form}},{tide(time) * scale:g}" for time in times)])


@pytest.fixture(scope="module")
def read(registry):
    def call(path, times=SCENES, **options):
        context = Context(Settings(tide_gauge=path, options={"gauge": options}), registry)
        return *registry.get("tide", "gauge").levels(times, 145.0, -14.0, context), context

    return call


def assert_right(levels, times=SCENES):
    assert levels == pytest.approx([tide(time) for time in times], abs=0.002)


FORMS = [
    *(["%Y-%m-%dT%H:%M:%S"], ["%d/%m/%Y %H:%M"], ["%m/%d/%Y %I:%M %p"], ["%d.%m.%Y", "%H:%M:%S"]),
    *(["%d-%b-%Y %H:%M"], ["%b %d, %Y %H:%M"], ["%Y%m%d%H%M"], ["%Y/%m/%d", "%I:%M %p"]),
]


@seeded(120)
@given(
    habits,
    st.sampled_from(FORMS),
    st.sampled_from([0, 10, -3.5]),
    st.sampled_from([("m", 1), ("cm", 100), ("ft", 1 / 0.3048)]),
    st.booleans(),
)
def test_every_variant_gives_the_same_levels(read, save, habit, form, ahead, unit, backwards):
    zone = timezone(timedelta(hours=ahead))
    rows = [[*(f"{t.astimezone(zone):{f}}" for f in form), tide(t) * unit[1]] for t in HOURS]
    header = [*["date", "time"][-len(form) :], f"level_{unit[0]}"]
    path = save(habit.saved(header, rows[::-1] if backwards else rows))
    assert_right(read(path, timezone=ahead)[0])


@seeded(150)
@given(damaged(record(times=HOURS[:6])))
def test_damaged_files_are_read_or_refused(read, save, text):
    try:
        [level], *_ = read(save(text), [START + timedelta(hours=2.5)])
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert abs(level) <= 20


BRISBANE = [time.astimezone(ZoneInfo("Australia/Brisbane")) for time in HOURS]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (record("time,level", "%Y-%m-%dT%H:%M:%SZ"), {}),
        (record("time,level", "%Y-%m-%d %H:%M%z", BRISBANE), {}),
        (record("Time zone: GMT+10\ntime,level", times=BRISBANE), {}),
        (record("time,level", times=BRISBANE), {"timezone": "australia/brisbane"}),
        (record("time,zone,level", "%Y-%m-%d %H:%M,UTC"), {}),
        (record("time,sea_level\nUTC,millimeters", scale=1000), {}),
        (record("", "%Y,%m,%d,%H", scale=1000), {"timezone": "UTC", "units": "mm"}),
        (record("Year,Month,Day,Hour (GMT),Min,WL", "%Y,%m,%d,%H,%M"), {}),
        (record("time (UTC),level").replace(" 00:00", ""), {}),
        (record("date,time (UTC),level", "%F,%H%M"), {}),
        (record("time level").replace(",", " "), {"timezone": "Z"}),
        (record("Date Time, Sigma, Water Level", "%Y-%m-%d %H:%M,0.003"), {"timezone": "gmt"}),
        (record("time (UTC),predicted,verified", "%F %R,1"), {"level_column": "Verified"}),
        ("epoch,h\n" + "\n".join(f"{t.timestamp():.0f},{tide(t)}" for t in HOURS), {}),
    ],
)
def test_particular_habits(read, save, text, options):
    assert_right(read(save(text), **options)[0])


def test_a_workbook_with_real_dates(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time (UTC)", "Height (m LAT)"])
    for time in HOURS:
        book.active.append([time.date(), time.time(), tide(time)])
    book.save(tmp_path / "gauge.xlsx")
    levels, datum, _ = read(tmp_path / "gauge.xlsx")
    assert_right(levels)
    assert datum == "LAT"


def test_summer_time_is_followed_through_the_change(read, save):
    hours = [datetime(2016, 10, 29, 18, tzinfo=UTC) + timedelta(hours=h) for h in range(14)]
    path = save(record("time,level", times=[t.astimezone(ZoneInfo("Europe/Paris")) for t in hours]))
    assert_right(read(path, hours[1::11], timezone="Europe/Paris")[0], hours[1::11])


def test_fill_values_and_spikes_are_dropped_and_counted(read, save):
    lines = record(times=[START + timedelta(minutes=6 * i) for i in range(60)]).split("\n")
    lines[31], lines[5] = "2016-07-20 15:00,7.5", "2016-07-20 12:24,-99.999"
    levels, _, context = read(save("\n".join(lines)), SCENES[:1])
    assert_right(levels, SCENES[:1])
    assert "58 of 60 rows; dropped 1 with no time or level and 1 repeats" in context.inferences[0]


def test_one_reading_serves_a_scene_taken_in_that_minute(read, save):
    path = save(record(times=HOURS[:1]))
    assert read(path, [START + timedelta(seconds=41)])[0] == [2.5]
    with pytest.raises(InputError, match="spans it"):
        read(path, [START + timedelta(minutes=5)])


def test_high_and_low_waters_are_joined_by_a_cosine(read, save):
    turns = [START + timedelta(hours=6.21 * i) for i in range(6)]
    levels, _, context = read(save(record(form="%F %T", times=turns)))
    assert_right(levels)
    assert "only high and low" in context.warnings[-1]


def test_levels_with_no_unit_are_not_metres_in_silence(read, save):
    noaa = save(record("Date Time (GMT), Water Level", scale=1 / 0.3048))
    assert "gauge.units" in read(noaa)[2].warnings[0]
    levels, _, context = read(noaa, units="ft")
    assert_right(levels)
    assert not context.warnings + read(save(record("time (UTC),level (m)")))[2].warnings


GESLA = """# SITE NAME Reef
# TIME ZONE HOURS 0
# NULL VALUE -9.5
# CREATION DATE UTC 2024/01/31
# COLUMN 1 Date yyyy/mm/dd
# COLUMN 2 Time hh:mm:ss
# COLUMN 3 Observed sea level (m)
# COLUMN 4 Observed sea level QC flag
# COLUMN 5 Use-in-analysis flag (1 = use, 0 = do not use)
# 1 - correct value
# 5 - missing value"""


def marked(header, good, bad, hours, level=3.9):
    """A record whose readings at some hours are wrong, with marks after each level."""
    separator = "," if "," in header.split("\n")[-1] else " "
    rows = [
        (f"{time:%Y/%m/%d %T}", *((level, bad) if hour in hours else (tide(time), good)))
        for hour, time in enumerate(HOURS)
    ]
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        (GESLA, "1 1", "1 0"),
        (GESLA, "1 1", "5 1"),
        ("time (UTC),level (m),level_qc", 1, 4),
        ("time (UTC),level (m),Quality", "Good", "Suspect"),
        ("time (UTC),level (m),valid", "Y", "N"),
        ("# Flags: 0 = good, 1 = bad\ntime (UTC),level (m),flag", 0, 1),
        ("time (UTC),level (m),temp,temp_qc,qc", "20,4,1", "20,4,3"),
        ("Date Time (GMT),Water Level (m),Sigma,F,R,L,Quality", "0.1,0,0,0,v", "0.1,0,1,0,v"),
    ],
)
def test_readings_marked_as_bad_are_a_gap(read, save, header, good, bad):
    levels, _, context = read(save(marked(header, good, bad, [3])), SCENES[:1])
    assert levels == pytest.approx([tide(SCENES[0])], abs=0.02) and not context.warnings
    path = save(marked(header, good, bad, range(1, 6)))
    with pytest.raises(InputError, match=r"no reading from .* marks .* gauge\.keep_flagged"):
        read(path, SCENES[:1])
    assert read(path, SCENES[:1], keep_flagged=True)[0] == [3.9]


def test_an_unexplained_mark_is_warned_of_near_a_scene_only(read, save):
    path = save(marked("time (UTC),level (m),flag", 0, 1, [3]))
    assert "unusual quality flag 1 in 'flag'" in read(path, SCENES[:1])[2].warnings[0]
    assert not read(path, SCENES[1:])[2].warnings


@pytest.mark.parametrize("fill", [-9.5, -99.9999, -88.8, 9999.99, 1e36])
def test_long_gaps_of_a_fill_value_are_not_blamed_on_units(read, save, fill):
    levels, _, context = read(save(marked(GESLA, "1 1", "1 1", range(16, 22), fill)))
    assert_right(levels)
    assert "Read 24 of 30 rows; dropped 6 with no time or level" in context.inferences[0]


EARLY = [time - timedelta(days=17) for time in HOURS]


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        (record("time,level"), {}, "gauge.timezone=UTC"),
        (record("Exported time 10:00 UTC\ntime,level"), {}, "gauge.timezone=UTC"),
        (record("time,level", "%F %R AEST"), {}, "gauge.timezone=UTC"),
        (record(form="%F %R AEST"), {}, "gauge.timezone=UTC"),
        (record("Time of day is not UTC\nlocal time,level"), {}, "gauge.timezone=UTC"),
        (record("time,level"), {"timezone": "Mars"}, "Unknown time zone"),
        (record(form="%d/%m/%Y %R", times=EARLY), {}, "date_order=dmy for 03 July 2016 or"),
        (record(form="%d/%m/%Y %R"), {"date_order": "mdy"}, "do not all read as mdy"),
        (record("time (UTC),temperature"), {}, "gauge.level_column"),
        (record("date,time,time (UTC),level", "%F,%R,%R"), {}, "several times of day"),
        (record(scale=100), {}, "gauge.units"),
        (record("time (UTC),predicted,verified", "%F %R,1"), {}, "gauge.level_column"),
        (record(times=HOURS[:20]), {}, "Give a record that spans it"),
        (record(times=HOURS[:10] + HOURS[14:]), {}, "gauge.max_gap_hours"),
        (record(form="%F %I:%M"), {}, "two levels"),
        (record(form="%F"), {}, "no times of day"),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, save, text, options, remedy):
    with pytest.raises(InputError, match=remedy):
        read(save(text), **options)
