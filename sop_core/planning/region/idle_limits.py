"""Says which limits of a plan do not bind, since its result would otherwise pass for their effect."""

from collections.abc import Iterator

from sop_core.config.day_types import day_in_words
from sop_core.config.inheritance import in_scenario
from sop_core.config.schema import Scenario
from sop_core.errors import some_of
from sop_core.evaluation.queues.vehicles import fleet_needed
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.region.totals import operating_cost
from sop_core.transit.timetable import Timetable


def idle_total(plan: RegionPlan, day_type: str) -> Iterator[str]:
    """A sentence if the region's total is not used up."""
    if not (allotment := plan.allotments.get(day_type)):
        return
    total, shared = allotment.total, allotment.final
    if allotment.is_slack:
        yield (
            f"The {day_type} budget of {total.amount:,.0f} does not bind, since the best timetables at your prices "
            f"cost only {shared.operating_cost:,.0f} to run. To spend a total, give it as a share of today's, such as "
            'budget = "95%".'
        )
    elif not total.is_money and shared.total_departures < total.amount:
        used = f"{shared.total_departures:,} of the {total.amount:,.0f}"
        yield f"The lines' rules leave room for {used} {day_type} departures."
    elif total.is_money and total.is_spent:
        prices = (
            part.departure_cost or 0
            for terminal in plan.config.terminals
            for line in terminal.lines
            for part in line.parts
        )
        spent = sum(
            operating_cost(terminal, line, proposal.final.proposed[line.id])
            for terminal, name, proposal in each_proposal(plan)
            for line in (terminal.lines if name == day_type else ())
        )
        has_failed = any(name == day_type for _, name in plan.failures)
        spent = shared.operating_cost if has_failed else spent
        if total.amount - spent >= max(prices) > 0:
            yield (
                f"Only {spent:,.0f} of the {day_type} budget of {total.amount:,.0f} is spent, since the lines' rules "
                "leave no room for departures that would shorten the waits."
            )


def idle_fleets(plan: RegionPlan, scenario: Scenario, day_type: str) -> Iterator[str]:
    """A sentence for each of the scenario's fleets of which some vehicles are never used."""
    idle: dict[str, list[str]] = {"fleet": [], "shared_fleet": []}
    for terminal, name, proposal in each_proposal(plan):
        if name != day_type or not in_scenario(scenario, terminal):
            continue
        proposed = proposal.final.proposed
        if scenario.shared_fleet and (used := fleet_needed(terminal, proposed)) < scenario.shared_fleet:
            idle["shared_fleet"].append(f'"{terminal.id}" uses {used:g}')
        for line_id in (each for each in proposed if not scenario.lines or each in scenario.lines):
            used = fleet_needed(terminal, Timetable({line_id: proposed[line_id]}))
            if scenario.fleet and used < scenario.fleet:
                idle["fleet"].append(f'line "{line_id}" uses {used:g}')
    for key, places in idle.items():
        if places:
            limit = getattr(scenario, key)
            yield f"The limit {key} = {limit} does not bind on a {day_in_words(day_type)}: {some_of(places, 3)}."
