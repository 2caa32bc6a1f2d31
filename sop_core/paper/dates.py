"""Says in words on which dates a sheet holds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import groupby

from sop_core.transit.clock import days_between

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FEW_DATES = 3
_WEEK = timedelta(7)


def dates_in_words(dates: Sequence[date]) -> str:
    """Sorted dates as their days of the week and their span, with every exception either way."""
    held = set(dates)
    weekly = [day for day in dates if day - _WEEK in held or day + _WEEK in held]
    if len(dates) <= _FEW_DATES or not weekly:
        return _listed(dates)
    span = days_between(weekly[0], weekly[-1])
    possible, seen = (Counter(day.weekday() for day in days) for days in (span, held.intersection(span)))
    weekdays = [weekday for weekday in sorted(seen) if 2 * seen[weekday] >= possible[weekday]]
    if not weekdays:
        return _listed(dates)
    regular = [day for day in dates if day.weekday() in weekdays]
    due = [day for day in days_between(regular[0], regular[-1]) if day.weekday() in weekdays]
    text = f"{_weekdays(weekdays)}, {_date(due[0])} to {_date(due[-1])}"
    if gaps := [list(days) for is_held, days in groupby(due, held.__contains__) if not is_held]:
        text += f", but not {_spans(gaps)}"
    if others := sorted(held.difference(due)):
        text += f". Also {_listed(others)}"
    return text


def _listed(dates: Sequence[date]) -> str:
    in_a_row = groupby(enumerate(dates), lambda each: each[1].toordinal() - each[0])
    return _spans([day for _, day in days] for _, days in in_a_row)


def _spans(spans: Iterable[Sequence[date]]) -> str:
    return ", ".join(_date(days[0]) + (f" to {_date(days[-1])}" if len(days) > 1 else "") for days in spans)


def _weekdays(weekdays: Sequence[int]) -> str:
    if len(weekdays) > 2 and weekdays[-1] - weekdays[0] == len(weekdays) - 1:
        return f"{_DAYS[weekdays[0]]} to {_DAYS[weekdays[-1]]}"
    *others, last = (f"{_DAYS[weekday]}s" for weekday in weekdays)
    return f"{', '.join(others)} and {last}" if others else last


def _date(day: date) -> str:
    return f"{day.day} {day:%b %Y}"
