"""Finds each run of one timetable in another, whatever the feeds call it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Literal

import numpy as np

from sop_core.evaluation.journeys.changed_connections import OtherTimes
from sop_core.evaluation.journeys.service import Run, Service
from sop_core.transit.trips import Call, Trip

Difference = Literal["same", "moved", "other times or stops", "removed", "added"]
_SAME_RUN_S = 30 * 60  # the widest shift of a retiming; a trip that starts further from one is another trip


def match_runs(old: Sequence[Run], new: Sequence[Run]) -> dict[int, int]:
    """For the position of each old run that is still there, that of the new one. Routes go by their public names."""
    matches: dict[int, int] = {}
    likenesses: list[tuple[Callable[[Trip], Hashable], float]] = [
        # Feeds that number their trips afresh reuse ids, so what has not changed at all is matched first.
        (lambda trip: trip.calls, 0),
        (lambda trip: (trip.id, _stops(trip)), _SAME_RUN_S),
        (_stops, 0),
        (lambda trip: trip.id, _SAME_RUN_S),
        (_stops, _SAME_RUN_S),
        (lambda trip: (trip.calls[0].stop_id, trip.line.direction_id), _SAME_RUN_S),
        (lambda trip: (trip.calls[-1].stop_id, trip.line.direction_id), _SAME_RUN_S),
    ]
    for key, within_s in likenesses:
        taken, groups = set(matches.values()), defaultdict(list)
        for no, run in enumerate(new):
            if no not in taken:
                groups[run.feed.source.name, run.route_name, key(run.trip)].append(no)
        pairs = (
            (abs(new[other].trip.start_s - run.trip.start_s), no, other)
            for no, run in enumerate(old)
            if no not in matches
            for other in groups.get((run.feed.source.name, run.route_name, key(run.trip)), ())
        )
        for _, no, other in sorted(pair for pair in pairs if pair[0] <= within_s):
            if no not in matches and other not in taken:
                matches[no] = other
                taken.add(other)
    return matches


def difference(old: Trip | None, new: Trip | None) -> Difference:
    if not (old and new):
        return "removed" if old else "added"
    shift_s = new.start_s - old.start_s
    if [call[:5] for call in old.shifted(shift_s).calls] != [call[:5] for call in new.calls]:
        return "other times or stops"
    return "moved" if shift_s else "same"


def times_in(service: Service, others: Sequence[Run], matches: dict[int, int]) -> OtherTimes:
    """The times that the hops of a service have in the runs that match theirs."""
    arrivals_s, departures_s = [], []
    for no, run in enumerate(service.runs):
        other = dict(_numbered(others[matches[no]].trip)) if no in matches else {}
        calls = [other.get(key) for key, _ in _numbered(run.trip)]
        arrivals_s += [call.arrival_s if call and call.may_alight else np.nan for call in calls[1:]]
        departures_s += [call.departure_s if call and call.may_board else np.nan for call in calls[:-1]]
    return OtherTimes(np.array(arrivals_s, dtype=float), np.array(departures_s, dtype=float))


def _stops(trip: Trip) -> tuple[str, ...]:
    return tuple(call.stop_id for call in trip.calls)


def _numbered(trip: Trip) -> Iterator[tuple[tuple[str, int], Call]]:
    """Each call with its stop, and how often the trip has been there before."""
    seen = Counter[str]()
    for call in trip.calls:
        yield (call.stop_id, seen[call.stop_id]), call
        seen[call.stop_id] += 1
