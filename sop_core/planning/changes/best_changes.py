"""The best few changes to today's timetable: chosen on the backtest's earlier days, and scored on its later ones."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sop_core.evaluation.backtest.comparison import Gain, Pair, measure_gain
from sop_core.evaluation.backtest.current import opening_cost
from sop_core.evaluation.backtest.drafts import play_draft, play_evened
from sop_core.evaluation.backtest.scoring import Results
from sop_core.evaluation.verdict.judge import ADOPT, Evidence, Saving, judge
from sop_core.evaluation.verdict.trial import Trial
from sop_core.planning.changes.moves import LEAST_CARRIED, best_moves
from sop_core.planning.changes.today import Today
from sop_core.planning.results import FewChanges, Move
from sop_core.transit.timetable import Timetable

_MOVE_COUNTS = (1, 3, 5, 10)  # a judgement: round numbers, up to what one meeting can discuss
_LEAST_GAIN = 1e-6  # money a day; less is rounding


def best_changes(today: Today, *, may_grow: bool = True) -> list[FewChanges]:
    """The first 1, 3, 5 and 10 moves of each line that has a current timetable, each with its gain.

    Moves that lose on the scored days, or gain no more than fewer moves do, are not offered.
    Unless `may_grow`, a line never has more departures than today.
    """
    trial, simulator, current = today.trial, today.trial.simulator, today.timetable
    moves = {no: line_moves for no, line_moves in _choose(today, may_grow) if line_moves}
    if not moves:
        return []
    before = _played(trial, current)
    changes: list[FewChanges] = []
    most_gained: dict[str, float] = {}  # by line id
    # Lines that share no passengers can all be played at once.
    for line_nos in [[no] for no in moves] if simulator.streams.overlap else [list(moves)]:
        for fewer, size in zip((0, *_MOVE_COUNTS), _MOVE_COUNTS, strict=False):
            if made := {no: moves[no][:size] for no in line_nos if len(moves[no]) > fewer}:
                for each, gained in _scored(trial, current, before, made):
                    if gained > most_gained.get(each.line_id, 0.0) + _LEAST_GAIN:
                        most_gained[each.line_id] = gained
                        changes.append(each)
    return changes


def apply_moves(times_s: Sequence[int], moves: Sequence[Move]) -> list[int]:
    """A line's departures once the moves are made."""
    changed = [*times_s, *(move.to_s for move in moves if move.to_s is not None)]
    for from_s in (move.from_s for move in moves if move.from_s is not None):
        changed.remove(from_s)
    return sorted(changed)


def _choose(today: Today, may_grow: bool) -> Iterator[tuple[int, list[Move]]]:
    for no, prices in today.prices.items():
        # Counts over periods cannot tell one minute of a period from another.
        rules = today.rules(no, least_shift_s=today.trial.period_s or 0.0, may_grow=may_grow)
        yield no, best_moves(prices, rules, today.timetable[rules.line_id], _MOVE_COUNTS[-1])


def _played(trial: Trial, timetable: Timetable) -> list[list[Results]]:
    """The scored days' results. With counts over periods, they come again with the minutes evened out."""
    ways = [play_draft] if trial.period_s is None else [play_draft, play_evened]
    return [play(trial.simulator, timetable, trial.history) for play in ways]


def _scored(
    trial: Trial, current: Timetable, before: Sequence[list[Results]], made: Mapping[int, list[Move]]
) -> Iterator[tuple[FewChanges, float]]:
    """Each line's changes with the money that they gain a day, by which they are offered or not."""
    lines, changed = trial.simulator.terminal.lines, current
    for no, moves in made.items():
        changed = changed.with_line(lines[no].id, apply_moves(current[lines[no].id], moves))
    after = _played(trial, changed)
    for no, moves in made.items():
        openings = [
            opening_cost(trial.simulator, each.day, no, changed) - opening_cost(trial.simulator, each.day, no, current)
            for each in trial.history.scored
        ]
        gains = [_gain(trial, no, old, new, openings) for old, new in zip(before, after, strict=True)]
        gain = min(gains, key=lambda each: each.cost.mean)
        # The proposal's gain over the same timetable, which is the verdict's unless that changed on a scored day.
        is_known = ~np.isnan(trial.current_costs[:, no])
        whole = gains[-1 if trial.is_evened[no] else 0].current_cost - trial.tested_costs[is_known, no].mean()
        evidence = (Evidence(Saving.of_costs(each), len(trial.history.fitted), each.days) for each in gains)
        is_sure = all(judge(each)[0] == ADOPT for each in evidence)
        carried = min(-each.extra_unserved for each in gains)
        gained = min(each.with_unserved.mean for each in gains)
        if carried < LEAST_CARRIED:
            gained = min(gained, gain.net.mean, gain.cost.mean)
        changes = FewChanges(
            lines[no].id,
            moves,
            gain.days,
            gain.cost,
            gain.wait_min.mean,
            carried,
            float(gain.cost.mean / whole) if whole > 1e-6 else None,
            "beyond chance" if is_sure else "within chance",
        )
        yield changes, gained


def _gain(
    trial: Trial, line_no: int, before: Sequence[Results], after: Sequence[Results], openings: Sequence[float]
) -> Gain:
    pairs = {
        day.day.service_date: Pair(old.kpis, new.kpis, opening)
        for day, olds, news, opening in zip(trial.history.scored, before, after, openings, strict=True)
        if day.current[line_no] and (old := olds[line_no]) and (new := news[line_no])
    }
    gain = measure_gain([pairs])
    assert gain is not None, "the line has a current timetable on a scored day"
    return gain
