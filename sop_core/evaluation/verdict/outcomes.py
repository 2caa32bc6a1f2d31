"""Compares adopted timetables with those that they replaced, on the days since, and says whether the gain held."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from sop_core.config.links import feeders_by_terminal, linked_groups, upstream_first
from sop_core.config.schema import Config
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.backtest.comparison import Gain, Interval, Pair, Pairs, measure_gain
from sop_core.evaluation.backtest.drafts import (
    TerminalDraft,
    departures_under_draft,
    play_evened,
    score_drafts,
    with_feeders_as_recorded,
)
from sop_core.evaluation.backtest.periods import counting_period_s
from sop_core.evaluation.backtest.scoring import (
    BacktestDays,
    PlayedDay,
    PlayedHistory,
    all_departures_s,
    play_as_scheduled,
)
from sop_core.evaluation.backtest.timed_riders import TimedRiders, find_timed_riders, split_day
from sop_core.evaluation.queues.feeding import fed, feeder_trips
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.transit.adoptions import Adoption, in_force
from sop_core.transit.days import Day
from sop_core.transit.timetable import Timetable

HOLDS, SMALLER, GONE, UNCLEAR = "holds", "smaller", "gone", "unclear"
TOO_EARLY, NOT_COMPARED = "too early", "not compared"
# Judgements of what a planner would call a finding.
LEAST_DAYS = 3  # with fewer, the interval is too wide to tell anything
RECENT_DAYS = 5  # a working week
GONE_SHARE, SMALLER_SHARE = 0.1, 0.5  # of the promise: next to nothing, and no more than half
_LEAST_WAIT_GAIN_MIN = 0.1  # a smaller promise of waiting is not followed
_ROUNDING = 1e-6


class Outcome(NamedTuple):
    """How an adoption has done. The gains are the line's own, and `finding` is that of the lines judged with it."""

    adoption: Adoption
    superseded_on: date | None
    finding: str
    detail: str
    gain: Gain | None = None
    recent_gain: Gain | None = None
    is_unlisted: bool = False  # today's timetable is still more like the replaced one


class TerminalDays(NamedTuple):
    """A terminal's recorded days of one type around an adoption, and all its adoptions for that type."""

    earlier: Sequence[Day]  # they only help to tell whether riders time their arrival
    since: Sequence[Day]
    adoptions: Sequence[Adoption]


def compare_with_replaced(
    terminals: Sequence[Terminal], adopted: Sequence[Adoption], days: Mapping[str, TerminalDays]
) -> dict[tuple[str, str], Pairs]:
    """The replaced and the adopted timetable on each day since, by terminal and line id.

    The adopted timetables are taken to have run, whatever today's source lists. The replaced ones are scored as a
    draft against them, so riders who time their arrival, and those of a linked feeder, go back to the old times.
    """
    feeders, drafts = feeders_by_terminal(terminals), dict[str, TerminalDraft]()
    for terminal in (each for group in upstream_first(terminals) for each in group if each.id in days):
        recorded = days[terminal.id]
        earlier = [_as_it_ran(terminal, day, recorded.adoptions) for day in recorded.earlier]
        since = [
            _as_fed(feeders[terminal.id], terminal, _as_it_ran(terminal, day, recorded.adoptions), drafts)
            for day in recorded.since
        ]
        replaced = {each.line_id: each.replaced_s or () for each in adopted if each.terminal_id == terminal.id}
        history = _played(Simulator(terminal), earlier, since)
        drafts[terminal.id] = TerminalDraft(Timetable.of(replaced), history)

    before = {(key, each.line_id, each.service_date): each.kpis for key, each in score_drafts(terminals, drafts)}
    pairs: dict[tuple[str, str], Pairs] = defaultdict(dict)
    for terminal in (each for each in terminals if each.id in drafts):
        draft, history, _ = drafts[terminal.id]
        by_period = not history.timed_riders and counting_period_s([each.day for each in history.scored])
        evened = play_evened(Simulator(terminal), draft, history) if by_period else []
        for no, line in enumerate(terminal.lines):
            if line.id in draft:
                dated = [(each.day.service_date, each.current[no]) for each in history.scored]
                plain = {day: Pair(before[terminal.id, line.id, day], now.kpis) for day, now in dated if now}
                at_best = {
                    day: Pair(then.kpis, now.kpis)
                    for (day, now), results in zip(dated, evened, strict=False)
                    if now and (then := results[no])
                }
                # As in the verdict, counts over periods earn nothing for the minutes within them.
                pairs[terminal.id, line.id] = min(plain, at_best or plain, key=_total_gain)
    return pairs


def _played(simulator: Simulator, earlier: Sequence[Day], since: list[Day]) -> PlayedHistory:
    """The days since the adoption, with the riders who time their arrival set apart."""
    terminal, history = simulator.terminal, play_as_scheduled(simulator, BacktestDays(since, [], since))

    def bunching(departures_of: Callable[[Day], Day]) -> TimedRiders | None:
        days = [(day.arrivals, all_departures_s(departures_of(day).current_s)) for day in earlier]
        return find_timed_riders(days, terminal.window)

    riders = bunching(lambda day: day)
    # People who came at those times before the adoption are not following it. It was fitted to them.
    if riders is None and history.timed_riders and not bunching(lambda _: since[0]):
        riders = history.timed_riders
    may_move = not any("timed_riders" in line.assume for line in terminal.lines)

    def split(played: PlayedDay) -> PlayedDay:
        day, departures_s = played.day, all_departures_s(played.day.current_s)
        timed = split_day(riders, day.arrivals, departures_s, terminal.window) if riders and may_move else None
        timeline = simulator.timeline(timed.as_wished() if timed else day.arrivals, day.later)
        return replace(played, timeline=timeline, timed=timed)

    return replace(history, scored=list(map(split, history.scored)), timed_riders=riders)


def _total_gain(pairs: Pairs) -> float:
    return math.fsum(pair.cost_gain for pair in pairs.values())


def _as_it_ran(terminal: Terminal, day: Day, adoptions: Sequence[Adoption]) -> Day:
    """The day with the timetable in force on each adopted line. Before the first adoption, that is the replaced one."""
    first = {each.line_id: each.replaced_s for each in sorted(adoptions, key=lambda each: each.adopted_on)[::-1]}
    ran_s = first | {each.line_id: each.adopted_s for each in in_force(adoptions, day.service_date).values()}
    current_s = tuple(
        times_s if ran_s.get(line.id) is None else departures_under_draft(terminal, ran_s[line.id], times_s)
        for line, times_s in zip(terminal.lines, day.current_s, strict=True)
    )
    due_s = {no: times_s for no, times_s in day.due_s.items() if terminal.lines[no].id not in ran_s}
    return replace(day, current_s=current_s, due_s=due_s)


def _as_fed(
    feeders: Sequence[tuple[Terminal, Line]], terminal: Terminal, day: Day, upstream: Mapping[str, TerminalDraft]
) -> Day:
    """The day with as many riders on each adopted feeder as its replaced timetable will bring, so that both compare."""
    for feeder_no, (origin, line) in enumerate(feeders):
        if (draft := upstream.get(origin.id)) and line.id in draft.draft:
            line_no = origin.lines.index(line)
            for there in (each for each in draft.history.scored if each.day.service_date == day.service_date):
                if result := there.current[line_no]:
                    day = fed(terminal, day, feeder_trips(feeder_no, origin, line_no, there.day, result, terminal))
    return with_feeders_as_recorded(day)


def standing_together(config: Config, adoptions: Sequence[Adoption]) -> list[list[Adoption]]:
    """The adoptions, in the groups that their verdicts were given to."""
    links = {each.id: group[0].id for group in linked_groups(config.terminals) for each in group}
    groups: dict[tuple[object, ...], list[Adoption]] = {}
    for each in adoptions:
        shared = {"line": each.key, "terminal": each.terminal_id, "link": links.get(each.terminal_id)}
        groups.setdefault((each.day_type, each.judged_as, shared.get(each.judged_as)), []).append(each)
    return list(groups.values())


def recent(pairs: Pairs) -> Pairs:
    """The latest few of the days."""
    return {day: pairs[day] for day in sorted(pairs)[-RECENT_DAYS:]}


def judge_outcome(adoptions: Sequence[Adoption], lines: Sequence[Pairs]) -> tuple[str, str]:
    """The finding on lines that stand or fall together, and the same in words.

    The latest days are also judged alone, since a long good run would hide a feeder that has just moved.
    """
    gain, lately = measure_gain(lines), measure_gain([recent(each) for each in lines])
    if gain is None or gain.days < LEAST_DAYS:
        return TOO_EARLY, f"it takes {LEAST_DAYS} new days to tell, and there are {gain.days if gain else 0}"
    promises = [each.promised_cost_gain for each in adoptions if each.promised_cost_gain is not None]
    promised = math.fsum(promises) if len(promises) == len(adoptions) else None
    spans = {f"on the {gain.days} days since,": gain}
    if lately and LEAST_DAYS <= lately.days < gain.days:
        spans = {f"on the latest {lately.days} days,": lately, **spans}

    def in_words(span: str) -> str:
        saved = spans[span].cost.mean
        subject = "it" if len(lines) == 1 else f"the {len(lines)} lines together"
        against = "" if promised is None else f", against a promised saving of {promised:,.0f}"
        return f"{span} {subject} {'saved' if saved >= 0 else 'lost'} {abs(saved):,.0f} a day{against}"

    for span, each in spans.items():
        if falls_short(each.cost, promised, GONE_SHARE) and each.with_unserved.low <= GONE_SHARE * (promised or 0):
            return GONE, in_words(span)
        if each.with_unserved.high < -_ROUNDING:
            unserved = f", and left {each.extra_unserved:,.1f} more a day unserved" if each.extra_unserved > 0 else ""
            return GONE, in_words(span) + unserved
    wait_min = adoptions[0].promised_wait_gain_min if len(adoptions) == 1 else None
    for span, each in spans.items():
        if falls_short(each.cost, promised, SMALLER_SHARE):
            return SMALLER, in_words(span)
        if wait_min and wait_min > _LEAST_WAIT_GAIN_MIN and falls_short(each.wait_min, wait_min, SMALLER_SHARE):
            waiting = f"it took {each.wait_min.mean:.1f} minutes off the mean wait, against a promised {wait_min:.1f}"
            return SMALLER, f"{span} {waiting}"
    if gain.cost.low > _ROUNDING or (gain.with_unserved.low > _ROUNDING and gain.extra_unserved < 0):
        return HOLDS, in_words(list(spans)[-1])
    return UNCLEAR, f"{in_words(list(spans)[-1])}, which is within chance"


def falls_short(gain: Interval, promised: float | None, share: float) -> bool:
    """Whether the gain is at most that share of the promise, and below the promise beyond chance."""
    return promised is not None and promised > _ROUNDING and gain.mean <= share * promised and gain.high < promised
