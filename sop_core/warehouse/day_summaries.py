"""Sums up each terminal's days. Only the dates whose records or settings have changed are read again."""

from datetime import date

import sop_sql
from sop_core.config.schema import Config
from sop_core.fingerprints import code_digest
from sop_core.transit.days import DaySummary
from sop_core.warehouse.database import Connection, fetch_frame, transaction

_STORED_FIELDS = DaySummary._fields[: DaySummary._fields.index("whole_line")]
_STALE_DATES = """create or replace temp table stale_dates as
                  from date_inputs anti join summary_cache using (service_date, inputs)"""


def summarise_days(connection: Connection, config: Config) -> dict[str, dict[date, DaySummary]]:
    """Creates the temporary table `day_summaries`, and returns its rows by terminal id and date.

    It needs the view `terminal_arrivals`.
    """
    _update_cache(connection)
    settings = repr(
        [config.calendar.exclude, config.calendar.last_date, [each.late_minutes for each in config.sources]]
    )
    connection.execute(sop_sql.read("demand/day_summaries"), {"lateness_settings": settings})
    sql = f"select terminal_no, service_date, {', '.join(_STORED_FIELDS)} from day_summaries"
    by_no: list[dict[date, DaySummary]] = [{} for _ in config.terminals]
    terminal_nos, dates, *facts = (column.to_list() for column in fetch_frame(connection, sql))
    for terminal_no, service_date, summary in zip(terminal_nos, dates, map(DaySummary, *facts), strict=True):
        if config.calendar.include and config.calendar.includes(service_date):
            summary = summary._replace(is_vouched_for=True)
        by_no[terminal_no][service_date] = summary
    return {terminal.id: days for terminal, days in zip(config.terminals, by_no, strict=True)}


def forget_survey(connection: Connection) -> None:
    """Empties the stored summaries, changes of pattern and counts by trip, so that they are made again."""
    connection.execute("delete from summary_cache; delete from pattern_cache; delete from stop_count_cache")


def _update_cache(connection: Connection) -> None:
    connection.execute(sop_sql.read("demand/date_inputs"), {"code_digest": code_digest()})
    connection.execute(_STALE_DATES)
    first, last = connection.execute("select min(service_date), max(service_date) from stale_dates").fetchall()[0]
    with transaction(connection):
        connection.execute("delete from summary_cache where (service_date, inputs) not in (from date_inputs)")
        if first:
            connection.execute(sop_sql.read("demand/summarise_dates"), {"first_date": first, "last_date": last})
