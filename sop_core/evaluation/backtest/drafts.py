"""Scores a planner's own timetables on the backtest's days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.config.links import feeders_by_terminal, upstream_first
from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.evening import play_evened_days
from sop_core.evaluation.backtest.scoring import (
    PlayedDay,
    PlayedHistory,
    Results,
    all_departures_s,
    play_service,
    with_current,
)
from sop_core.evaluation.backtest.timed_riders import split_day
from sop_core.evaluation.queues.feeding import fed, feeder_trips
from sop_core.evaluation.queues.kpis import DayScore
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.transit.days import Day, Floats
from sop_core.transit.timetable import Timetable

DRAFT = "draft"


class TerminalDraft(NamedTuple):
    """A draft of some of a terminal's lines, with the days to score it on and the proposal that was tested on them."""

    draft: Timetable
    history: PlayedHistory
    tested: Timetable = Timetable()  # runs on a line that has neither a draft nor a current timetable


def score_drafts(terminals: Sequence[Terminal], drafts: Mapping[str, TerminalDraft]) -> Iterator[tuple[str, DayScore]]:
    """The scores of the drafted lines, each with its terminal's id. `drafts` is by terminal id, for one day type.

    All that the drafts leave out runs as it does today. So a linked feeder comes at its recorded times, unless its own
    draft differs from today's timetable.
    """
    changed: dict[tuple[str, date], tuple[Day, Results]] = {}
    feeders = feeders_by_terminal(terminals)
    for terminal in (each for group in upstream_first(terminals) for each in group if each.id in drafts):
        simulator, drafted = Simulator(terminal), drafts[terminal.id]
        for played in drafted.history.scored:
            day = with_feeders_as_recorded(played.day)
            for feeder_no, (origin, line) in enumerate(feeders[terminal.id]):
                upstream, results = changed.get((origin.id, day.service_date), (day, []))
                if results and (result := results[line_no := origin.lines.index(line)]):
                    day = fed(terminal, day, feeder_trips(feeder_no, origin, line_no, upstream, result, terminal))
            results = _play(simulator, drafted, played, day)
            for line, result in zip(terminal.lines, results, strict=True):
                if result and line.id in drafted.draft:
                    yield terminal.id, DayScore(line.id, day.service_date, DRAFT, "scored", result.kpis)
            changed[terminal.id, day.service_date] = (
                day,
                [
                    result
                    if result
                    and line.id in drafted.draft
                    and not (now and np.array_equal(now.departures_s, result.departures_s))
                    else None
                    for line, result, now in zip(terminal.lines, results, played.current, strict=True)
                ],
            )


def play_draft(simulator: Simulator, draft: Timetable, history: PlayedHistory) -> list[Results]:
    """The result of each line on each scored day, while all that the draft leaves out runs as it does today."""
    drafted = TerminalDraft(draft, history)
    return [_play(simulator, drafted, played, with_feeders_as_recorded(played.day)) for played in history.scored]


def play_evened(simulator: Simulator, draft: Timetable, history: PlayedHistory) -> list[Results]:
    """The same, with each departure at its best time within the period that passengers are counted in."""

    def as_current(day: Day) -> Day:
        for no, line in enumerate(simulator.terminal.lines):
            if line.id in draft:
                day = with_current(
                    day, no, departures_under_draft(simulator.terminal, draft[line.id], day.current_s[no])
                )
        return day

    return play_evened_days(simulator, [as_current(played.day) for played in history.scored])


def with_feeders_as_recorded(day: Day) -> Day:
    """The day as today's timetable meets it, with its linked feeders at their recorded times."""
    return replace(day, arrivals=day.current_arrivals, with_recorded_feeders=None) if day.with_recorded_feeders else day


def _play(simulator: Simulator, drafted: TerminalDraft, played: PlayedDay, day: Day) -> Results:
    terminal, riders = simulator.terminal, drafted.history.timed_riders
    departures_s = [
        departures_under_draft(terminal, drafted.draft.get(line.id), current_s, drafted.tested.get(line.id, ()))
        for line, current_s in zip(terminal.lines, day.current_s, strict=True)
    ]
    if day.arrivals is not played.day.arrivals:
        today_s = all_departures_s(day.current_s)
        timed = split_day(riders, day.arrivals, today_s, terminal.window) if riders and played.timed else None
        played = replace(played, day=day, timeline=simulator.timeline(day.arrivals, day.later), timed=timed)
    if played.timed and all(
        now_s is not None and np.array_equal(new_s, now_s)
        for new_s, now_s in zip(departures_s, day.current_s, strict=True)
    ):
        return simulator.play(simulator.timeline(day.arrivals, day.later), simulator.service(departures_s))
    return play_service(simulator, simulator.service(departures_s), played)


def departures_under_draft(
    terminal: Terminal, draft_s: Sequence[int] | None, current_s: Floats | None, tested_s: Sequence[int] = ()
) -> Floats:
    """A line's departures under the draft. Today's trips outside the window stay, unless it has its own there."""
    if draft_s is None:
        return np.array(tested_s, dtype=float) if current_s is None else current_s
    times_s, (start_s, end_s) = np.array(draft_s, dtype=float), terminal.window
    if current_s is None:
        return times_s
    before_s = current_s[current_s < start_s] if min(draft_s, default=start_s) >= start_s else np.empty(0)
    after_s = current_s[current_s > end_s] if max(draft_s, default=end_s) <= end_s else np.empty(0)
    return np.concatenate([before_s, times_s, after_s])
