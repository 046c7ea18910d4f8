"""Instants are whole Unix seconds. These convert them at the edges."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

MINUTE = 60
HALF_HOUR = 1800
HOUR = 3600
DAY = 86400

EARLIEST = 1_735_689_600
"""The start of 2025. A machine that says it is earlier has lost its time."""

ZIGBEE_EPOCH = 946_684_800
"""2000-01-01T00:00:00Z, from which Zigbee counts its seconds."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

LONDON = ZoneInfo("Europe/London")

# Without a zone, because printing one doubles the time that `iso_utc` takes.
_UNIX_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001


def iso_utc(instant: float) -> str:
    return (_UNIX_EPOCH + timedelta(0, int(instant))).isoformat() + "Z"


def local_date(instant: float) -> date:
    return datetime.fromtimestamp(instant, LONDON).date()


def local_midnight(day: date) -> int:
    """The instant at which a local day starts."""
    return int(datetime.combine(day, time(), LONDON).timestamp())
