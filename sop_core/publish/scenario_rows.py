"""Rows of the scenarios, each beside today. Each public function is named after the table that it fills."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from sop_core.config.by_time import period_edges_s, values_at
from sop_core.config.schema import BASE_SCENARIO
from sop_core.config.terminal import Terminal
from sop_core.errors import Failure, some_of
from sop_core.evaluation.backtest.comparison import Interval
from sop_core.evaluation.backtest.differences import (
    Compared,
    Scored,
    change_in,
    change_in_wait_min,
    total,
    total_wait_min,
)
from sop_core.evaluation.queues.kpis import CURRENT, CURRENT_SCHEDULED
from sop_core.evaluation.queues.vehicles import fleet_needed
from sop_core.notes import Note
from sop_core.planning.region.idle_limits import idle_fleets, idle_total
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.region.scenarios import ScenarioDay, ScenarioLine
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row, Rows
from sop_core.publish.proposal_rows import departure_rows, proposal_size
from sop_core.transit.days import Floats
from sop_core.transit.timetable import Timetable

_TOTALS = ("departures", "operating_cost", "passengers", "unserved", "waiting_cost", "left_behind", "total_cost")
_LINES_NAMED = 3


def scenario_summary(rebuild: Rebuild) -> Iterator[Row]:
    today_name = "today"
    while today_name in rebuild.scenarios:  # a scenario may have that name
        today_name += " (as it runs)"
    for day_type, group in groupby(rebuild.scenario_days, attrgetter("day_type")):
        base, *others = group
        if base.name != BASE_SCENARIO:  # only a scenario could plan this day type, so it has nothing to stand beside
            continue
        key = {"day_type": day_type, "is_today": False, "is_as_base": False}
        yield key | {"scenario": today_name, "is_today": True} | _today(base.lines)
        for day in (base, *others):
            row = key | {"scenario": day.name, "note": " ".join(_remarks(rebuild, day)) or None}
            if not day.failure:
                row |= _summary(rebuild, day) | {"is_as_base": day is not base and _is_alike(day, base)}
            yield row


def _today(lines: Sequence[ScenarioLine]) -> Row:
    if not (known := [each for each in lines if each.today]):
        return {"lines": 0, "lines_compared": 0, "note": "Today's timetable is unknown."}
    return {
        **_totals([each.today for each in known if each.today]),
        "lines": len(known),
        "lines_compared": len(known),
        "vehicles": _vehicles(known, of_today=True),
        "compared_with": _compared_with(known),
    }


def _summary(rebuild: Rebuild, day: ScenarioDay) -> Row:
    lines, known = day.lines, [each for each in day.lines if each.today]
    pairs = [(each.today, each.scored) for each in lines if each.today]
    by_total = [(each.with_todays_total, each.scored) for each in lines if each.with_todays_total]
    scenario = next((each for each in rebuild.config.scenarios if each.name == day.name), None)
    row = {
        **_totals([each.scored for each in lines]),
        **_changes(pairs),
        "lines": len(lines),
        "lines_compared": len(known),
        "vehicles": _vehicles(lines),
        "vehicles_change": _vehicles(known) - _vehicles(known, of_today=True) if known else None,
        "compared_with": _compared_with(known) if known else None,
        "proposed_departures": sum(len(each.proposal.final.proposed[each.line.id]) for each in lines),
        "largest_changes": _largest_changes(lines),
        **_cautions(lines),
        "has_idle_limit": any(_idle_limits(rebuild, day)),
    }
    if len(by_total) == len(lines):
        row |= _interval("wait_change_by_total{}_min", change_in_wait_min(by_total))
    if scenario is None or scenario.wait_cost_per_hour is None:
        row |= _interval("cost_change{}", change_in(pairs, lambda kpis: kpis.operating_cost + kpis.waiting_cost))
    return row


def _totals(lines: Sequence[Scored]) -> Row:
    return {
        "basis": "scored" if all(each.is_tested for each in lines) else "fitted",
        "mean_wait_min": total_wait_min(lines),
        **{name: total(lines, attrgetter(name)) for name in _TOTALS},
    }


def _changes(pairs: Sequence[Compared]) -> Row:
    today, after = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    before = {name: total(today, attrgetter(name)) for name in ("departures", "operating_cost", "unserved")}
    changes = {f"{name}_change": total(after, attrgetter(name)) - each for name, each in before.items()}
    return {
        **changes,
        "current_departures": before["departures"],
        "operating_cost_change_pct": 100 * changes["operating_cost_change"] / (before["operating_cost"] or math.nan),
        "current_mean_wait_min": total_wait_min(today),
        **_interval("wait_change{}_min", change_in_wait_min(pairs)),
    }


def _interval(name: str, interval: Interval) -> Row:
    return {name.format(end): value for end, value in zip(("", "_low", "_high"), interval, strict=True)}


def _vehicles(lines: Sequence[ScenarioLine], *, of_today: bool = False) -> float:
    vehicles = 0.0
    for _, group in groupby(lines, lambda each: each.terminal.id):
        own = list(group)
        times_s = {each.line.id: each.proposal.current[each.line.id] if of_today else each.departures_s for each in own}
        vehicles += fleet_needed(own[0].today_terminal if of_today else own[0].terminal, Timetable(times_s))
    return vehicles


def _compared_with(lines: Sequence[ScenarioLine]) -> str:
    return CURRENT_SCHEDULED if any(each.is_today_worked_out for each in lines) else CURRENT


def _label(each: ScenarioLine) -> str:
    return " ".join(dict.fromkeys([each.terminal.id, each.line.id]))


def _largest_changes(lines: Sequence[ScenarioLine]) -> str | None:
    changes = [
        (_label(each), change)
        for each in lines
        if each.today and (change := round(len(each.departures_s) - total([each.today], attrgetter("departures"))))
    ]
    changes.sort(key=lambda each: -abs(each[1]))
    return some_of((f"{label}: {change:+}" for label, change in changes), _LINES_NAMED) or None


def _cautions(lines: Sequence[ScenarioLine]) -> Row:
    first: dict[str, str] = {}
    for each in lines:
        for name, detail in each.cautions.items():
            first.setdefault(name, f"{name}, at {_label(each)}: {detail}.")
    return {"failed_checks": ", ".join(first) or None, "cautions": " ".join(first.values()) or None}


def _is_alike(day: ScenarioDay, base: ScenarioDay) -> bool:
    """Whether the scenario asks nothing of this day type. One that asks and gets the base's answer is a finding."""
    assert day.plan and base.plan
    asked = [
        (each.config.terminals, any(each.growth.values()), each.config.region.total_on(day.day_type))
        for each in (day.plan.demand, base.plan.demand)
    ]
    return asked[0] == asked[1] and (asked[0][2] is None or day.plan.config.region.key == base.plan.config.region.key)


def _idle_limits(rebuild: Rebuild, day: ScenarioDay) -> Iterator[str]:
    if day.plan and not day.failure:
        yield from idle_total(day.plan, day.day_type)
        for scenario in (each for each in rebuild.config.scenarios if each.name == day.name):
            yield from idle_fleets(day.plan, scenario, day.day_type)


def _remarks(rebuild: Rebuild, day: ScenarioDay) -> Iterator[str]:
    if day.failure:
        yield f"No result. {day.failure}"
        return
    yield from _idle_limits(rebuild, day)
    if 0 < len(unknown := [_label(each) for each in day.lines if not each.today]) < len(day.lines):
        yield f"Today and the changes leave out {some_of(unknown, _LINES_NAMED)}, where today's timetable is unknown."


def scenario_notes(rebuild: Rebuild) -> Iterator[Note]:
    """Warnings on the scenarios that have no result, and on their limits that do not bind."""
    for name, each in rebuild.scenarios.items():
        if isinstance(each, Failure):
            yield Note("warning", f'Scenario "{name}" has no result. {each.reason}')
            continue
        for (terminal_id, _), failure in each.plan.failures.items():
            yield Note("warning", f'In scenario "{name}", {failure.reason}', terminal_id=terminal_id)
    for day in (each for each in rebuild.scenario_days if each.name != BASE_SCENARIO):
        of_base = set(idle_total(rebuild.plan, day.day_type))
        for remark in (each for each in _idle_limits(rebuild, day) if each not in of_base):
            yield Note("warning", f'In scenario "{day.name}", {remark[0].lower()}{remark[1:]}')


def _plans(rebuild: Rebuild) -> dict[str, RegionPlan | Failure]:
    """The base's and the scenarios', if there are any."""
    plans = {name: each if isinstance(each, Failure) else each.plan for name, each in rebuild.scenarios.items()}
    return {BASE_SCENARIO: rebuild.plan, **plans} if plans else {}


def _each_line(rebuild: Rebuild) -> Iterator[tuple[Row, ScenarioLine]]:
    for day in rebuild.scenario_days if rebuild.scenarios else ():
        for each in day.lines:
            yield (
                {
                    "scenario": day.name,
                    "terminal_id": each.terminal.id,
                    "line_id": each.line.id,
                    "day_type": day.day_type,
                },
                each,
            )


def scenarios(rebuild: Rebuild) -> Iterator[Row]:
    found = {tuple(key.values()): key | _line_figures(each) for key, each in _each_line(rebuild)}
    terminals_by_id = {terminal.id: terminal for terminal in rebuild.config.terminals}
    for name, plan in _plans(rebuild).items():
        for terminal_id, day_type in rebuild.plan.demand.proposals:
            result = plan if isinstance(plan, Failure) else plan.demand.proposals[terminal_id, day_type]
            for line in terminals_by_id[terminal_id].lines:
                key = {"scenario": name, "terminal_id": terminal_id, "line_id": line.id, "day_type": day_type}
                if isinstance(result, Failure):
                    yield key | {"status": "failed", "reason": result.reason}
                else:
                    yield found[tuple(key.values())]


def _line_figures(each: ScenarioLine) -> Row:
    return {
        "status": each.proposal.final.plans[each.line.id].status,
        **_totals([each.scored]),
        **_changes([(each.today, each.scored)] if each.today else []),
        **proposal_size(each.line, each.proposal),
        "tested_departures": total([each.scored], attrgetter("departures")),
        "failed_checks": ", ".join(each.cautions) or None,
    }


def scenario_periods(rebuild: Rebuild) -> Iterator[Rows]:
    for key, each in _each_line(rebuild):
        if each.today:
            edges_s, line_id = period_edges_s(each.terminal, each.line), each.line.id
            today = _by_period(each.today_terminal, line_id, edges_s, each.proposal.current[line_id])
            tested = _by_period(each.terminal, line_id, edges_s, each.departures_s)
            proposed = _by_period(each.terminal, line_id, edges_s, each.proposal.final.proposed[line_id])
            columns = {
                "current_departures": today[0],
                "departures": tested[0],
                "departures_change": tested[0] - today[0],
                "operating_cost_change": tested[1] - today[1],
                "proposed_departures": proposed[0],
            }
            lists = {name: values.tolist() for name, values in columns.items()}
            yield Rows(key, {"period_start_s": edges_s[:-1], "period_end_s": edges_s[1:], **lists})


def _by_period(terminal: Terminal, line_id: str, edges_s: Sequence[int], departures_s: Sequence[int]) -> Floats:
    """The departures in each period, and their cost."""
    line, times_s = next(each for each in terminal.lines if each.id == line_id), np.array(departures_s, float)
    period_nos, prices = (
        np.searchsorted(edges_s[1:-1], times_s, "right"),
        values_at(terminal, line, "departure_cost", times_s),
    )
    return np.array([np.bincount(period_nos, weights, len(edges_s) - 1) for weights in (None, prices)], float)


def scenario_backtest_timetables(rebuild: Rebuild) -> Iterator[Rows]:
    return (Rows(key, {"departure_s": each.departures_s}) for key, each in _each_line(rebuild))


def scenario_timetables(rebuild: Rebuild) -> Iterator[Rows]:
    for name, plan in _plans(rebuild).items():
        for terminal, day_type, proposal in () if isinstance(plan, Failure) else each_proposal(plan):
            yield from departure_rows(
                proposal.final.proposed, scenario=name, terminal_id=terminal.id, day_type=day_type
            )


TABLES = (scenario_summary, scenarios, scenario_periods, scenario_backtest_timetables, scenario_timetables)
