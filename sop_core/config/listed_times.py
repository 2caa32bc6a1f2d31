"""The key `current`: a list of times, in which a steady headway may stand for many."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from sop_core.config.fields import EVERY_DAY_TYPE, ClockSeconds, per_day_type
from sop_core.transit.clock import format_clock, parse_clock

_EXAMPLE = '{ every_minutes = 6, window = ["07:00", "09:00"] }'
_KEYS = {"every_minutes", "window"}
_LEAST_MINUTES = 0.5  # no line runs more often, and a slip such as 0.06 would list thousands of departures


def _by_day_type(value: Any) -> Any:
    """A headway that stands alone is a table too, but not one of day types."""
    return {EVERY_DAY_TYPE: value} if isinstance(value, dict) and "every_minutes" in value else per_day_type(value)


def _spelled_out(entries: Any) -> Any:
    """The entries, with the times of each headway in its place. A time that is already there is not added again."""
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list | tuple) or not any(isinstance(each, dict) for each in entries):
        return entries
    listed_s = [parse_clock(each) for each in entries if not isinstance(each, dict)]
    steady_s = {time_s for each in entries if isinstance(each, dict) for time_s in _times_of(each)}
    return [format_clock(time_s) for time_s in sorted([*listed_s, *steady_s.difference(listed_s)])]


def _times_of(headway: dict[str, Any]) -> list[int]:
    """From the window's start to its end, both included."""
    if set(headway) != _KEYS:
        raise ValueError(f"a headway takes every_minutes and window, and nothing else. Write it as {_EXAMPLE}")
    minutes, window = headway["every_minutes"], headway["window"]
    if type(minutes) not in (int, float) or not _LEAST_MINUTES <= minutes < float("inf"):
        raise ValueError(f"every_minutes must be a number of at least {_LEAST_MINUTES}, as in {_EXAMPLE}")
    if not isinstance(window, list | tuple) or len(window) != 2:
        raise ValueError(f"the window of a headway needs its first and its last time, as in {_EXAMPLE}")
    first_s, last_s = map(parse_clock, window)
    if first_s >= last_s:
        raise ValueError('the window of a headway must end after it starts. Past midnight, write 01:30 as "25:30"')
    count = int((last_s - first_s + 0.5) / (60 * minutes)) + 1
    return [first_s + round(60 * minutes * no) for no in range(count)]


ListedTimes = Annotated[
    dict[str, Annotated[tuple[ClockSeconds, ...], BeforeValidator(_spelled_out)]], BeforeValidator(_by_day_type)
]
