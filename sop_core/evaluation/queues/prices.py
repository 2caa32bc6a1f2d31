"""What a line's departures and its passengers' waiting cost, through the day."""

from dataclasses import dataclass

import numpy as np

from sop_core.config.by_time import change_times_s, unserved_price, values_at
from sop_core.config.terminal import Line, Terminal
from sop_core.transit.days import Floats


@dataclass(frozen=True)
class LineCosts:
    """A line's prices and capacity, as steps that start at `edges_s`."""

    edges_s: Floats
    capacity: Floats
    departure_cost: Floats
    wait_rate_steps: Floats  # by how much the price of a second's waiting rises at each edge
    weight_edges_s: Floats
    weight_steps: Floats
    unserved_price: float


def line_costs(terminal: Terminal, line: Line) -> LineCosts:
    edges_s = change_times_s(terminal, line)
    rates = values_at(terminal, line, "wait_cost_per_hour", edges_s) / 3600
    return LineCosts(
        edges_s,
        values_at(terminal, line, "capacity", edges_s),
        values_at(terminal, line, "departure_cost", edges_s),
        np.diff(rates, prepend=0.0),
        *weight_steps(line),
        unserved_price(terminal, line),
    )


def weight_steps(line: Line) -> tuple[Floats, Floats]:
    """The lengths of wait, in seconds, at which its weight changes, and by how much."""
    edges_s = np.array([0.0, *(step.after_minutes * 60 for step in line.wait_weights)])
    return edges_s, np.diff([1.0, *(step.weight for step in line.wait_weights)], prepend=0.0)
