"""Since when today's timetable runs.

Riders, boardings and feeders on earlier days followed another timetable. So those days are fitted, but today's is
compared only on its own.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.inferred_schedule import InferredSchedule
from sop_core.evaluation.backtest.placing import TimeRanges
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import Day, Floats

_LEAST_DAYS_OF_A_TIMETABLE = 3  # a judgement: with fewer, and no adoption on record, they may be odd days
_EARLY_WEIGHT = (
    4  # a judgement: vehicles often leave late and seldom early, so a minute early is as unlike as four late
)


def running_adoptions(terminal: Terminal, days: Iterable[Day], adoptions: Sequence[Adoption]) -> dict[int, Adoption]:
    """By line number, the latest adoption that had begun by the last day, unless that day lists the replaced times."""
    in_order, running = sorted(days, key=attrgetter("service_date")), {}
    for no, line in enumerate(terminal.lines):
        listed = [(day.service_date, times_s) for day in in_order if (times_s := day.current_s[no]) is not None]
        begun = [each for each in adoptions if listed and each.line_id == line.id and each.adopted_on <= listed[-1][0]]
        if begun and not lists_replaced(terminal, latest := max(begun, key=attrgetter("adopted_on")), listed[-1][1]):
            running[no] = latest
    return running


def lists_replaced(terminal: Terminal, adoption: Adoption, listed_s: Floats) -> bool:
    """Whether a day's departures are more like the timetable that an adoption replaced than like the adopted one."""
    inside_s = listed_s[(listed_s >= terminal.window[0]) & (listed_s <= terminal.window[1])]
    return is_nearer(inside_s, adoption.replaced_s or [], adoption.adopted_s)


def is_nearer(times_s: Sequence[float] | Floats, one_s: Sequence[int], other_s: Sequence[int]) -> bool:
    """Whether some departures are more like one timetable than like the other."""

    def distance_s(timetable_s: Sequence[int]) -> float:
        late_s = np.subtract.outer(times_s, timetable_s)
        apart_s = np.maximum(late_s, -_EARLY_WEIGHT * late_s)
        return float(apart_s.min(axis=0).mean() + apart_s.min(axis=1).mean()) if apart_s.size else math.inf

    return distance_s(one_s) < distance_s(other_s)


def adopted_schedule(terminal: Terminal, adoption: Adoption, due_s: Mapping[date, Floats]) -> InferredSchedule:
    """The schedule behind the departures since an adoption. It keeps the last day's trips outside the window."""
    last_s, (start_s, end_s) = due_s[max(due_s)], terminal.window
    times_s = np.concatenate([last_s[last_s < start_s], adoption.adopted_s, last_s[last_s > end_s]])
    return InferredSchedule(sorted(due_s), TimeRanges(times_s, times_s, times_s), np.zeros(len(times_s)))


def changed_for_good(terminal: Terminal, days: Iterable[Day], line_no: int) -> date | None:
    """The first day of a line's latest timetable: no schedule from before it has run since, and each side repeats one.

    A weekly pattern, such as later trips on Fridays, is no change.
    """
    start_s, end_s = terminal.window
    schedules = {
        day.service_date: times_s[(times_s >= start_s) & (times_s <= end_s)].tobytes()
        for day in sorted(days, key=attrgetter("service_date"))
        if (times_s := day.current_s[line_no]) is not None
    }
    counts = Counter(schedules.values())
    repeated = [(day, schedule) for day, schedule in schedules.items() if counts[schedule] > 1]
    for split in range(len(repeated) - _LEAST_DAYS_OF_A_TIMETABLE, 0, -1):
        if {each for _, each in repeated[:split]}.isdisjoint(each for _, each in repeated[split:]):
            return repeated[split][0]
    return None
