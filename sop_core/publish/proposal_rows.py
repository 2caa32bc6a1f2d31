"""Rows about the proposals. Each public function is named after the table that it fills."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sop_core.config.terminal import Line
from sop_core.evaluation.queues.vehicles import vehicles_needed
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.results import FITTED, Proposal, TradeoffPoint
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row, Rows
from sop_core.transit.timetable import Timetable


def departure_rows(timetable: Timetable, /, **columns: object) -> Iterator[Rows]:
    for line_id, times_s in timetable.items():
        yield Rows({**columns, "line_id": line_id}, {"departure_s": times_s})


def proposal_size(line: Line, proposal: Proposal) -> Row:
    times_s = proposal.final.proposed[line.id]
    return {"departures": len(times_s), "vehicles": vehicles_needed(np.array(times_s, float), line.round_trip_minutes)}


def timetables(rebuild: Rebuild) -> Iterator[Rows]:
    for planned in rebuild.timetables:
        key = {"terminal_id": planned.terminal.id, "day_type": planned.day_type, "stale": planned.is_stale}
        for line_id, times_s in planned.departures_s.items():
            yield Rows({**key, "line_id": line_id}, {"departure_s": times_s, "vehicle": planned.vehicles[line_id]})


def timetable_changes(rebuild: Rebuild) -> Iterator[Rows]:
    if rebuild.previous.run_id is None:
        return
    now = {(planned.terminal.id, planned.day_type): planned.departures_s for planned in rebuild.timetables}
    before = rebuild.previous.timetables
    for key in sorted(key for key in now.keys() | before.keys() if now.get(key) != before.get(key)):
        columns = {"terminal_id": key[0], "day_type": key[1], "previous_run_id": rebuild.previous.run_id}
        for change, has, lacks in (("added", now, before), ("removed", before, now)):
            differing = has.get(key, Timetable()).without(lacks.get(key, Timetable()))
            yield from departure_rows(differing, change=change, **columns)


def proposals(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines:
            plan, rule = proposal.final.plans[line.id], proposal.final.rules_used.get(line.id)
            last_trip, half_life_days = proposal.final.last_trips.get(line.id), proposal.final.half_life_days
            yield {
                "terminal_id": terminal.id,
                "line_id": line.id,
                "day_type": day_type,
                **{name: getattr(plan, name) for name in ("status", "cost", "bound")},
                "method": rule or plan.method,
                **proposal_size(line, proposal),
                "history_days": len(rebuild.plan.histories[terminal.id, day_type].final),
                "smoothing_minutes": proposal.final.smoothing_minutes,
                "clock_face_premium": proposal.final.clock_face_premium.get(line.id),
                "longest_gap_min": proposal.final.proposed.longest_gap_min(line.id),
                "current_longest_gap_min": proposal.current.longest_gap_min(line.id),
                "standing_since": proposal.standing.since,
                "changed_because": proposal.standing.reason,
                "settings_hash": proposal.standing.settings_hash,
                "chosen_method": rule or FITTED,
                "tested_method": proposal.backtest and proposal.backtest.rules_used.get(line.id, FITTED),
                "lateness_half_life_days": None if half_life_days == math.inf else half_life_days,
                "last_trip_wait_min": last_trip and last_trip.wait_min,
                "last_trip_missed_pct": last_trip and 100 * last_trip.missed_share,
                "stranded_price": last_trip and last_trip.stranded_price,
            }


def history(rebuild: Rebuild) -> Iterator[Rows]:
    for (terminal_id, day_type), days in sorted(rebuild.plan.histories.items()):
        dates = sorted([*days.final, *days.left_out])
        bases = dict.fromkeys(days.scored, "scored") | dict.fromkeys(days.left_out, "left out")
        summaries = [rebuild.summaries[terminal_id][day] for day in dates]
        lists: dict[str, Sequence[object]] = {
            "service_date": dates,
            "basis": [bases.get(day, "fitted") for day in dates],
            "passengers": [each.passengers for each in summaries],
            "whole_line_passengers": [each.whole_line.passengers if each.whole_line else np.nan for each in summaries],
            "reason": [days.left_out.get(day) for day in dates],
        }
        yield Rows({"terminal_id": terminal_id, "day_type": day_type}, lists)


def backtest_timetables(rebuild: Rebuild) -> Iterator[Rows]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for name, timetable in proposal.backtest.timetables.items() if proposal.backtest else ():
            yield from departure_rows(timetable, terminal_id=terminal.id, day_type=day_type, timetable=name)


def tradeoff(rebuild: Rebuild) -> Iterator[Rows]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line_id, points in proposal.final.curves.items():
            if points:
                lists = dict(zip(TradeoffPoint._fields, zip(*points, strict=True), strict=True))
                lists["total_cost"] = lists.pop("cost")
                yield Rows({"terminal_id": terminal.id, "line_id": line_id, "day_type": day_type}, lists)


def tradeoff_answers(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        yield from ({"terminal_id": terminal.id, "day_type": day_type, **each._asdict()} for each in proposal.answers)


TABLES = (timetables, timetable_changes, proposals, history, backtest_timetables, tradeoff, tradeoff_answers)
