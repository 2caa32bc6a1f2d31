"""Writes what becomes of a feed's own trips: they stop on some dates or all, or go to another block."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

import polars as pl

from sop_core.gtfs.feed import Feed
from sop_core.gtfs.values import LINE, is_among
from sop_core.gtfs_export.editing import FeedEditor
from sop_core.gtfs_export.new_rows import NewRows, Row, gtfs_time
from sop_core.gtfs_export.new_trips import inherit_names, inherit_transfers
from sop_core.planning.workings.results import InputFeed, PoolDay
from sop_core.transit.clock import DAY_S
from sop_core.transit.trips import Trip


class _State(NamedTuple):
    """How a trip runs on some dates."""

    dropped_s: frozenset[float] = frozenset()  # the starts of the runs that stop; a plain trip has one run
    block_id: str | None = None  # where it is a new one


def change_old_trips(
    editor: FeedEditor, new_rows: NewRows, feed: Feed, base: InputFeed, days: Sequence[PoolDay]
) -> None:
    """A trip that runs in several ways keeps its id for the fullest, and gets a copy for each other."""
    changes = _changes(days, base)
    rows, calls = editor.rows_of("trips", changes), editor.rows_of("stop_times", changes)
    runs = feed.runs_of(list(changes))
    starts_s = dict(runs.group_by("trip_id").agg("run_start_s").iter_rows())
    dates_of = defaultdict(set)
    for day, services in base.in_feed.schedule.services.items():
        for service_id in services:
            dates_of[service_id].add(day)

    removed, copies, edits = [], {}, {}
    frequencies: list[Row] = []
    for trip_id, changed in changes.items():
        old_service = rows[trip_id][0]["service_id"] or ""
        states = {_State(): dates_of[old_service].difference(*changed.values()), **changed}
        run_count = len(starts_s.get(trip_id, [None]))
        running = [(state, dates) for state, dates in states.items() if dates and len(state.dropped_s) < run_count]
        running.sort(key=lambda each: (len(each[0].dropped_s), -len(each[1]), min(each[1])))
        if not running:
            removed.append(trip_id)
        for no, (state, dates) in enumerate(running):
            own_id = new_rows.fresh_id("trip_id", f"{trip_id}-kept") if no else trip_id
            edit: Row = {"block_id": state.block_id} if state.block_id else {}
            if dates != dates_of[old_service]:
                edit["service_id"] = new_rows.service(frozenset(dates), f"{old_service}-kept")
            if no:
                copies[own_id] = trip_id
                new_rows.rows["trips"].append({**rows[trip_id][0], **edit, "trip_id": own_id})
                new_rows.rows["stop_times"].extend({**call, "trip_id": own_id} for call in calls[trip_id])
            else:
                edits[trip_id] = edit
            if trip_id in starts_s:
                frequencies += _frequency_rows(own_id, runs.filter(pl.col("trip_id") == trip_id), state.dropped_s)

    editor.note_operating_data(changes, new_rows)
    inherit_names(editor, new_rows, copies, is_same_trip=True)
    inherit_transfers(editor, new_rows, copies)
    edit_trips(editor, edits)
    if starts_s:
        editor.set("frequencies", editor.frame("frequencies").filter(~is_among("trip_id", starts_s)))
        new_rows.rows["frequencies"] += frequencies
    editor.remove_trips(removed, new_rows)


def _changes(days: Sequence[PoolDay], base: InputFeed) -> dict[str, dict[_State, set[date]]]:
    """For each trip of the feed that changes, the dates of each way in which it does."""
    changes: defaultdict[str, dict[_State, set[date]]] = defaultdict(dict)
    for day in days:
        blocks = {trip.id: trip.block_id for trip in day.proposed.trips if trip.id not in day.models}
        dropped_s = defaultdict(set)
        today = day.current.trips if day.current else []
        for trip in (*today, *_repeats_of({trip.id for trip in today} - blocks.keys(), base, min(day.dates))):
            if trip.id not in blocks:
                shift = base.days_later.get(trip.id, 0)
                dropped_s[trip.template_id or trip.id, shift].add(trip.start_s + shift * DAY_S)
            elif blocks[trip.id] != trip.block_id:
                changes[trip.id].setdefault(_State(block_id=blocks[trip.id]), set()).update(day.dates)
        for (trip_id, shift), starts_s in dropped_s.items():
            changes[trip_id] = _also_dropping(
                changes[trip_id], starts_s, {each - timedelta(shift) for each in day.dates}
            )
    return dict(sorted(changes.items()))


def _repeats_of(trip_ids: set[str], base: InputFeed, day: date) -> list[Trip]:
    """The other listings of some trips, which would otherwise stay behind when those go."""
    listed = base.in_feed.schedule.listed_trips_on(day)
    repeats = base.in_feed.schedule.repeats(listed)
    return [trip for trip in listed if repeats.get(trip.id) in trip_ids]


def _also_dropping(
    states: Mapping[_State, set[date]], starts_s: set[float], dates: set[date]
) -> dict[_State, set[date]]:
    """One date may lose runs of a frequency to two service days, if the frequency goes on through the night."""
    merged: defaultdict[_State, set[date]] = defaultdict(set)
    for state, own in (*states.items(), (_State(), dates.difference(*states.values()))):
        merged[state] |= own - dates
        merged[state._replace(dropped_s=state.dropped_s | starts_s)] |= own & dates
    return {state: own for state, own in merged.items() if own}


def edit_trips(editor: FeedEditor, edits: Mapping[str, Row]) -> None:
    """Gives some trips, by their ids, another service or block."""
    for column in ("service_id", "block_id"):
        if values := {trip_id: edit[column] for trip_id, edit in edits.items() if column in edit}:
            trips = editor.frame("trips")
            as_before = pl.col(column) if column in trips.columns else None
            value = pl.col("trip_id").replace_strict(values, default=as_before, return_dtype=pl.String)
            editor.set("trips", trips.with_columns(value.alias(column)))


def _frequency_rows(trip_id: str, runs: pl.DataFrame, dropped_s: frozenset[float]) -> list[Row]:
    """Each unbroken stretch of the runs that stay, as a row of `frequencies.txt`."""
    rows: list[Row] = []
    for (_, is_dropped), group in groupby(
        runs.to_dicts(), key=lambda run: (run[LINE], run["run_start_s"] in dropped_s)
    ):
        if not is_dropped:
            first, *_ = stretch = list(group)
            # With exact times, GTFS wants the end after the last run and before the next would leave.
            next_s = stretch[-1]["run_start_s"] + first["headway_s"]
            end_s = first["end_s"] if first["end_s"] <= next_s else next_s - (first["headway_s"] > 1)
            rows.append(
                {
                    "trip_id": trip_id,
                    "start_time": gtfs_time(first["run_start_s"]),
                    "end_time": gtfs_time(end_s),
                    "headway_secs": str(first["headway_s"]),
                    "exact_times": first["exact_times"],
                }
            )
    return rows
