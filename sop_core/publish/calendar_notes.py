"""Notes on dates in the data whose day type may not be the one that people lived by."""

from collections.abc import Collection, Iterator
from datetime import date

from sop_core.config.calendar import Calendar
from sop_core.errors import some_of
from sop_core.notes import Level, Note

_NOTABLE_SHARE = 0.25  # of a country's subdivisions; a judgement of when a holiday is likely to be ours too


def calendar_notes(calendar: Calendar, days: Collection[date]) -> Iterator[Note]:
    """`days` are the service dates that have records."""
    days = {day for day in days if not calendar.excludes(day)}
    if regional := calendar.regional_holidays(days):
        regional.sort(key=lambda each: -each.share)
        level: Level = "warning" if regional[0].share >= _NOTABLE_SHARE else "assumption"
        listed = some_of((f"{each.day} ({each.name}, in {some_of(each.subdivisions, 4)})" for each in regional), 4)
        yield Note(
            level,
            f'These dates are taken as ordinary days, but are holidays in parts of "{calendar.country}": {listed}. '
            f'Set your part in [calendar], as in subdivision = "{regional[0].subdivisions[0]}".',
        )
    if worked := calendar.weekend_working_days(days):
        yield Note(
            "warning",
            f'These dates are taken as weekend days, but were working days in "{calendar.country}": {some_of(worked)}. '
            "If they were as busy as weekdays, list them in `exclude` of [calendar].",
        )
