"""Each day's own optimum, simulated beside the current timetable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.pieces import Pieces, ready_by
from sop_core.evaluation.simulation import LineResult, Simulator
from sop_core.planning.model import SolverLimits, TerminalModel
from sop_core.planning.results import LinePlan, timetable_of
from sop_core.planning.turnover import turnover
from sop_core.transit.days import Arrivals, Day, Floats

_MAX_LABELS = 5000


@dataclass(frozen=True)
class DayJob:
    """Some days of one terminal, each with its day type."""

    terminal: Terminal
    time_limit_s: float
    days: list[tuple[Day, str]]


class LineDay(NamedTuple):
    """One line on one day: its demand, its optimum, and what that and the current timetable gave."""

    line_id: str
    service_date: date
    demand: Floats  # by slot. A passenger belongs to the first slot at or after being ready
    plan: LinePlan
    hindsight: LineResult | None
    current: LineResult | None


class SetApart(NamedTuple):
    """The passengers of one day who are in no line's demand."""

    before_window: float
    after_window: float
    no_line: float


class DayResults(NamedTuple):
    """What a `DayJob` gives."""

    line_days: list[LineDay]
    set_apart: list[SetApart]  # in the order of the job's days


def solve_days(job: DayJob) -> DayResults:
    """Each day's optimum for each line. It keeps the line's rules, but no clock face and no regional budget."""
    model = TerminalModel(job.terminal, SolverLimits(job.time_limit_s, _MAX_LABELS))
    simulator = Simulator(job.terminal)
    solved = []
    for day, day_type in job.days:
        timeline = simulator.timeline(day.arrivals, day.later)
        own_model, everyone = model, (one_day := _by_slot(model, timeline.at_terminal))
        if day.later:
            own_model = replace(model, turnover=turnover(job.terminal, [timeline]))
            everyone = _by_slot(model, Pieces(*timeline[:3]))
        plans = own_model.solve(everyone, own_model.rules(day_type, [timeline]))
        hindsight = simulator.play(timeline, simulator.planned(timetable_of(plans)))
        current = simulator.play_current(day, timeline)
        solved += [
            LineDay(line.id, day.service_date, model.line_demand(one_day, no)[0], plans[line.id], *results)
            for no, (line, *results) in enumerate(zip(job.terminal.lines, hindsight, current, strict=True))
        ]
    return DayResults(solved, _set_apart(model, [day.arrivals for day, _ in job.days]))


def _by_slot(model: TerminalModel, passengers: Pieces) -> Floats:
    """One day's passengers as [day, stream, slot]."""
    by_slot = ready_by(passengers, model.times_s)
    by_slot[:, 1:] -= by_slot[:, :-1]
    return np.maximum(by_slot.round(9), 0.0)[np.newaxis]


def _set_apart(model: TerminalModel, days: Sequence[Arrivals]) -> list[SetApart]:
    """Counted from the arrivals, and not as what the demand lacks, so that one can be checked against the other."""
    every_day = Arrivals(*map(np.concatenate, zip(*(day.columns().values() for day in days), strict=True)))
    (open_s, close_s), no_line_shares = model.terminal.window, (1 - model.streams.shares.sum(axis=1)).clip(0)
    is_apart = (every_day.start_s < open_s) | (every_day.end_s > close_s)
    groups = np.flatnonzero(is_apart | (no_line_shares > 0)[every_day.destination_key])
    own, day_nos = every_day.where(groups), np.cumsum([len(day.start_s) for day in days]).searchsorted(groups, "right")
    parts = (
        own.passengers - own.passengers_within((open_s, np.inf)),
        own.passengers - own.passengers_within((-np.inf, close_s)),
        own.passengers_within((open_s, close_s)) * no_line_shares[own.destination_key],
    )
    totals = (np.bincount(day_nos, part, len(days)).astype(float).round(9).tolist() for part in parts)
    return list(map(SetApart, *totals))
