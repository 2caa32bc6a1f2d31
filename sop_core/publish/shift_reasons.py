"""Why a trip moves, and why it moves no further, in a planner's words."""

from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.interchanges import CURRENT, PROPOSED, ScoredConnections
from sop_core.evaluation.connections.model import NO_TRIP, FeederCall
from sop_core.evaluation.feeds.network import Network
from sop_core.publish.connection_rows import feeder_route
from sop_core.retiming.decided import Bounds
from sop_core.retiming.gaps import FEEDER, Tie
from sop_core.retiming.results import ShiftPlan
from sop_core.transit.clock import format_clock

_KEPT = {
    "order": "its order with",
    "layover": "the layover between it and",
    "empty_run": "the time for the empty run between it and",
    "even_headway": "the clock face with",
    "headway": "the headway between it and",
    "connection": "its connection with",
    "transfer": "its timed transfer with",
    "clock_face": "the clock face with",
    "seat": "the through ride between it and",
    "coupling": "its coupling with",
}


class Mended(NamedTuple):
    """A connection whose wait falls, with its expected minutes before and after."""

    call: FeederCall
    current_wait_min: float
    proposed_wait_min: float


def mended_connections(scored: ScoredConnections) -> dict[int, Mended]:
    """By trip number: of the connections that the trip serves, the one that saves the most waiting."""
    found = scored.interchanges.connections
    today, proposed = scored.timetables[CURRENT], scored.timetables[PROPOSED]
    saved = (today.waits.weighted_wait_min - proposed.waits.weighted_wait_min) * today.waits.riders * found.days
    gaining = np.flatnonzero(saved > 1e-9)
    gaining = gaining[np.argsort(saved[gaining], kind="stable")]
    best: dict[int, int] = {}
    calls, waits = proposed.calls, proposed.waits
    # Late riders take the trip after the planned one. That counts only for a trip that mends nothing else.
    for step in (1, 0):
        positions = waits.call_no[gaining] + step
        serves = calls.are_of(positions, found.meeting_no[gaining]) & (positions - step != NO_TRIP)
        serves &= (waits.miss_share[gaining] > 0) | (step == 0)
        trip_nos = found.trips_taken(calls, waits.call_no + step)[gaining]
        best |= dict(zip(trip_nos[serves].tolist(), gaining[serves].tolist(), strict=True))
    feeder_no = found.feeders_taken(calls, waits.call_no)
    return {
        trip_no: Mended(found.feeder_calls[feeder_no[at]], today.waits.wait_min[at], waits.wait_min[at])
        for trip_no, at in best.items()
    }


def decision_in_words(bounds: Bounds) -> str | None:
    """The reason of a trip that a planner's decision does not let stay where it is."""
    decision = bounds.lowest_by if bounds.lowest > 0 else bounds.highest_by if bounds.highest < 0 else None
    return decision and f"follows your decision ({decision.place})"


def reason_in_words(network: Network, mends: Mended | None, makes_room_for: tuple[int, Tie] | None) -> str:
    if mends is None and makes_room_for:
        trip_no, tie = makes_room_for
        return f"keeps {_KEPT[tie.rule]} {_trip(network, trip_no)}, which moves"
    if mends is None and network.config.limits.objective == "journeys":
        return "evens out the waits of riders who set out at any time"
    if mends is None:
        return "shortens the expected wait of riders whose feeder is late"
    call = mends.call
    terminal = next(each.name or each.id for each in network.config.terminals if each.id == call.terminal_id)
    waits = f"the wait falls from {mends.current_wait_min:.1f} to {mends.proposed_wait_min:.1f} minutes"
    if call.direction == "walk_in":
        return f"suits the riders who reach {terminal} at about {format_clock(call.time_s // 60 * 60)}: {waits}"
    feeder = f"{feeder_route(network, call)} {'arriving' if call.direction == 'from_feeder' else 'leaving'}"
    return f"meets {feeder} at {format_clock(call.time_s)} at {terminal}: {waits}"


def limit_in_words(network: Network, retiming: ShiftPlan, trip_no: int, bounds: Bounds) -> str:
    """`bounds` are those that the planner's decisions set on the trip."""
    (is_at_limit, tie, gains_no_more), shift_min = retiming.obstacles[trip_no], retiming.shifts_min[trip_no]
    if is_at_limit:
        end_min, decision = (bounds.highest, bounds.highest_by) if shift_min > 0 else (bounds.lowest, bounds.lowest_by)
        if decision and end_min == shift_min:
            return f"your decision ({decision.place})"
        is_at_midnight = network.trips[trip_no].calls[0].arrival_s + 60 * (shift_min - 1) < 0
        return "the start of the service day" if shift_min < 0 and is_at_midnight else "max_shift_minutes"
    if tie is None:
        return "nothing: it would gain no more by itself" if gains_no_more else "no rule"
    return _tie_in_words(network, retiming, trip_no, tie) + "; nor would it gain more by itself" * gains_no_more


def _tie_in_words(network: Network, retiming: ShiftPlan, trip_no: int, tie: Tie) -> str:
    other = tie.second if tie.first == trip_no else tie.first
    if other == FEEDER:
        return "keep_span" if tie.rule == "span" else "a connection with a feeder that works today"
    held = retiming.held.get(network.trips[other].id)
    return f"{_KEPT[tie.rule]} {_trip(network, other)}" + (f", which {held}" if held else "")


def _trip(network: Network, trip_no: int) -> str:
    return network.own.schedule.trip_in_words(network.trips[trip_no])
