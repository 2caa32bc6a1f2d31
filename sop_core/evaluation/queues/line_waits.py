"""A line's waiting, told apart for the terminal and the stops after it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sop_core.evaluation.queues.kpis import Basis, DayScore, Kpis


class PartWait(NamedTuple):
    """The mean wait under one timetable, of those who board on one part of a line."""

    timetable: str
    part: str
    basis: Basis
    days: int
    passengers: float  # a day
    mean_wait_min: float


def waits_by_part(scores: Sequence[DayScore]) -> Iterator[PartWait]:
    """For one line's scores; nothing if it has no riders after the terminal.

    As in the backtest, all timetables are compared on the scored days that have a current one, as far as there are any.
    """
    if not any(score.kpis.later_passengers for score in scores):
        return
    basis: Basis = "scored" if any(score.basis == "scored" for score in scores) else "fitted"
    scores = [score for score in scores if score.basis == basis]
    with_current = {score.service_date for score in scores if score.timetable == "current"}
    scores = [score for score in scores if score.service_date in with_current or not with_current]
    for timetable in dict.fromkeys(score.timetable for score in scores):
        days = [_parts(score.kpis) for score in scores if score.timetable == timetable]
        for part in days[0]:
            counted = [
                (people, wait_min) for people, wait_min in (day[part] for day in days) if not math.isnan(wait_min)
            ]
            total = sum(people for people, _ in counted)
            mean_min = sum(people * wait_min for people, wait_min in counted) / total if total else math.nan
            yield PartWait(timetable, part, basis, len(days), total / len(days), mean_min)


def _parts(kpis: Kpis) -> dict[str, tuple[float, float]]:
    """The passengers and their mean wait."""
    return {
        "terminal": (kpis.passengers - kpis.later_passengers, kpis.terminal_wait_min),
        "rest of line": (kpis.later_passengers, kpis.later_wait_min),
        "both": (kpis.passengers, kpis.mean_wait_min),
    }
