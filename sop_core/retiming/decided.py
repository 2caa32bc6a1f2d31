"""Turns a planner's decisions into the least and the most by which each trip may move."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sop_core.evaluation.feeds.network import Network
from sop_core.transit.clock import DAY_S, format_clock
from sop_core.transit.decisions import Decision
from sop_core.transit.trips import Trip


class Bounds(NamedTuple):
    """The whole minutes between which a trip's shift must lie, and the decision that sets each end."""

    lowest: float = -math.inf
    highest: float = math.inf
    lowest_by: Decision | None = None
    highest_by: Decision | None = None


def decided_bounds(network: Network, decisions: Sequence[Decision] | None = None) -> dict[int, Bounds]:
    """By the number of each trip that a decision binds, by default one of the network's. The strictest stands."""
    found: defaultdict[int, Bounds] = defaultdict(Bounds)
    for decision, trips in _about(network, network.decisions if decisions is None else decisions):
        for trip in trips:
            number = network.trip_numbers[trip.id]
            for least_s, most_s in _ranges_s(network, decision, trip):
                if least_s > -math.inf and (lowest := math.ceil(least_s / 60)) > found[number].lowest:
                    found[number] = found[number]._replace(lowest=lowest, lowest_by=decision)
                if most_s < math.inf and (highest := math.floor(most_s / 60)) < found[number].highest:
                    found[number] = found[number]._replace(highest=highest, highest_by=decision)
    return dict(found)


def idle_decisions(network: Network, decisions: Sequence[Decision]) -> Iterator[str]:
    """A fault for each decision that is about no trip. A mistyped one would let a trip move."""
    for decision, trips in _about(network, decisions):
        what = f'trip "{decision.trip_id}"' if decision.trip_id else "planned trip"
        what += f' of route "{decision.route}"' if decision.route else ""
        if not trips:
            yield f"{decision.place}: the feed has no {what}. Correct or remove the row."
        elif decision.binds and not any(any(_ranges_s(network, decision, trip)) for trip in trips):
            does = "leaves" if decision.not_before_s is not None else "reaches" if decision.not_after_s else "calls at"
            where = f'{does} stop "{decision.stop_id}"' if decision.stop_id else "starts"
            when = " from {} to {}".format(*map(format_clock, decision.period_s)) if decision.period_s else ""
            yield f"{decision.place}: no {what} {where}{when}. Correct or remove the row."


def already_moved_s(network: Network, decision: Decision, trip: Trip) -> float:
    """How far the trip has moved since the decision was written down. If that does not say when, by all adoptions."""
    if decision.current_start_s is None:
        return network.adopted_s.get(trip.id, 0)
    return _ahead_s(trip.start_s, decision.current_start_s)


def _about(network: Network, decisions: Sequence[Decision]) -> Iterator[tuple[Decision, Sequence[Trip]]]:
    """Each decision with the trips that it names, wherever they call."""
    if not decisions:
        return
    schedule, by_id = network.own.schedule, defaultdict(list)
    for trip in network.trips:
        by_id[trip.listed_id].append(trip)
    planned = [trip for trip in schedule.trips if trip.id in network.planned_trip_ids]
    for decision in decisions:
        if decision.trip_id:
            yield decision, by_id[decision.trip_id]
        elif decision.route:
            yield decision, [trip for trip in planned if schedule.route(trip.route_id).is_among([decision.route])]
        else:
            yield decision, planned


def _ranges_s(network: Network, decision: Decision, trip: Trip) -> Iterator[tuple[float, float]]:
    """The ranges that a decision sets on one trip's shift. There are none if it passes at another place or time."""
    leaving, arriving = _times_s(network, decision, trip)
    if not leaving and not arriving:
        return
    if decision.trip_id or not decision.stop_id:  # a trip that only ends at the stop, or only starts there
        leaving, arriving = leaving or arriving, arriving or leaving
    moved_s = already_moved_s(network, decision, trip)
    if decision.min_shift_min is not None:
        yield 60 * decision.min_shift_min - moved_s, math.inf
    if decision.max_shift_min is not None:
        yield -math.inf, 60 * decision.max_shift_min - moved_s
    # Without a trip or a period, a time is a line that no trip may cross, and it binds only those on its right side.
    is_chosen = bool(decision.trip_id or decision.period_s)
    if decision.not_before_s is not None:
        for room_s in (_ahead_s(decision.not_before_s, time_s) for time_s in leaving):
            yield room_s if is_chosen or room_s <= 0 else -math.inf, math.inf
    if decision.not_after_s is not None:
        for room_s in (_ahead_s(decision.not_after_s, time_s) for time_s in arriving):
            yield -math.inf, room_s if is_chosen or room_s >= 0 else math.inf


def _times_s(network: Network, decision: Decision, trip: Trip) -> tuple[list[float], list[float]]:
    """When the trip leaves the decision's stop in its period, and when it arrives there."""
    leaving, arriving = [trip.start_s], []
    if stop_id := decision.stop_id:
        stops = network.own.schedule.stops
        is_there = [
            stop_id == call.stop_id or (call.stop_id in stops and stop_id == stops[call.stop_id].station_id)
            for call in trip.calls
        ]
        leaving = [call.departure_s for call, there in zip(trip.calls[:-1], is_there[:-1], strict=True) if there]
        arriving = [call.arrival_s for call, there in zip(trip.calls[1:], is_there[1:], strict=True) if there]
    if decision.period_s:
        from_s, until_s = decision.period_s
        length_s = until_s - from_s + DAY_S * (until_s < from_s)
        leaving, arriving = ([at for at in side if (at - from_s) % DAY_S <= length_s] for side in (leaving, arriving))
    return leaving, arriving


def _ahead_s(time_s: float, other_s: float) -> float:
    """How far one time lies after another on the clock, so that "00:30" and "24:30" are the same."""
    return (time_s - other_s + DAY_S / 2) % DAY_S - DAY_S / 2
