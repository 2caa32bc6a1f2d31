"""Measures by how much many timetables of one line break its rules.

Today's timetable often breaks a rule somewhere. A move need not mend that, but it may not make it worse.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sop_core.config.by_time import slot_times_s, values_at
from sop_core.evaluation.queues.rules import terminal_rules
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.planning.proposals.line_rules import has_max_wait
from sop_core.transit.days import Floats
from sop_core.transit.rules import CountRule, GapRule, HoldRule, RepeatRule, Rule
from sop_core.transit.timetable import Timetable

_ROW_OFFSET_S = 1e6  # more than any time of day, so that one search can serve all rows


@dataclass(frozen=True)
class Deadlines:
    """By when the next departure must leave, for the first passenger after each time. Full vehicles are ignored."""

    after_s: Floats
    deadline_s: Floats
    close_s: float

    def excess_s(self, timetables_s: Floats) -> Floats:
        column = np.ones((len(timetables_s), 1))
        before = self.after_s.searchsorted(np.hstack([-np.inf * column, timetables_s]))
        late_s = np.hstack([timetables_s, self.close_s * column]) - self.deadline_s[before]
        total_s: Floats = late_s.clip(0).sum(axis=1)
        return total_s


@dataclass(frozen=True)
class MoveRules:
    """The rules on one line, while the terminal's other lines keep their departures."""

    line_id: str
    rules: Sequence[Rule]
    others: Timetable
    deadlines: Deadlines | None
    slots_s: Floats
    least_shift_s: float  # a shift must be longer than this

    @property
    def names(self) -> list[str]:
        """The key of each rule, in the order of `excess`."""
        return [rule.name for rule in self.rules] + (["max_wait_minutes"] if self.deadlines else [])

    def excess(self, timetables_s: Floats) -> Floats:
        """How far each row of rising times breaks each rule, as [row, rule]. It is 0 where the rule is kept."""
        by_rule = [self._excess(rule, timetables_s) for rule in self.rules]
        return np.column_stack(by_rule + ([self.deadlines.excess_s(timetables_s)] if self.deadlines else []))

    def _excess(self, rule: Rule, times_s: Floats) -> Floats:
        def with_fixed(rows_s: Floats, fixed_s: Sequence[float]) -> Floats:
            if not fixed_s:
                return rows_s
            return np.sort(np.hstack([rows_s, np.broadcast_to(fixed_s, (len(rows_s), len(fixed_s)))]), axis=1)

        match rule:
            case CountRule():
                counts = ((times_s >= rule.first) & (times_s <= rule.last)).sum(axis=1, keepdims=True)
                excess = abs(counts - counts.clip(rule.least or 0, rule.most))
            case GapRule():
                excess = (np.diff(with_fixed(times_s, rule.edges)) - rule.longest).clip(0)
            case HoldRule():
                held = [(key, each) for key in rule.lines if key != self.line_id for each in self.others.get(key, ())]
                taken_s = with_fixed(times_s, [each for _, each in held])[:, rule.most :]
                freed_s = with_fixed(
                    times_s + rule.held_for[self.line_id], [each + rule.held_for[key] for key, each in held]
                )
                excess = (freed_s[:, : taken_s.shape[1]] - taken_s).clip(0)
            case RepeatRule():
                apart_s = times_s + _ROW_OFFSET_S * np.arange(len(times_s))[:, None]
                excess = sum(
                    (np.minimum(times_s, times_s + step_s) >= rule.first)
                    * (np.maximum(times_s, times_s + step_s) <= rule.last)
                    * abs(_occurrences(apart_s, step_s) - _occurrences(apart_s, 0))
                    for step_s in (rule.every, -rule.every)
                )
        total: Floats = excess.sum(axis=1)
        return total


def move_rules(
    simulator: Simulator,
    day_type: str,
    line_no: int,
    current: Timetable,
    timelines: Sequence[Timeline],
    *,
    least_shift_s: float = 0.0,
    may_grow: bool = True,
) -> MoveRules:
    """The rules on a line. `current` has the departures inside the window, and `timelines` the days to fit."""
    terminal, line = simulator.terminal, simulator.terminal.lines[line_no]
    rules = [rule for rule in terminal_rules(terminal, day_type) if line.id in rule.lines]
    if not may_grow:
        rules.append(CountRule("budget", (line.id,), *terminal.window, most=len(current[line.id])))
    slots_s = slot_times_s(terminal)
    deadlines = _deadlines(simulator, line_no, timelines, np.union1d(slots_s, current[line.id]))
    return MoveRules(line.id, rules, current, deadlines, slots_s, least_shift_s)


def _occurrences(rising_s: Floats, step_s: float) -> Floats:
    """For each time, how often the time that is `step_s` later occurs."""
    flat_s = rising_s.ravel()
    return 1.0 * (flat_s.searchsorted(rising_s + step_s, "right") - flat_s.searchsorted(rising_s + step_s))


def _deadlines(simulator: Simulator, line_no: int, timelines: Sequence[Timeline], times_s: Floats) -> Deadlines | None:
    terminal, line = simulator.terminal, simulator.terminal.lines[line_no]
    if not has_max_wait(line):
        return None
    masked = [(each, each.passengers @ simulator.streams.line_parts[line_no] > 0) for each in timelines]
    start_s, end_s = np.hstack([[each.start_s[is_for_line], each.end_s[is_for_line]] for each, is_for_line in masked])
    order, after_s = end_s.argsort(), np.append(-np.inf, times_s)
    earliest_s = np.minimum.accumulate(np.append(start_s[order], np.inf)[::-1])[::-1]
    first_s = np.maximum(earliest_s[end_s[order].searchsorted(after_s, "right")], after_s)
    deadline_s = first_s + 60 * values_at(terminal, line, "max_wait_minutes", first_s)
    return Deadlines(after_s, np.minimum.accumulate(deadline_s[::-1])[::-1], terminal.window[1])
