"""What has been recorded about riders and lateness, and the conditions that follow from it for each feeder call."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Conditions, Connections, FeederCall
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.lateness import (
    ON_TIME,
    Lateness,
    LatenessModel,
    Observation,
    ScheduledCall,
    assumed_lateness,
    fit_lateness,
)
from sop_core.transit.timetable import PlanKey

SAME_VEHICLE_S = 15 * 60  # a count belongs to the nearest arrival that is due within this
_SAME_TRIP_S = 5 * 60  # a recorded lateness needs a closer match, since a wrong one would be taken as certain


class Counts(NamedTuple):
    """The riders who came to a terminal on one day, by the time at which their vehicle was due or they walked in.

    Counts of a typical day have no date, and are never held back.
    """

    terminal_id: str
    day_type: str
    service_date: date | None
    riders: Mapping[float, float]


@dataclass(frozen=True)
class Records:
    """The records that a run may learn from."""

    lateness: Mapping[str, Sequence[Observation]] = field(default_factory=dict)  # by the name of the feed's source
    on_feeders: Sequence[Counts] = ()
    walk_ins: Sequence[Counts] = ()

    @cached_property
    def dates(self) -> list[date]:
        observed = {each.call.service_date for observations in self.lateness.values() for each in observations}
        counted = {each.service_date for each in (*self.on_feeders, *self.walk_ins) if each.service_date}
        return sorted(observed | counted)

    def on(self, dates: Collection[date]) -> "Records":
        """The records of these dates, and those of typical days."""
        kept = {None, *dates}
        return Records(
            {name: [each for each in own if each.call.service_date in kept] for name, own in self.lateness.items()},
            [each for each in self.on_feeders if each.service_date in kept],
            [each for each in self.walk_ins if each.service_date in kept],
        )

    def walk_in_times_s(self) -> dict[PlanKey, list[float]]:
        times_s: defaultdict[PlanKey, set[float]] = defaultdict(set)
        for counts in self.walk_ins:
            times_s[counts.terminal_id, counts.day_type].update(counts.riders)
        return {key: sorted(each) for key, each in times_s.items()}


def expected_lateness(network: Network, records: Records) -> Callable[[FeederCall], Lateness]:
    """The lateness to plan for at any call: the records' where there are any, and else the config's."""
    assumed, models = {}, {}
    for source, _ in (network.own, *network.feeders):
        assumed[source.name] = assumed_lateness(source.assumed_late_minutes)
        if observations := records.lateness.get(source.name):
            models[source.name] = fit_lateness(observations, source.assumed_late_minutes)

    def lateness(call: FeederCall) -> Lateness:
        if (name := late_source(network, call)) is None:
            return ON_TIME
        return _recorded_lateness(network, models[name], call) if name in models else assumed[name]

    return lateness


def expected_conditions(network: Network, connections: Connections, records: Records) -> Conditions:
    """The conditions to plan for: the records' where there are any, and else the config's."""
    calls, lateness = connections.feeder_calls, expected_lateness(network, records)
    per_trip = {source.name: source.riders_per_trip for source, _ in network.feeders if source.riders_per_trip != 1}
    given = [0.0 if call.source is None else per_trip.get(call.source) or math.nan for call in calls]
    riders = _with_counts(calls, given, records)
    return Conditions(list(map(lateness, calls)), np.array(riders))


def conditions_on(day: date, connections: Connections, records: Records, expected: Conditions) -> Conditions:
    """The conditions of one recorded day. What was not recorded that day is as expected."""
    records, calls, lateness = records.on([day]), connections.feeder_calls, list(expected.lateness)
    seen = defaultdict(list)
    for name, observations in records.lateness.items():
        for observation in observations:
            seen[name, observation.call.terminal_id].append(observation)
    for number, call in enumerate(calls):
        if call.direction == "from_feeder" and call.source:
            matches = [
                (each.call.trip_id != call.trip_id, abs(each.call.scheduled_s - call.time_s), each.late_s)
                for each in seen.get((call.source, call.terminal_id), ())
                if abs(each.call.scheduled_s - call.time_s) <= _SAME_TRIP_S and _may_be(each.call, call)
            ]
            if matches:
                lateness[number] = Lateness.exactly(min(matches)[2])
    return replace(expected, lateness=lateness, riders=np.array(_with_counts(calls, expected.riders.tolist(), records)))


def late_source(network: Network, call: FeederCall) -> str | None:
    """The source whose lateness decides a connection: the feeder's, or ours on the way to it."""
    return network.own.source.name if call.direction == "to_feeder" else call.source


def nearest_time(times_s: Sequence[float], time_s: float) -> float | None:
    """Of the rising times of a feeder's arrivals, the one that a count at this time belongs to."""
    position = bisect_left(times_s, time_s)
    nearest_s = min(times_s[max(position - 1, 0) : position + 1], key=lambda each: abs(each - time_s), default=None)
    return nearest_s if nearest_s is not None and abs(nearest_s - time_s) <= SAME_VEHICLE_S else None


def _may_be(recorded: ScheduledCall, call: FeederCall) -> bool:
    pairs = ((recorded.route, call.route_id), (recorded.direction, call.direction_id))
    return all(None in pair or pair[0] == pair[1] for pair in pairs)


def _recorded_lateness(network: Network, model: LatenessModel, call: FeederCall) -> Lateness:
    # Which of our trips will bring riders to a feeder is still open, so they all get the terminal's lateness.
    trip = (call.route_id, call.direction_id, call.trip_id) if call.direction == "from_feeder" else (None, None, None)
    first_date = network.planned_dates[call.day_type][0]
    return model.of(ScheduledCall(call.terminal_id, first_date, call.time_s, *trip)).by_minute()


def _with_counts(calls: Sequence[FeederCall], riders: list[float], records: Records) -> list[float]:
    """The riders of each call, with the mean counts in place of the given ones where a terminal has any.

    Nobody counts who rides to a feeder, so each of its departures gets the mean of its arrivals. So does an arrival
    that was never counted.
    """
    arrivals_s: defaultdict[PlanKey, list[float]] = defaultdict(list)
    for call in calls:
        if call.direction == "from_feeder":
            arrivals_s[call.terminal_id, call.day_type].append(call.time_s)
    on_feeders = {
        key: _per_arrival(days, sorted(arrivals_s[key])) for key, days in _by_place(records.on_feeders).items()
    }
    usual = {key: fmean(means.values()) for key, means in on_feeders.items() if means}
    walk_ins = _by_place(records.walk_ins)
    counted = []
    for call, given in zip(calls, riders, strict=True):
        key = (call.terminal_id, call.day_type)
        if call.direction == "walk_in":
            counted.append(fmean(day.get(call.time_s, 0) for day in walk_ins[key]) if key in walk_ins else given)
        elif key not in usual:
            counted.append(given)
        else:
            counted.append(
                on_feeders[key].get(call.time_s, usual[key]) if call.direction == "from_feeder" else usual[key]
            )
    return counted


def _by_place(counts: Iterable[Counts]) -> dict[PlanKey, list[Mapping[float, float]]]:
    days = defaultdict(list)
    for each in counts:
        days[each.terminal_id, each.day_type].append(each.riders)
    return dict(days)


def _per_arrival(days: Iterable[Mapping[float, float]], arrivals_s: Sequence[float]) -> dict[float, float]:
    """The mean riders of an arrival at each time, over the days on which it was counted."""
    counts = defaultdict(list)
    for day in days:
        totals: defaultdict[float, float] = defaultdict(float)
        for time_s, riders in day.items():
            if (arrival_s := nearest_time(arrivals_s, time_s)) is not None:
                totals[arrival_s] += riders
        for arrival_s, riders in totals.items():
            counts[arrival_s].append(riders / arrivals_s.count(arrival_s))
    return {arrival_s: fmean(each) for arrival_s, each in counts.items()}
