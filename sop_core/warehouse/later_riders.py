"""Gives each line the riders who board it after the terminal, day by day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

import sop_sql
from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.fingerprints import digest
from sop_core.transit.days import Day, DayKey, DaySummary, Floats, Summaries
from sop_core.transit.later_riders import LaterRiders, LinePath
from sop_core.warehouse.counted_lines import (
    CountedLine,
    LineCount,
    counted_line,
    days_without_arrivals,
    followed_lines,
    whole_line_summary,
)
from sop_core.warehouse.database import Connection, fetch_frame, registered, set_temp_table

Paths = Mapping[tuple[str, str], LinePath]  # by terminal id and line id


@dataclass(frozen=True)
class LaterRiderStore:
    """The riders along every line. `open_later_riders` makes one."""

    connection: Connection
    config: Config
    lines: Mapping[str, Mapping[int, CountedLine]]  # by terminal id and line number

    def summed_up(self, at_terminals: Summaries) -> Summaries:
        """The terminals' summaries with what the riders after them add, which may be whole days."""
        unvisited = self._unvisited(at_terminals)
        return {
            terminal_id: {
                day: self._with_later((terminal_id, day), summary)
                for day, summary in sorted({**days, **unvisited[terminal_id]}.items())
            }
            for terminal_id, days in at_terminals.items()
        }

    def _unvisited(self, at_terminals: Summaries) -> Summaries:
        """The days on which nobody boarded at a terminal. They are added to the table `day_summaries`."""
        terminals, found = self.config.terminals, defaultdict[str, dict[date, DaySummary]](dict)
        keys = [
            (no, day)
            for no, each in enumerate(terminals)
            for day in days_without_arrivals(
                at_terminals[each.id], followed_lines(self.lines.get(each.id, {})).values()
            )
        ]
        if keys:
            set_temp_table(self.connection, "unvisited_days", "terminal_no integer, service_date date", keys)
            added = self.connection.execute(sop_sql.read("line/days_without_arrivals")).fetchall()
            for no, day, day_digest, departures in added:
                is_vouched_for = self.config.calendar.includes(day)
                found[terminals[no].id][day] = DaySummary(
                    day_digest, 0.0, 0.0, 0, 0.0, 0, departures, names_routes=False, is_vouched_for=is_vouched_for
                )
        return found

    def _with_later(self, key: DayKey, at_terminal: DaySummary) -> DaySummary:
        if not (later := self._digest(key)):
            return at_terminal
        whole = whole_line_summary(at_terminal, key[1], followed_lines(self.lines[key[0]]).values())
        # Which lines are followed depends on other days, and decides this day's part in a change of pattern.
        return at_terminal._replace(digest=f"{at_terminal.digest} {later} {whole and whole.records}", whole_line=whole)

    def _digest(self, key: DayKey) -> str:
        """Changes with the day's later riders. Empty for a day that has none."""
        dates = self._dates(key)
        lines = self.lines.get(key[0], {})
        return (
            digest(
                [
                    (no, lines[no].path, [(day, lines[no].counts[day].digest) for day in days])
                    for no, days in dates.items()
                ]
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


def open_later_riders(
    connection: Connection, config: Config, paths: Paths, summaries: Summaries
) -> LaterRiderStore | None:
    """Places the records of the `along_line` sources on the lines' paths. None if there are none of either.

    It needs the macros of `demand/thresholds.sql`. It always makes the temporary table `later_days`.
    """
    counted: defaultdict[tuple[int, int], dict[date, LineCount]] = defaultdict(dict)
    if has_source := any(source.role == "along_line" for source in config.sources):
        _describe_paths(connection, config, paths)  # `stop_counts` needs these tables even if they are empty
        connection.execute(sop_sql.read("line/fits"))
    if has_counts := has_source and bool(paths):
        connection.execute(sop_sql.read("line/later_riders"))
        for terminal_no, line_no, day, *count in connection.execute(sop_sql.read("line/counted_days")).fetchall():
            counted[terminal_no, line_no][day] = LineCount(*count)
    lines: defaultdict[str, dict[int, CountedLine]] = defaultdict(dict)
    days = []
    for (terminal_no, line_no), counts in counted.items():
        terminal = config.terminals[terminal_no]
        key = (terminal.id, terminal.lines[line_no].id)
        lines[terminal.id][line_no] = line = counted_line(paths[key], counts, summaries[terminal.id], config.calendar)
        days += [(*key, day, count.recorded, day in line.counts) for day, count in counts.items()]
    columns = "terminal_id varchar, line_id varchar, service_date date, recorded double, is_used boolean"
    set_temp_table(connection, "later_days", columns, days)
    followed = [(no, line_no) for no, each in enumerate(config.terminals) for line_no in followed_lines(lines[each.id])]
    set_temp_table(connection, "followed_lines", "terminal_no integer, line_no integer", followed)
    return LaterRiderStore(connection, config, dict(lines)) if has_counts else None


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
