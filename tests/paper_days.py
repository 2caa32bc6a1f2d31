"""Terminals and days that are small enough to work out on paper, with no file and no warehouse. Times are minutes."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from sop_core.config.inheritance import inherit
from sop_core.config.schema import Config
from sop_core.evaluation.backtest.pattern_change import latest_change, profile_of
from sop_core.transit.days import Arrivals, Day, DaySummary

MONDAY = date(2025, 3, 3)
# A minute's wait costs 1.
DEFAULTS = {"window": ["00:00", "01:00"], "slot_minutes": 10, "departure_cost": 100, "wait_cost_per_hour": 60}


def config_of(*terminals, **top):
    """A spelled-out config. Each terminal is a dict of its keys."""
    raw = {"timezone": "UTC", "defaults": DEFAULTS, "sources": [{"name": "s", "path": "s.csv"}], **top}
    return inherit(Config.model_validate({**raw, "terminals": [{"id": "t", **each} for each in terminals]}))


def terminal_of(**keys):
    """The terminal "t". Unless it has `lines`, its one line is also "t"."""
    return config_of(keys).terminals[0]


def weekday(number):
    return MONDAY + timedelta(7 * (number // 5) + number % 5)


def seconds(minutes):
    return np.array(minutes, dtype=float) * 60


def minutes_of(times_s):
    return [time_s / 60 for time_s in times_s]


def arrivals_of(groups, destination_keys=None, feeder_no=-1):
    """From {minute: people}, or {(first minute, last minute): people} for a period, or a list of such pairs."""
    pairs = list(groups.items() if isinstance(groups, dict) else groups)
    spans = seconds([when if isinstance(when, tuple) else (when, when) for when, _ in pairs]).reshape(-1, 2)
    keys = np.array(destination_keys or [0] * len(pairs), np.int16)
    people = np.array([people for _, people in pairs], dtype=float)
    return Arrivals(spans[:, 0].copy(), spans[:, 1].copy(), people, keys, np.full_like(keys, feeder_no))


def day_of(number, groups, *current, as_run=False):
    """The weekday with that number. `current` has a list of minutes for each line, and is one unknown line if empty."""
    current_s = tuple(None if each is None else seconds(each) for each in current or [None])
    arrivals = groups if isinstance(groups, Arrivals) else arrivals_of(groups)
    return Day(weekday(number), arrivals, current_s, due_s=dict(enumerate(current_s)) if as_run else {})


def summary_of(passengers=1000, hours=range(6, 22), **keys):
    bits = sum(1 << hour for hour in hours)
    fields = {"records": 200, "largest_record": 20, "departures": 100, "hours_with_passengers": bits, **keys}
    return DaySummary("", passengers, passengers, hours_with_records=bits, names_routes=True, **fields)


@dataclass
class PaperDays:
    """A source of days for planning, from lists of `Day`s by terminal id."""

    by_terminal: dict

    @property
    def summaries(self):
        def summary(day):
            people = day.arrivals.passengers
            digest = repr((day.arrivals.start_s.tolist(), people.tolist()))
            return DaySummary(digest, people.sum(), people.sum(), len(people), people.max(), 1, 0, True)

        return {key: {day.service_date: summary(day) for day in days} for key, days in self.by_terminal.items()}

    def days(self, keys):
        found = {(key, day.service_date): day for key, days in self.by_terminal.items() for day in days}
        return {key: found[key] for key in keys}

    def pattern_changes(self, asked):
        changes = []
        for terminal_id, dates in asked:
            days = self.days([(terminal_id, day) for day in dates]).values()
            index = latest_change(np.array([profile_of(day.arrivals.start_s, day.arrivals.passengers) for day in days]))
            changes.append(index and dates[index])
        return changes
