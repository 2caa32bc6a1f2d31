"""The compiled core of the simulation: who boards what, first come first served, and what their waiting adds up to.

A position on the timeline is a piece's index plus the fraction of that piece which has been passed.
"""

import numpy as np
from numpy.typing import NDArray

from sop_core.solver.caching import cached_njit
from sop_core.transit.days import Floats

Integers = NDArray[np.int64]
NEGLIGIBLE = 1e-7  # passengers; what rounding leaves over
# Columns of a group: people who left together, and were ready evenly from FIRST_S to LAST_S.
LINE, PEOPLE, FIRST_S, LAST_S, LEFT_S = range(5)
# Columns of a line's totals. FULLEST is the largest share of its places that a departure inside the window fills.
LEFT_BEHIND, UNSERVED, FULLEST = range(3)


@cached_njit(nogil=True)
def board(
    start_s: Floats,
    end_s: Floats,
    passengers: Floats,
    line_parts: Floats,
    departures_s: Floats,
    lines: Integers,
    capacities: Floats,
    close_s: float,
) -> tuple[Floats, Floats, Floats]:
    """Returns the groups, the boardings of each departure, and the totals of each line."""
    piece_count, stream_count = passengers.shape
    part_count = 0  # NumPy's own count would have Numba load SciPy with this function
    for part in line_parts.flat:
        part_count += part != 0
    most_groups = piece_count * (stream_count + part_count) + len(lines) * (stream_count + 2)
    groups = np.empty((most_groups, 5))
    group_count = 0
    boardings = np.zeros(len(lines))
    totals = np.zeros((len(line_parts), 3))
    boarded_to = np.zeros(stream_count)
    refused_to = np.zeros(stream_count)
    whole_pieces = 0

    for departure, line in enumerate(lines):
        time_s = departures_s[departure]
        while whole_pieces < piece_count and end_s[whole_pieces] <= time_s:
            whole_pieces += 1
        ready_to = float(whole_pieces)
        if whole_pieces < piece_count and start_s[whole_pieces] < time_s:
            ready_to += (time_s - start_s[whole_pieces]) / (end_s[whole_pieces] - start_s[whole_pieces])

        position = ready_to
        for stream in range(stream_count):
            if line_parts[line, stream] > 0:
                position = min(position, boarded_to[stream])
        is_full = False
        while position < ready_to and not is_full:
            piece = int(position)
            reach, density = min(ready_to, piece + 1.0), 0.0
            for stream in range(stream_count):
                if line_parts[line, stream] > 0 and boarded_to[stream] <= position:
                    density += passengers[piece, stream]
                elif line_parts[line, stream] > 0:
                    reach = min(reach, boarded_to[stream])
            room = max(capacities[departure] - boardings[departure], 0.0)
            if density * (reach - position) > room + NEGLIGIBLE:
                reach, is_full = position + room / density, True
            for stream in range(stream_count):
                if line_parts[line, stream] > 0:
                    boarded_to[stream] = max(boarded_to[stream], reach)
            people = density * (reach - position)
            if people > 0:
                _set_group(groups[group_count], line, people, start_s, end_s, position, reach, time_s)
                group_count += 1
                boardings[departure] += people
            position = reach
        if time_s <= close_s and capacities[departure] > 0:
            totals[line, FULLEST] = max(totals[line, FULLEST], boardings[departure] / capacities[departure])

        for stream in range(stream_count):
            if is_full and line_parts[line, stream] > 0:  # someone refused twice still counts once
                position = max(boarded_to[stream], refused_to[stream])
                while position < ready_to:
                    reach = min(ready_to, int(position) + 1.0)
                    totals[line, LEFT_BEHIND] += passengers[int(position), stream] * (reach - position)
                    position = reach
                refused_to[stream] = ready_to

    for line in range(len(line_parts)):
        for stream in range(stream_count):
            position = boarded_to[stream]
            while line_parts[line, stream] > 0 and position < piece_count:
                reach = int(position) + 1.0
                people = passengers[int(position), stream] * (reach - position) * line_parts[line, stream]
                _set_group(groups[group_count], line, people, start_s, end_s, position, reach, close_s)
                group_count += 1
                totals[line, UNSERVED] += people
                position = reach
    return groups[:group_count], boardings, totals


@cached_njit(nogil=True, inline="always")
def _set_group(
    group: Floats, line: int, people: float, start_s: Floats, end_s: Floats, first: float, last: float, left_s: float
) -> None:
    piece = int(first)
    length_s = end_s[piece] - start_s[piece]
    group[LINE], group[PEOPLE], group[LEFT_S] = line, people, left_s
    group[FIRST_S] = start_s[piece] + (first - piece) * length_s
    group[LAST_S] = min(start_s[piece] + (last - piece) * length_s, left_s)


@cached_njit(nogil=True)
def waiting(
    groups: Floats, line: int, rate_edges_s: Floats, rate_steps: Floats, weight_edges_s: Floats, weight_steps: Floats
) -> tuple[float, float, float, float, float]:
    """A line's passengers, their mean, 95th-percentile and longest wait in seconds, and the cost of all the waiting.

    The cost per second rises by `rate_steps` at times of day, and its weight by `weight_steps` at lengths of wait.
    """
    waits = np.empty((len(groups), 3))  # shortest, longest, people
    count, people, wait_s, longest_s, cost = 0, 0.0, 0.0, 0.0, 0.0
    for group in groups:
        if group[LINE] != line:
            continue
        first_s, last_s, left_s = group[FIRST_S], group[LAST_S], group[LEFT_S]
        people += group[PEOPLE]
        wait_s += group[PEOPLE] * (left_s - (first_s + last_s) / 2)
        if group[PEOPLE] > NEGLIGIBLE:
            longest_s = max(longest_s, left_s - first_s)
        waits[count, 0], waits[count, 1], waits[count, 2] = left_s - last_s, left_s - first_s, group[PEOPLE]
        count += 1
        for weight in range(len(weight_steps)):
            from_s, to_s = first_s + weight_edges_s[weight], last_s + weight_edges_s[weight]
            for rate in range(len(rate_steps)):
                edge_s = rate_edges_s[rate]
                if edge_s < left_s:  # the step is paid from the later of its edge and the weight's
                    paid_s = _mean_lead(from_s, to_s, left_s) - _mean_lead(from_s, to_s, edge_s)
                    cost += group[PEOPLE] * weight_steps[weight] * rate_steps[rate] * paid_s
    if people <= NEGLIGIBLE:
        return people, np.nan, np.nan, np.nan, cost
    return people, wait_s / people, _quantile(waits[:count], 0.95 * people, longest_s), longest_s, cost


@cached_njit(nogil=True, inline="always")
def _mean_lead(first_s: float, last_s: float, until_s: float) -> float:
    """The mean of max(until - t, 0) for t spread evenly from first to last."""
    if until_s >= last_s:
        return until_s - (first_s + last_s) / 2
    return 0.0 if until_s <= first_s else (until_s - first_s) ** 2 / (2 * (last_s - first_s))


@cached_njit(nogil=True)
def _quantile(waits: Floats, people: float, high_s: float) -> float:
    """The least wait that so many people do not exceed. Bisects, dropping the groups that are settled."""
    low_s, settled, count = -1e-6, 0.0, len(waits)
    while high_s - low_s > 1e-6:
        middle_s = (low_s + high_s) / 2
        within, kept = 0.0, 0
        for index in range(count):
            shortest_s, longest_s, size = waits[index, 0], waits[index, 1], waits[index, 2]
            if longest_s <= low_s:
                settled += size
            elif shortest_s <= high_s:
                waits[kept, 0], waits[kept, 1], waits[kept, 2] = shortest_s, longest_s, size
                kept += 1
                if longest_s <= middle_s:
                    within += size
                elif shortest_s < middle_s:
                    within += size * (middle_s - shortest_s) / (longest_s - shortest_s)
        count = kept
        if settled + within >= people * (1 - 1e-12):
            high_s = middle_s
        else:
            low_s = middle_s
    return max(high_s, 0.0)
