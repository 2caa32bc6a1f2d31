"""Sets the base and each scenario beside today, line by line.

All the figures of a line are of one timetable: the one that its backtest scored, or without a backtest its proposal.
Today is always the config's own, with its passengers and prices, whatever a scenario changes.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sop_core.config import Project
from sop_core.config.schema import BASE_SCENARIO
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import Failure
from sop_core.evaluation.backtest.differences import Scored
from sop_core.evaluation.queues.kpis import AS_RUN, CURRENT, Basis, Kpis
from sop_core.evaluation.verdict.checks import Check
from sop_core.evaluation.verdict.judge import DayTypeVerdicts
from sop_core.planning.region.cautions import Cautions, scenario_cautions
from sop_core.planning.region.judging import check_lines
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.results import Proposal
from sop_core.transit.timetable import LineDayType, PlanKey

_ByTimetable = Mapping[tuple[str, str, Basis], Mapping[date, Kpis]]  # by line id, timetable and basis


class ScenarioPlan(NamedTuple):
    """A scenario's plan and, if its total is a share of today's, its plan with all of today's total."""

    plan: RegionPlan
    with_todays_total: RegionPlan | None = None


@dataclass(frozen=True)
class ScenarioLine:
    """One line in one scenario."""

    terminal: Terminal  # with the scenario's values
    today_terminal: Terminal
    line: Line
    proposal: Proposal
    scored: Scored
    today: Scored | None  # on the same days
    with_todays_total: Scored | None
    is_today_worked_out: bool  # from departures as run
    cautions: Cautions

    @property
    def departures_s(self) -> tuple[int, ...]:
        """Those that were scored."""
        tested = self.proposal.backtest if self.scored.is_tested else None
        return (tested or self.proposal.final).proposed[self.line.id]


@dataclass(frozen=True)
class ScenarioDay:
    """One scenario on one day type. A terminal that neither it nor the base could plan is left out."""

    name: str
    day_type: str
    plan: RegionPlan | None
    lines: Sequence[ScenarioLine]
    failure: str | None  # why it has no result at some terminal, or at all


def compare_scenarios(
    base: RegionPlan,
    scenarios: Mapping[str, ScenarioPlan | Failure],
    project: Project,
    verdicts: Mapping[str, DayTypeVerdicts],
) -> list[ScenarioDay]:
    """By day type, the base and then each scenario."""
    today = {key: _by_timetable(proposal) for key, proposal in base.proposals.items()}
    checks = {
        (each.terminal_id, each.line_id, name): each.judgement.checks
        for name in verdicts
        for each in verdicts[name].lines
    }
    terminals = {terminal.id: terminal for terminal in base.config.terminals}
    days = _days(BASE_SCENARIO, ScenarioPlan(base), terminals, today, checks)
    for name, each in scenarios.items():
        if isinstance(each, Failure):
            days += [ScenarioDay(name, day_type, None, (), each.reason) for day_type in verdicts]
        else:
            days += _days(name, each, terminals, today, check_lines(each.plan, project))
    return sorted(days, key=lambda day: base.config.calendar.names.index(day.day_type))


def _days(
    name: str,
    scenario: ScenarioPlan,
    terminals: Mapping[str, Terminal],
    today: Mapping[PlanKey, _ByTimetable],
    checks: Mapping[LineDayType, Sequence[Check]],
) -> list[ScenarioDay]:
    plan, others = scenario.plan, scenario.with_todays_total.proposals if scenario.with_todays_total else {}
    lines: dict[str, list[ScenarioLine]] = defaultdict(list)
    for terminal, day_type, proposal in each_proposal(plan):
        key = (terminal.id, day_type)
        base = today.get(key, {})
        is_share = key in others and plan.demand.config.region.share_on(day_type) not in (None, 1)
        scores, other_scores = _by_timetable(proposal), _by_timetable(others[key]) if is_share else {}
        for line in terminal.lines:
            current = _scored(base, line.id, CURRENT)
            scored = _on_todays_days(_scored(scores, line.id, "proposed"), current)
            other = _scored(other_scores, line.id, "proposed")
            lines[day_type].append(
                ScenarioLine(
                    terminal,
                    terminals[terminal.id],
                    line,
                    proposal,
                    scored,
                    current.on_days_of(scored),
                    other.on_days_of(scored) if other.is_tested == scored.is_tested else None,
                    bool(_scored(base, line.id, AS_RUN).days),
                    scenario_cautions(line, proposal, checks[terminal.id, line.id, day_type]),
                )
            )
    failures = {key[1]: f'At "{key[0]}", {each.reason}' for key, each in plan.failures.items() if key in today}
    day_types = dict.fromkeys([*lines, *failures])
    return [ScenarioDay(name, day_type, plan, lines[day_type], failures.get(day_type)) for day_type in day_types]


def _by_timetable(proposal: Proposal) -> _ByTimetable:
    found: dict[tuple[str, str, Basis], dict[date, Kpis]] = defaultdict(dict)
    for each in proposal.scores:
        found[each.line_id, each.timetable, each.basis][each.service_date] = each.kpis
    return found


def _scored(scores: _ByTimetable, line_id: str, timetable: str) -> Scored:
    """On the scored days, or without any on the fitted ones."""
    scored, fitted = scores.get((line_id, timetable, "scored")), scores.get((line_id, timetable, "fitted"), {})
    return Scored(scored, fitted, is_tested=True) if scored else Scored(fitted, {}, is_tested=False)


def _on_todays_days(scored: Scored, today: Scored) -> Scored:
    """Without the days on which today's timetable is unknown, as in the backtest, unless that is all of them."""
    days = {day: kpis for day, kpis in scored.days.items() if day in today.days or day in today.earlier}
    return scored._replace(days=days) if days else scored
