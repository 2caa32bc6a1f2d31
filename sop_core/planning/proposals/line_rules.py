"""A line's config, in minutes and clock times, as the solver's rules in slots. Every rounding is to the safe side."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sop_core.config.by_time import (
    change_times_s,
    clock_face_spans_s,
    in_period,
    slot_times_s,
    unserved_price,
    values_at,
)
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.queues.prices import weight_steps
from sop_core.solver import Problem, Repeat, Window
from sop_core.transit.days import Floats

_NO_LIMIT = 1e9  # stands for unlimited capacity in a list that also holds limits


@dataclass(frozen=True)
class LineRules:
    """A line's prices and rules in slots: everything in a `Problem` but the demand. The fields mean the same."""

    capacity: float | Floats | None
    departure_cost: float | Floats
    wait_cost: float | Floats | None
    unserved_cost: float
    per_slot: int
    wait_curve: Floats | None = None
    wait_matrix: Floats | None = None
    max_wait: Floats | None = None
    departures: int | None = None
    windows: tuple[Window, ...] = ()
    fleet: int | None = None
    round_trip: int | None = None
    min_headway: int | None = None
    max_headway: int | None = None
    required: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    repeats: tuple[Repeat, ...] = ()

    def problem(self, demand: Floats) -> Problem:
        return Problem(demand, **vars(self))


def slots_covering(terminal: Terminal, minutes: float) -> int:
    return math.ceil(round(minutes * 60 / terminal.slot_s, 6))


def slots_within(terminal: Terminal, minutes: float) -> int:
    return math.floor(round(minutes * 60 / terminal.slot_s, 6))


def wait_cost_per_slot(terminal: Terminal, line: Line) -> Floats:
    return values_at(terminal, line, "wait_cost_per_hour", slot_times_s(terminal)) * terminal.slot_s / 3600


def prices_only(terminal: Terminal, line: Line) -> LineRules:
    """The line's prices and vehicle sizes, with no rule, and with every minute of a wait weighted alike."""
    times_s = slot_times_s(terminal)
    capacity = values_at(terminal, line, "capacity", times_s)
    return LineRules(
        capacity=None if np.isinf(capacity).all() else _one_or_all(np.minimum(capacity, _NO_LIMIT)),
        departure_cost=_one_or_all(values_at(terminal, line, "departure_cost", times_s)),
        wait_cost=_one_or_all(wait_cost_per_slot(terminal, line)),
        unserved_cost=unserved_price(terminal, line),
        per_slot=line.vehicles_per_slot,
    )


def line_rules(terminal: Terminal, line: Line) -> LineRules:
    """The line's prices, and those of its rules that do not depend on the day."""
    times_s = slot_times_s(terminal)
    prices = prices_only(terminal, line)
    closed = {slot for a, b in line.forbidden for slot in np.flatnonzero((times_s >= a) & (times_s <= b)).tolist()}
    away_minutes = line.round_trip_minutes if line.fleet else None
    return replace(
        _with_wait_weights(terminal, line, prices) if line.wait_weights else prices,
        fleet=line.fleet if away_minutes else None,
        round_trip=slots_covering(terminal, away_minutes) if away_minutes else None,
        min_headway=slots_covering(terminal, line.min_headway_minutes) if line.min_headway_minutes else None,
        max_headway=slots_within(terminal, line.max_headway_minutes) if line.max_headway_minutes else None,
        required=tuple(times_s.searchsorted(line.required).tolist()),
        forbidden=tuple(sorted(closed)),
        windows=_count_windows(terminal, line),
    )


def max_wait_slots(terminal: Terminal, line: Line, earliest_s: Floats) -> Floats:
    """How many slots each slot's passengers may wait, counted for the first of them to be ready.

    People board in order, so nobody's deadline is later than that of someone behind them.
    """
    times_s = slot_times_s(terminal)
    ready_s = np.minimum(earliest_s, times_s)
    deadline_s = ready_s + 60 * values_at(terminal, line, "max_wait_minutes", ready_s)
    edges_s = change_times_s(terminal, line)
    for edge_s, minutes in zip(edges_s, values_at(terminal, line, "max_wait_minutes", edges_s), strict=True):
        slot = times_s.searchsorted(edge_s)
        if ready_s[slot] < edge_s:
            deadline_s[slot] = min(deadline_s[slot], edge_s + 60 * minutes)
    behind_s = np.minimum.accumulate(np.where(earliest_s < np.inf, deadline_s, np.inf)[::-1])[::-1]
    slots = (np.minimum(deadline_s, behind_s) - times_s) / terminal.slot_s
    whole: Floats = np.floor(slots + 1e-9).clip(0, terminal.slot_count)
    return whole


def has_max_wait(line: Line) -> bool:
    return any(part.max_wait_minutes for part in line.parts)


def with_headways_for_max_wait(terminal: Terminal, line: Line, rules: LineRules) -> LineRules:
    """The rules without a maximum wait, and with the longest headways that keep it for everyone who finds room."""
    times_s = slot_times_s(terminal)
    lengths = 1 + max_wait_slots(terminal, line, np.maximum(times_s - terminal.slot_s, times_s[0])).astype(int)
    all_day = int(lengths[1:].max())
    if line.max_headway_minutes:
        all_day = min(all_day, slots_within(terminal, line.max_headway_minutes))
    lasts = np.arange(len(times_s)) + lengths - 1
    # A stretch that holds the next one needs no rule of its own.
    firsts = np.flatnonzero((lengths < all_day) & (lasts < np.append(lasts[1:], np.inf)) & (lasts < len(times_s)))
    stricter = tuple(Window(int(first), int(lasts[first]), min=1) for first in firsts)
    max_headway = all_day if all_day < len(times_s) else None
    return replace(rules, max_wait=None, max_headway=max_headway, windows=rules.windows + stricter)


def clock_face_repeats(terminal: Terminal, line: Line) -> tuple[Repeat, ...]:
    """The same minutes past each hour, from one edge of a period to the next."""
    start_s, slot_s = terminal.window[0], terminal.slot_s
    return tuple(
        Repeat((first_s - start_s) // slot_s, (last_s - start_s) // slot_s, every=3600 // slot_s)
        for first_s, last_s in clock_face_spans_s(terminal, line)
    )


def _one_or_all(values: Floats) -> float | Floats:
    return float(values[0]) if (values == values[0]).all() else values


def _with_wait_weights(terminal: Terminal, line: Line, prices: LineRules) -> LineRules:
    rates = wait_cost_per_slot(terminal, line)
    edges_s, steps = weight_steps(line)
    waits_s = terminal.slot_s * np.arange(terminal.slot_count + 1)
    weighted_slots = np.maximum(waits_s[:, None] - edges_s, 0) @ steps / terminal.slot_s
    if (rates == rates[0]).all():
        return replace(prices, wait_cost=None, wait_curve=rates[0] * weighted_slots[:-1])
    weights, count = np.diff(weighted_slots), terminal.slot_count
    matrix = np.zeros((count, count))
    for arrival in range(count - 1):
        matrix[arrival, arrival + 1 :] = np.cumsum(rates[arrival:-1] * weights[: count - arrival - 1])
    return replace(prices, wait_cost=None, wait_matrix=matrix)


def _count_windows(terminal: Terminal, line: Line) -> tuple[Window, ...]:
    times_s = slot_times_s(terminal)
    limits = [(np.arange(len(times_s)), line.min_departures, line.max_departures)]
    if line.span_s:
        first_s, last_s = line.span_s
        limits += [(np.flatnonzero(is_beyond), 1, None) for is_beyond in (times_s <= first_s, times_s >= last_s)]
    for period in line.periods:
        slots = np.flatnonzero(in_period(terminal, period, times_s))
        limits += [(slots, period.min_departures, period.max_departures), (slots, period.departures, period.departures)]
    return tuple(
        Window(int(slots[0]), int(slots[-1]), least, most)
        for slots, least, most in limits
        if len(slots) and (least or most is not None)
    )
