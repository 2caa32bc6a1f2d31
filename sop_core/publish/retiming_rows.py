"""Rows about a retiming, and the lines and timetables of a feed. Each public function is named after its table."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from sop_core.evaluation.connections.interchanges import CURRENT, PROPOSED, ScoredConnections, mean_over
from sop_core.evaluation.connections.lines import line_keys
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.feeds.habits import clock_faces_of, lines_of, span_of
from sop_core.evaluation.feeds.unusual_trips import unusual_trips
from sop_core.publish.advice import Retiming
from sop_core.publish.frames import Row
from sop_core.publish.journey_notes import journey_reasons
from sop_core.publish.shift_reasons import decision_in_words, limit_in_words, mended_connections, reason_in_words
from sop_core.retiming.decided import Bounds, decided_bounds
from sop_core.retiming.results import all_needs, first_few
from sop_core.transit.blocks import vehicle_blocks
from sop_core.transit.trips import Block


def lines(scored: ScoredConnections) -> Iterator[Row]:
    """Also of a run that only scores today's connections."""
    network = scored.interchanges.network
    routes = {(each.terminal_id, each.line_id): each.route_id for each in scored.interchanges.connections.meetings}
    for terminal in network.config.terminals:
        for (terminal_id, own_id), route_id in sorted(routes.items()):
            if terminal_id == terminal.id:
                keys = line_keys(terminal, network.own.schedule.route(route_id))
                leaving, arriving = (scored.line_names.get((terminal_id, own_id, arrives)) for arrives in (False, True))
                row = {"terminal_id": terminal_id, "line_id": own_id, "line_name": leaving or arriving}
                yield row | {"share": keys.share, "capacity": keys.capacity}


def timetables(retiming: Retiming) -> Iterator[Row]:
    """The retimed departures from each terminal, of the lines that have a verdict, on the commonest dates."""
    network = retiming.network
    for day_type, judged in retiming.verdicts.items():
        judged_lines = {(line.terminal_id, line.line_id) for line in judged.lines}
        visits = network.visits_of(network.trips_on(network.usual_dates[day_type]))
        departures = [
            (terminal.id, network.line_id(terminal.id, trip), time_s + retiming.shifts_s.get(trip.id, 0))
            for terminal in network.config.terminals
            for time_s, trip, _ in network.once(terminal, visits[terminal.id]).departures
            if (terminal.id, network.line_id(terminal.id, trip)) in judged_lines
        ]
        for terminal_id, own_id, time_s in sorted(departures):
            yield {
                "terminal_id": terminal_id,
                "line_id": own_id,
                "day_type": day_type,
                "departure_s": time_s,
                "stale": False,
            }


def backtest(retiming: Retiming) -> Iterator[Row]:
    for day_type, judged in retiming.verdicts.items():
        for terminal_id, own_id, _, judgement in judged.lines:
            if judgement.test_days and (gain := judgement.gain):
                row = {
                    "terminal_id": terminal_id,
                    "line_id": own_id,
                    "day_type": day_type,
                    "passengers": gain.passengers,
                }
                row |= {"fit_days": judgement.fit_days, "test_days": judgement.test_days}
                yield row | {"timetable": CURRENT, "mean_wait_min": gain.current_wait_min}
                yield row | {"timetable": PROPOSED, "mean_wait_min": gain.current_wait_min - gain.wait_min.mean}


def trip_shifts(retiming: Retiming) -> Iterator[Row]:
    scored, plan = retiming.scored, retiming.plan
    network, helped = scored.interchanges.network, journey_reasons(retiming.journeys)
    mended = {} if network.config.limits.objective == "journeys" else mended_connections(scored)
    schedule, days = network.own.schedule, network.days_by_day_type
    changes, decided = first_few(plan.changes, network.config.limits.max_changes), decided_bounds(network)
    unusual = unusual_trips(network, (number for change in changes for number in change.trip_nos))
    for change_no, (change, needs) in enumerate(zip(changes, all_needs(changes), strict=True), start=1):
        of_change = {
            "change_no": change_no,
            "change_id": _change_id([network.trips[number].id for number in change.trip_nos]),
            "needs_changes": ", ".join(str(position + 1) for position in needs) or None,
            "is_decided": change.is_decided,
        }
        for number in sorted(
            change.trip_nos, key=lambda number: (number not in mended and number not in helped, number)
        ):
            trip, mends = network.trips[number], mended.get(number)
            shift_s = retiming.shifts_s[trip.id]
            bounds = decided.get(number, Bounds())
            yield of_change | {
                "trip_id": trip.id,
                "route_id": trip.route_id,
                "route_name": schedule.route(trip.route_id).name,
                "headsign": trip.headsign,
                "day_types": ", ".join(name for name in days if days[name][number]),
                "first_stop": schedule.stop_name(trip.calls[0].stop_id),
                "current_start_s": trip.start_s,
                "proposed_start_s": trip.start_s + shift_s,
                "shift_s": shift_s,
                "reason": decision_in_words(bounds)
                or helped.get(number)
                or reason_in_words(network, mends, plan.makes_room_for.get(number)),
                "limited_by": limit_in_words(network, plan, number, bounds),
                "review": unusual.get(number),
                "terminal_id": mends and mends.call.terminal_id,
                "feeder_trip_id": mends and mends.call.trip_id,
            }


def _change_id(trip_ids: list[str]) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "c" + hashlib.sha256(json.dumps(sorted(trip_ids)).encode()).hexdigest()[:10]


def retiming_curve(retiming: Retiming) -> Iterator[Row]:
    changes = retiming.plan.changes
    proposed = len(first_few(changes, retiming.network.config.limits.max_changes))
    days = len(retiming.network.all_planned_dates)
    saved_min = list(accumulate(change.saved_min for change in changes))
    moved = accumulate(len(change.trip_nos) for change in changes)
    for number, (trips, minutes) in enumerate(zip(moved, saved_min, strict=True), start=1):
        yield {
            "change_no": number,
            "trips_moved": trips,
            "saved_min": None if retiming.network.config.limits.objective == "journeys" else minutes / days,
            "saved_pct": 100 * minutes / saved_min[-1] if saved_min[-1] else None,
            "is_proposed": number <= proposed,
        }


def retiming_limits(retiming: Retiming) -> Iterator[Row]:
    network, proposed_min = retiming.network, _objective_min(retiming, retiming.plan.shifts_min)
    trips = {name: network.trips_on(network.usual_dates[name]) for name in retiming.verdicts}
    for key, value, shifts_min in retiming.plan.looser_limits:
        looser_min = _objective_min(retiming, shifts_min)
        for day_type, wait_min in _mean_waits_min(retiming, shifts_min).items():
            yield {
                "day_type": day_type,
                "setting": key,
                "current_value": float(getattr(network.config.limits, key)),
                "looser_value": float(value),
                "trips_moved": sum(bool(shifts_min[network.trip_numbers[trip.id]]) for trip in trips[day_type]),
                "mean_wait_min": wait_min,
                "extra_gain_min": proposed_min[day_type] - looser_min[day_type],
            }


def retiming_service(retiming: Retiming) -> Iterator[Row]:
    network, shifts_s, limits = retiming.network, retiming.shifts_s, retiming.network.config.limits
    proposed_min = _objective_min(retiming, retiming.plan.shifts_min)
    if_kept_min = {key: _objective_min(retiming, shifts_min) for key, shifts_min in retiming.plan.if_kept.items()}
    for day_type in retiming.verdicts:
        day, schedule = network.usual_dates[day_type], network.own.schedule
        lines, blocks = lines_of(schedule.trips_on(day)), vehicle_blocks(network.trips_on(day), schedule)
        faces = [face for line in lines for face in clock_faces_of(line)]
        costs_min = {key: waits_min[day_type] - proposed_min[day_type] for key, waits_min in if_kept_min.items()}
        yield {
            "day_type": day_type,
            "current_vehicle_hours": _vehicle_hours(blocks, {}),
            "proposed_vehicle_hours": _vehicle_hours(blocks, shifts_s),
            "keeps_clock_faces": limits.keep_clock_faces,
            "clock_faces": len(faces),
            "clock_faces_lost": sum(face.is_lost(shifts_s) for face in faces),
            "clock_faces_cost_min": costs_min.get("keep_clock_faces"),
            "keeps_span": limits.keep_span,
            "spans": len(lines),
            "spans_cut": sum(span_of(line).is_cut(shifts_s) for line in lines),
            "spans_cost_min": costs_min.get("keep_span"),
        }


def _objective_min(retiming: Retiming, shifts_min: Ints) -> dict[str, float]:
    """By day type, the mean wait at the terminals or the mean journey, up to a constant."""
    if retiming.network.config.limits.objective != "journeys":
        return _mean_waits_min(retiming, shifts_min)
    return {name: -minutes for name, minutes in retiming.journeys.saved_min(shifts_min).items()}


def _mean_waits_min(retiming: Retiming, shifts_min: Ints) -> dict[str, float]:
    """By day type, under some shifts."""
    interchanges, found = retiming.scored.interchanges, retiming.scored.interchanges.connections
    waits = interchanges.score(found.today.shifted(shifts_min))
    weights = waits.riders * found.days
    return {name: mean_over(waits.wait_min, weights * interchanges.on_day_type(name)) for name in retiming.verdicts}


def _vehicle_hours(blocks: Sequence[Block], shifts_s: Mapping[str, int]) -> float:
    starts_s = (min(trip.start_s + shifts_s.get(trip.id, 0) for trip in block.trips) for block in blocks)
    ends_s = (max(trip.end_s + shifts_s.get(trip.id, 0) for trip in block.trips) for block in blocks)
    return (sum(ends_s) - sum(starts_s)) / 3600


def retiming_range(retiming: Retiming) -> Iterator[Row]:
    for day_type, walk, lateness, current_min, proposed_min, _ in retiming.range:
        yield {
            "day_type": day_type,
            "walk": walk,
            "lateness": lateness,
            "current_mean_wait_min": current_min,
            "proposed_mean_wait_min": proposed_min,
            "wait_gain_min": current_min - proposed_min,
        }


TABLES = (timetables, backtest, trip_shifts, retiming_curve, retiming_limits, retiming_service, retiming_range)
