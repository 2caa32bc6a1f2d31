"""Solves a `ShiftProblem` exactly, by one minimum cut.

There is a node for each trip and threshold, "the trip moves by at least so many minutes", which holds if the node is
on the source's side. An arc is cut, and paid for, if its tail holds and its head does not. So a penalty is one arc,
and arcs that cannot be cut keep the thresholds in order and carry the ties.
"""

from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools, Ints, spread
from sop_core.retiming.flow import FREE, SINK, SOURCE, Arcs, Flow, maximum_flow
from sop_core.retiming.problem import ShiftProblem
from sop_core.transit.days import Floats

_UNCUTTABLE = 2**48  # leaves room in 64 bits for the sum of a node's arcs
# With a multiple of this to the minute, the usual shares of a minute are whole numbers, and equal costs stay equal.
_EVEN_SHARES = 3600 * 7 * 11 * 13


class Graph(NamedTuple):
    """The arcs that cost minutes, and those that cannot be cut. Node n + 2 is `trip_no[n]` at `threshold[n]`."""

    trip_no: Ints
    threshold: Ints
    tails: Ints
    heads: Ints
    minutes: Floats
    hard_tails: Ints
    hard_heads: Ints

    @property
    def node_count(self) -> int:
        return len(self.trip_no) + 2


def best_shifts(problem: ShiftProblem) -> Ints:
    """The shifts of least cost. Of several such, it gives the ones that move trips by the fewest minutes in all."""
    graph = build_graph(problem)
    holds = _minimum_cut(graph, problem.nearest_to_today())
    shifts: Ints = problem.lowest + np.bincount(graph.trip_no[holds[2:]], minlength=len(problem.lowest))
    return shifts


def build_graph(problem: ShiftProblem) -> Graph:
    lowest, highest = np.append(problem.lowest, 0), np.append(problem.highest, 0)
    sizes = highest - lowest
    first_node = 2 + np.cumsum(sizes) - sizes

    def node(trip_no: Ints, threshold: Ints) -> Ints:
        nodes: Ints = (first_node - lowest - 1)[trip_no] + threshold
        nodes[threshold > highest[trip_no]] = SINK
        nodes[threshold <= lowest[trip_no]] = SOURCE
        return nodes

    trip_no, within = spread(sizes)
    threshold = lowest[trip_no] + within + 1
    late, at_least, early, below, minutes = problem.penalties()
    tails, heads = node(late, at_least), node(early, below)
    is_paid = _can_be_cut(tails, heads) & (minutes > 0)

    first, second, slack_min = np.array([tie[1:] for tie in problem.ties], dtype=int).reshape(-1, 3).T
    # The thresholds of the first trip, from its lowest shift on, at which the second has to follow.
    start = np.maximum(lowest[first], lowest[second] + slack_min + 1)
    tie_no, step = spread((highest[first] - start + 1).clip(0))
    reached = start[tie_no] + step
    hard_tails = np.concatenate([node(trip_no, threshold), node(first[tie_no], reached)])
    hard_heads = np.concatenate([node(trip_no, threshold - 1), node(second[tie_no], reached - slack_min[tie_no])])
    is_hard = _can_be_cut(hard_tails, hard_heads)
    paid = (tails[is_paid], heads[is_paid], minutes[is_paid])
    return Graph(trip_no, threshold, *paid, hard_tails[is_hard], hard_heads[is_hard])


def _can_be_cut(tails: Ints, heads: Ints) -> Bools:
    """False also for an arc from the source to the sink, which every cut pays alike."""
    can: Bools = (tails != SINK) & (heads != SOURCE) & (tails != heads) & ((tails != SOURCE) | (heads != SINK))
    return can


def _minimum_cut(graph: Graph, least_shifts_min: Ints) -> Bools:
    """For each node, whether it is on the source's side. "Today" is here the allowed timetable that moves least."""
    today = np.concatenate([[True, False], graph.threshold <= least_shifts_min[graph.trip_no]])
    today_min = graph.minutes[today[graph.tails] & ~today[graph.heads]].sum()
    if today_min == 0:
        return today
    arcs = whole_arcs(graph, today_min)
    return _nearest_to(today, arcs, maximum_flow(graph.node_count, arcs))


def whole_arcs(graph: Graph, most_flow_min: float) -> Arcs:
    """All arcs, with whole capacities in which `most_flow_min` stays below an arc that cannot be cut."""
    scale = _UNCUTTABLE / 2 / most_flow_min
    scale = scale // _EVEN_SHARES * _EVEN_SHARES or scale
    paid = (graph.minutes * scale).round().clip(max=_UNCUTTABLE).astype(np.int64)
    return Arcs(
        np.append(graph.tails, graph.hard_tails),
        np.append(graph.heads, graph.hard_heads),
        np.append(paid, np.full(len(graph.hard_tails), _UNCUTTABLE)),
    )


def _nearest_to(today: Bools, arcs: Arcs, flow: Flow) -> Bools:
    """Of all the minimum cuts, the one that differs from today in the fewest nodes.

    They are the cuts that no arc with room leaves (Picard and Queyranne 1980), so a second cut chooses among them.
    """
    is_free = flow.sides == FREE
    among, free = is_free[arcs.tails] & is_free[arcs.heads], np.flatnonzero(is_free)
    forward, backward = among & (flow.on_arcs < arcs.capacities), among & (flow.on_arcs > 0)
    choice = Arcs(
        np.concatenate([arcs.tails[forward], arcs.heads[backward], np.where(today[free], SOURCE, free)]),
        np.concatenate([arcs.heads[forward], arcs.tails[backward], np.where(today[free], free, SINK)]),
        np.repeat([_UNCUTTABLE, 1], [forward.sum() + backward.sum(), len(free)]),
    )
    holds: Bools = (flow.sides == SOURCE) | (maximum_flow(len(today), choice).sides == SOURCE)
    return holds
