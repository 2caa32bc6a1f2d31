"""Each day's own optimum, simulated beside the current timetable."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.pieces import Pieces, ready_by
from sop_core.evaluation.queues.simulation import LineResult, Simulator
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.planning.demand.turnover import turnover
from sop_core.planning.proposals.line_rules import has_max_wait
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from sop_core.planning.results import LinePlan, timetable_of
from sop_core.planning.whole_line.loads import BusiestSection, busiest_sections
from sop_core.transit.days import Arrivals, Day, Floats, joined

_MAX_LABELS = 5000  # a judgement: one day's search is small, so it can be wider than any fit's


@dataclass(frozen=True)
class DayJob:
    """Some days of one terminal, each with its day type."""

    terminal: Terminal
    time_limit_s: float
    days: list[tuple[Day, str]]


class SolvedLineDay(NamedTuple):
    """One line on one day: its demand, its optimum, and what that and the current timetable gave."""

    line_id: str
    service_date: date
    demand: Floats  # by slot. A passenger belongs to the first slot at or after being ready
    plan: LinePlan
    hindsight: LineResult | None
    current: LineResult | None
    current_busiest: Sequence[BusiestSection] = ()


class SetApart(NamedTuple):
    """The passengers of one day who are in no line's demand."""

    before_window: float
    after_window: float
    no_line: float


class DayResults(NamedTuple):
    """What a `DayJob` gives."""

    line_days: list[SolvedLineDay]
    set_apart: list[SetApart]  # in the order of the job's days


def solve_days(job: DayJob) -> DayResults:
    """Each day's optimum for each line. It keeps the line's rules, but no clock face and no regional budget."""
    model = TerminalModel(job.terminal, SolverLimits(job.time_limit_s, _MAX_LABELS))
    simulator = Simulator(job.terminal)
    timelines = [simulator.timeline(day.arrivals, day.later) for day, _ in job.days]
    demand = _by_slot(model, [each.at_terminal for each in timelines])
    optima = _optima(model, [day_type for _, day_type in job.days], timelines, demand)
    by_line = [model.line_demand(demand, no) for no in range(len(job.terminal.lines))]
    solved = []
    for day_no, ((day, _), timeline) in enumerate(zip(job.days, timelines, strict=True)):
        hindsight = simulator.play(timeline, simulator.planned(timetable_of(optima[day_no])))
        current = simulator.play_current(day, timeline)
        for no, line in enumerate(job.terminal.lines):
            results = (hindsight[no], current[no], busiest_sections(current[no], timeline, no))
            solved.append(
                SolvedLineDay(line.id, day.service_date, by_line[no][day_no], optima[day_no][line.id], *results)
            )
    return DayResults(solved, _set_apart(model, [day.arrivals for day, _ in job.days]))


def _optima(
    model: TerminalModel, day_types: Sequence[str], timelines: Sequence[Timeline], demand: Floats
) -> dict[int, dict[str, LinePlan]]:
    """The plans of each day, by its number. Days that have the same rules are solved at once."""
    optima, alike = {}, defaultdict(list)
    limits_waits = any(map(has_max_wait, model.terminal.lines))
    for no, (day_type, timeline) in enumerate(zip(day_types, timelines, strict=True)):
        if timeline.later or limits_waits:
            day_model = replace(model, turnover=turnover(model.terminal, [timeline])) if timeline.later else model
            optima[no] = day_model.solve(
                _by_slot(model, [Pieces(*timeline[:3])]), day_model.rules(day_type, [timeline])
            )
        else:
            alike[day_type].append(no)
    for day_type, nos in alike.items():
        optima.update(zip(nos, model.solve_each_day(demand[nos], model.rules(day_type, None)), strict=True))
    return optima


def _by_slot(model: TerminalModel, days: Sequence[Pieces]) -> Floats:
    """The passengers as [day, stream, slot]."""
    by_slot: Floats = np.diff([ready_by(day, model.times_s) for day in days], prepend=0.0)
    return np.maximum(by_slot.round(9), 0.0)


def _set_apart(model: TerminalModel, days: Sequence[Arrivals]) -> list[SetApart]:
    """Counted from the arrivals, and not as what the demand lacks, so that one can be checked against the other."""
    every_day, day_nos = joined(days)
    (open_s, close_s), no_line_shares = model.terminal.window, (1 - model.streams.shares.sum(axis=1)).clip(0)
    is_apart = (every_day.start_s < open_s) | (every_day.end_s > close_s)
    groups = np.flatnonzero(is_apart | (no_line_shares > 0)[every_day.destination_key])
    apart, day_nos = every_day.where(groups), day_nos[groups]
    parts = (
        apart.passengers - apart.passengers_within((open_s, np.inf)),
        apart.passengers - apart.passengers_within((-np.inf, close_s)),
        apart.passengers_within((open_s, close_s)) * no_line_shares[apart.destination_key],
    )
    totals = (np.bincount(day_nos, part, len(days)).astype(float).round(9).tolist() for part in parts)
    return list(map(SetApart, *totals))
