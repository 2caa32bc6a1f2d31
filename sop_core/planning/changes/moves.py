"""Finds the single changes to a line's current timetable that gain most, one after another.

The search is greedy. Each step prices every shift, addition and removal on the mean day at once, and makes the best
one that keeps the rules. So the first three of ten moves are also the best three that it knows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.config.by_time import slot_times_s, values_at
from sop_core.evaluation.queues.prices import line_costs
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.timeline import Timeline, ready_by
from sop_core.planning.changes.move_rules import MoveRules
from sop_core.planning.demand.smoothing import FineDemand, fine_demand, with_straggler
from sop_core.planning.demand.turnover import turnover
from sop_core.planning.results import Move
from sop_core.solver.caching import cached_njit
from sop_core.transit.days import Floats
from sop_core.transit.timetable import Timetable

Places = NDArray[np.intp]  # positions in `MeanDay.times_s`
_LEAST_GAIN = 1e-4  # money a day; less is rounding
_PRICE_OF_A_SECOND = 1e-8  # so that the shorter of two equal shifts wins
LEAST_CARRIED = 1.0  # passengers a day, for whom moves may cost more than they save. A judgement
_CHECKED_AT_ONCE = 64  # moves. A judgement that bears only on speed: one of the best few usually keeps the rules


class MeanDay(NamedTuple):
    """The passengers of a mean day who are ready by each time that a departure has, or could have."""

    times_s: Floats
    ready: Floats  # [stream, time]
    turnover: dict[int, Floats]  # by line number and time: the riders that one place carries, since some alight

    def places(self, times_s: Sequence[float] | Floats) -> Places:
        return self.times_s.searchsorted(np.asarray(times_s))


def mean_day(
    simulator: Simulator, timelines: Sequence[Timeline], current: Timetable, smoothing_minutes: float
) -> MeanDay:
    """The mean of some days, spread as the fit spreads them."""
    terminal = simulator.terminal
    fine = fine_demand(terminal, timelines)
    steps_s = terminal.window[0] + np.arange(fine.steps.shape[-1]) * terminal.slot_s / fine.steps_per_slot
    times_s = np.unique(np.concatenate([steps_s, slot_times_s(terminal), terminal.window, *current.values()]))
    ready = np.mean([ready_by(each, times_s) for each in timelines], axis=0)

    steps = fine.steps.mean(axis=0, keepdims=True)
    spread = FineDemand(steps, 1, fine.step_minutes).in_slots(steps, smoothing_minutes)
    gained = (with_straggler(spread, fine.steps) - steps)[0].cumsum(axis=1)
    recorded, ready = ready, ready + [np.interp(times_s, steps_s, each) for each in gained]
    for no, line_nos in enumerate(simulator.streams.lines):
        # Spreading must not strand anyone whom today's last departure takes, or a move would pay to carry them.
        lasts_s = [max(own_s) for each in line_nos if (own_s := current.get(terminal.lines[each].id))]
        if lasts_s:
            last = times_s.searchsorted(max(lasts_s))
            stranded = recorded[no, -1] - recorded[no, last:]
            ready[no, last:] = ready[no, -1] - (stranded if stranded[0] >= LEAST_CARRIED else 0)
    by_line = {
        no: np.interp(times_s, slot_times_s(terminal), each) for no, each in turnover(terminal, timelines).items()
    }
    return MeanDay(times_s, np.maximum.accumulate(np.minimum(ready, ready[:, -1:]).clip(0), axis=1), by_line)


@dataclass(frozen=True)
class LinePrices:
    """What any timetable of one line costs on the mean day, apart from a constant."""

    day: MeanDay
    streams: list[tuple[Floats, Places]]  # who is ready, and the departures that take them and are not ours to move
    departure_cost: Floats  # by time, as are the next three
    capacity: Floats
    wait_rate: Floats  # of a second
    waited: Floats  # the price of waiting from the window's start
    weights: list[tuple[float, float]]  # after so many seconds, waiting weighs so much more
    close: int
    unserved_price: float
    latest_first_s: float  # a first departure after this keeps those waiting who came before the window
    opening_rate: float  # the price of each second of that

    def costs(self, timetables: Places) -> Floats:
        """The cost of each row, whose departures must rise."""
        total = np.zeros(len(timetables))
        if self.opening_rate:
            first_s = self.day.times_s[timetables[:, :1].min(axis=1, initial=self.close)]
            total += self.opening_rate * (first_s - self.latest_first_s).clip(0)
        for ready, fixed in self.streams:
            places = timetables
            if len(fixed):
                places = np.sort(np.hstack([places, np.broadcast_to(fixed, (len(places), len(fixed)))]), axis=1)
            total += self._stream_costs(ready, np.ascontiguousarray(places))
        return total

    def _stream_costs(self, ready: Floats, places: Places) -> Floats:
        """A stream's waiting, and an equal part of the departures' cost. Those that are not ours add a constant."""
        cost_per_stream = self.departure_cost / len(self.streams)
        costs, boarded = _board_rows(ready, self.capacity, self.waited, cost_per_stream, places)
        # Whoever is left waits until the window's end, as if one more departure took them then.
        costs += (ready[-1] - boarded[:, -1]) * (self.waited[self.close] + self.unserved_price)
        if not self.weights:
            return costs
        places = np.hstack([places, np.full((len(places), 1), self.close)])
        before, gone = boarded, np.hstack([boarded[:, 1:], np.full((len(places), 1), ready[-1])])
        times_s = self.day.times_s
        for after_s, step in self.weights:
            ready_s = (np.diff(ready, prepend=0) * times_s).cumsum()
            ready_long = np.append(0, ready)[times_s.searchsorted(times_s - after_s, "right")]
            long = ready_long[places].clip(before, gone)
            came_s = np.diff(np.interp([before, long], np.append(0, ready), np.append(0, ready_s)), axis=0)[0]
            beyond_s = (long - before) * (times_s[places] - after_s) - came_s
            costs += step * (beyond_s * self.wait_rate[places]).sum(axis=1)
        return costs


@cached_njit(nogil=True)
def _board_rows(
    ready: Floats, capacity: Floats, waited: Floats, departure_cost: Floats, places: Places
) -> tuple[Floats, Floats]:
    """For each row of departures, its cost, and how many have boarded after 0, 1, ... of them."""
    costs, boarded = np.empty(len(places)), np.empty((len(places), places.shape[1] + 1))
    for row in range(len(places)):
        cost, gone, boarded[row, 0] = 0.0, 0.0, 0.0
        for no in range(places.shape[1]):
            place, before = np.uint64(places[row, no]), gone  # unsigned, which spares the checks for a negative index
            boarded[row, no + 1] = gone = min(before + capacity[place], ready[place])
            cost += departure_cost[place] + (gone - before) * waited[place]
        costs[row] = cost
    return costs, boarded


def line_prices(
    simulator: Simulator, day: MeanDay, current: Timetable, line_no: int, opening_rate: float = 0.0
) -> LinePrices:
    """The prices of one line while the others run `current`, which may have departures after the window."""
    terminal, streams, times_s = simulator.terminal, simulator.streams, day.times_s
    line, close_s = terminal.lines[line_no], terminal.window[1]
    costs, rates = line_costs(terminal, line), values_at(terminal, line, "wait_cost_per_hour", times_s) / 3600

    def fixed_s(line_nos: Sequence[int]) -> list[int]:
        times = ((no, time_s) for no in line_nos for time_s in current.get(terminal.lines[no].id, ()))
        return [time_s for no, time_s in times if no != line_no or time_s > close_s]

    return LinePrices(
        day,
        [(day.ready[no], day.places(fixed_s(nos))) for no, nos in enumerate(streams.lines) if line_no in nos],
        values_at(terminal, line, "departure_cost", times_s),
        (values_at(terminal, line, "capacity", times_s) * day.turnover.get(line_no, 1)).clip(
            max=day.ready[:, -1].sum()
        ),
        rates,
        np.append(0, (rates[:-1] * np.diff(times_s)).cumsum()),
        list(zip(costs.weight_edges_s[1:].tolist(), costs.weight_steps[1:].tolist(), strict=True)),
        int(times_s.searchsorted(close_s)),
        costs.unserved_price,
        min(current[line.id], default=close_s),
        opening_rate,
    )


class _Candidates(NamedTuple):
    """Moves of one kind, and the timetable that each leads to."""

    from_s: Floats | None
    to_s: Floats | None
    timetables: Places


def best_moves(prices: LinePrices, rules: MoveRules, current_s: Sequence[int], count: int) -> list[Move]:
    """Up to so many moves from the departures inside the window, each of which gains. None undoes another."""
    times_s, moves = prices.day.times_s, list[Move]()
    now = prices.day.places(current_s)
    while len(moves) < count:
        excess = rules.excess(times_s[now][None])[0]
        to_beat, best = prices.costs(now[None])[0] - _LEAST_GAIN, None
        for from_s, to_s, timetables in _candidates(prices.day, rules, now, moves):
            costs = prices.costs(timetables)
            if from_s is not None and to_s is not None:
                costs += _PRICE_OF_A_SECOND * abs(to_s - from_s)
            order = costs.argsort(kind="stable")[: np.count_nonzero(costs < to_beat)]
            for first in range(0, len(order), _CHECKED_AT_ONCE):
                some = order[first : first + _CHECKED_AT_ONCE]
                if len(allowed := some[(rules.excess(times_s[timetables[some]]) <= excess + 1e-6).all(axis=1)]):
                    row = allowed[0]
                    move = Move(*(None if each is None else round(each[row]) for each in (from_s, to_s)))
                    to_beat, best = costs[row], (move, timetables[row])
                    break
        if best is None:
            break
        moves.append(best[0])
        now = best[1]
    return moves


def _candidates(day: MeanDay, rules: MoveRules, now: Places, made: Sequence[Move]) -> Iterator[_Candidates]:
    """A departure may shift to any slot as far as its neighbours, and one may be added at any slot."""
    now_s = day.times_s[now]
    left_s, taken_s = np.array(made, float).reshape(-1, 2).T  # NaN where a move has no such time
    slots_s = rules.slots_s[(rules.slots_s != left_s[:, None]).all(axis=0)]
    slots, is_free = day.places(slots_s), (now_s != taken_s[:, None]).all(axis=0)

    firsts = slots_s.searchsorted(np.append(-np.inf, now_s)[:-1])
    counts = (slots_s.searchsorted(np.append(now_s, np.inf)[1:], "right") - firsts) * is_free
    moved = np.arange(len(now)).repeat(counts)
    to = np.arange(len(moved)) + (firsts + counts - counts.cumsum())[moved]
    is_far = abs(slots_s[to] - now_s[moved]) > rules.least_shift_s
    moved, to = moved[is_far], to[is_far]
    shifted = now[None].repeat(len(moved), axis=0)
    shifted[np.arange(len(moved)), moved] = slots[to]
    yield _Candidates(now_s[moved], slots_s[to], shifted)

    if len(now):
        yield _Candidates(now_s[is_free], None, without_each(now)[is_free])
    yield _Candidates(None, slots_s, with_each(now, slots))


def without_each(now: Places) -> Places:
    """A row for each departure of a timetable, which is left out of it."""
    return np.where(np.arange(len(now) - 1) < np.arange(len(now))[:, None], now[:-1], now[1:])


def with_each(now: Places, added: Places) -> Places:
    """A row for each added departure: the timetable with that one in it."""
    # In a rising row with one more departure, each place holds the new one, kept between its two old neighbours.
    return added[:, None].clip(np.append(0, now), np.append(now, np.iinfo(np.intp).max))
