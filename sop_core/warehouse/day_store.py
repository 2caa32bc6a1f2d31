"""Turns the warehouse's records into the days of each terminal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

import sop_sql
from sop_core.config.fields import for_day_type
from sop_core.config.links import feeders_by_terminal
from sop_core.config.schema import Config
from sop_core.evaluation.backtest.pattern_change import PROFILE_STEP_S
from sop_core.evaluation.queues.streams import OTHER_DESTINATION, UNRECORDED_DESTINATION, split_passengers
from sop_core.transit.days import Arrivals, Day, DayKey, Floats, Summaries, TerminalDates
from sop_core.transit.feeders import DueFeeder, FeederForecast, FeederRecord
from sop_core.transit.lateness import ScheduledCall
from sop_core.warehouse.database import ROWS_PER_GROUP, Connection, fetch_frame, registered, set_temp_table
from sop_core.warehouse.day_summaries import summarise_days
from sop_core.warehouse.lateness import define_feeder_lateness, feeder_record
from sop_core.warehouse.later_riders import LaterRiderStore, Paths, open_later_riders
from sop_core.warehouse.pattern_changes import pattern_changes

_RECORDS_PER_CHUNK = 500_000  # a judgement: large beside a query's fixed cost, and small beside a machine's memory
_WANTED_SCHEMA = pl.Schema({"day_no": pl.Int32, "terminal_no": pl.Int32, "service_date": pl.Date})


@dataclass(frozen=True)
class DayStore:
    """The recorded days of every terminal. `open_day_store` makes one."""

    connection: Connection
    config: Config
    summaries: Summaries
    later: LaterRiderStore | None = None
    # By terminal id, and filled when first needed.
    _feeder_records: dict[str, FeederRecord | None] = field(default_factory=dict)
    _forecasts: dict[str, FeederForecast] = field(default_factory=dict)
    _kept: dict[DayKey, Day] = field(default_factory=dict)

    @cached_property
    def _terminal_nos(self) -> dict[str, int]:
        return {terminal.id: no for no, terminal in enumerate(self.config.terminals)}

    @cached_property
    def day_types(self) -> dict[date, str]:
        """The type of each recorded date. It is empty for a date that has none."""
        dates = {day for days in self.summaries.values() for day in days}
        return {day: self.config.calendar.day_type(day) or "" for day in dates}

    @cached_property
    def _listed_s(self) -> dict[tuple[str, str], list[Floats | None]]:
        """By terminal id and day type: the current departures that the config lists for each line."""
        return {
            (terminal.id, day_type): [
                None if (times_s := for_day_type(line.current, day_type)) is None else np.array(sorted(times_s), float)
                for line in terminal.lines
            ]
            for terminal in self.config.terminals
            for day_type in set(self.day_types.values())
        }

    @cached_property
    def _fed_by_schedule(self) -> set[str]:
        """The ids of the terminals at which any arrival has a scheduled time."""
        sql = (
            "select distinct terminal_id from day_summaries join terminal_windows using (terminal_no) where has_feeders"
        )
        return {terminal_id for (terminal_id,) in self.connection.execute(sql).fetchall()}

    def chunks(self, keys: Sequence[DayKey]) -> Iterator[list[DayKey]]:
        """Runs of dates that are small enough to hold in memory."""
        chunk: list[DayKey] = []
        size, cells = 0, {each.id: each.slot_count * len(each.lines) for each in self.config.terminals}
        for terminal_id, service_date in sorted(keys, key=lambda key: key[1]):
            if size > _RECORDS_PER_CHUNK:
                yield chunk
                chunk, size = [], 0
            chunk.append((terminal_id, service_date))
            size += max(self.summaries[terminal_id][service_date].records, cells[terminal_id])
        if chunk:
            yield chunk

    def _wanted(self, keys: Sequence[DayKey]) -> pl.DataFrame:
        rows = [(no, self._terminal_nos[terminal_id], day) for no, (terminal_id, day) in enumerate(keys)]
        return pl.DataFrame(rows, schema=_WANTED_SCHEMA, orient="row")

    def days(self, keys: Sequence[DayKey]) -> dict[DayKey, Day]:
        """The days as recorded. As many are kept as a chunk holds, since each scenario and link asks again."""
        missing = [key for key in keys if key not in self._kept]
        read = self._read(missing) if missing else {}
        if sum(map(_groups_in, (*self._kept.values(), *read.values()))) <= _RECORDS_PER_CHUNK:
            self._kept.update(read)
        return {key: read.get(key) or self._kept[key] for key in keys}

    def _read(self, keys: Sequence[DayKey]) -> dict[DayKey, Day]:
        dates = _date_range(keys)
        destinations = {"unrecorded_destination": UNRECORDED_DESTINATION, "other_destination": OTHER_DESTINATION}
        sql = sop_sql.read("demand/ready_arrivals")
        if not any(terminal_id in self._fed_by_schedule for terminal_id, _ in keys):
            # Even when it is empty, this column takes more time and memory than all the others.
            sql = f"select * replace (null::boolean as feeder_call) from ({sql})"
        with registered(self.connection, wanted=self._wanted(keys)):
            arrivals = fetch_frame(self.connection, sql, dates | destinations)
            departures = []
            if any(self.summaries[terminal_id][day].departures for terminal_id, day in keys):
                departures = fetch_frame(self.connection, sop_sql.read("demand/current_departures"), dates).rows()
        recorded = {(day_no, line_no): (times_s, due_s) for day_no, line_no, times_s, due_s in departures}
        arrivals, calls = _numbered_calls(arrivals, keys)
        day_nos = arrivals["day_no"].to_numpy()
        order = day_nos.astype(np.min_scalar_type(len(keys))).argsort(kind="stable")  # small numbers sort in one pass
        columns = [arrivals[each.name].to_numpy().take(order) for each in fields(Arrivals)]
        needs_lateness = arrivals["needs_lateness"].to_numpy().take(order)
        edges = np.append(0, np.bincount(day_nos, minlength=len(keys)).cumsum()).tolist()
        days = {}
        for day_no, key in enumerate(keys):
            rows = slice(edges[day_no], edges[day_no + 1])
            day = Day(key[1], Arrivals(*(column[rows] for column in columns)), *self._current(key, day_no, recorded))
            days[key] = self._with_feeders(key[0], day, calls[day_no], needs_lateness[rows]) if calls[day_no] else day
        return self.later.added_to(days) if self.later else days

    def _with_feeders(
        self, terminal_id: str, day: Day, calls: list[DueFeeder], needs_lateness: NDArray[np.bool_]
    ) -> Day:
        """The day with its scheduled feeders. Riders whose real time is unknown are spread over the likely ones."""
        if terminal_id not in self._feeder_records:
            last_day = max(self.summaries[terminal_id])
            self._feeder_records[terminal_id] = feeder_record(self.connection, self.config, terminal_id, last_day)
        record, arrivals = self._feeder_records[terminal_id], day.arrivals
        if record and needs_lateness.any():
            if terminal_id not in self._forecasts:
                self._forecasts[terminal_id] = record.forecast()
            lateness = self._forecasts[terminal_id].lateness(calls)
            arrivals = arrivals.where(~needs_lateness) + arrivals.where(needs_lateness).delayed(lateness)
        return replace(day, arrivals=arrivals, feeder_calls=tuple(calls), feeder_record=record)

    def _current(
        self, key: DayKey, day_no: int, recorded: Mapping[tuple[int, int], tuple[list[float], list[float] | None]]
    ) -> tuple[tuple[Floats | None, ...], dict[int, Floats]]:
        """A day's `current_s` and `due_s`. Times that the config lists come before those of any source."""
        current_s, due_s = list(self._listed_s[key[0], self.day_types[key[1]]]), {}
        for line_no, listed_s in enumerate(current_s):
            if listed_s is None and (found := recorded.get((day_no, line_no))):
                current_s[line_no] = np.array(found[0], dtype=float)
                if found[1] is not None:
                    due_s[line_no] = np.array(found[1])
        return tuple(current_s), due_s

    def pattern_changes(self, asked: Sequence[TerminalDates]) -> list[date | None]:
        """For each run of dates, the first day of its latest pattern of arrivals, or None if its days share one."""
        return pattern_changes(self.connection, self.config, self.summaries, self._profiles, asked)

    def _profiles(self, keys: Sequence[DayKey], after_terminal: bool) -> dict[DayKey, Floats]:
        """Each day's passengers at the terminal, or else those after it, in short steps from the window's start."""
        sql = sop_sql.read("line/profiles" if after_terminal else "demand/profiles")
        steps = {each.id: (each.window[1] - each.window[0]) // PROFILE_STEP_S + 1 for each in self.config.terminals}
        table = np.zeros((len(keys), max(steps.values())))
        with registered(self.connection, wanted=self._wanted(keys)):
            parameters = {"step_s": PROFILE_STEP_S, "steps": table.shape[1], **_date_range(keys)}
            groups = self.connection.sql(sql, params=parameters)
            with groups.to_arrow_reader(ROWS_PER_GROUP) as batches:
                for batch in batches:
                    np.add.at(table.reshape(-1), batch["cell"].to_numpy(), batch["passengers"].to_numpy())
        table.round(6, out=table)
        return {key: table[day_no, : steps[key[0]]] for day_no, key in enumerate(keys)}


def open_day_store(connection: Connection, config: Config, paths: Paths | None = None) -> DayStore:
    """Finds the days that each terminal has. The sources must have been loaded on this connection.

    The lines that have `paths` get the riders who board along them.
    """
    _describe_terminals(connection, config)
    define_feeder_lateness(connection, config)
    connection.execute(sop_sql.read("demand/thresholds"))
    connection.execute(sop_sql.read("demand/terminal_arrivals"))
    summaries = summarise_days(connection, config)
    later = open_later_riders(connection, config, paths or {}, summaries)
    return DayStore(connection, config, later.summed_up(summaries) if later else summaries, later)


def _describe_terminals(connection: Connection, config: Config) -> None:
    """Gives the SQL the config's terminals, as temporary tables."""
    tables: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _TERMINAL_TABLES}
    feeders = feeders_by_terminal(config.terminals)
    for no, terminal in enumerate(config.terminals):
        streams, transfer_s = split_passengers(terminal), round(terminal.transfer_minutes * 60, 3)
        for rank, source in enumerate(config.sources):
            stops, recording = terminal.stops_in(source.name), (source.counted_share, source.recorded_at == "boarding")
            tables["terminal_stops"] += [(no, rank, stop, transfer_s, *recording) for stop in stops]
        tables["terminal_windows"].append((no, terminal.id, *terminal.window))
        tables["destination_keys"] += [(no, *entry) for entry in streams.destination_keys.items()]
        for line_no, line in enumerate(terminal.lines):
            takes_unnamed = len(terminal.lines) == 1 and line.routes == (line.id,)
            routes = None if line.routes is None else list(line.routes)
            tables["line_routes"].append((no, line_no, routes, takes_unnamed, line.direction))
        linked = enumerate(feeders[terminal.id])
        replaced = {route: feeder_no for feeder_no, (_, line) in linked for route in line.replaced_routes}
        tables["replaced_routes"] += [(no, *entry) for entry in replaced.items()]
    for name, columns in _TERMINAL_TABLES.items():
        set_temp_table(connection, name, f"terminal_no integer, {columns}", tables[name])


def _numbered_calls(arrivals: pl.DataFrame, keys: Sequence[DayKey]) -> tuple[pl.DataFrame, list[list[DueFeeder]]]:
    """The arrivals with call_no, and the scheduled calls of each day that it refers to."""
    calls: list[list[DueFeeder]] = [[] for _ in keys]
    if arrivals["feeder_call"].null_count() == arrivals.height:
        return arrivals.with_columns(call_no=pl.lit(-1, pl.Int32)), calls
    distinct = arrivals.select("day_no", "feeder_call").drop_nulls().unique().sort("day_no", "feeder_call")
    for day_no, ready_s, source_no, *call in distinct.unnest("feeder_call").iter_rows():
        calls[day_no].append(DueFeeder(source_no, ScheduledCall(*keys[day_no], *call), ready_s))
    call_no = (pl.col("feeder_call").rank("dense").over("day_no").cast(pl.Int32) - 1).fill_null(-1)
    return arrivals.with_columns(call_no=call_no), calls


def _groups_in(day: Day) -> int:
    return len(day.arrivals.start_s) + sum(len(riders.start_s) for riders in day.later.values())


def _date_range(keys: Sequence[DayKey]) -> dict[str, date]:
    return {"first_date": min(key[1] for key in keys), "last_date": max(key[1] for key in keys)}


_TERMINAL_TABLES = {
    "terminal_stops": "source_rank integer, stop varchar, transfer_s double, counted_share double, is_boarding boolean",
    "terminal_windows": "terminal_id varchar, window_start_s integer, window_end_s integer",
    "destination_keys": "destination varchar, destination_key smallint",
    "line_routes": "line_no integer, routes varchar[], takes_unnamed boolean, direction varchar",
    "replaced_routes": "route varchar, feeder_no smallint",
}
