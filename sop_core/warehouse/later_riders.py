"""Gives each line the riders who board it after the terminal, day by day."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

import sop_sql
from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.fingerprints import digest
from sop_core.transit.days import Day, DayKey, Floats
from sop_core.transit.later_riders import LaterRiders, LinePath
from sop_core.warehouse.database import Connection, fetch_frame, registered, set_temp_table

Paths = Mapping[tuple[str, str], LinePath]  # by terminal id and line id
_MOST_DAYS_BORROWED = 5  # a judgement: a working week evens out chance, and is still recent
# A day with a smaller part of the usual riders has lost records, and is treated as one without counts. A judgement, set
# low so that a merely quiet day stays.
_LEAST_COVERAGE = 0.3


@dataclass(frozen=True)
class CountedLine:
    """A line's path, and the days that have counts along it."""

    path: LinePath
    digests: Mapping[date, str]
    dates_by_type: Mapping[str | None, Sequence[date]]  # rising; those that others may borrow

    def dates_for(self, day: date, day_type: str | None) -> Sequence[date]:
        """The day itself if it has counts. Else the last few of its type before it, or failing those the first after.

        Looking back keeps a backtest's later days out of its fit.
        """
        if day in self.digests:
            return [day]
        dates = self.dates_by_type.get(day_type, [])
        before = bisect_left(dates, day)
        return dates[max(before - _MOST_DAYS_BORROWED, 0) : before] or dates[:1]


@dataclass(frozen=True)
class LaterRiderStore:
    """The riders along every line. `open_later_riders` makes one."""

    connection: Connection
    config: Config
    lines: Mapping[str, Mapping[int, CountedLine]]  # by terminal id and line number

    def digest(self, key: DayKey) -> str:
        """Changes with the day's later riders. Empty for a day that has none."""
        dates = self._dates(key)
        lines = self.lines.get(key[0], {})
        return (
            digest(
                [(no, lines[no].path, [(day, lines[no].digests[day]) for day in days]) for no, days in dates.items()]
            )
            if dates
            else ""
        )

    def added_to(self, days: dict[DayKey, Day]) -> dict[DayKey, Day]:
        """The days with their later riders."""
        keys = [key for key in days if self.lines.get(key[0])]
        terminal_nos = {terminal.id: no for no, terminal in enumerate(self.config.terminals)}
        counts = [
            (day_no, terminal_nos[key[0]], line_no, key[1], day, day != key[1], 1 / len(dates))
            for day_no, key in enumerate(keys)
            for line_no, dates in self._dates(key).items()
            for day in dates
        ]
        if not counts:
            return days
        columns = ["day_no", "terminal_no", "line_no", "wanted_date", "service_date", "is_borrowed", "weight"]
        with registered(self.connection, counts=pl.DataFrame(counts, schema=columns, orient="row")):
            groups = fetch_frame(self.connection, sop_sql.read("line/riders_of_days"))
        later: defaultdict[DayKey, dict[int, LaterRiders]] = defaultdict(dict)
        for (day_no, line_no), line_groups in groups.partition_by("day_no", "line_no", as_dict=True).items():
            key = keys[day_no]
            riders = _riders(line_groups, self.lines[key[0]][line_no].path, days[key].current_s[line_no])
            borrowed = tuple(day for day in self._dates(key)[line_no] if day != key[1])
            later[key][line_no] = replace(riders, borrowed_from=borrowed)
        return days | {key: replace(days[key], later=by_line) for key, by_line in later.items()}

    def _dates(self, key: DayKey) -> dict[int, Sequence[date]]:
        lines = self.lines.get(key[0], {})
        day_type = self.config.calendar.day_type(key[1]) if lines else None
        return {no: dates for no, line in lines.items() if (dates := line.dates_for(key[1], day_type))}


def open_later_riders(connection: Connection, config: Config, paths: Paths) -> LaterRiderStore | None:
    """Places the records of the `along_line` sources on the lines' paths. None if there are none of either.

    It needs the macros of `demand/thresholds.sql`.
    """
    if not paths or all(source.role != "along_line" for source in config.sources):
        return None
    _describe_paths(connection, config, paths)
    connection.execute(sop_sql.read("line/later_riders"))
    counted = defaultdict(list)
    for terminal_no, line_no, day, day_digest, passengers in connection.execute(
        sop_sql.read("line/counted_days")
    ).fetchall():
        counted[terminal_no, line_no].append((day, day_digest, passengers))
    lines: defaultdict[str, dict[int, CountedLine]] = defaultdict(dict)
    for (terminal_no, line_no), days in counted.items():
        terminal = config.terminals[terminal_no]
        lines[terminal.id][line_no] = _counted_line(paths[terminal.id, terminal.lines[line_no].id], days, config)
    return LaterRiderStore(connection, config, dict(lines))


def _counted_line(path: LinePath, days: Sequence[tuple[date, str, float]], config: Config) -> CountedLine:
    by_type = defaultdict(list)
    for day, day_digest, passengers in days:
        by_type[config.calendar.day_type(day)].append((day, day_digest, passengers))
    digests, dates_by_type = dict[date, str](), {}
    for day_type, of_type in by_type.items():
        least = _LEAST_COVERAGE * float(np.quantile([passengers for *_, passengers in of_type], 0.5, method="higher"))
        whole = {day: day_digest for day, day_digest, passengers in of_type if passengers >= least}
        digests |= whole
        dates_by_type[day_type] = [day for day in whole if not any(a <= day <= b for a, b in config.calendar.exclude)]
    return CountedLine(path, digests, dates_by_type)


def _riders(groups: pl.DataFrame, path: LinePath, current_s: Floats | None) -> LaterRiders:
    """People who are known to have boarded were in time for the day's last trip, even if that one ran late."""
    start_s, end_s = (groups[name].cast(pl.Float64).to_numpy(writable=True) for name in ("start_s", "end_s"))
    if current_s is not None and len(current_s):
        late_s = (end_s - current_s[-1]).clip(0) * groups["is_boarding"].to_numpy()
        start_s, end_s = start_s - late_s, end_s - late_s
    stop_no, destination_no = (groups[name].cast(pl.Int64).to_numpy() for name in ("stop_no", "destination_no"))
    passengers, alighted = (
        groups[name].cast(pl.Float64).to_numpy(writable=True) for name in ("passengers", "alighted")
    )
    return LaterRiders(path.stops, stop_no, start_s, end_s, passengers, destination_no, alighted)


def _describe_paths(connection: Connection, config: Config, paths: Paths) -> None:
    """Gives the SQL the lines' paths and the sources' keys, as temporary tables."""
    lines, stops = [], []
    for terminal_no, terminal in enumerate(config.terminals):
        for line_no, line in enumerate(terminal.lines):
            if path := paths.get((terminal.id, line.id)):
                out = [stop.stop_id for stop in path.stops[1:] if not stop.is_back]
                takes_everyone = line.share in (None, 1) and not line.destinations
                facts = (line.id, list(path.routes), path.direction, out, len(path.stops), takes_everyone)
                lines.append((terminal_no, line_no, *facts))
                for no, stop in enumerate(path.stops[1:], start=1):
                    ahead = [each.stop_id for each in path.stops[no + 1 :] if each.is_back == stop.is_back]
                    behind = [each.stop_id for each in path.stops[1:no] if each.is_back == stop.is_back]
                    behind += () if stop.is_back else terminal.stop_ids
                    stops.append((terminal_no, line_no, no, *stop, ahead, behind))
    key = "terminal_no integer, line_no integer"
    facts_sql = "line_id varchar, routes varchar[], direction varchar, stops_out varchar[], stop_count integer"
    set_temp_table(connection, "paths", f"{key}, {facts_sql}, takes_everyone boolean", lines)
    stop_sql = "stop_no integer, stop varchar, offset_s double, is_back boolean, may_board boolean, may_alight boolean"
    set_temp_table(connection, "path_stops", f"{key}, {stop_sql}, stops_ahead varchar[], stops_behind varchar[]", stops)
    sources = [(rank, source.counted_share, _counts_boardings(source)) for rank, source in enumerate(config.sources)]
    set_temp_table(
        connection, "along_line_sources", "source_rank integer, counted_share double, is_boarding boolean", sources
    )


def _counts_boardings(source: Source) -> bool:
    """GTFS-ride and TIDES, which need no mapping, time a rider by the vehicle that they boarded."""
    if "recorded_at" in source.model_fields_set:
        return source.recorded_at == "boarding"
    is_mapped = source.columns.time or source.period_columns or source.column_names
    return source.format in ("gtfs-ride", "tides") or (source.format is None and not is_mapped)
