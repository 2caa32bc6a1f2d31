"""The strongly connected components of a graph. SciPy has this too, but would add an eighth to the install."""

import numpy as np

from sop_core.evaluation.connections.model import Ints


def strong_components(node_count: int, tails: Ints, heads: Ints) -> Ints:
    """Each node's component, given the arcs from `tails` to `heads`. No arc leads to a higher component.

    Two nodes share a component if each can reach the other. It is Tarjan's method, without recursion.
    """
    untried: list[list[int]] = [[] for _ in range(node_count)]
    for tail, head in sorted(set(zip(tails.tolist(), heads.tolist(), strict=True))):
        untried[tail].append(head)
    component, count = [-1] * node_count, 0
    unplaced: list[int] = []  # the nodes that have been seen and have no component yet, in that order
    place: dict[int, int] = {}  # of each seen node in `unplaced`
    lowest: dict[int, int] = {}  # the first place that it is known to reach
    for start in range(node_count):
        path = [] if start in place else [start]
        while path:
            node = path[-1]
            if node not in place:
                place[node] = lowest[node] = len(unplaced)
                unplaced.append(node)
            if not untried[node]:
                path.pop()
                if lowest[node] == place[node]:
                    while component[node] < 0:
                        component[unplaced.pop()] = count
                    count += 1
            elif untried[node][-1] not in place:
                path.append(untried[node][-1])  # the arc stays, and is looked at again on the way back
            elif component[head := untried[node].pop()] < 0:
                lowest[node] = min(lowest[node], lowest[head])
    return np.array(component, dtype=np.int64)
