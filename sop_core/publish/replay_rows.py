"""Rows for the report's editor. Each public function is named after the table that it fills.

The keys of the JSON are those of `report/static/editor/types.d.ts`.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sop_core.config.fields import for_day_type
from sop_core.config.links import feeders_by_terminal
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.connections.interchanges import Interchanges, ScoredConnections
from sop_core.evaluation.connections.model import LONGEST_WAIT_S, NO_TRIP, Connections, Ints
from sop_core.evaluation.connections.waits import score_connections
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.promises import OwnDay, least_layover_s, vehicle_turns
from sop_core.evaluation.queues.prices import line_costs
from sop_core.evaluation.queues.rules import terminal_rules
from sop_core.evaluation.queues.streams import is_coupled, split_passengers
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.results import Proposal
from sop_core.publish.advice import Rebuild, Retiming
from sop_core.publish.connection_rows import feeder_route
from sop_core.publish.frames import Row
from sop_core.transit.rules import CountRule, GapRule, HoldRule, RepeatRule, Rule
from sop_core.transit.trips import Trip

_Json = dict[str, object]


def replay_terminals(rebuild: Rebuild) -> Iterator[Row]:
    feeders, region = feeders_by_terminal(rebuild.plan.config.terminals), rebuild.plan.config.region
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        streams = split_passengers(terminal)
        settings = {
            "windowS": terminal.window,
            "slotS": terminal.slot_s,
            "isCoupled": is_coupled(terminal),
            "fedBy": [origin.id for origin, _ in feeders[terminal.id]],
            "shares": streams.shares.tolist(),
            "lineParts": streams.line_parts.tolist(),
            "lines": [_line(terminal, line, proposal) for line in terminal.lines],
            "rules": [_rule(rule) for rule in terminal_rules(terminal.keeping_spans(proposal.current), day_type)],
            "region": {
                "departures": for_day_type(region.departures, day_type),
                "budget": for_day_type(region.budget, day_type),
            },
            "fitDays": len(rebuild.plan.histories[terminal.id, day_type].fitted),
            "hasOwnMinutes": not any(doubt.check == "arrival_minutes" for doubt in proposal.doubts),
        }
        yield {"terminal_id": terminal.id, "day_type": day_type, "settings": _text(settings)}


def replay_days(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        yield from ({"terminal_id": terminal.id, "day_type": day_type, **day._asdict()} for day in proposal.replay)


def connection_replay(scored: ScoredConnections) -> Iterator[Row]:
    interchanges = scored.interchanges
    found = interchanges.connections
    usual, meeting_nos = found.where(found.is_usual), defaultdict(list)
    for no in dict.fromkeys(usual.meeting_no.tolist()):
        if (meeting := found.meetings[no]).direction != "walk_in":
            meeting_nos[meeting.terminal_id, meeting.day_type, meeting.direction].append(no)
    for (terminal_id, day_type, direction), nos in meeting_nos.items():
        settings = _text(_meetings(interchanges, usual.where(np.isin(usual.meeting_no, nos))))
        yield {"terminal_id": terminal_id, "day_type": day_type, "direction": direction, "settings": settings}


def retiming_trips(retiming: Retiming) -> Iterator[Row]:
    network, limits = retiming.network, retiming.network.config.limits
    schedule, held = network.own.schedule, held_trips(network, limits)

    def replaced_start_s(trip: Trip) -> float:
        return trip.start_s - network.adopted_s.get(trip.id, 0)

    for day_type in retiming.verdicts:
        trips = network.listed_trips_on(network.usual_dates[day_type])
        turns = {turn.first.id: turn for turn in vehicle_turns([OwnDay(trips, ())], network)}
        following = _following(trips)
        for trip in trips:
            turn, after = turns.get(trip.id), following.get(trip.id)
            yield {
                "day_type": day_type,
                "trip_id": trip.id,
                "route_name": schedule.route(trip.route_id).name,
                "headsign": trip.headsign,
                "current_start_s": trip.start_s,
                "current_end_s": trip.end_s,
                "shift_s": retiming.shifts_s.get(trip.id, 0),
                "max_shift_s": 60 * limits.max_shift_minutes,
                "adopted_shift_s": network.adopted_s.get(trip.id, 0),
                "held_because": held.get(trip.id),
                "next_trip_id": turn and turn.second.id,
                "least_layover_s": turn
                and min(turn.layover_s, least_layover_s(limits, turn.empty_run_m, turn.running_s)),
                "following_trip_id": after and after.id,
                "max_headway_change_s": after
                and limits.max_headway_change * (replaced_start_s(after) - replaced_start_s(trip)),
            }


def _text(settings: object) -> str:
    return json.dumps(settings, separators=(",", ":"), allow_nan=False)


def _line(terminal: Terminal, line: Line, proposal: Proposal) -> _Json:
    costs = line_costs(terminal, line)
    return {
        "id": line.id,
        "edgesS": costs.edges_s.tolist(),
        "capacity": [None if math.isinf(each) else each for each in costs.capacity.tolist()],
        "departureCost": costs.departure_cost.tolist(),
        "waitRateSteps": costs.wait_rate_steps.tolist(),
        "weightEdgesS": costs.weight_edges_s.tolist(),
        "weightSteps": costs.weight_steps.tolist(),
        "unservedPrice": costs.unserved_price,
        "roundTripS": line.round_trip_minutes and round(line.round_trip_minutes * 60, 3),
        "maxWaitMin": line.max_wait_minutes and max(part.max_wait_minutes or 0 for part in line.parts),
        "currentS": proposal.current.get(line.id),
        "proposedS": proposal.final.proposed[line.id],
        "testedS": proposal.backtest.proposed[line.id] if proposal.backtest else (),
    }


def _rule(rule: Rule) -> _Json:
    shared: _Json = {"name": rule.name, "lines": rule.lines}
    match rule:
        case CountRule():
            span = {"firstS": rule.first, "lastS": rule.last}
            return {**shared, **span, "shape": "count", "least": rule.least, "most": rule.most}
        case HoldRule():
            return {**shared, "shape": "hold", "heldS": list(rule.held_for.values()), "most": rule.most}
        case GapRule():
            return {**shared, "shape": "gap", "longestS": rule.longest, "edgesS": rule.edges}
        case RepeatRule():
            return {**shared, "shape": "repeat", "firstS": rule.first, "lastS": rule.last, "everyS": rule.every}


def _meetings(interchanges: Interchanges, found: Connections) -> _Json:
    """Some connections of one terminal and direction: their feeders, and an entry for each meeting."""
    network, conditions, today = interchanges.network, interchanges.conditions, found.today
    is_option = np.isin(today.meeting_no, found.meeting_no) & (today.feeder_no != NO_TRIP)
    feeder_nos = np.unique(np.append(found.feeder_no, today.feeder_no[is_option]))
    waits, delays = score_connections(found, today, conditions), dict[tuple[tuple[float, float], ...], int]()

    def feeder(no: int) -> _Json:
        lateness = conditions.lateness[no]
        pairs = tuple(zip(lateness.late_s.tolist(), lateness.shares.tolist(), strict=True))
        return {
            "timeS": found.feeder_calls[no].time_s,
            "route": feeder_route(network, found.feeder_calls[no]),
            "delaysNo": delays.setdefault(pairs, len(delays)),
        }

    def trip_ids(trip_nos: Ints) -> list[str | None]:
        return [None if no == NO_TRIP else network.trips[no].id for no in trip_nos.tolist()]

    def line(no: int) -> _Json:
        meeting, calls, anchors = (
            found.meetings[no],
            slice(*today.meeting_no.searchsorted([no, no + 1])),
            found.meeting_no == no,
        )
        return {
            "id": meeting.line_id,
            "sign": meeting.sign,
            "walkS": meeting.walk_s,
            "callsS": today.time_s[calls].tolist(),
            "tripIds": trip_ids(today.trip_no[calls]),
            "callFeederNos": feeder_nos.searchsorted(today.feeder_no[calls]).tolist() if meeting.is_from_line else [],
            "extraWalksS": today.extra_walk_s[calls].tolist() if today.extra_walk_s[calls].any() else [],
            "waitingNos": np.flatnonzero(today.waits[calls]).tolist(),
            "anchorsS": found.due_s[anchors].tolist(),
            "anchorTripIds": trip_ids(found.trip_no[anchors]) if meeting.is_from_line else [],
            "feederNos": feeder_nos.searchsorted(found.feeder_no[anchors]).tolist(),
            "riders": waits.riders[anchors].tolist(),
            # JSON has no infinity, and any wait past the longest stands for "no trip".
            "fixedWaitsS": []
            if waits.is_timed[anchors].all()
            else np.where(waits.is_timed, -1, waits.spare_s.clip(max=LONGEST_WAIT_S + 1))[anchors].tolist(),
        }

    calls = [feeder(no) for no in feeder_nos.tolist()]
    return {
        "feeders": calls,
        "delays": list(delays),
        "lines": [line(no) for no in dict.fromkeys(found.meeting_no.tolist())],
    }


def _following(trips: Sequence[Trip]) -> dict[str, Trip]:
    """By trip id, the next trip of the same line from the same stop. The trips are in order."""
    starting = defaultdict(list)
    for trip in trips:
        starting[trip.line, trip.calls[0].stop_id].append(trip)
    return {first.id: second for own in starting.values() for first, second in pairwise(own)}
