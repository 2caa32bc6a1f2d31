"""The minimum cut against the linear programme on HiGHS, how it scales, and a whole run. All networks are synthetic.

python benchmarks/retiming.py [--terminals N] [--seeds N]
"""

import argparse
import importlib.util
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROUTES_PER_TERMINAL, ROUND_TRIPS, STOPS_PER_TRIP = 5, 40, 25  # 400 trips for each terminal
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
SHARED_TABLES = {
    "agency": ["agency_name,agency_url,agency_timezone", "Synthetic,https://example.org,Europe/Lisbon"],
    "calendar": [
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
        "weekday,1,1,1,1,1,0,0,20260907,20261002",
    ],
}


def write_feed(folder, route_type, trips, positions):
    """`trips` holds (route, direction, block, [(stop, minute)])."""
    folder.mkdir(parents=True)
    calls = [
        f"t{number},{minute // 60}:{minute % 60:02}:00,{minute // 60}:{minute % 60:02}:00,{stop},{sequence}"
        for number, (*_, own) in enumerate(trips)
        for sequence, (stop, minute) in enumerate(own)
    ]
    tables = SHARED_TABLES | {
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *(f"{s},{s},{at[0]},{at[1]}" for s, at in positions.items())],
        "routes": ["route_id,route_short_name,route_type", *{f"{t[0]},{t[0]},{route_type}": 0 for t in trips}],
        "trips": [
            "route_id,service_id,trip_id,direction_id,block_id",
            *(f"{route},weekday,t{no},{way},{block}" for no, (route, way, block, _) in enumerate(trips)),
        ],
        "stop_times": [CALLS, *calls],
    }
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_network(folder, terminals, seed):
    """Terminals in a ring, each with its own trains. Returns the path of the config.

    Two routes of each terminal run to the next one, and a terminal's routes share their vehicles, so that no part of
    the network can be solved on its own.
    """
    rng = random.Random(seed)
    hubs = {f"hub{no}": (38 + no / 20, -12) for no in range(terminals)}
    positions, buses, trains = dict(hubs), [], []
    for no, hub in enumerate(hubs):
        rounds = []
        for route in range(ROUTES_PER_TERMINAL):
            name, headway, length = f"{no}-{route}", rng.choice([20, 24, 25]), rng.randint(24, 40)
            stops = [hub, *(f"{name}-{at}" for at in range(1, STOPS_PER_TRIP))]
            positions |= {
                stop: (38 + no / 20, -12 + (route + 1) / 10 + at / 500) for at, stop in enumerate(stops) if at
            }
            if route < 2:
                stops[-1] = f"hub{(no + 1) % terminals}"
            first = rng.randint(330, 360)
            rounds += [(first + headway * turn + rng.randint(0, 2), name, stops, length) for turn in range(ROUND_TRIPS)]
        free_from = []
        for start, name, stops, length in sorted(rounds):
            if not free_from or min(free_from) > start:
                free_from.append(0)
            vehicle, back = free_from.index(min(free_from)), start + length + rng.randint(5, 12)
            free_from[vehicle] = back + length + 5
            for way, (leaves, order) in enumerate(((start, stops), (back, stops[::-1]))):
                calls = [(stop, leaves + length * at // (STOPS_PER_TRIP - 1)) for at, stop in enumerate(order)]
                buses.append((name, way, f"{no}/{vehicle}", calls))
        for way in (0, 1):
            for at in range(rng.randint(330, 360), 1380, 30):
                trains.append((f"rail{no}", way, "", [("far", at - 20), (hub, at), ("far", at + 20)]))
    write_feed(folder / "buses", 3, buses, positions)
    write_feed(folder / "trains", 2, trains, hubs | {"far": (37, -12)})
    config = [
        'timezone = "Europe/Lisbon"\n[run]\nworkers = 1\n[retime]\n[defaults]\ntransfer_minutes = 2',
        '[[sources]]\nname = "trains"\npath = "trains"\nlate_minutes = 3',
        '[[sources]]\nname = "buses"\nrole = "departures"\npath = "buses"\nlate_minutes = 3',
        *(f'[[terminals]]\nid = "{hub}"' for hub in hubs),
    ]
    (folder / "sop.toml").write_text("\n".join(config), encoding="utf-8")
    return folder / "sop.toml"


def problem_of(config_path):
    from sop_core.config import load_config
    from sop_core.evaluation.connections.interchanges import find_interchanges
    from sop_core.evaluation.connections.lines import feed_lines
    from sop_core.evaluation.connections.recorded import Records
    from sop_core.evaluation.feeds.holds import held_trips
    from sop_core.evaluation.feeds.network import Network
    from sop_core.evaluation.feeds.sources import SourceSchedule
    from sop_core.gtfs.source_feed import SourceFeed
    from sop_core.retiming.gaps import find_gaps
    from sop_core.retiming.problem import shift_problem

    config = load_config(config_path).config
    trains, buses = (
        SourceSchedule(each, SourceFeed(config_path.parent / each.path).schedule()) for each in config.sources
    )
    network, limits = Network(config, buses, (trains,)), config.limits
    found = find_interchanges(network, Records(), feed_lines(network))
    gaps, held = find_gaps(network, limits), held_trips(network, limits)
    return shift_problem(network, limits, gaps, held, found.connections, found.conditions)


def time_cut(problem):
    """The least of three passes, from the problem to its shifts."""
    from sop_core.retiming.cut import best_shifts

    seconds = []
    for _ in range(3):
        started = time.process_time()
        shifts = best_shifts(problem)
        seconds.append(time.process_time() - started)
    return min(seconds), problem.cost(shifts)


def time_highs(problem, folder):
    """HiGHS's own time, the time to build its model in Pyomo, and the cost."""
    import highspy

    from sop_core.retiming.linear_programme import shift_model

    started = time.process_time()
    model = shift_model(problem)
    pyomo_s = time.process_time() - started
    model.write(str(folder / "model.lp"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(folder / "model.lp"))
    started = time.process_time()
    highs.run()
    return time.process_time() - started, pyomo_s, highs.getInfo().objective_function_value


def time_libraries(problem):
    """The maximum flow alone, by each library. OR-Tools brings its own HiGHS, so it gets its own process."""
    from scipy.sparse import csgraph, csr_array

    from sop_core.retiming.cut import build_graph, whole_arcs
    from sop_core.retiming.flow import SINK, SOURCE, maximum_flow

    graph = build_graph(problem)
    arcs = whole_arcs(graph, graph.minutes.sum())
    started = time.process_time()
    maximum_flow(graph.node_count, arcs)
    ours_s = time.process_time() - started
    # SciPy's capacities have 32 bits.
    matrix = csr_array((arcs.capacities, (arcs.tails, arcs.heads)), shape=(graph.node_count,) * 2)
    matrix.data = (matrix.data >> 19).clip(max=2**29)
    matrix = matrix.astype("int32")
    started = time.process_time()
    csgraph.maximum_flow(matrix, SOURCE, SINK)
    times = {"ours": ours_s, "SciPy": time.process_time() - started}
    if importlib.util.find_spec("ortools"):
        small = matrix.tocoo()
        times["OR-Tools"] = in_a_new_process(time_or_tools, small.row, small.col, small.data)
    return times


def time_or_tools(tails, heads, sizes):
    from ortools.graph.python.max_flow import SimpleMaxFlow

    started, flow = time.process_time(), SimpleMaxFlow()
    flow.add_arcs_with_capacity(tails, heads, sizes)
    flow.solve(0, 1)
    return time.process_time() - started


def whole_run(config_path):
    import sop_core

    result = sop_core.run(config_path)
    assert (result.published / "gtfs.zip").exists(), result.warnings
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    sql = "select count(*) filter (timetable = 'current'), (select count(*) from trip_shifts) from connections"
    return time.process_time(), peak, sop_core.query(sql, config_path).row(0)


def in_a_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terminals", type=int, default=50, help="of the large network; the small one has a tenth")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sizes = (options.terminals // 10, options.terminals)
        # First, since a new process counts the peak memory of the one that starts it.
        print("| terminals | connections | trips moved | whole run, s | peak, MB |\n| --- | --- | --- | --- | --- |")
        for size in sizes:
            seconds, peak, (connections, moved) = in_a_new_process(
                whole_run, write_network(folder / str(size), size, 0)
            )
            print(f"| {size} | {connections:,} | {moved:,} | {seconds:.1f} | {peak:,.0f} |", flush=True)

        print("\n| seed | cut, s | HiGHS, s | ratio | with Pyomo, s | ratio | large cut, s | large / small |")
        print("| --- " * 8 + "|")
        for seed in range(1, options.seeds + 1):
            small, large = (problem_of(write_network(folder / f"{seed}-{size}", size, seed)) for size in sizes)
            (cut_s, cost), (highs_s, pyomo_s, highs_cost) = time_cut(small), time_highs(small, folder)
            assert abs(cost - highs_cost) < 1e-6 * cost, (cost, highs_cost)
            times = (f"{each:.2f} | {each / cut_s:.1f}" for each in (highs_s, highs_s + pyomo_s, time_cut(large)[0]))
            print(f"| {seed} | {cut_s:.3f} | {' | '.join(times)} |", flush=True)
        for problem in (small, large):
            print("Maximum flow alone:", ", ".join(f"{name} {s:.3f} s" for name, s in time_libraries(problem).items()))


if __name__ == "__main__":
    main()
