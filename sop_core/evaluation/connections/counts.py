"""Tells what a source's counts are of: a feed's vehicles, vehicles that no feed lists, or people who walk in."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.evaluation.connections.recorded import Counts
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.clock import format_clock
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Call, Trip

Kind = Literal["on a feed", "own timetable", "walk in"]
_DAYS_OF_A_TIMETABLE = 5  # the latest days of a day type, which show what runs now
_MOST_TIMES_PER_ARRIVAL = 1.5


class RiderRecord(NamedTuple):
    """Riders who reach a terminal together. They are ready, after their walk, from `start_s` to `end_s`."""

    service_date: date
    route: str | None
    due_s: float  # when their vehicle was due, if that is known, and else when they came
    start_s: float
    end_s: float
    is_scheduled: bool
    riders: float
    largest_record: float


class SourceCounts(NamedTuple):
    """What one source recorded at one terminal, by day type and date."""

    source: Source
    terminal: Terminal
    days: Mapping[str, Mapping[date, Sequence[RiderRecord]]]

    @property
    def records(self) -> list[RiderRecord]:
        return [record for days in self.days.values() for day in days.values() for record in day]


def kind_of(counts: SourceCounts, network: Network) -> Kind:
    """Records of vehicles are at an instant, and have a scheduled time or more than one rider."""
    records = counts.records
    if any(record.end_s > record.start_s for record in records):
        return "walk in"
    if not any(record.is_scheduled or record.largest_record > 1 for record in records):
        return "walk in"
    times_a_day = median(len({each.due_s for each in day}) for days in counts.days.values() for day in days.values())
    if times_a_day <= _MOST_TIMES_PER_ARRIVAL * _feed_arrivals(network, counts.terminal):
        return "on a feed"
    recurring = sum(len(_timetable(days)) for days in counts.days.values()) / len(counts.days)
    return "own timetable" if recurring >= times_a_day / 2 else "walk in"


def feeder_of(counted: Sequence[SourceCounts], network: Network) -> SourceSchedule:
    """One source's vehicles as a feeder that runs on all of our dates. Only its arrivals are known."""
    source, calendar = counted[0].source, network.config.calendar
    trips = []
    for _, terminal, by_day_type in counted:
        for day_type, days in by_day_type.items():
            for route, due_s in _timetable(days):
                calls = (Call("", due_s, due_s), Call(terminal.stops_in(source.name)[0], due_s, due_s))
                trip_id = f"{route or source.name} {format_clock(due_s)}"
                trips.append(Trip(trip_id, route or source.name, calls, service_id=day_type))
    dates = network.all_planned_dates
    services = {day: frozenset([calendar.day_type(day) or ""]) for day in dates}
    return SourceSchedule(source, Schedule(tuple(sorted(trips, key=lambda trip: trip.start_s)), services))


def daily_counts(counted: Iterable[SourceCounts], *, walk_in: bool) -> list[Counts]:
    """The riders of each terminal and day, with the sources that recorded that day added up.

    A source with a single day of each type gives typical days, unless it has each rider's own time.
    """
    riders: defaultdict[tuple[str, str, date | None], defaultdict[float, float]] = defaultdict(
        lambda: defaultdict(float)
    )
    for counts in counted:
        is_typical = all(len(days) == 1 for days in counts.days.values())
        is_typical &= not walk_in or all(record.end_s > record.start_s for record in counts.records)
        for day_type, days in counts.days.items():
            for day, records in days.items():
                own = riders[counts.terminal.id, day_type, None if is_typical else day]
                times = _by_minute(records, counts.terminal) if walk_in else ((r.due_s, r.riders) for r in records)
                for time_s, people in times:
                    own[time_s] += people
    return [Counts(*key, dict(own)) for key, own in riders.items()]


def _feed_arrivals(network: Network, terminal: Terminal) -> int:
    """The most arrivals that the feeders make there on one planned date."""
    first_s, end_s = network.day_span_s(terminal)
    planned = (network.feeders_at(terminal, pattern) for pattern in network.patterns_at(terminal) if pattern.dates)
    days = ([visit.time_s for visits in feeders for visit in visits.arrivals] for feeders in planned)
    return max((sum(first_s <= time_s < end_s for time_s in day) for day in days), default=0)


def _timetable(days: Mapping[date, Sequence[RiderRecord]]) -> list[tuple[str | None, float]]:
    """The route and the due time of each vehicle that came on more than half of the latest days."""
    latest = sorted(days)[-_DAYS_OF_A_TIMETABLE:]
    seen = Counter(key for day in latest for key in dict.fromkeys((each.route, each.due_s) for each in days[day]))
    return [key for key, count in seen.items() if 2 * count > len(latest)]


def _by_minute(records: Sequence[RiderRecord], terminal: Terminal) -> Iterable[tuple[float, float]]:
    """The riders who are ready in each minute, put in its middle, and then taken back by the walk."""
    start_s, end_s, riders = np.array([(each.start_s, each.end_s, each.riders) for each in records]).T
    last = np.ceil(end_s / 60).astype(int)
    first = np.minimum(np.floor(start_s / 60).astype(int) + 1, last)
    offset = first.min()
    steps = np.zeros(last.max() - offset + 2)
    np.add.at(steps, first - offset, riders / (last - first + 1))
    np.add.at(steps, last - offset + 1, -riders / (last - first + 1))
    per_minute = steps.cumsum()
    minutes = np.flatnonzero(per_minute > 1e-9)
    times_s = 60 * (minutes + offset - terminal.transfer_minutes) - 30
    return zip(times_s.tolist(), per_minute[minutes].tolist(), strict=True)
