import pytest

from devices.basics.times import DAY, EARLIEST, HOUR
from devices.metering.notation import SetupError, parse_duration, parse_instant


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("45s", 45), ("1h30m", 5400), ("1.5H", 5400), ("2 weeks", 14 * DAY), ("1 hour 5", HOUR + 5)],
)
def test_a_duration_is_also_a_distance_from_now(text, seconds):
    assert parse_duration(text) == seconds
    if text[-1].isalpha():
        assert parse_instant(f"+{text}", EARLIEST) == EARLIEST + seconds
        assert parse_instant(f"-{text}", EARLIEST) == EARLIEST - seconds


@pytest.mark.parametrize("text", ["", "h", "1y", "3 months", "-5m", "soon"])
def test_what_is_not_a_duration(text):
    assert parse_duration(text) is None


@pytest.mark.parametrize("text", ["+", "+2", "+1mo", "+999999999w"])
def test_a_distance_needs_a_unit_and_a_bound(text):
    with pytest.raises(SetupError, match="not a time"):
        parse_instant(text, EARLIEST)
