"""Compares a retimed feed with the one that it came from, with the standard library alone."""

import csv
import io
import math
import zipfile
from collections import defaultdict
from itertools import pairwise, product


def files_of(path):
    if path.is_dir():
        return {file.name: file.read_bytes() for file in path.iterdir()}
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(files, table):
    return list(csv.DictReader(io.StringIO(files.get(f"{table}.txt", b"").decode("utf-8-sig"))))


def seconds(text):
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True))


def trips_on(files, day):
    """Each trip's row of trips.txt by its id, with its timed calls as (stop, arrival, departure)."""
    stamp, weekday = f"{day:%Y%m%d}", f"{day:%A}".lower()
    running = {
        r["service_id"]
        for r in rows(files, "calendar")
        if r[weekday] == "1" and r["start_date"] <= stamp <= r["end_date"]
    }
    for row in rows(files, "calendar_dates"):
        if row["date"] == stamp:
            (running.add if row["exception_type"] == "1" else running.discard)(row["service_id"])
    trips = {
        row["trip_id"]: row | {"calls": [], "closed": set()}
        for row in rows(files, "trips")
        if row["service_id"] in running
    }
    for row in sorted(rows(files, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        if row["trip_id"] in trips and row["arrival_time"]:
            closed = (kind for kind in ("pickup_type", "drop_off_type") if row.get(kind) == "1")
            trips[row["trip_id"]]["closed"].update((kind, row["stop_id"]) for kind in closed)
            trips[row["trip_id"]]["calls"].append(
                (row["stop_id"], seconds(row["arrival_time"]), seconds(row["departure_time"]))
            )
    return trips


def vehicles(files, trips):
    """The trip ids of each block, or else of each vehicle when the first one in is the first one out."""
    places = {row["stop_id"]: (float(row["stop_lat"]), float(row["stop_lon"])) for row in rows(files, "stops")}

    def is_near(one, other):
        (north, east), (up, over) = places[one], places[other]
        return 111_195 * math.hypot(north - up, (east - over) * math.cos(math.radians(north))) <= 400

    modes = {row["route_id"]: row["route_type"] for row in rows(files, "routes")}
    blocks, chains = defaultdict(list), []
    for trip in sorted(trips.values(), key=lambda trip: (trip["calls"][0][2], trip["calls"][-1][1], trip["trip_id"])):
        stop, _, start = trip["calls"][0]
        if trip.get("block_id"):
            blocks[trip["block_id"]].append(trip)
            continue
        free = [
            chain
            for chain in chains
            if chain[-1]["calls"][-1][1] <= start
            and modes[chain[-1]["route_id"]] == modes[trip["route_id"]]
            and is_near(chain[-1]["calls"][-1][0], stop)
        ]
        if free:
            min(free, key=lambda chain: chain[-1]["calls"][-1][1]).append(trip)
        else:
            chains.append([trip])
    return [[trip["trip_id"] for trip in chain] for chain in (*blocks.values(), *chains)]


def visits(trips, stops):
    """(trip, time) of the arrivals at the stops, and of the departures from them."""
    legs = [(trip, *leg) for trip in trips.values() for leg in pairwise(trip["calls"])]
    arrivals = [(trip, to) for trip, origin, to in legs if to[0] in stops and origin[0] not in stops]
    departures = [(trip, origin) for trip, origin, to in legs if origin[0] in stops and to[0] not in stops]
    return (
        [(trip, call[1]) for trip, call in arrivals if ("drop_off_type", call[0]) not in trip["closed"]],
        [(trip, call[2]) for trip, call in departures if ("pickup_type", call[0]) not in trip["closed"]],
    )


def check_retimed(before, after, feeder, day, terminals, walk_s):
    """Asserts the default rules, and returns each trip's shift. `terminals` holds our stops and the feeder's."""
    before, after, feeder = map(files_of, (before, after, feeder))
    assert {name for name in before | after if before.get(name) != after.get(name)} <= {
        "stop_times.txt",
        "feed_info.txt",
    }
    old, new = trips_on(before, day), trips_on(after, day)
    shifts = defaultdict(int)
    for name, trip in old.items():
        shift = shifts[name] = new[name]["calls"][0][2] - trip["calls"][0][2]
        assert new[name]["calls"] == [
            (stop, arrival + shift, leaves + shift) for stop, arrival, leaves in trip["calls"]
        ]
        assert shift in range(-300, 301, 60)

    for first, second in (pair for chain in vehicles(before, old) for pair in pairwise(chain)):
        layover = old[second]["calls"][0][2] - old[first]["calls"][-1][1]
        assert layover + shifts[second] - shifts[first] >= min(layover, 300), (first, second)
    assert len(vehicles(after, new)) <= len(vehicles(before, old))

    passing, starting = defaultdict(list), defaultdict(list)
    for name, trip in old.items():
        line = (trip["route_id"], trip.get("direction_id"))
        starting[line, trip["calls"][0][0]].append((trip["calls"][0][2], name))
        for stop, _, leaves in trip["calls"][:-1]:
            passing[line, stop].append((leaves, name))
    for (now, first), (then, second) in (pair for each in passing.values() for pair in pairwise(sorted(each))):
        assert now == then or now + shifts[first] <= then + shifts[second], (first, second)
    for (now, first), (then, second) in (pair for each in starting.values() for pair in pairwise(sorted(each))):
        assert abs(shifts[second] - shifts[first]) <= (then - now) / 4, (first, second)

    fixed = {name: trip | {"trip_id": None, "route_id": None} for name, trip in trips_on(feeder, day).items()}
    for own_stops, feeder_stops in terminals:
        sides = [
            ours + theirs for ours, theirs in zip(visits(old, own_stops), visits(fixed, feeder_stops), strict=True)
        ]
        for (first, arrival), (second, departure) in product(*sides):
            if 0 <= (spare := departure - arrival - walk_s) <= 900 and first["route_id"] != second["route_id"]:
                assert spare + shifts[second["trip_id"]] - shifts[first["trip_id"]] >= 0, (arrival, departure)
    return {name: shift for name, shift in shifts.items() if shift}


def plain_waits(own, feeder, day, terminals, shifts):
    """Each connection's minutes of waiting, from its side with fewer calls. The walk is 2, and lateness 0 to 3."""

    def by_line(calls):
        lines = defaultdict(list)
        for trip, time in calls:
            lines[trip["route_id"], trip.get("direction_id")].append((time, shifts.get(trip["trip_id"], 0)))
        return lines.values()

    ours, theirs = (trips_on(files_of(path), day) for path in (own, feeder))
    waits = []
    for own_stops, feeder_stops in terminals:
        sides = zip((1, -1), visits(ours, own_stops)[::-1], visits(theirs, feeder_stops), strict=True)
        for sign, buses, trains in sides:
            for line, rail in product(by_line(buses), by_line(trains)):
                pairs = list(product(line, (time for time, _ in rail)))
                near = [(bus, train) for bus, train in pairs if abs(sign * (bus[0] - train) - 120) <= 1800]
                side = int(len({bus[0] for bus, _ in near}) >= len({train for _, train in near}))
                for anchor in {pair[side] for pair in near}:
                    spare = [sign * (sum(pair[0]) - pair[1]) - 120 for pair in pairs if pair[side] == anchor]
                    each = [min([3600, *(gap - late for gap in spare if gap >= late)]) for late in (0, 60, 120, 180)]
                    waits.append(sum(each) / 240)
    return waits
