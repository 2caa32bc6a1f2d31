"""Notes on the files and their records."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import sop_sql
from sop_core.config.schema import Config
from sop_core.errors import some_of
from sop_core.notes import Level, Note
from sop_core.publish.feed_notes import feed_date_notes, feed_notes
from sop_core.warehouse.database import Connection, scalar

MAY_HAVE_STOPPED = "It may have stopped delivering"
_SILENT_AFTER_DAYS = 7
_STALE_PREDICTION_MIN = 10


def source_notes(connection: Connection, config: Config) -> Iterator[Note]:
    """Those that hold on any date, and need nothing solved."""
    yield from _file_notes(connection)
    yield from _far_future_notes(connection)
    yield from feed_notes(connection, config)
    yield from _lateness_notes(connection, config)
    yield from _overlaps(connection)


def notes_on_lines_in_sources(connection: Connection, config: Config) -> Iterator[Note]:
    """Whether the sources have the config's lines, on the dates of their riders. Only a rebuild needs that."""
    yield from feed_date_notes(connection)
    yield from _route_notes(connection, config)
    yield from _direction_notes(connection, config)


def _file_notes(connection: Connection) -> Iterator[Note]:
    sql = "select source, file, reason from ingest_log where status = 'set aside' order by all"
    for source, file, reason in connection.execute(sql).fetchall():
        yield Note("warning", f"{file} was set aside: {reason}", source)
    sql = """select source, sum(rejected), list(file order by file) from ingest_log
             where rejected > 0 and status <> 'set aside' group by all order by all"""
    for source, count, files in connection.execute(sql).fetchall():
        yield Note("warning", f"Rows rejected: {count:,}, in {some_of(files)}. See rejected_rows.", source)
    sql = "select source, sum(rows_uncounted) as rows from ingest_log group by all having rows > 0 order by all"
    for source, count in connection.execute(sql).fetchall():
        yield Note(
            "warning",
            f"Rows with no count: {count:,}. They are not taken for zero. On a day when over a twentieth of the "
            "vehicles are uncounted, they get the load of similar ones; see passenger_counts.estimated.",
            source,
        )
    sql = """select source, list(file order by file) from source_files
             where not is_present and not has_current_mapping group by all order by all"""
    for source, files in connection.execute(sql).fetchall():
        yield Note(
            "warning",
            f"The config's stops or mapping changed after {some_of(files)} were archived, so they count as they were "
            "read then. Put them back to apply the change, or drop them with `sop forget`.",
            source,
        )
    sql = "select source, list(file order by file) from ingest_log where status = 'archived' group by all order by all"
    for source, files in connection.execute(sql).fetchall():
        yield Note(
            "assumption", f"Gone from the folder, but counted until you `sop forget` them: {some_of(files)}.", source
        )
    sql = "select distinct source, unnest(warnings) from source_files where fault is null order by all"
    yield from (Note("warning", warning, source) for source, warning in connection.execute(sql).fetchall())
    sql = "select distinct source, unnest(notes) from source_files where fault is null order by all"
    yield from (Note("assumption", note, source) for source, note in connection.execute(sql).fetchall())


def _far_future_notes(connection: Connection) -> Iterator[Note]:
    sql = """select source, list(distinct service_date order by service_date), list(distinct file order by file)
             from doubtful_days join active_loads using (load_id)
             where doubt = 'far future' group by all order by all"""
    for source, dates, files in connection.execute(sql).fetchall():
        message = f"Records dated {some_of(dates)}, over a year in the future, are left out. Mend {some_of(files)}."
        yield Note("warning", message, source)


def _lateness_notes(connection: Connection, config: Config) -> Iterator[Note]:
    kinds = connection.execute(sop_sql.read("ingest/lateness_kinds"), {"zone": config.timezone})
    for source, measured, predicted, ahead_min in kinds.fetchall():
        message = f"Lateness is observed for {measured:,} arrival(s)."
        if predicted:
            message += (
                f" For {predicted:,} it is only the last prediction that was saved, typically {ahead_min:.0f} "
                "minute(s) before the arrival. A prediction is not an observation, and misses any later delay."
            )
        if is_stale := predicted > measured and ahead_min > _STALE_PREDICTION_MIN:
            message += " Save the updates more often, such as every minute."
        yield Note("warning" if is_stale else "assumption", message, source)


def _overlaps(connection: Connection) -> Iterator[Note]:
    connection.execute(sop_sql.read("ingest/shared_days"))
    if not scalar(connection, "select count(*) from shared_days"):
        return  # the search would still go through every record
    for source, files, is_same, dates in connection.execute(sop_sql.read("ingest/overlapping_files")).fetchall():
        held = "the same records" if is_same else "records of the same times, with other counts,"
        yield Note(
            "warning",
            f"{some_of(files)} hold {held} for {some_of(dates)}, and all of them count. If they are the same "
            "people or vehicles, map an `id` column, or remove a file and drop it with `sop forget`.",
            source,
        )


def _route_notes(connection: Connection, config: Config) -> Iterator[Note]:
    if all(source.role != "departures" for source in config.sources):
        return
    sql = (
        "select distinct stop, route, coalesce(route_name, route) from active_records where not is_arrival order by all"
    )
    by_stop = _routes_by_key(connection, sql)
    for terminal in config.terminals:
        routes = [(route, name) for stop in terminal.stop_ids for route, name in by_stop[stop] if route is not None]
        known, names = {each for pair in routes for each in pair}, sorted({name for _, name in routes})
        for line in (line for line in terminal.lines if not line.current):
            if line.routes is None and len(names) > 1:
                message = f'Today\'s timetable of line "{line.id}" is that of all these routes: {some_of(names)}.'
                level: Level = "warning" if line.id in known else "assumption"
                yield Note(level, f"{message} Set `routes` to name its own.", None, terminal.id)
            elif line.routes and known and known.isdisjoint(line.routes):
                message = f'No departure has the route of line "{line.id}". Set its `routes` from: {some_of(names)}.'
                yield Note("warning", message, None, terminal.id)


def _direction_notes(connection: Connection, config: Config) -> Iterator[Note]:
    sql = """select terminal_id, route, coalesce(route_name, route)
             from active_records join source_stops using (source_rank, stop)
             where not is_arrival and route is not null
             group by all having count(distinct direction) > 1 order by all"""
    by_terminal = _routes_by_key(connection, sql)
    for terminal in config.terminals:
        for line in (line for line in terminal.lines if not line.current and line.direction is None):
            own = [
                name
                for route, name in by_terminal[terminal.id]
                if line.routes is None or {route, name} & set(line.routes)
            ]
            if own:
                yield Note(
                    "warning",
                    f'Route {some_of(own)} leaves in both directions, and line "{line.id}" pools them as if a rider '
                    'could take either. Make a line for each, with direction = "0" and "1", or keep one with '
                    'where = { direction_id = "0" } on the source of departures.',
                    None,
                    terminal.id,
                )


def _routes_by_key(connection: Connection, sql: str) -> defaultdict[str, list[tuple[str, str]]]:
    """The rows of a query for a key, a route and its name."""
    routes = defaultdict(list)
    for key, route, name in connection.execute(sql).fetchall():
        routes[key].append((route, name))
    return routes


def silent_sources(connection: Connection, config: Config) -> Iterator[Note]:
    """Warns of the sources that have no records, or none of late. No other note depends on today's date."""
    now = datetime.now(ZoneInfo(config.timezone)).date()
    # A date in the future is no sign of life, unless the source has no other.
    sql = """select source, coalesce(max(service_date) filter (service_date <= ?), max(service_date))
             from load_days join active_loads using (load_id) where is_counted group by all"""
    last_dates: dict[str, date] = dict(connection.execute(sql, [now + timedelta(days=1)]).fetchall())
    sql = """select source from source_files group by all
             having bool_and(fault is not null) or bool_or(schedule_dates is not null and fault is null)"""
    feeds_or_unreadable = {source for (source,) in connection.execute(sql).fetchall()}
    today = min(now, config.calendar.last_date)
    for source in config.sources:
        if source.name in feeds_or_unreadable:
            continue  # other notes give a feed's dates, and the faults of files
        if source.name not in last_dates:
            yield Note("warning", "It has no record at any terminal's stops. Check `stops` and `where`.", source.name)
        elif (days := (today - last_dates[source.name]).days) > (source.silent_after_days or _SILENT_AFTER_DAYS):
            yield Note(
                "warning",
                f"{MAY_HAVE_STOPPED}: its last day is {last_dates[source.name]}, {days:,} days ago. "
                "If that is expected, set silent_after_days on it.",
                source.name,
            )
