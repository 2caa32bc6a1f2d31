"""Searches for the shifts that cost whole journeys least, by simulated annealing. It proves nothing.

A move gives one trip another shift, and pushes along every trip that the ties then need. So each timetable that the
search visits keeps all the rules.
"""

import math
from typing import NamedTuple

import numpy as np

from sop_core.solver.compiling import Floats, Ints, compiled, compiled_inner

# The columns of a term's keys: three trips, and the whole minutes that riders of the first have to spare today for
# the second and for the third.
ARRIVING, LEAVING, EARLIER, SPARE, EARLIER_SPARE = range(5)
# And of its values: the riders who change; those of them who change no more; the minutes that all lose without the
# second trip, and gain with the third; the riders a minute who gather between the first two trips; and the cost of
# each minute by which the first moves.
RIDERS, ENDING, LOSS, GAIN, GATHERING, PER_MINUTE = range(6)
_ROUNDING_MIN = 1e-7
_MOST_PUSHED = 40  # trips in one move. A judgement: larger moves take most of a city's search, and seldom gain


class Landscape(NamedTuple):
    """What is searched. Here a trip stands for all those that can only move as one with it."""

    keys: Ints
    values: Floats
    first_term: Ints  # by trip: its terms lie in `terms` from here to the next trip's
    terms: Ints
    first_tie: Ints  # in the same way: at 2 * trip for the trips that it pushes earlier, and at the next for later
    tied: Ints
    slack_min: Ints
    lowest: Ints  # so narrow that every shift in the range can be had
    highest: Ints
    change_cost: Floats
    movable: Ints
    heat_min: Floats  # by trip: the cost that the search takes lightly at first


class _State(NamedTuple):
    shifts: Ints
    trial: Ints  # equal to `shifts` between moves
    moved: Ints  # the trips that differ
    stack: Ints
    is_stacked: Ints
    costs: Floats  # by term
    seen: Ints  # by term: the last move that it was counted in
    counts: Ints  # the moves so far, and the terms counted


@compiled_inner
def _cost(keys: Ints, values: Floats, term: int, shifts: Ints) -> float:
    arriving, leaving = shifts[keys[term, ARRIVING]], shifts[keys[term, LEAVING]]
    cost, ending = 0.0, values[term, ENDING]
    if arriving - leaving > keys[term, SPARE]:
        # However many other ways there are, nobody gets on before they have come.
        cost = max(values[term, LOSS], values[term, RIDERS] * (arriving - keys[term, SPARE])) - ending * leaving
    earlier = shifts[keys[term, EARLIER]]
    if arriving - earlier <= keys[term, EARLIER_SPARE]:
        cost = min(cost, ending * (earlier - leaving) - values[term, GAIN])
    return float(cost + values[term, GATHERING] * (arriving - leaving) ** 2 / 2 + values[term, PER_MINUTE] * arriving)


@compiled
def term_costs(keys: Ints, values: Floats, shifts: Ints) -> Floats:
    costs = np.empty(len(keys))
    for term in range(len(keys)):
        costs[term] = _cost(keys, values, term, shifts)
    return costs


@compiled_inner
def _push(land: Landscape, state: _State, trip: int, shift: int) -> int:
    """Sets the trial to the move, and returns how many trips it moves."""
    way = 1 if shift > state.shifts[trip] else -1
    state.trial[trip], state.moved[0], state.stack[0] = shift, trip, trip
    count = height = 1
    while height:
        height -= 1
        pusher = state.stack[height]
        state.is_stacked[pusher] = 0
        row = 2 * pusher + (way > 0)
        for tie in range(land.first_tie[row], land.first_tie[row + 1]):
            other, needed = land.tied[tie], state.trial[pusher] - way * land.slack_min[tie]
            if way * (needed - state.trial[other]) > 0:
                if state.trial[other] == state.shifts[other]:
                    state.moved[count] = other
                    count += 1
                state.trial[other] = needed
                if not state.is_stacked[other]:
                    state.stack[height], state.is_stacked[other] = other, 1
                    height += 1
    return count


@compiled_inner
def _try(land: Landscape, state: _State, trip: int, shift: int, allowed_min: float) -> float:
    """Makes the move if it adds less than `allowed_min`, and returns what it added."""
    count, added_min = _push(land, state, trip, shift), 0.0
    state.counts[0] += 1
    for at in range(count if count <= _MOST_PUSHED else 0):
        moved = state.moved[at]
        added_min += land.change_cost[moved] * (int(state.trial[moved] != 0) - int(state.shifts[moved] != 0))
        state.counts[1] += 1 + land.first_term[moved + 1] - land.first_term[moved]
        for position in range(land.first_term[moved], land.first_term[moved + 1]):
            term = land.terms[position]
            if state.seen[term] != state.counts[0]:
                state.seen[term] = state.counts[0]
                added_min += _cost(land.keys, land.values, term, state.trial) - state.costs[term]
    is_made = added_min < allowed_min and count <= _MOST_PUSHED
    for at in range(count):
        moved = state.moved[at]
        if is_made:
            state.shifts[moved] = state.trial[moved]
            for position in range(land.first_term[moved], land.first_term[moved + 1]):
                state.costs[land.terms[position]] = _cost(land.keys, land.values, land.terms[position], state.trial)
        else:
            state.trial[moved] = state.shifts[moved]
    return added_min if is_made else 0.0


@compiled
def anneal(land: Landscape, start: Ints, seed: int, moves: int, most_terms: int, cooling: float) -> Ints:
    """Makes so many moves as the heat falls by a factor, and then only gains. Each part counts `most_terms` at most."""
    np.random.seed(seed)
    spaces, costs = np.zeros((5, len(start)), np.int64), term_costs(land.keys, land.values, start)
    seen, counts = np.zeros(len(costs), np.int64), np.zeros(2, np.int64)
    state = _State(spaces[0], spaces[1], spaces[2], spaces[3], spaces[4], costs, seen, counts)
    for trip in range(len(start)):
        state.shifts[trip] = state.trial[trip] = start[trip]
    progress = 0.0 if moves else 1.0
    while progress < 1:
        trip = land.movable[int(np.random.random() * len(land.movable))]
        shift = land.lowest[trip] + int(np.random.random() * (land.highest[trip] - land.lowest[trip]))
        heat_min = land.heat_min[trip] * cooling**progress
        allowed_min = -heat_min * math.log(1 - np.random.random())
        _try(land, state, trip, shift + (shift >= state.shifts[trip]), allowed_min)
        progress = max(counts[0] / moves, counts[1] / most_terms)
    added_min = -1.0
    most_terms += counts[1]
    while added_min < 0:
        added_min = 0.0
        for trip in land.movable:
            for shift in range(land.lowest[trip], land.highest[trip] + 1):
                if shift != state.shifts[trip] and counts[1] < most_terms:
                    # Of equal costs, the smaller shift.
                    is_less = abs(shift) < abs(state.shifts[trip])
                    added_min += _try(land, state, trip, shift, _ROUNDING_MIN if is_less else -2 * _ROUNDING_MIN)
        added_min += _ROUNDING_MIN * len(land.movable)
    return state.shifts
