"""The dates on which each service runs."""

from datetime import date

import polars as pl

from sop_core.gtfs.values import WEEKDAYS, day, refuse_faults, unreadable, whole

CALENDAR_COLUMNS = ("service_id", *WEEKDAYS, "start_date", "end_date")
EXCEPTION_COLUMNS = ("service_id", "date", "exception_type")
# Open-ended calendars run to the year 9999, which nobody needs listed.
ALL_DATES = (date(1970, 1, 1), date(2099, 12, 31))


class ServiceCalendar:
    """`calendar.txt` and `calendar_dates.txt`. One bad row would misdate whole timetables, so it is refused."""

    def __init__(self, calendar: pl.DataFrame, calendar_dates: pl.DataFrame) -> None:
        self._weeks = calendar.with_columns(first=day("start_date"), last=day("end_date"))
        refuse_faults(
            "calendar.txt",
            self._weeks,
            unreadable("start_date", "first", "a date", required=True),
            unreadable("end_date", "last", "a date", required=True),
            *(_not_one_of(weekday, (0, 1)) for weekday in WEEKDAYS),
        )
        self._exceptions = calendar_dates.with_columns(service_date=day("date"), is_added=whole("exception_type") == 1)
        refuse_faults(
            "calendar_dates.txt",
            self._exceptions,
            unreadable("date", "service_date", "a date", required=True),
            _not_one_of("exception_type", (1, 2)),
        )

    @property
    def service_ids(self) -> set[str]:
        """The services that either file names."""
        return {*self._weeks["service_id"].drop_nulls(), *self._exceptions["service_id"].drop_nulls()}

    @property
    def span(self) -> tuple[date, date] | None:
        """The first and last date that a service may run on."""
        added = self._exceptions.filter("is_added")["service_date"]
        ends = pl.concat([self._weeks["first"], self._weeks["last"], added]).clip(*ALL_DATES).sort()
        return (ends[0], ends[-1]) if len(ends) else None

    def service_dates(self, first: date, last: date) -> pl.DataFrame:
        """service_id and service_date, for each service and each date of the range that it runs on."""
        key = ["service_id", "service_date"]
        weekday = pl.col("service_date").dt.weekday()
        weekly = (
            self._weeks.with_columns(pl.col("first").clip(lower_bound=first), pl.col("last").clip(upper_bound=last))
            .filter(pl.col("first") <= pl.col("last"))
            .select("service_id", *(whole(name) for name in WEEKDAYS), service_date=pl.date_ranges("first", "last"))
            .explode("service_date")
            .filter(pl.any_horizontal((weekday == n) & (pl.col(name) == 1) for n, name in enumerate(WEEKDAYS, 1)))
        )
        exceptions = self._exceptions.filter(pl.col("service_date").is_between(first, last))
        return (
            pl.concat([weekly.select(key), exceptions.filter("is_added").select(key)])
            .join(exceptions.filter(~pl.col("is_added")), on=key, how="anti")
            .unique()
            .sort(key)
        )


def _not_one_of(column: str, allowed: tuple[int, int]) -> pl.Expr:
    return pl.when(~whole(column).is_in(allowed).fill_null(False)).then(
        pl.format(f'{column} is "{{}}" where {allowed[0]} or {allowed[1]} is due', pl.col(column).fill_null(""))
    )
