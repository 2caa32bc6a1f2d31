"""Why some feeds cannot be compared, with each side's values."""

from collections.abc import Mapping
from datetime import datetime, time
from zoneinfo import ZoneInfo

from sop_core.transit.schedule import Schedule

_DAYS_OF_A_YEAR = 366


def feed_misfit(schedules: Mapping[str, Schedule]) -> str | None:
    """A message if the named feeds keep different time or share no date. A feed with no trips has no say."""
    dates = {name: own for name, schedule in schedules.items() if (own := schedule.dates)}
    zones = {name: ZoneInfo(schedule.timezone) for name, schedule in schedules.items() if schedule.timezone}
    for day in next(iter(dates.values()), [])[:_DAYS_OF_A_YEAR]:
        if len({datetime.combine(day, time(12), zone).utcoffset() for zone in zones.values()}) > 1:
            sides = ", ".join(f'"{name}" is in {zone.key}' for name, zone in zones.items())
            return f"The feeds share no time zone: {sides}. Correct agency_timezone in the one that is wrong."
    if dates and max(own[0] for own in dates.values()) > min(own[-1] for own in dates.values()):
        return f"The feeds share no date: {feed_dates(schedules)}. Use feeds that were in force at the same time."
    return None


def feed_dates(schedules: Mapping[str, Schedule]) -> str:
    """Each feed's first and last date, for a message."""
    spans = ((name, schedule.dates) for name, schedule in schedules.items())
    return ", ".join(f'"{name}" runs from {dates[0]} to {dates[-1]}' for name, dates in spans if dates)
