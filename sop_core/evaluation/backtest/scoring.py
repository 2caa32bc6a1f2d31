"""Scores timetables on a terminal's days, each beside the current timetable and on equal terms with it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.current import opening_cost, partly_recorded
from sop_core.evaluation.backtest.in_force import adopted_schedule, changed_for_good, running_adoptions
from sop_core.evaluation.backtest.inferred_schedule import InferredSchedule, infer_schedules, listed_schedules
from sop_core.evaluation.backtest.placing import best_times_s
from sop_core.evaluation.backtest.timed_riders import TimedDay, TimedRiders, find_timed_riders, split_day
from sop_core.evaluation.queues.kpis import AS_RUN, CURRENT, Basis, DayScore
from sop_core.evaluation.queues.rules import broken_max_wait, broken_rules, terminal_rules
from sop_core.evaluation.queues.simulation import LineResult, Service, Simulator
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import Day, Floats
from sop_core.transit.timetable import Timetable

Results = list[LineResult | None]  # by line; None where its departures are unknown
# Minutes that each passenger must save for each minute that a departure moves; see `best_times_s`. A judgement: enough
# to ignore chance, and well below the whole minute that meeting a feeder saves.
_RELUCTANCE = 0.25


@dataclass(frozen=True)
class BacktestDays:
    """One terminal's days of one type, oldest first.

    At a terminal that another feeds, one date has two `Day`s, since each fit has its own feeder's timetable.
    """

    final: list[Day]  # the proposal is fitted to these
    fitted: list[Day]  # the backtest's timetables are fitted to these
    scored: list[Day]  # and scored on these
    adoptions: Sequence[Adoption] = ()  # of the terminal's lines, and of the lines that feed it


@dataclass(frozen=True)
class PlayedDay:
    """A day that is ready for any timetable to be fitted or scored on it, with what the current timetable gave."""

    day: Day  # its `current_s` is the schedule, and None for a line that is partly recorded or ran an older one
    timeline: Timeline  # riders who time their arrival are in it at the times when they would like to leave
    current: Results
    as_run: Results  # None for a line that ran to its schedule on every day
    partly_recorded: list[int]  # line numbers
    timed: TimedDay | None
    results: dict[Service, Results] = field(default_factory=dict, init=False)  # of what has been played on it


@dataclass(frozen=True)
class PlayedHistory:
    """The days of a backtest once they are played, and what was learnt about the current timetable on the way."""

    final: list[PlayedDay]
    fitted: list[PlayedDay]
    scored: list[PlayedDay]
    schedules: dict[int, list[InferredSchedule]]  # by line number, for the lines that did not run to them
    timed_riders: TimedRiders | None
    current_since: dict[int, date] = field(default_factory=dict)  # by line number, where earlier days are not compared


def play_current(simulator: Simulator, days: BacktestDays) -> PlayedHistory:
    """Works out today's schedule and who follows it, and runs it on the days since it came into force."""
    history = play_as_scheduled(simulator, days)
    since = _current_since(simulator, days, [each.day for each in (*history.final, *history.fitted, *history.scored)])

    def in_force(played: PlayedDay) -> PlayedDay:
        if not (older := [no for no, first in since.items() if played.day.service_date < first]):
            return played
        current, as_run = (
            [None if no in older else result for no, result in enumerate(results)]
            for results in (played.current, played.as_run)
        )
        return replace(played, day=played.day.without_current(older), current=current, as_run=as_run)

    final, fitted, scored = (list(map(in_force, each)) for each in (history.final, history.fitted, history.scored))
    return replace(history, final=final, fitted=fitted, scored=scored, current_since=since)


def _current_since(simulator: Simulator, days: BacktestDays, scheduled: Sequence[Day]) -> dict[int, date]:
    """By line number, the first day to compare on, where that leaves some out. A feeder's adoption counts too."""
    terminal, since = simulator.terminal, {}
    adopted = _running_adoptions(terminal, days)
    feeders = [each.adopted_on for each in days.adoptions if each.terminal_id != terminal.id]
    for no in range(len(terminal.lines)):
        dates = [day.service_date for day in scheduled if day.current_s[no] is not None]
        changes = [
            *feeders,
            changed_for_good(terminal, scheduled, no),
            adopted[no].adopted_on if no in adopted else None,
        ]
        if within := [day for day in changes if day and dates and min(dates) < day <= max(dates)]:
            since[no] = max(within)
    if since and simulator.streams.overlap:  # each line's riders depend on the other lines' departures
        return dict.fromkeys(range(len(terminal.lines)), max(since.values()))
    return since


def _running_adoptions(terminal: Terminal, days: BacktestDays) -> dict[int, Adoption]:
    own = [each for each in days.adoptions if each.terminal_id == terminal.id]
    return running_adoptions(terminal, [*days.final, *days.scored], own) if own else {}


def play_as_scheduled(simulator: Simulator, days: BacktestDays) -> PlayedHistory:
    """Works out each day's own schedule and who follows it, and runs it on that day."""
    terminal = simulator.terminal
    adopted = _running_adoptions(terminal, days)
    adopted_on = {no: each.adopted_on for no, each in adopted.items()}
    # The fitted days are judged among themselves, so that the scored ones decide nothing about the fit.
    lacking = partly_recorded(terminal, [*days.final, *days.scored], adopted_on)
    lacking |= partly_recorded(terminal, days.fitted, adopted_on)
    recorded = {day: day.without_current(line_nos) for day, line_nos in lacking.items()}
    timelines = {day: simulator.timeline(day.arrivals, day.later) for day in recorded}
    learnt_from = days.fitted or days.final

    schedules = _schedules(terminal, list(recorded.values()), adopted)
    scheduled = dict(recorded)
    for line_no, line_schedules in schedules.items():
        met = [
            simulator.timeline(day.current_arrivals, day.later) if day.fed else timelines[day] for day in learnt_from
        ]
        for schedule in line_schedules:
            times_s = best_times_s(simulator, line_no, met, schedule.ranges, _RELUCTANCE)
            for day in (day for day in scheduled if day.service_date in schedule.dates):
                scheduled[day] = with_current(scheduled[day], line_no, times_s)

    departures_s = {day: all_departures_s(each.current_s) for day, each in scheduled.items()}
    riders = find_timed_riders([(day.arrivals, departures_s[day]) for day in learnt_from], terminal.window)
    may_move = riders and not any("timed_riders" in line.assume for line in terminal.lines)
    played = {}
    for day, timeline in timelines.items():
        as_run: Results = [None] * len(terminal.lines)
        if schedules:
            results = simulator.play_current(recorded[day], timeline)
            as_run = [result if no in schedules else None for no, result in enumerate(results)]
        timed = split_day(riders, day.arrivals, departures_s[day], terminal.window) if riders and may_move else None
        played[day] = PlayedDay(
            scheduled[day],
            simulator.timeline(timed.as_wished(), day.later) if timed else timeline,
            simulator.play_current(scheduled[day], timeline),
            as_run,
            lacking[day],
            timed,
        )
    final, fitted, scored = ([played[day] for day in each] for each in (days.final, days.fitted, days.scored))
    return PlayedHistory(final, fitted, scored, schedules, riders)


def with_current(day: Day, line_no: int, times_s: Floats) -> Day:
    """The day with other current departures on one line, if that line's are known."""
    if day.current_s[line_no] is None:
        return day
    return replace(day, current_s=(*day.current_s[:line_no], times_s, *day.current_s[line_no + 1 :]))


def all_departures_s(by_line: Sequence[Floats | None]) -> Floats:
    """The departures of all the lines that are known, in order."""
    return np.sort(np.concatenate([np.empty(0), *(times_s for times_s in by_line if times_s is not None)]))


def play_service(simulator: Simulator, service: Service, day: PlayedDay) -> Results:
    """The result of each line. Riders who time their arrival follow these departures."""
    if (results := day.results.get(service)) is None:
        timeline = day.timeline
        if day.timed:
            timeline = simulator.timeline(day.timed.following(service.departures_s), day.day.later)
        results = day.results[service] = simulator.play(timeline, service)
    return results


def play_timetable(simulator: Simulator, timetable: Timetable, days: Sequence[PlayedDay]) -> list[Results]:
    """The result of each line on each day."""
    service = simulator.planned(timetable)
    return [play_service(simulator, service, day) for day in days]


def score_timetables(
    simulator: Simulator, timetables: Mapping[str, Timetable], days: Sequence[PlayedDay], basis: Basis
) -> Iterator[DayScore]:
    """The KPIs of the named timetables, and of the current one, for each line and day."""
    played = {name: play_timetable(simulator, timetable, days) for name, timetable in timetables.items()}
    played |= {CURRENT: [day.current for day in days], AS_RUN: [day.as_run for day in days]}
    for name, by_day in played.items():
        is_judged = name == "proposed" and basis == "scored"
        for day, results in zip(days, by_day, strict=True):
            for no, (line, result) in enumerate(zip(simulator.terminal.lines, results, strict=True)):
                if result:
                    opening = opening_cost(simulator, day.day, no, timetables[name]) if is_judged else 0.0
                    yield DayScore(line.id, day.day.service_date, name, basis, result.kpis, opening)


def latest_current(terminal: Terminal, days: Sequence[PlayedDay]) -> Timetable:
    """Each line's schedule inside the window, on the last day that it is known."""
    known = ((line, result) for day in days for line, result in zip(terminal.lines, day.current, strict=True) if result)
    latest = {line.id: result.departures_s for line, result in known}
    return Timetable.of({line_id: map(round, times_s.tolist()) for line_id, times_s in latest.items()})


def rules_broken_by_current(terminal: Terminal, day_type: str, days: Sequence[PlayedDay]) -> dict[str, list[str]]:
    """For each line, the keys of the rules that the current timetable breaks on most of its days."""
    rules = terminal_rules(terminal, day_type, with_clock_face=False)
    days_known: Counter[str] = Counter()
    days_broken: Counter[tuple[str, str]] = Counter()
    for day in days:
        known = [(line, result) for line, result in zip(terminal.lines, day.current, strict=True) if result]
        broken = broken_rules({line.id: result.departures_s.tolist() for line, result in known}, rules)
        broken += filter(None, (broken_max_wait(line, result.kpis.max_wait_min) for line, result in known))
        days_known.update(line.id for line, _ in known)
        days_broken.update(dict.fromkeys(((line_id, each.rule) for each in broken for line_id in each.lines), 1))
    usual = [key for key, count in days_broken.items() if count > days_known[key[0]] / 2]
    return {line.id: [rule for line_id, rule in usual if line_id == line.id] for line in terminal.lines}


def _schedules(
    terminal: Terminal, days: Sequence[Day], adopted: Mapping[int, Adoption]
) -> dict[int, list[InferredSchedule]]:
    """The schedules of the lines whose departures are recorded as run, and differ from them."""
    schedules = {}
    for line_no in range(len(terminal.lines)):
        run = {day.service_date: day for day in days if line_no in day.due_s and day.current_s[line_no] is not None}
        adopted_on = adopted[line_no].adopted_on if line_no in adopted else date.max
        before = {key: day.due_s[line_no] for key, day in run.items() if key < adopted_on}
        since = {key: day.due_s[line_no] for key, day in run.items() if key >= adopted_on}
        inferred = infer_schedules(before) if before else []
        if len(since) > 1 and (listed := listed_schedules(since)):  # the adopted times may have been edited
            inferred += listed
        elif since:
            inferred.append(adopted_schedule(terminal, adopted[line_no], since))
        ran_s = ((run[key].current_s[line_no], each.ranges.likeliest_s) for each in inferred for key in each.dates)
        if any(left_s is not None and not np.array_equal(left_s, due_s) for left_s, due_s in ran_s):
            schedules[line_no] = inferred
    return schedules
