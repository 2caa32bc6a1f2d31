"""Rows about the region and its budget. Each public function is named after the table that it fills."""

from collections.abc import Iterator
from statistics import fmean

from sop_core.config.by_time import unserved_price
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.region.totals import operating_cost
from sop_core.planning.results import Proposal
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row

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
            times_s = proposal.final.proposed[line.id]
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
                "operating_cost": operating_cost(terminal, line, times_s),
                "next_departure_saving": None if gives_way else _next_saving(proposal, line.id),
            }


def _next_saving(proposal: Proposal, line_id: str) -> float | None:
    costs = {point.departures: point.cost for point in proposal.final.curves[line_id]}
    count = len(proposal.final.proposed[line_id])
    return costs[count] - costs[count + 1] if {count, count + 1} <= costs.keys() else None


def regional_curve(rebuild: Rebuild) -> Iterator[Row]:
    for day_type, allotment in rebuild.plan.allotments.items():
        for departures, to_run, cost in allotment.final.curve:
            yield {
                "day_type": day_type,
                "departures": departures,
                "operating_cost": to_run,
                "total_cost": cost,
                "chosen": departures == allotment.final.total_departures,
            }


TABLES = (lines, allocation, regional_curve)
