"""Rows on their way into a feed, with ids that clash with nothing already there."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache

from sop_core.gtfs.values import WEEKDAYS
from sop_core.transit.clock import days_between, format_clock
from sop_core.transit.feed_lines import fresh_id

Row = dict[str, str | None]


@lru_cache(maxsize=4096)
def gtfs_time(seconds: float) -> str:
    """`HH:MM:SS`, with hours that pass 23."""
    return format_clock(seconds, with_seconds=True)


def gtfs_date(day: date) -> str:
    """`YYYYMMDD`."""
    return day.isoformat().replace("-", "")


class NewRows:
    """New rows by table, and the notes that go with them."""

    def __init__(self, taken_ids: Mapping[str, Iterable[str]] | None = None) -> None:
        self.rows: defaultdict[str, list[Row]] = defaultdict(list)
        self.notes: list[str] = []
        self._taken = defaultdict(set, {column: set(ids) for column, ids in (taken_ids or {}).items()})
        self._services: dict[frozenset[date], str] = {}

    def fresh_id(self, column: str, *choices: str) -> str:
        """The first choice that is free, or else the last one with a number."""
        return fresh_id(self._taken[column], *choices)

    def service(self, dates: frozenset[date], name: str) -> str:
        """The id of a service that runs on exactly these dates: a weekly pattern with the fewest exceptions."""
        if dates in self._services:
            return self._services[dates]
        service_id = self._services[dates] = self.fresh_id("service_id", name)
        span = days_between(min(dates), max(dates))
        running, possible = Counter(day.weekday() for day in dates), Counter(day.weekday() for day in span)
        weekly = [2 * running[weekday] > possible[weekday] for weekday in range(7)]
        if any(weekly):
            flags = {weekday: str(int(runs)) for weekday, runs in zip(WEEKDAYS, weekly, strict=True)}
            self.rows["calendar"].append(
                {"service_id": service_id, **flags, "start_date": gtfs_date(span[0]), "end_date": gtfs_date(span[-1])}
            )
        for day in span:
            if (day in dates) != weekly[day.weekday()]:
                self.rows["calendar_dates"].append(
                    {"service_id": service_id, "date": gtfs_date(day), "exception_type": "1" if day in dates else "2"}
                )
        return service_id
