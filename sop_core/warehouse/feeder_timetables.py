"""Remembers the feeders' timetables, so that a feed can be compared with a version that it has overwritten."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import polars as pl

from sop_core.transit.feeder_timetables import Calls, FeederTimetables, TimedCall
from sop_core.warehouse.database import Connection, as_arrow, insert_arrow, transaction

_CALL = pl.Struct({"terminal_id": pl.String, "direction": pl.String, "line": pl.String, "time_s": pl.Float64})
_COLUMNS = pl.Schema(
    {"source": pl.String(), "is_superseded": pl.Boolean(), "dates": pl.List(pl.Date), "calls": pl.List(_CALL)}
)


def remember_timetables(connection: Connection, now: Mapping[str, Mapping[date, Calls]]) -> dict[str, FeederTimetables]:
    """Adds what each source's feeds say now, and returns all that is known of those sources."""
    stored = defaultdict[tuple[str, bool], dict[date, Calls]](dict)
    for source, is_superseded, dates, calls in connection.execute("from feeder_timetables").fetchall():
        stored[source, is_superseded] |= dict.fromkeys(dates, frozenset(TimedCall(**call) for call in calls))
    before = {source: FeederTimetables(stored[source, False], stored[source, True]) for source in now}
    known = {source: each.with_version(now[source]) for source, each in before.items()}
    if changed := [source for source in now if known[source] != before[source]]:
        dates_of = defaultdict(list)
        for source in changed:
            for is_superseded, by_date in zip((False, True), known[source], strict=True):
                for day in sorted(by_date):
                    dates_of[source, is_superseded, by_date[day]].append(day)
        rows = [(*key[:2], dates, [call._asdict() for call in sorted(key[2])]) for key, dates in dates_of.items()]
        with transaction(connection):
            connection.execute("delete from feeder_timetables where list_contains(?, source)", [changed])
            insert_arrow(connection, "feeder_timetables", as_arrow(pl.DataFrame(rows, _COLUMNS, orient="row")))
    return known
