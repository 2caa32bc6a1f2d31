"""What `sop check` prints of the calendar: the day types, the holidays, and the dates that may need a type."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from sop_core.config.calendar import Calendar
from sop_core.config.day_types import WEEKDAYS, day_in_words
from sop_core.errors import some_of
from sop_core.planning.demand.seasons import Season
from sop_core.printable import on_one_line
from sop_flows.console import print_table
from sop_flows.printing import echo

Row = dict[str, object]


def print_calendar(calendar: Calendar, days: Sequence[date], seasons: Sequence[Season]) -> None:
    """`days` are the dates that the sources have, in order."""
    print_table("Calendar", list(_day_types(calendar, days)))
    print_table(f'Holidays, which count as "{calendar.holidays_as}"', list(_holidays(calendar, days)))
    for season in seasons:
        echo(on_one_line(f"Suggestion: {_finding(season)}"))
    if seasons:
        echo("To plan those dates apart, add this to the config's day types, with the coming dates of the same kind:\n")
        echo("\n".join(["[calendar.day_types]", *(on_one_line(_entry(each, calendar)) for each in seasons), ""]))


def _day_types(calendar: Calendar, days: Sequence[date]) -> Iterator[Row]:
    """A last row has the dates that no day type takes, if there are any."""
    types = {day: calendar.day_type(day) for day in days}
    excluded = Counter(types[day] for day in days if calendar.excludes(day))
    for name in (*calendar.names, None):
        own = [day for day in days if types[day] == name]
        if name or own:
            weekdays = calendar.days_of(name) if name else {WEEKDAYS[day.weekday()] for day in own}
            dates = calendar.day_types[name].dates if name else None
            yield {
                "day type": name or "(none: not planned)",
                "days": " ".join(day for day in WEEKDAYS if day in weekdays),
                "dates": dates and some_of([str(a) if a == b else f"{a} to {b}" for a, b in dates], 6),
                "days with data": len(own),
                "first": min(own, default=None),
                "last": max(own, default=None),
                "excluded": excluded[name] or None,
            }


def _holidays(calendar: Calendar, days: Sequence[date]) -> Iterator[Row]:
    for day in days:
        if name := calendar.holiday_name(day):
            day_type = calendar.day_type(day)
            yield {
                "date": f"{day} {day:%a}",
                "holiday": name,
                "but is": None if day_type == calendar.holidays_as else day_type,
            }


def _finding(season: Season) -> str:
    where = f' at "{season.terminal_id}"' if season.terminal_id else ""
    spells = some_of([f"{first} to {last}" for first, last in season.spells], 4)
    step = " That is a single step: if it is for good, set [calendar] first_date instead." * (not season.comes_back)
    return (
        f"From {spells}, a {day_in_words(season.day_type)}{where} has {season.passengers:,.0f} passengers, and "
        f"otherwise {season.other_passengers:,.0f} (medians of {season.days:,} and {season.other_days:,} days). "
        f"Unless the counts are at fault, one timetable will not suit both.{step}"
    )


def _entry(season: Season, calendar: Calendar) -> str:
    """A line of TOML. Its days have no other type with dates, so it clashes with none."""
    name = f"{'busy' if season.passengers > season.other_passengers else 'quiet'}_{season.day_type}"
    while name in calendar.names:
        name += "_2"
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
    dates = ", ".join(f"[{first}, {last}]" for first, last in season.spells)
    return f"{key} = {{ days = {json.dumps(calendar.days_of(season.day_type))}, dates = [{dates}] }}"
