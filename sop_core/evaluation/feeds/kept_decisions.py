"""Checks shifted trips against a planner's decisions, by their new times and apart from the optimiser's bounds."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

from sop_core.evaluation.feeds.plain_reading import DAY_S
from sop_core.evaluation.feeds.shift_rules import BrokenShiftRule, ShiftsS
from sop_core.transit.decisions import Decision
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip


def broken_decisions(
    decisions: Iterable[Decision],
    schedule: Schedule,
    planned_ids: Collection[str],
    shifts_s: ShiftsS,
    adopted_s: ShiftsS | None = None,
) -> list[BrokenShiftRule]:
    """The rule `decision`, once for each trip that does not keep one. Only a named trip need not be a planned one."""
    named: defaultdict[str | None, list[Trip]] = defaultdict(list)
    for trip in (*schedule.trips, *schedule.other_trips):
        named[trip.template_id or trip.id].append(trip)
        named[None] += [trip] * (trip.id in planned_ids)
    trip_ids = {
        trip.id
        for decision in decisions
        for trip in named[decision.trip_id]
        if decision.route in (None, trip.route_id, schedule.route(trip.route_id).name)
        and not _is_kept(decision, trip, schedule, shifts_s.get(trip.id, 0), (adopted_s or {}).get(trip.id, 0))
    }
    return [BrokenShiftRule("decision", (trip_id,)) for trip_id in sorted(trip_ids)]


def _is_kept(decision: Decision, trip: Trip, schedule: Schedule, shift_s: float, adopted_s: float) -> bool:
    departures_s, arrivals_s = [] if decision.stop_id else [trip.start_s], []
    for number, call in enumerate(trip.calls if decision.stop_id else (), start=1):
        stop = schedule.stops.get(call.stop_id)
        if decision.stop_id in (call.stop_id, stop and stop.station_id):
            departures_s += [call.departure_s] * (number < len(trip.calls))
            arrivals_s += [call.arrival_s] * (number > 1)
    departures_s, arrivals_s = ([at for at in side if _is_in(decision, at)] for side in (departures_s, arrivals_s))
    if not departures_s + arrivals_s:
        return True
    if decision.trip_id or not decision.stop_id:
        departures_s, arrivals_s = departures_s or arrivals_s, arrivals_s or departures_s

    stated_s = decision.current_start_s
    from_s = trip.start_s - adopted_s if stated_s is None else _on_day_of(trip.start_s, stated_s)
    moved_min = (trip.start_s + shift_s - from_s) / 60
    least = -math.inf if decision.min_shift_min is None else decision.min_shift_min
    most = math.inf if decision.max_shift_min is None else decision.max_shift_min
    # For each call, the seconds by which it is on the right side of its bound: today, and once it has moved.
    margins_s = []
    for bound_s, times_s, sign in ((decision.not_before_s, departures_s, 1), (decision.not_after_s, arrivals_s, -1)):
        if bound_s is not None:
            today_s = [sign * (at - _on_day_of(at, bound_s)) for at in times_s]
            margins_s += [(each, each + sign * shift_s) for each in today_s]
    only_crossing = decision.trip_id is None and decision.period_s is None
    return least <= moved_min <= most and all(new >= 0 or (only_crossing and old < 0) for old, new in margins_s)


def _is_in(decision: Decision, time_s: float) -> bool:
    if decision.period_s is None:
        return True
    from_s, until_s = decision.period_s
    until_s = until_s if until_s >= from_s else until_s + DAY_S
    return any(from_s <= time_s + days * DAY_S <= until_s for days in range(-2, 3))


def _on_day_of(time_s: float, clock_s: float) -> float:
    """The time with that reading of the clock which is nearest to `time_s`."""
    return clock_s + DAY_S * round((time_s - clock_s) / DAY_S)
