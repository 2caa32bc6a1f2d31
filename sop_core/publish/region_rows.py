"""Rows about the region, its budget and its scenarios. Each public function is named after the table that it fills."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from sop_core.config.by_time import unserved_price, values_at
from sop_core.config.schema import BASE_SCENARIO
from sop_core.config.terminal import Line
from sop_core.errors import Failure
from sop_core.evaluation.queues.kpis import mean_wait_min
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.results import Proposal
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row, Rows
from sop_core.publish.proposal_rows import departure_rows, proposal_size

_MEAN_KPIS = ("passengers", "left_behind", "unserved", "operating_cost", "waiting_cost", "total_cost")
_LINE_KEYS = ("share", "capacity", "departure_cost", "wait_cost_per_hour", "round_trip_minutes", "fleet", "clock_face")


def lines(rebuild: Rebuild) -> Iterator[Row]:
    for terminal in rebuild.config.terminals:
        for line in terminal.lines:
            yield {
                "terminal_id": terminal.id,
                "line_id": line.id,
                **{key: getattr(line, key) for key in _LINE_KEYS},
                "destinations": ", ".join(line.destinations) or None,
                "unserved_price": unserved_price(terminal, line),
                "feeds_terminal_id": line.feeds and line.feeds.terminal,
                "line_name": rebuild.line_names.get((terminal.id, line.id)),
            }


def allocation(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines if day_type in rebuild.plan.allotments else ():
            times_s = np.array(proposal.final.proposed[line.id], dtype=float)
            # The curve is of the line on its own, so it cannot tell what one more would save beside the others.
            gives_way = rebuild.plan.share((terminal.id, day_type), "final").is_settled
            today = [
                score.kpis.departures
                for score in proposal.scores
                if score.line_id == line.id and score.timetable == "current"
            ]
            yield {
                "terminal_id": terminal.id,
                "line_id": line.id,
                "day_type": day_type,
                "departures": len(times_s),
                "current_departures": fmean(today) if today else None,
                "operating_cost": float(values_at(terminal, line, "departure_cost", times_s).sum()),
                "next_departure_saving": None if gives_way else _next_saving(proposal, line.id),
            }


def _next_saving(proposal: Proposal, line_id: str) -> float | None:
    costs = {point.departures: point.cost for point in proposal.final.curves[line_id]}
    count = len(proposal.final.proposed[line_id])
    return costs[count] - costs[count + 1] if {count, count + 1} <= costs.keys() else None


def regional_curve(rebuild: Rebuild) -> Iterator[Row]:
    for day_type, allotment in rebuild.plan.allotments.items():
        for departures, operating_cost, cost in allotment.final.curve:
            yield {
                "day_type": day_type,
                "departures": departures,
                "operating_cost": operating_cost,
                "total_cost": cost,
                "chosen": departures == allotment.final.total_departures,
            }


def _with_base(rebuild: Rebuild) -> dict[str, RegionPlan | Failure]:
    return {BASE_SCENARIO: rebuild.plan, **rebuild.scenarios} if rebuild.scenarios else {}


def scenarios(rebuild: Rebuild) -> Iterator[Row]:
    terminals_by_id = {terminal.id: terminal for terminal in rebuild.config.terminals}
    for name, plan in _with_base(rebuild).items():
        for terminal_id, day_type in rebuild.plan.demand.proposals:
            result = plan if isinstance(plan, Failure) else plan.demand.proposals[terminal_id, day_type]
            for line in terminals_by_id[terminal_id].lines:
                key = {"scenario": name, "terminal_id": terminal_id, "line_id": line.id, "day_type": day_type}
                yield key | _scenario_figures(line, result)


def _scenario_figures(line: Line, result: Proposal | Failure) -> Row:
    if isinstance(result, Failure):
        return {"status": "failed", "reason": result.reason}
    scores = [score for score in result.scores if score.line_id == line.id]
    proposed = [score for score in scores if score.timetable == "proposed"]
    scored = [score for score in proposed if score.basis == "scored"]
    # The backtest's days, so that the base agrees with the backtest table.
    with_current = {score.service_date for score in scores if score.timetable == "current"}
    days = [score for score in scored if score.service_date in with_current] or scored or proposed
    return {
        "status": result.final.plans[line.id].status,
        **proposal_size(line, result),
        "basis": days[0].basis,
        "mean_wait_min": mean_wait_min(score.kpis for score in days),
        **{name: fmean(getattr(score.kpis, name) for score in days) for name in _MEAN_KPIS},
    }


def scenario_timetables(rebuild: Rebuild) -> Iterator[Rows]:
    for name, plan in _with_base(rebuild).items():
        for terminal, day_type, proposal in () if isinstance(plan, Failure) else each_proposal(plan):
            yield from departure_rows(
                proposal.final.proposed, scenario=name, terminal_id=terminal.id, day_type=day_type
            )


TABLES = (lines, allocation, regional_curve, scenarios, scenario_timetables)
