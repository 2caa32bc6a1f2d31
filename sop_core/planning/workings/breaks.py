"""Whether a proposal leaves the pauses in which today's drivers can rest. Their duties are not planned."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.vehicles import assign_vehicles
from sop_core.planning.workings.results import PoolWork
from sop_core.transit.feed_lines import FeedLine
from sop_core.transit.timetable import Timetable

Work = Sequence[Sequence[tuple[float, float]]]  # by vehicle: the start and the end of each trip, in order
# Judgements. The rules on breaks differ from place to place, so today's timetable is the measure.
_BREAK_RANGE_S = (600, 1800)  # a shorter pause is a layover, and a longer one is no more of a break
_LEAST_STRETCH_S = 2 * 3600  # nobody needs a break sooner
_NOTABLE_GROWTH = 1.25


class LostBreaks(NamedTuple):
    """The longest that any vehicle works without a pause as long as today's usual break."""

    break_s: float
    today_s: float
    proposed_s: float


def lost_breaks(today: Work, proposed: Work) -> LostBreaks | None:
    """None unless today's vehicles have breaks, and some of the proposal's work notably longer without one."""
    pauses_s = [after[0] - before[1] for trips in today for before, after in pairwise(trips)]
    if not (breaks_s := [each for each in pauses_s if each >= _BREAK_RANGE_S[0]]):
        return None
    break_s = min(median_low(breaks_s), _BREAK_RANGE_S[1])
    today_s, proposed_s = (_longest_stretch_s(work, break_s) for work in (today, proposed))
    is_lost = proposed_s > max(_NOTABLE_GROWTH * today_s, _LEAST_STRETCH_S)
    return LostBreaks(break_s, today_s, proposed_s) if is_lost else None


def work_in_blocks(pool: PoolWork, line: FeedLine) -> Work:
    """The work of the feed's vehicles that run any of the line's departures."""
    own = {each.out.trip.id for each in pool.lines[line].round_trips}
    blocks = (block.trips for block in pool.blocks if any(trip.id in own for trip in block.trips))
    return [sorted((trip.start_s, trip.end_s) for trip in trips) for trips in blocks]


def work_in_turn(terminal: Terminal, timetable: Timetable, line_id: str) -> Work:
    """The work of the line's vehicles, if the fewest run the timetable in turn. Empty without a round trip."""
    known = terminal.model_copy(update={"lines": tuple(line for line in terminal.lines if line.id in timetable)})
    numbers, work = assign_vehicles(known, timetable), defaultdict(list)
    for line in known.lines:
        for time_s, vehicle in zip(timetable[line.id], numbers[line.id], strict=True):
            work[vehicle].append((time_s, time_s + 60 * (line.round_trip_minutes or 0)))
    return [sorted(work[vehicle]) for vehicle in set(numbers.get(line_id, ())) - {None}]


def _longest_stretch_s(work: Work, break_s: float) -> float:
    longest_s = 0.0
    for trips in work:
        began_s = ended_s = -float("inf")
        for start_s, end_s in trips:
            began_s, ended_s = start_s if start_s - ended_s >= break_s else began_s, end_s
            longest_s = max(longest_s, ended_s - began_s)
    return longest_s
