"""Today's timetable evened out: each departure at its best minute within the period that passengers are counted in.

It stands in for today's, so that no gain comes from minutes that the data cannot show. It keeps every rule that today's
timetable keeps, and so could be run.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.periods import are_frequent, comes_in_pulses, counted_riders, ranges_within_periods
from sop_core.evaluation.backtest.placing import TimeRanges, best_times_s
from sop_core.evaluation.backtest.scoring import Results, with_current
from sop_core.evaluation.queues.rules import terminal_rules
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.transit.days import Day, Floats
from sop_core.transit.rules import Departures, GapRule, HoldRule, Rule, find_breaches

_DAYS_FOR_PERIODS = 3  # the periods' edges are read from so many of the latest days, since they seldom change


def play_evened_days(simulator: Simulator, days: Sequence[Day], *, freely: bool = False) -> list[Results]:
    """The results of today's timetable evened out, on each of the days. `freely`, it keeps no rule and no departure."""
    terminal, riders = simulator.terminal, counted_riders(days)
    timelines = [simulator.timeline(day.current_arrivals, day.later) for day in days]
    is_pulsed = comes_in_pulses(riders, terminal.window)

    def evened(day: Day) -> Day:
        for line_no, times_s in enumerate(day.current_s):
            if times_s is not None:
                ranges = ranges_within_periods(times_s, riders[-_DAYS_FOR_PERIODS:], terminal.window)
                ranges = ranges if freely or is_pulsed else _without_frequent(ranges, terminal.window[1])
                rules = [] if freely else _rules_kept(terminal, day, line_no)
                day = with_current(day, line_no, _within_rules(simulator, day, line_no, timelines, ranges, rules))
        return day

    results, best_s = [], dict[tuple[bytes | None, ...], tuple[Floats | None, ...]]()
    for day, timeline in zip(days, timelines, strict=True):
        if (key := tuple(None if each is None else each.tobytes() for each in day.current_s)) not in best_s:
            best_s[key] = evened(day).current_s
        results.append(simulator.play_current(replace(day, current_s=best_s[key]), timeline))
    return results


def _without_frequent(ranges: TimeRanges, close_s: int) -> TimeRanges:
    """Where people come at random, today's minutes are as good as they look, so those departures stay.

    The last one may still move, since the riders of its period may all have been in time for it.
    """
    stays = are_frequent(ranges.likeliest_s)
    stays[max(int(ranges.likeliest_s.searchsorted(close_s, "right")) - 1, 0) :] = False
    return TimeRanges(*(np.where(stays, ranges.likeliest_s, each) for each in ranges))


def _inside_window(terminal: Terminal, day: Day) -> Departures:
    start_s, end_s = terminal.window
    return {
        line.id: [] if times_s is None else times_s[(times_s >= start_s) & (times_s <= end_s)].tolist()
        for line, times_s in zip(terminal.lines, day.current_s, strict=True)
    }


def _rules_kept(terminal: Terminal, day: Day, line_no: int) -> list[Rule]:
    """The rules on a line that the day's timetable keeps. If it needs more vehicles than allowed, it keeps its own."""
    today_s, kept = _inside_window(terminal, day), []
    for rule in terminal_rules(terminal, day_type=""):  # a day type sets only the number of departures, which stays
        if terminal.lines[line_no].id in rule.lines:
            while isinstance(rule, HoldRule) and rule.breach(today_s):
                rule = replace(rule, most=rule.most + 1)
            if not rule.breach(today_s):
                kept.append(rule)
    return kept


def _within_rules(
    simulator: Simulator, day: Day, line_no: int, timelines: Sequence[Timeline], ranges: TimeRanges, rules: list[Rule]
) -> Floats:
    """The best times that keep the rules.

    The search itself keeps the gaps between neighbours. Where its answer breaks any other rule, the departures there
    get half as much room to move, until none is broken. With no room at all they are today's, which keep the rules.
    """
    terminal, today_s = simulator.terminal, ranges.likeliest_s
    line_id = terminal.lines[line_no].id
    least_s = [rule.held_for[line_id] for rule in rules if isinstance(rule, HoldRule) and rule.most == 1]
    most_s = [rule.longest for rule in rules if isinstance(rule, GapRule)]
    gaps_s = (max(least_s, default=0.0), min(most_s, default=np.inf))
    while True:
        times_s = best_times_s(simulator, line_no, timelines, ranges, gaps_s=gaps_s)
        if not (breaches := find_breaches(_inside_window(terminal, with_current(day, line_no, times_s)), rules)):
            return times_s
        is_near = np.zeros(len(times_s), bool)
        for breach in breaches:
            for each_s in (times_s, today_s):
                is_near |= (each_s >= breach.first) & (each_s <= breach.last)
        has_moved = times_s != today_s
        narrowed = is_near if (is_near & has_moved).any() else has_moved
        halved_s = (today_s + np.trunc((each - today_s) / 120) * 60 for each in ranges)
        ranges = TimeRanges(*(np.where(narrowed, half, each) for half, each in zip(halved_s, ranges, strict=True)))
