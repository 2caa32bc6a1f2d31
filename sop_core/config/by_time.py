"""A line's costs and limits at given times of day."""

import numpy as np
from numpy.typing import NDArray

from sop_core.config.terminal import Line, Period, Terminal

_UNSERVED_FACTOR = 100
_HOUR_S = 3600


def in_period(terminal: Terminal, period: Period, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    first_s, end_s = period.window
    return (times_s >= first_s) & ((times_s < end_s) | (end_s >= terminal.window[1]))


def values_at(terminal: Terminal, line: Line, key: str, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values, at these times, of a key that periods may vary. A limit that is not set is infinite."""
    all_day = getattr(line, key)
    values = np.full(len(times_s), np.inf if all_day is None else float(all_day))
    for period in sorted(line.periods, key=lambda period: period.window):
        if (value := getattr(period, key)) is not None:
            values[in_period(terminal, period, times_s)] = value
    return values


def change_times_s(terminal: Terminal, line: Line) -> NDArray[np.float64]:
    """The start of the window, and each time in it when a period starts or ends."""
    start_s, end_s = terminal.window
    edges_s = {edge_s for period in line.periods for edge_s in period.window if start_s < edge_s <= end_s}
    return np.array(sorted({start_s, *edges_s}), dtype=float)


def period_edges_s(terminal: Terminal, line: Line) -> list[int]:
    """The window, cut into the line's own periods, and elsewhere into the hours of the clock."""
    (start_s, end_s), own = terminal.window, [period.window for period in line.periods]
    hours_s = (each for each in range(0, end_s, _HOUR_S) if not any(first < each < last for first, last in own))
    cuts_s = {*hours_s, *(edge_s for window in own for edge_s in window)}
    return [start_s, *sorted(each for each in cuts_s if start_s < each < end_s), end_s]


def slot_times_s(terminal: Terminal) -> NDArray[np.float64]:
    return terminal.window[0] + terminal.slot_s * np.arange(terminal.slot_count, dtype=float)


def clock_face_spans_s(terminal: Terminal, line: Line) -> list[tuple[int, int]]:
    """The first and last slot time of each stretch that has one clock face: from one period's edge to the next."""
    edges_s, times_s = change_times_s(terminal, line), slot_times_s(terminal)
    firsts = times_s.searchsorted(edges_s[edges_s < terminal.window[1]]).tolist()
    stretches = zip(firsts, [*firsts[1:], terminal.slot_count], strict=True)
    return [(int(times_s[a]), int(times_s[b - 1])) for a, b in stretches if (b - a) * terminal.slot_s > 3600]


def unserved_price(terminal: Terminal, line: Line) -> float:
    """The money for each passenger who never leaves.

    By default it is so high that a departure is added even for a small fraction of a passenger.
    """
    if line.unserved_cost is not None:
        return line.unserved_cost
    rivals = terminal.lines if line.destinations else (line,)  # lines that may share passengers price them alike
    parts = [part for rival in rivals for part in rival.parts]
    window_hours = (terminal.window[1] - terminal.window[0]) / 3600
    weight = max([1.0, *(step.weight for rival in rivals for step in rival.wait_weights)])
    dearest_wait = max(part.wait_cost_per_hour or 0 for part in parts) * window_hours * weight
    return _UNSERVED_FACTOR * max(max(part.departure_cost or 0 for part in parts) + dearest_wait, 1.0)
