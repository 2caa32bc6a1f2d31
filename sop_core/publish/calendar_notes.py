"""Notes on dates in the data whose day type may not be the one that people lived by."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta

from sop_core.config.calendar import Calendar
from sop_core.errors import some_of
from sop_core.notes import Level, Note

_NOTABLE_SHARE = 0.25  # of a country's subdivisions; a judgement of when a holiday is likely to be ours too
_WEEK = timedelta(weeks=1)


def calendar_notes(calendar: Calendar, days: Collection[date]) -> Iterator[Note]:
    """`days` are the service dates that have records."""
    days = {day for day in days if not calendar.excludes(day)}
    for name in sorted(set(filter(calendar.has_dates, calendar.names)) - set(map(calendar.day_type, days))):
        yield Note(
            "warning",
            f'No recorded day is of the day type "{name}", so it gets no timetable. Its dates keep the trips of your '
            "feed, and have none in a new feed. To learn from an earlier year, add that year's dates to it.",
        )
    yield from mistaken_ranges(calendar)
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


def mistaken_ranges(calendar: Calendar) -> Iterator[Note]:
    """Two dates with days of the week to choose among them were most likely meant as a range."""
    for name, each in calendar.day_types.items():
        match each.dates:
            case [(first, first_end), (last, last_end)] if "days" in each.model_fields_set and last - first > _WEEK:
                if (first, last) == (first_end, last_end):
                    yield Note(
                        "warning",
                        f'The day type "{name}" has only two dates, {first} and {last}. For all the dates between '
                        f"them, write dates = [[{first}, {last}]].",
                    )
