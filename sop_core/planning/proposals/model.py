"""Solves a terminal's lines: each alone, or together where they share passengers, vehicles or berths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sop_core.config.by_time import slot_times_s
from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.streams import Streams, is_coupled, split_passengers
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.planning.proposals.clock_units import ClockUnits
from sop_core.planning.proposals.line_rules import (
    LineRules,
    has_max_wait,
    line_rules,
    max_wait_slots,
    prices_only,
    slots_covering,
)
from sop_core.planning.results import LinePlan
from sop_core.solver import Plan, Problem, solve
from sop_core.solver.each_day import solve_each_day
from sop_core.solver.region import SharedDemand, TerminalPlan, TerminalProblem
from sop_core.solver.region.joint import Effort, search_terminal
from sop_core.transit.clock import format_clock
from sop_core.transit.days import Floats

# A joint search grows with the square of the slots. Judgements of where a planner's finer slots would make it slow.
_USUAL_SLOT_MINUTES = 5
_MOST_FINE_CELLS = 100  # lines times slots


@dataclass(frozen=True)
class SolverLimits:
    """How long the solver may search.

    The cap on labels ends a hard search at the same point on every machine. The time limit is the last resort.
    """

    time_limit_s: float
    max_labels: int
    on_fine_slots: Effort = Effort.UNPROVED  # for lines that are solved together


@dataclass(frozen=True)
class TerminalModel:
    """A terminal's config as input for the solver. Demand is an array of [day, stream, slot]."""

    terminal: Terminal
    limits: SolverLimits
    turnover: Mapping[int, Floats] = field(default_factory=dict)  # by line number; see `turnover.py`

    @cached_property
    def streams(self) -> Streams:
        return split_passengers(self.terminal)

    @cached_property
    def times_s(self) -> Floats:
        return slot_times_s(self.terminal)

    @cached_property
    def _is_coupled(self) -> bool:
        return is_coupled(self.terminal)

    @cached_property
    def _effort(self) -> Effort:
        terminal = self.terminal
        is_large = len(terminal.lines) * terminal.slot_count > _MOST_FINE_CELLS
        return self.limits.on_fine_slots if is_large and terminal.slot_minutes < _USUAL_SLOT_MINUTES else Effort.FULL

    @cached_property
    def _rules_of_any_day(self) -> list[LineRules]:
        lines = enumerate(self.terminal.lines)
        return [self._with_turnover(no, line_rules(self.terminal, line)) for no, line in lines]

    def prices(self, line_no: int) -> LineRules:
        """A line's prices and the riders that a departure can carry, with no rule."""
        return self._with_turnover(line_no, prices_only(self.terminal, self.terminal.lines[line_no]))

    def _with_turnover(self, line_no: int, rules: LineRules) -> LineRules:
        if line_no not in self.turnover or rules.capacity is None:
            return rules
        return replace(rules, capacity=rules.capacity * self.turnover[line_no])

    def rules(self, day_type: str, timelines: Sequence[Timeline] | None) -> list[LineRules]:
        """Each line's rules. Without timelines, a maximum wait allows for passengers at any moment."""
        by_line = []
        for no, (line, rules) in enumerate(zip(self.terminal.lines, self._rules_of_any_day, strict=True)):
            if line.departures:
                rules = replace(rules, departures=line.departures_on(day_type))
            if day_type in line.pinned:
                rules = replace(rules, required=tuple(self.times_s.searchsorted(line.required_on(day_type)).tolist()))
            if has_max_wait(line):
                rules = replace(rules, max_wait=max_wait_slots(self.terminal, line, self._earliest_s(no, timelines)))
            by_line.append(rules)
        return by_line

    def _earliest_s(self, line_no: int, timelines: Sequence[Timeline] | None) -> Floats:
        """When each slot's first passenger is ready. Infinite if it has none."""
        opens_s: Floats = np.maximum(self.times_s - self.terminal.slot_s, self.times_s[0])
        if timelines is None:
            return opens_s
        earliest_s = np.full(len(self.times_s), np.inf)
        for timeline in timelines:
            ours = timeline.passengers @ self.streams.line_parts[line_no] > 0
            next_piece = timeline.end_s[ours].searchsorted(opens_s, "right")
            next_piece[0] = 0
            earliest_s = np.minimum(earliest_s, np.append(timeline.start_s[ours], np.inf)[next_piece])
        return np.where(earliest_s <= self.times_s, np.maximum(earliest_s, opens_s), np.inf)

    def line_demand(self, demand: Floats, line_no: int) -> Floats:
        """The demand of a line on its own, as [day, slot], with an equal part of those whom it shares."""
        return self.streams.line_parts[line_no] @ demand if self.streams.overlap else demand[:, line_no]

    def departure_times_s(self, slots: Sequence[int]) -> list[int]:
        start_s, slot_s = self.terminal.window[0], self.terminal.slot_s
        return [start_s + slot * slot_s for slot in slots]

    def solve(
        self,
        demand: Floats,
        rules: Sequence[LineRules],
        max_departures: int | None = None,
        max_operating_cost: float | None = None,
    ) -> dict[str, LinePlan]:
        """The plan of each line. The last two arguments cap the totals of lines that are solved together."""
        problems = {line.id: rules[no].problem(demand[:, no]) for no, line in enumerate(self.terminal.lines)}
        if self._is_coupled:
            return self._solve_together(problems, demand, max_departures, max_operating_cost)
        return {
            line_id: self._line_plan(
                solve(each, time_limit=self.limits.time_limit_s, max_labels=self.limits.max_labels)
            )
            for line_id, each in problems.items()
        }

    def solve_each_day(self, demand: Floats, rules: Sequence[LineRules]) -> list[dict[str, LinePlan]]:
        """The plan of each line, for each of the days on its own."""
        if self._is_coupled:
            return [self.solve(day[np.newaxis], rules) for day in demand]
        days: list[dict[str, LinePlan]] = [{} for _ in demand]
        for no, line in enumerate(self.terminal.lines):
            problem, limits = rules[no].problem(demand[:, no]), self.limits
            for day_plans, plan in zip(
                days, solve_each_day(problem, "auto", limits.time_limit_s, limits.max_labels), strict=True
            ):
                day_plans[line.id] = self._line_plan(plan)
        return days

    def _line_plan(self, plan: Plan) -> LinePlan:
        times_s = self.departure_times_s(plan.departures)
        return LinePlan(plan.status.value, plan.cost, plan.bound, plan.method, self._reason(plan), times_s)

    def _solve_together(
        self,
        problems: Mapping[str, Problem],
        demand: Floats,
        max_departures: int | None,
        max_operating_cost: float | None,
    ) -> dict[str, LinePlan]:
        terminal, lines = self.terminal, self.terminal.lines
        shared = [
            SharedDemand(tuple(lines[no].id for no in stream), demand[:, stream_no])
            for stream_no, stream in enumerate(self.streams.lines)
            if len(stream) > 1
        ]
        pooled = lines if terminal.shared_fleet else ()
        problem = TerminalProblem(
            lines=problems,
            shared=shared,
            fleet=terminal.shared_fleet,
            round_trips={line.id: slots_covering(terminal, line.round_trip_minutes or 0) for line in pooled},
            berths=terminal.berths,
            berth_slots=slots_covering(terminal, terminal.berth_minutes or terminal.slot_minutes),
            max_departures=max_departures,
            max_operating_cost=max_operating_cost,
        )
        plan = search_terminal(problem, self.limits.time_limit_s, self.limits.max_labels, self._effort)
        reason = self._reason(plan)
        if not plan.has_timetable:
            return {line.id: LinePlan(plan.status.value, np.inf, 0.0, plan.method, reason, []) for line in lines}
        # The bound is the terminal's, so each line shows the terminal's gap.
        return {
            line_id: LinePlan(
                plan.status.value,
                cost,
                cost * (1 - plan.gap),
                plan.method,
                reason,
                self.departure_times_s(plan.departures[line_id]),
            )
            for line_id, cost in plan.line_costs.items()
        }

    def _reason(self, plan: Plan | TerminalPlan) -> str | None:
        words = None if plan.cause is None else plan.reason_in(ClockUnits(self.terminal))
        spans = "".join(
            f' keep_span asks line "{line.id}" for a departure by {format_clock(line.span_s[0])}, and one from '
            f"{format_clock(line.span_s[1])} on."
            for line in self.terminal.lines
            if line.span_s
        )
        return words and f"{words.rstrip('.')}. A slot is {self.terminal.slot_minutes:g} minutes.{spans}"
