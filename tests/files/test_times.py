"""The one parser of times."""

from datetime import UTC, date, datetime

import pytest

from photic_io import parse_time, read_table, read_times
from photic_io.tables._times import UnclearDates


@pytest.mark.parametrize(
    "text",
    [
        *("2020-06-21T03Z", "20200621T030000Z", "2020-06-21T1000+0700", "2020-W25-7T03:00Z"),
        *("2020-06-21 10:00 UTC+7", "2020-06-20 23:30 gmt-3.5", "21.06.2020 10:00 WIB (UTC+7)"),
        *("6/21/2020 1 PM +10:00", "10:00 21 June 2020 +07", "21-JUN-2020 03:00:00.000000 UTC"),
        *("Sun Jun 21 03:00:00 UTC 2020", "2020-06-21 05:00 Europe/Paris"),
        "Sun Jun 21 2020 10:00:00 GMT+0700 (Western Indonesia Time)",
    ],
)
def test_every_form_gives_the_same_instant(text):
    assert parse_time(text) == datetime(2020, 6, 21, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "10:30", "01/06/2020 10:00", "2020-06-21 10:00 EST", "2020-06-21 25:00", "2020-06"]
)
def test_what_does_not_read_in_one_way_is_refused(text):
    with pytest.raises(ValueError):
        parse_time(text)


@pytest.mark.parametrize("text", ["24-07-21 10:00", "24/07/21 10:00"])
def test_a_short_year_that_could_be_the_day_is_refused(text):
    with pytest.raises(UnclearDates) as refusal:
        parse_time(text)
    assert refusal.value.ways == {"dmy": date(2021, 7, 24), "ymd": date(2024, 7, 21)}


def test_a_date_with_dots_has_its_day_before_its_month():
    assert parse_time("03.07.2024 10:00") == datetime(2024, 7, 3, 10)


@pytest.mark.parametrize("heading", ["MJD", "time_mjd", "Modified Julian Date"])
@pytest.mark.parametrize(("day", "noon"), [(51544, "2000-01-01T12Z"), (60310, "2024-01-01T12Z")])
def test_modified_julian_dates_are_known_by_their_heading(tmp_path, heading, day, noon):
    path = tmp_path / "gauge.csv"
    path.write_text(f"{heading},level\n{day}.5,1.2\n{day}.75,1.4\n{day + 1}.0,1.1\n")
    times = read_times(read_table(path), "gauge", timezone="UTC")
    assert times.seconds[0] == datetime.fromisoformat(noon).timestamp()


def test_no_zone_is_made_up():
    assert parse_time("2020-06-21 10:00") == datetime(2020, 6, 21, 10)
