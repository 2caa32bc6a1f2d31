"""Rows of the margin, and of the region's waiting against its cost. Each public function is named after its table."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from sop_core.planning.region.cautions import margin_cautions
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.results import MarginStep, Proposal
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row
from sop_core.transit.clock import format_clock
from sop_core.transit.days import Floats

# Times the config's price of a departure. The best number of departures goes with its square root, so these reach from
# an eighth of the best service to eight times as much.
_PRICE_FACTORS = np.geomspace(1 / 64, 64, 241)


def margin(rebuild: Rebuild) -> Iterator[Row]:
    checks = {
        (each.terminal_id, each.line_id, day_type): each.judgement.checks
        for day_type, judged in rebuild.verdicts.items()
        for each in judged.lines
    }
    rows: list[Row] = []
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines:
            cautions = margin_cautions(line, proposal, checks[terminal.id, line.id, day_type])
            shared: Row = {
                "terminal_id": terminal.id,
                "line_id": line.id,
                "day_type": day_type,
                "is_whole_line": proposal.loads[line.id].later is not None,
                "failed_checks": ", ".join(cautions) or None,
                "cautions": " ".join(f"{name}: {detail}." for name, detail in cautions.items()) or None,
            }
            rows += [shared | _figures(step) for step in proposal.margin if step.line_id == line.id]
    ranks: Counter[tuple[str, str]] = Counter()
    day_types = rebuild.config.calendar.names
    for row in sorted(rows, key=lambda row: (day_types.index(row["day_type"]), row["change"], -row["net_gain"])):
        ranks[key := (row["day_type"], row["change"])] += 1
        yield row | {"rank": ranks[key]}


def _figures(step: MarginStep) -> Row:
    return {
        "change": step.change,
        **dict(zip(("period_start_s", "period_end_s"), step.period_s, strict=True)),
        "times": ", ".join(map(format_clock, step.times_s)),
        "departures_change": len(step.times_s) * (1 if step.change.startswith("one more") else -1),
        "vehicles_change": step.vehicles,
        "operating_cost_change": step.operating_cost,
        "waiting_change_hours": step.waiting_hours.mean,
        "waiting_change_low_hours": step.waiting_hours.low,
        "waiting_change_high_hours": step.waiting_hours.high,
        "unserved_change": step.unserved,
        **dict(zip(("net_gain", "net_gain_low", "net_gain_high"), step.net_gain, strict=True)),
        "basis": step.basis,
        "days": step.days,
        "breaks": ", ".join(step.breaks) or None,
    }


def service_curve(rebuild: Rebuild) -> Iterator[Row]:
    by_day_type: dict[str, list[Floats]] = defaultdict(list)
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        by_day_type[day_type] += [_best_at_each_price(proposal, line.id) for line in terminal.lines]
    for day_type, lines in by_day_type.items():
        totals = np.sum(lines, axis=0)
        totals = totals[np.unique(totals[:, 0].round(6), return_index=True)[1]]
        for operating_cost, departures, waited_min, passengers, unserved in totals[~np.isnan(totals[:, 0])].tolist():
            yield {
                "day_type": day_type,
                "operating_cost": operating_cost,
                "departures": departures,
                "mean_wait_min": waited_min / passengers if passengers else None,
                "unserved": unserved,
            }


def _best_at_each_price(proposal: Proposal, line_id: str) -> Floats:
    """For each price, the operating cost, departures, minutes waited, passengers and unserved of a line's best point.

    Where all lines are at their best for one price, no other sharing of that much money has a lower cost of waiting.
    """
    if not (curve := proposal.final.curves[line_id]):
        return np.full((len(_PRICE_FACTORS), 5), np.nan)
    passengers = fmean(
        each.kpis.passengers for each in proposal.scores if (each.line_id, each.timetable) == (line_id, "proposed")
    )
    points = np.array(
        [
            (each.operating_cost, each.departures, each.mean_wait_min * passengers, passengers, each.unserved)
            for each in curve
        ]
    )
    costs = np.array([each.cost for each in curve]) + np.outer(_PRICE_FACTORS - 1, points[:, 0])
    best: Floats = np.nan_to_num(points[costs.argmin(axis=1)])
    return best


TABLES = (margin, service_curve)
