"""Synthetic bus networks on a grid of streets, and two slow, plain ways to what the router and the search find."""

import math
import random
from datetime import date
from itertools import pairwise, product

import numpy as np

from sop_core.config.schema import Config
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Call, Trip

DAY = date(2026, 9, 7)
BLOCK_DEGREES = 0.004  # about 440 m, so a stop is a walk only from the one across the street


def town(seed, *, streets=2, blocks=4, hours=2, headways_min=(30, 40), jitter_s=0, **limits):
    """Routes that run both ways along some streets of each direction, and cross. Each has its own vehicles."""
    rng, stops, trips = random.Random(seed), {}, []
    for is_avenue in (False, True):
        for street in rng.sample(range(blocks), streets):
            route, corners = f"{'A' if is_avenue else 'S'}{street}", [(street, at) for at in range(blocks)]
            path = []
            for north, east in (corner[:: 1 - 2 * is_avenue] for corner in corners):
                apart = is_avenue and (north + east) % 2  # at every other corner the routes share a pole
                name, position = f"{north}-{east}{'x' * apart}", (north + 0.3 * apart, east)
                stops[name] = Stop(name, name, (position[0] * BLOCK_DEGREES, 10 + position[1] * BLOCK_DEGREES))
                path.append(name)
            runs_s = [60 * rng.randint(1, 5) for _ in path[1:]]
            headway_s, turn_s = 60 * rng.choice(headways_min), sum(runs_s) + 60 * rng.randint(5, 12)
            vehicles, first_s = math.ceil(2 * turn_s / headway_s), 6 * 3600 + 60 * rng.randrange(30)
            for no, way in product(range(hours * 3600 // headway_s), (0, 1)):
                start_s = first_s + no * headway_s + way * turn_s + rng.randint(0, jitter_s)
                times_s = start_s + np.cumsum([0, *runs_s[:: 1 - 2 * way]])
                calls = (Call(stop, int(at), int(at)) for stop, at in zip(path[:: 1 - 2 * way], times_s, strict=True))
                trips.append(
                    Trip(f"{route}/{way}/{no}", route, tuple(calls), str(way), f"{route}/{no % vehicles}", "d")
                )
    sources = [{"name": "buses", "path": "buses", "role": "departures"}]
    config = Config.model_validate(
        {"timezone": "UTC", "sources": sources, "retime": {"objective": "journeys", **limits}}
    )
    schedule = Schedule(tuple(sorted(trips, key=lambda trip: trip.start_s)), {DAY: frozenset("d")}, stops)
    return Network(config, SourceSchedule(config.sources[0], schedule), ())


class TimeExpanded:
    """A node for each hop and for each wait at a stop, for SciPy's Dijkstra. It shares no code with the router.

    `change_s(trip, stop, other stop)` is the time of a change, or None if there is none.
    """

    def __init__(self, trips, near, change_s):
        from scipy.sparse import csr_array

        self.hops = [(trip, one, other) for trip in trips for one, other in pairwise(trip.calls)]
        self.queues, self.near, count = {}, near, len(self.hops)
        for no, (_, call, _) in enumerate(self.hops):
            self.queues.setdefault(call.stop_id, []).extend([(call.departure_s, no)] * call.may_board)
        arcs = []
        for queue in self.queues.values():
            queue.sort()
            arcs += [(count + no, no, 0) for _, no in queue]
            arcs += [(count + one, count + other, then_s - now_s) for (now_s, one), (then_s, other) in pairwise(queue)]
        self.ends = {stop: 2 * count + no for no, stop in enumerate(near)}
        times_s = {stop: [time_s for time_s, _ in queue] for stop, queue in self.queues.items()}
        for no, (trip, start, end) in enumerate(self.hops):
            if end is not trip.calls[-1]:
                arcs.append((no, no + 1, end.departure_s - start.departure_s))
            for stop, walk_s in near[end.stop_id].items() if end.may_alight else ():
                arcs.append((no, self.ends[stop], end.arrival_s + walk_s - start.departure_s))
                if (needed_s := change_s(trip, end.stop_id, stop)) is not None:
                    at = np.searchsorted(times_s.get(stop, []), end.arrival_s + needed_s)
                    for time_s, other in self.queues.get(stop, [])[at : at + 1]:
                        arcs.append((no, count + other, time_s - start.departure_s))
        tails, heads, seconds = np.array(arcs).T
        size = 2 * count + len(near)
        self.backwards = csr_array((seconds.astype(float), (heads, tails)), shape=(size, size))

    def seconds_to(self, stop):
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self.backwards, indices=self.ends[stop])

    def arrivals_s(self, destination):
        """For each stop, each departure with the earliest arrival of someone who is there by then."""
        seconds = self.seconds_to(destination)
        return {
            stop: [(at, at + seconds[len(self.hops) + no]) for at, no in each] for stop, each in self.queues.items()
        }


def best_by_highs(problem, time_limit_s=120):
    """The least cost of a problem of whole journeys, by an integer programme. None if HiGHS does not prove it."""
    import highspy

    model = highspy.Highs()
    model.silent()
    model.setOptionValue("time_limit", float(time_limit_s))
    model.setOptionValue("mip_rel_gap", 0.0)
    ranges = [range(low, high + 1) for low, high in zip([*problem.lowest, 0], [*problem.highest, 0], strict=True)]
    takes = [{shift: model.addBinary() for shift in each} for each in ranges]
    for choices in takes:
        model.addConstr(sum(choices.values()) == 1)
    shifts = [sum(shift * chosen for shift, chosen in choices.items()) for choices in takes]
    for _, first, second, slack_min in problem.ties:
        model.addConstr(shifts[first] - shifts[second] <= slack_min)
    costs = [float(cost) * (1 - choices[0]) for cost, choices in zip(problem.change_cost, takes[:-1], strict=True)]
    # The terms of the same trips are tabulated together, with a variable for each combination of their shifts.
    groups = {}
    for row, trips in enumerate(problem.waiting.keys[:, :3].tolist()):
        groups.setdefault(tuple(sorted({trip for trip in trips if trip >= 0})), []).append(row)
    for trips, rows in groups.items():
        terms, trial = (
            type(problem.waiting)(problem.waiting.keys[rows], problem.waiting.values[rows]),
            0 * problem.lowest,
        )
        together = {each: model.addVariable(0, 1) for each in product(*(ranges[trip] for trip in trips))}
        for combination, variable in together.items():
            trial[list(trips)] = combination
            costs.append(terms.total(trial) * variable)
        for at, trip in enumerate(trips):
            for shift, chosen in takes[trip].items():
                model.addConstr(model.qsum(each for key, each in together.items() if key[at] == shift) == chosen)
    model.minimize(model.qsum(costs))
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return problem.cost(np.array([round(model.val(each)) for each in shifts[:-1]]))
