"""The one parser of times."""

from datetime import UTC, datetime

import pytest

from photic_io import parse_time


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


def test_no_zone_is_made_up():
    assert parse_time("2020-06-21 10:00") == datetime(2020, 6, 21, 10)
