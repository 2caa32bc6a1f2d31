"""Which vehicle runs which of a terminal's departures, given how long each is away."""

from heapq import heappop, heappush
from itertools import count
from operator import itemgetter

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.transit.days import Floats
from sop_core.transit.timetable import Timetable

VehicleNumbers = dict[str, list[int | None]]  # by line id, one for each departure


def vehicles_needed(departures_s: Floats, round_trip_minutes: float | None) -> float:
    """The most vehicles that a line has away at once. NaN without a round trip."""
    if round_trip_minutes is None:
        return np.nan
    back_before = departures_s.searchsorted(departures_s - round(round_trip_minutes * 60, 3), "right")
    return float((np.arange(1, len(departures_s) + 1) - back_before).max(initial=0))


def fleet_needed(terminal: Terminal, timetable: Timetable) -> float:
    """The vehicles that the timetable's lines need together. NaN if one of them has no round trip."""
    lines = [
        (np.array(timetable[line.id], float), line.round_trip_minutes)
        for line in terminal.lines
        if line.id in timetable
    ]
    if not (terminal.shared_fleet and lines):
        return sum(vehicles_needed(*each) for each in lines)
    leave_s = np.sort(np.concatenate([times_s for times_s, _ in lines]))
    back_s = np.sort(np.concatenate([times_s + round((minutes or 0) * 60, 3) for times_s, minutes in lines]))
    return float((np.arange(1, len(leave_s) + 1) - back_s.searchsorted(leave_s, "right")).max(initial=0))


def assign_vehicles(terminal: Terminal, timetable: Timetable) -> VehicleNumbers:
    """Numbers the fewest vehicles that run the timetable. Each departure takes the one that has rested longest.

    Only a shared fleet serves several lines. A line without a round trip gets no numbers.
    """
    numbers: VehicleNumbers = {line.id: [None] * len(timetable[line.id]) for line in terminal.lines}
    unused = count(1)
    for pool in [terminal.lines] if terminal.shared_fleet else [(line,) for line in terminal.lines]:
        away_s = {line.id: round(line.round_trip_minutes * 60, 3) for line in pool if line.round_trip_minutes}
        departures = [(time_s, line_id, no) for line_id in away_s for no, time_s in enumerate(timetable[line_id])]
        back: list[tuple[float, int]] = []  # a heap of when each vehicle returns, with its number
        for time_s, line_id, no in sorted(departures, key=itemgetter(0)):
            numbers[line_id][no] = vehicle = heappop(back)[1] if back and back[0][0] <= time_s else next(unused)
            heappush(back, (time_s + away_s[line_id], vehicle))
    return numbers
