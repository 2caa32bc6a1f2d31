"""Times of the service day: seconds from its origin, as in GTFS, so they may pass 24:00."""

import re
from datetime import date, timedelta
from functools import cache
from zoneinfo import available_timezones

DateRange = tuple[date, date]  # the first date and the last
DAY_S = 86_400
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")


@cache
def known_timezones() -> frozenset[str]:
    """The IANA names. Listing them opens every zone's file, so it is done once."""
    return frozenset(available_timezones())


def days_between(first: date, last: date) -> list[date]:
    """Every date, ends included."""
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def parse_clock(text: object) -> int:
    """Seconds for `H:MM` or `H:MM:SS`, up to 48:00."""
    match = _CLOCK.fullmatch(str(text).strip())
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else -1
    if not 0 <= seconds <= 2 * DAY_S:
        raise ValueError(f'{text!r} is not a time. Write it as "06:30", or as "25:10" for service past midnight')
    return seconds


def format_clock(seconds: float, *, with_seconds: bool = False) -> str:
    """`HH:MM`, with seconds where there are any or where asked."""
    minutes, second = divmod(round(abs(seconds)), 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if second or with_seconds else text
