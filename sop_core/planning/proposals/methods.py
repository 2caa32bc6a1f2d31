"""Chooses how each line's timetable is made: by the fit, or by a simple rule that keeps the line's rules.

A fit has a free minute for every departure, so it can learn habits that do not last. A simple rule cannot. Both are
therefore made again from the earlier of the days, and tried on the later ones.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from sop_core.evaluation.backtest.hold_out import LEAST_FIT_DAYS, HoldOut
from sop_core.evaluation.backtest.scoring import PlayedDay, play_timetable
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.evaluation.queues.rules import broken_max_wait, broken_rules, terminal_rules
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.planning.proposals.baselines import simple_timetables
from sop_core.planning.proposals.fitting import Fit, NoTimetable
from sop_core.planning.proposals.model import TerminalModel
from sop_core.planning.proposals.standing import held_plans
from sop_core.planning.results import timetable_of
from sop_core.transit.days import Floats
from sop_core.transit.timetable import Timetable

# Judgements.
_TRIAL_SHARE = 0.3  # of the days, as a backtest holds back by default
_LEAST_TRIAL_DAYS = 4  # on fewer, a standard error tells little
_MOST_FLATTERY = 0.05  # of the waiting cost. A rule that is further behind on days that the fit saw is not tried

_Group = tuple[int, ...]  # the numbers of lines that have one method between them


def with_best_methods(
    model: TerminalModel, day_type: str, fit: Fit, days: Sequence[PlayedDay], fit_to: Callable[[int], Fit]
) -> Fit:
    """The fit, with a simple rule's departures on each line where that rule did better. No other day is looked at.

    `fit_to` fits again to so many of the first days. A rule must win by more than a standard error.
    """
    split = len(HoldOut.of([each.day.service_date for each in days], _TRIAL_SHARE).fitted)
    if split < LEAST_FIT_DAYS or len(days) - split < _LEAST_TRIAL_DAYS or (fit.recorded == fit.recorded[0]).all():
        return fit
    simulator, fitted = Simulator(model.terminal), timetable_of(fit.plans)
    by_rule = _by_rule(model, fit, days)
    contenders = [
        (group, rule)
        for group in _groups(model)
        for rule, timetable in by_rule.items()
        if (rival := _mixed(simulator, fitted, timetable, group)) != fitted
        and _keeps_rules(simulator, day_type, rival, days)
        and _comes_near(simulator, fitted, rival, group, days[split:])
    ]
    if not contenders:
        return fit
    try:
        earlier = fit_to(split)
    except NoTimetable:
        return fit
    tried, tried_rules = timetable_of(earlier.plans), _by_rule(model, earlier, days[:split])
    sure_gains = {
        (group, rule): _sure_gain(
            _costs(simulator, tried, group, days[split:])
            - _costs(simulator, _mixed(simulator, tried, tried_rules[rule], group), group, days[split:])
        )
        for group, rule in contenders
        if rule in tried_rules
    }
    for (group, rule), gain in sorted(sure_gains.items(), key=lambda entry: -entry[1]):
        line_ids = [model.terminal.lines[no].id for no in group]
        if gain > 0 and line_ids[0] not in fit.rules_used:
            timetable = _mixed(simulator, timetable_of(fit.plans), by_rule[rule], group)
            if plans := held_plans(model, fit, timetable):
                fit = replace(fit, plans=plans, rules_used={**fit.rules_used, **dict.fromkeys(line_ids, rule)})
    return fit


def _groups(model: TerminalModel) -> list[_Group]:
    line_nos = tuple(range(len(model.terminal.lines)))
    return [line_nos] if is_coupled(model.terminal) else [(no,) for no in line_nos]


def _by_rule(model: TerminalModel, fit: Fit, days: Sequence[PlayedDay]) -> Mapping[str, Timetable]:
    """Each simple rule's timetable. Its last trip waits as long as the fit's, which knows the price of stranding."""
    fitted = timetable_of(fit.plans)
    return {
        rule: Timetable.of(
            {line_id: [*own[:-1], *max(own[-1:], fitted[line_id][-1:])] for line_id, own in each.items()}
        )
        for rule, each in simple_timetables(model, fit.recorded, fitted, [each.day for each in days]).items()
    }


def _mixed(simulator: Simulator, fitted: Timetable, by_rule: Timetable, group: _Group) -> Timetable:
    """The fitted timetable, with the rule's departures on the group's lines."""
    lines = simulator.terminal.lines
    return Timetable.of({**fitted, **{lines[no].id: by_rule[lines[no].id] for no in group}})


def _keeps_rules(simulator: Simulator, day_type: str, timetable: Timetable, days: Sequence[PlayedDay]) -> bool:
    if broken_rules(timetable, terminal_rules(simulator.terminal, day_type)):
        return False
    limited = [(no, line) for no, line in enumerate(simulator.terminal.lines) if line.max_wait_minutes]
    return not any(
        broken_max_wait(line, kpis.max_wait_min)
        for no, line in limited
        for [kpis] in _kpis(simulator, timetable, (no,), days)
    )


def _comes_near(
    simulator: Simulator, fitted: Timetable, rival: Timetable, group: _Group, days: Sequence[PlayedDay]
) -> bool:
    """Whether the rival costs no more to run, and little more in all, on days that the fit has seen."""
    ours, theirs = (chain.from_iterable(_kpis(simulator, each, group, days)) for each in (fitted, rival))
    pairs = list(zip(ours, theirs, strict=True))
    return sum(other.operating_cost - own.operating_cost for own, other in pairs) <= 1e-6 and (
        sum(other.total_cost - own.total_cost - _MOST_FLATTERY * own.waiting_cost for own, other in pairs) <= 0
    )


def _kpis(simulator: Simulator, timetable: Timetable, group: _Group, days: Sequence[PlayedDay]) -> list[list[Kpis]]:
    """For each day, those of the group's lines."""
    return [[result.kpis for no in group if (result := day[no])] for day in play_timetable(simulator, timetable, days)]


def _costs(simulator: Simulator, timetable: Timetable, group: _Group, days: Sequence[PlayedDay]) -> Floats:
    """The whole cost of the group's lines on each day."""
    return np.array([sum(kpis.total_cost for kpis in day) for day in _kpis(simulator, timetable, group, days)])


def _sure_gain(daily_gains: Floats) -> float:
    """The mean less its standard error."""
    return round(float(daily_gains.mean() - daily_gains.std(ddof=1) / math.sqrt(len(daily_gains))), 6)
