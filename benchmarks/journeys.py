"""The router against SciPy's Dijkstra, how it scales, and the search against HiGHS. All networks are synthetic.

python benchmarks/journeys.py [--seeds N] [--first-seed N] [--destinations N]
"""

import argparse
import math
import time

import numpy as np
from worlds.towns import DAY, TimeExpanded, best_by_highs, town

from sop_core.evaluation.connections.interchanges import find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.connections.recorded import Records
from sop_core.evaluation.journeys.model import find_journeys
from sop_core.evaluation.journeys.places import Places
from sop_core.evaluation.journeys.routing import Day, route_minutes, run_here
from sop_core.evaluation.journeys.service import service_on
from sop_core.retiming.objectives import Rules, WholeJourneys


def timed(work):
    """The least processor time of three runs."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return min(seconds)


def routing(destinations):
    """One city with few trips and with ten times as many. Dijkstra is not charged for building its graph."""
    print("| trips | hops | router, ms a destination | Dijkstra, ms a destination | ratio |\n" + "| --- " * 5 + "|")
    for headway_min in (60, 6):
        network = town(1, streets=12, blocks=30, hours=18, headways_min=[headway_min])
        places = Places.of(network)
        day, goals = Day(service_on(network, places, DAY).hops, np.zeros(1, int)), np.arange(destinations)
        router_s = timed(lambda day=day, goals=goals: route_minutes([day], goals, run_here)) / destinations
        near = {
            places[no].stop.id: {places[other].stop.id: 60 * math.ceil(metres / 60) for other, metres in each.items()}
            for no, each in enumerate(places.near_m)
        }
        graph = TimeExpanded(network.trips, near, lambda _, one, other, near=near: max(near[one][other], 120))
        stops = list(near)[:destinations:25]
        plain_s = timed(lambda graph=graph, stops=stops: [graph.seconds_to(stop) for stop in stops]) / len(stops)
        sizes = f"{len(network.trips):,} | {len(day.hops.run):,}"
        print(f"| {sizes} | {1000 * router_s:.2f} | {1000 * plain_s:.1f} | {plain_s / router_s:.0f} |", flush=True)


def searching(seeds):
    """The share of the best possible gain that the search misses, on the cost that it searches."""
    missed, trips = [], []
    for seed in seeds:
        network = town(seed, hours=1, headways_min=[30], max_shift_minutes=2)
        interchanges, limits = find_interchanges(network, Records(), feed_lines(network)), network.config.limits
        journeys = find_journeys(network, {})
        found = WholeJourneys(Rules.of(interchanges, limits, journeys, run_here), limits, journeys, run_here)
        today, best = found.problem.cost(0 * found.shifts_min), best_by_highs(found.problem, 20)
        if best is not None and best < today - 1e-6:
            missed.append(max(found.problem.cost(found.shifts_min) - best, 0) / (today - best))
            trips.append(len(network.trips))
    print(
        f"\nHiGHS proved an optimum with a gain for {len(missed)} of {len(seeds)} towns of {min(trips)} to "
        f"{max(trips)} trips. The search reached it in {sum(each < 1e-6 for each in missed)}. It missed "
        f"{np.mean(missed):.2%} of the gain on average, and {max(missed):.2%} at worst."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100, help="The tests use the seeds below 100.")
    parser.add_argument("--destinations", type=int, default=250)
    options = parser.parse_args()
    routing(options.destinations)
    searching(range(options.first_seed, options.first_seed + options.seeds))
