"""The files that an agency would have of a synthetic world, for each kind of flaw in its data."""

import json
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.worlds.truth import (
    DELAYS,
    as_run,
    best_timetable,
    feeder_loads,
    frequent_world,
    random_world,
    walk_in_times,
)

HISTORY_DAYS = 40
_DRIFT_DAYS = 80  # long enough for the planner to choose how fast it forgets
_LATER_STOPS = (4, 9, 17, 26)  # minutes from the terminal
_FIRST_DAY = date(2025, 3, 3)
_HEAD = """timezone = "UTC"
[run]
workers = {workers}
[defaults]
window = ["06:00", "20:00"]
wait_cost_per_hour = 12
"""
_SOURCE = """[[sources]]
name = "{name}"
path = "{name}.parquet"
silent_after_days = 36500
"""


@dataclass(frozen=True)
class Kind:
    """What is wrong with the data."""

    as_run: bool = False  # today's departures are known only as they ran
    period_minutes: int = 0  # passengers are counted over periods
    boardings: bool = False  # passengers are recorded as they board
    counted: float = 1.0  # the share of the feeders that have a counter
    omits_uncounted: bool = False
    timed: bool = False  # many walk-ins time their arrival
    retimed: bool = False  # the feeders moved some days ago, and today's timetable with them
    spells: bool = False  # busy days come in spells
    along_line: bool = False  # many board at later stops, and are recorded as they do
    frequent: bool = False  # the line runs every ten minutes or better
    has_hidden_feeder: bool = False  # a frequent line that is right meets a feeder, so not all come at random
    drifting: bool = False  # the feeders' lateness, which is recorded, rises or falls over the months
    adopted: bool = False  # a proposal went into service some days ago

    @property
    def hides_feeders(self):
        """Whether the data cannot show when the feeders come."""
        return bool(self.period_minutes or self.boardings)


KINDS = {
    "clean": Kind(),
    "as run": Kind(as_run=True),
    "hourly counts": Kind(period_minutes=60),
    "quarter-hour counts": Kind(period_minutes=15),
    "boardings": Kind(boardings=True),
    "a fifth counted": Kind(counted=0.2),
    "a fifth counted, the rest omitted": Kind(counted=0.2, omits_uncounted=True),
    "timed riders": Kind(timed=True),
    "feeder retimed": Kind(retimed=True),
    "spells": Kind(spells=True),
    "as run, a fifth counted, spells": Kind(as_run=True, counted=0.2, spells=True),
    "as run, timed riders, spells": Kind(as_run=True, timed=True, spells=True),
    "as run, feeder retimed, half counted": Kind(as_run=True, retimed=True, counted=0.5),
    "as run, hourly counts, spells": Kind(as_run=True, period_minutes=60, spells=True),
    "boardings along the line": Kind(along_line=True, boardings=True),
    "boardings along the line, minutes at the terminal": Kind(along_line=True),
    "frequent, quarter-hour counts": Kind(frequent=True, period_minutes=15),
    "frequent, boardings": Kind(frequent=True, boardings=True),
    "drifting lateness": Kind(drifting=True),
    "after an adoption": Kind(adopted=True, as_run=True),
    "frequent, a hidden feeder": Kind(frequent=True, period_minutes=15, has_hidden_feeder=True),
}


class Records(NamedTuple):
    """One day as it was recorded. Times are minutes after midnight."""

    times: np.ndarray  # of the arrivals at the terminal
    counts: np.ndarray  # NaN if uncounted
    left: np.ndarray  # the departures
    due: np.ndarray | None = None  # the arrivals' scheduled times; NaN for those on foot
    boarded_later: np.ndarray | None = None  # by later stop and departure


def weekdays(count):
    days = (_FIRST_DAY + timedelta(offset) for offset in range(2 * count + 2))
    return [day for day in days if day.weekday() < 5][:count]


def world_of(kind, chance, is_right):
    """A world for a kind of data. Where today's timetable is wrong, it is wrong in a way that such data can show."""
    keys = {"is_right": is_right}
    if kind.frequent:
        return frequent_world(chance, feeders=kind.has_hidden_feeder and is_right, **keys)
    if kind.drifting:
        return random_world(chance, walk_ins=chance.random() < 0.5, late=chance.uniform(1, 9), **keys)
    if kind.adopted:  # every line starts with a poor timetable; `is_right` says whether the adopted one stays right
        has_feeders = not is_right or chance.random() < 0.7
        keys = {"is_right": False, "delays": chance.choice(list(DELAYS))}
        return random_world(chance, feeders=has_feeders, walk_ins=not has_feeders or chance.random() < 0.5, **keys)
    if kind.as_run:
        keys |= {"delays": chance.choice(list(DELAYS)[1:]), "cancelled": chance.choice([0, 0.03])}
    if kind.timed:
        return random_world(chance, feeders=chance.random() < 0.4, timed_share=chance.uniform(0.3, 0.9), **keys)
    if kind.counted < 1 or kind.retimed:
        return random_world(chance, walk_ins=kind.counted == 1 and chance.random() < 0.5, **keys)
    has_feeders = chance.random() < 0.7 and (is_right or not kind.hides_feeders)
    return random_world(chance, feeders=has_feeders, walk_ins=not has_feeders or chance.random() < 0.5, **keys)


def world_and_history(kind, chance, is_right):
    """A world as it is now, and the records of its past days."""
    world = world_of(kind, chance, is_right)
    if not kind.drifting:
        return world, list(recorded_days(kind, world, chance, is_right))
    at_first = world.late + chance.uniform(4, 8) if world.late < 5 else world.late * chance.uniform(0.1, 0.4)
    if not is_right and chance.random() < 0.5:  # today's timetable was the best one before the drift
        world = replace(world, today=best_timetable(replace(world, late=at_first), chance))
    # The drift takes from a month to the whole history, and ends on the last day.
    lates = np.interp(range(_DRIFT_DAYS), [chance.integers(0, _DRIFT_DAYS - 20), _DRIFT_DAYS], [at_first, world.late])
    return world, [next(recorded_days(kind, replace(world, late=late), chance, is_right, 1)) for late in lates]


def recorded_days(kind, world, chance, is_right, day_count=HISTORY_DAYS):
    """The records of each day."""
    # A gain can be shown only from enough days after a change.
    moved_on = day_count - (chance.integers(1, 9) if is_right else chance.integers(10, 20)) if kind.retimed else 0
    shift = -chance.choice([5, 10, 15])
    old_feeders, old_today = (times[times + shift > 360] + shift for times in (world.feeders, world.today))
    earlier = replace(world, feeders=old_feeders, today=np.append(old_today, 1200))
    same_counters = chance.random(len(world.feeders)) < kind.counted if is_right and chance.random() < 0.5 else None
    if kind.along_line:
        stop_shares = chance.dirichlet([2] * (len(_LATER_STOPS) + 1))
        # Boardings hide a feeder at a later stop, so only a timetable that is right has one there.
        feeder_stop = chance.integers(1, len(stop_shares)) if is_right and chance.random() < 0.6 else 0
    busyness = chance.normal()
    for day_no in range(day_count):
        now = earlier if day_no < moved_on else world
        busyness = 0.7 * busyness + np.sqrt(0.51) * chance.normal()
        level = np.exp(0.2 * busyness - 0.02) if kind.spells else 1.0
        times, counts = feeder_loads(now, chance, level)
        if kind.counted < 1:
            fixed = same_counters is not None and same_counters.any() and not kind.retimed
            counts[~(same_counters if fixed else chance.random(len(counts)) < kind.counted)] = np.nan
        walked, left = walk_in_times(now, chance, now.today, level), as_run(now, chance, now.today)
        times, counts = np.append(times, walked), np.append(counts, np.ones(len(walked)))
        due = np.append(now.feeders, walked * np.nan) if kind.drifting else None
        boarded_later = None
        if kind.along_line:
            stops = np.append(
                [feeder_stop] * len(now.feeders), chance.choice(len(stop_shares), len(walked), p=stop_shares)
            )
            boarded_later = _boarded_later(times, counts, stops, left)
            times, counts = times[stops == 0], counts[stops == 0]
        if kind.boardings:
            times = np.append(left, 1200)[left.searchsorted(times)]
        if kind.boardings and kind.frequent:  # a count for each vehicle, and no row for each rider
            times, vehicles = np.unique(times, return_inverse=True)
            counts = np.bincount(vehicles, counts)
        if kind.period_minutes:
            counts = np.bincount((times // kind.period_minutes).astype(int), counts, 1200 // kind.period_minutes)
            times = np.arange(len(counts)) * float(kind.period_minutes)
            times, counts = times[times >= 360], counts[times >= 360]
        wanted = ~np.isnan(counts) if kind.omits_uncounted else slice(None)
        yield Records(times[wanted], counts[wanted], left, due, boarded_later)


def _boarded_later(times, counts, stops, left):
    """How many board each departure at each later stop. Stop 0 is the terminal."""
    boarded = np.zeros((len(_LATER_STOPS) + 1, len(left) + 1))
    np.add.at(boarded, (stops.astype(int), left.searchsorted(times)), counts)
    return boarded[1:, :-1]


def write_project(folder, kind, worlds, histories, workers=1):
    """Writes the worlds as the terminals `0`, `1`, ... of one project, and returns its config's path."""
    text = _HEAD.format(workers=workers)
    text += "" if kind.along_line else 'assume = ["rest_of_line"]  # nobody boards after the terminal\n'
    scheduled = ', scheduled_time = "due"' if kind.drifting else ""
    text += _write_source(folder, "arrivals", _arrivals, histories)
    text += f'columns = {{ stop = "stop", time = "time", passengers = "count"{scheduled} }}\n'
    text += f"interval_minutes = {kind.period_minutes}\n" if kind.period_minutes else ""
    text += 'recorded_at = "boarding"\n' if kind.boardings else ""
    text += f"counted_share = {kind.counted}\n" if kind.omits_uncounted else ""
    if kind.as_run:
        text += _write_source(folder, "departures", _departures, histories)
        text += 'role = "departures"\ncolumns = { stop = "stop", time = "time" }\n'
    if kind.along_line:
        text += _write_source(folder, "later", _later_boardings, histories)
        text += 'role = "along_line"\nrecorded_at = "boarding"\n'
        text += 'columns = { stop = "stop", time = "time", passengers = "count" }\n'
    for number, world in enumerate(worlds):
        text += f'[[terminals]]\nid = "{number}"\nslot_minutes = {world.slot}\n'
        if kind.along_line:
            stops = ", ".join(f'"{number}+{minutes}" = {minutes}' for minutes in _LATER_STOPS)
            text += f'[[terminals.lines]]\nid = "{number}"\nlater_stops = {{ {stops} }}\n'
        text += f"departure_cost = {world.departure_cost}\n"
        if not kind.as_run:
            text += f"current = {json.dumps([f'{each // 60:.0f}:{each % 60:02.0f}' for each in world.today])}\n"
    (folder / "sop.toml").write_text(text, encoding="utf-8")
    return folder / "sop.toml"


def _write_source(folder, name, frames_of, histories):
    """Writes one source's file, and returns the start of its entry in the config."""
    frames = [
        frame
        for number, days in enumerate(histories)
        for day, records in zip(weekdays(len(days)), days, strict=True)
        for frame in frames_of(str(number), day, records)
    ]
    pl.concat(frames).write_parquet(folder / f"{name}.parquet")
    return _SOURCE.format(name=name)


def _arrivals(stop, day, records):
    due = {} if records.due is None else {"due": _moments(day, records.due)}
    yield _frame(stop, day, records.times, count=pl.Series(records.counts, nan_to_null=True), **due)


def _departures(stop, day, records):
    yield _frame(stop, day, records.left)


def _later_boardings(stop, day, records):
    for minutes, counts in zip(_LATER_STOPS, records.boarded_later, strict=True):
        yield _frame(f"{stop}+{minutes}", day, records.left + minutes, count=counts)


def _frame(stop, day, minutes, **columns):
    return pl.DataFrame({"stop": stop, "time": _moments(day, minutes), **columns})


def _moments(day, minutes):
    return np.datetime64(day, "ms") + np.round(minutes * 60).astype("timedelta64[s]")
