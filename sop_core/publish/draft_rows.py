"""What `sop score` says about a draft of a retiming. Its figures are those that a run would publish for it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sop_core.errors import some_of
from sop_core.evaluation.backtest.drafts import DRAFT
from sop_core.evaluation.connections.interchanges import CURRENT, PROPOSED, mean_over
from sop_core.evaluation.feeds.shift_rules import BrokenShiftRule
from sop_core.evaluation.verdict.judge import ON_PAPER
from sop_core.publish.advice import Retiming
from sop_core.publish.connection_rows import connections
from sop_core.publish.frames import Row
from sop_core.publish.journey_rows import journey_summary
from sop_core.transit.clock import format_clock

BREAKS_RULES = "breaks rules"
_LOST_SHOWN = 3


def draft_scores(retiming: Retiming, *, keeps_rules: bool) -> pl.DataFrame:
    """A row for each day type and each of `draft` and `current`. A verdict presumes that every rule is kept."""
    network, rows = retiming.network, []
    at_terminals, of_journeys = _at_terminals(retiming), _of_journeys(retiming)
    for day_type, judged in retiming.verdicts.items():
        moved = sum(trip.id in retiming.shifts_s for trip in network.trips_on(network.usual_dates[day_type]))
        verdict = judged.region.verdict if keeps_rules else BREAKS_RULES
        for name, timetable in ((DRAFT, PROPOSED), (CURRENT, CURRENT)):
            row: Row = {"day_type": day_type, "timetable": name, "trips_moved": moved if name == DRAFT else 0}
            row |= at_terminals.get((day_type, timetable), {}) | of_journeys.get((day_type, timetable), {})
            rows.append(row | {"verdict": verdict if name == DRAFT else None})
    return pl.DataFrame(rows, infer_schema_length=None).select(pl.exclude("verdict"), "verdict").fill_nan(None)


def _of_journeys(retiming: Retiming) -> dict[tuple[str, str], Row]:
    """By day type and timetable: the mean journey, and the journeys that are worse off than today."""
    rows = {}
    for each in journey_summary(retiming):
        today_min = each["current_journey_min"]
        rows[each["day_type"], CURRENT] = {"journey_min": today_min}
        rows[each["day_type"], PROPOSED] = {"journey_min": today_min - each["saved_min"]} | {
            name: each[name] for name in ("slower_pct", "lost_per_1000")
        }
    return rows


def _at_terminals(retiming: Retiming) -> dict[tuple[str, str], Row]:
    """By day type and timetable: the connections of the commonest dates, and the mean wait over all dates."""
    interchanges, rows = retiming.scored.interchanges, {}
    if not len(interchanges.connections):
        return {}
    usual = connections(retiming.scored).filter("is_usual")
    for day_type in retiming.verdicts:
        days = interchanges.connections.days * interchanges.on_day_type(day_type)
        for name, (_, waits, _) in retiming.scored.timetables.items() if np.any(days) else ():
            statuses = usual.filter(day_type=day_type, timetable=name)["status"]
            rows[day_type, name] = {
                "connections": len(statuses),
                "missed": int((statuses == "missed").sum()),
                "mean_wait_min": mean_over(waits.wait_min, waits.riders * days),
            }
    return rows


def draft_notes(retiming: Retiming) -> Iterator[str]:
    """The changes that are lost, why a gain is only on paper, and how far a backtest of a draft can be trusted."""
    for day_type, scored in retiming.journeys.by_day_type.items():
        lost = [
            f"{each.arriving.route_name} to {each.leaving.route_name} at {each.from_place.stop.name} at "
            f"{format_clock(each.here.departure_s)}"
            for each in scored.lost
        ]
        if lost:
            yield f"Changes that work today and no longer do ({day_type}): {some_of(lost, _LOST_SHOWN)}."
    doubts: dict[str, list[str]] = {}
    for day_type, judged in retiming.verdicts.items():
        for check in judged.region.checks if judged.region.verdict == ON_PAPER else ():
            if check.outcome == "failed":
                doubts.setdefault(check.detail, []).append(day_type)
    yield from (f"On paper ({', '.join(day_types)}): {detail}." for detail, day_types in doubts.items())
    if retiming.plan.backtest:
        yield "The verdict is of the latest recorded days. They flatter a draft that was made from the proposal."


def broken_in_words(retiming: Retiming, broken: BrokenShiftRule) -> str:
    """A sentence with the rule's name in the manual, and its trips as a planner knows them."""
    network, rule = retiming.network, broken.rule
    moved = [trip_id for trip_id in broken.trip_ids if trip_id in retiming.shifts_s]
    feeder_ids = {trip.id for _, feeder in network.feeders for trip in feeder.trips if trip.id in broken.trip_ids}

    def named(trip_id: str) -> str:
        # A feeder's ids are its own, so in a connection an id that does not move may be the feeder's.
        may_be_feeder = rule == "connection" and trip_id not in moved and trip_id in feeder_ids
        if trip_id not in network.trip_numbers or may_be_feeder:
            return f"trip {trip_id}"
        trip, shift_min = network.trips[network.trip_numbers[trip_id]], retiming.shifts_s.get(trip_id, 0) // 60
        how = f"{abs(shift_min)} min {'later' if shift_min > 0 else 'earlier'}" if shift_min else "as today"
        return network.own.schedule.trip_in_words(trip, how)

    trips = " and ".join(map(named, broken.trip_ids))
    why = retiming.plan.held.get(broken.trip_ids[0]) if rule == "hold" else None
    place = "between" if len(broken.trip_ids) > 1 else "by"
    return f"The {rule.replace('_', ' ')} rule is broken {place} {trips}{f', which {why}' if why else ''}."
