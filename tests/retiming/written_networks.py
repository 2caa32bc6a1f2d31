"""One seeded synthetic network around midnight, and the different but equal ways in which GTFS can write it."""

import random
from typing import NamedTuple

from sop_core.config.inheritance import inherit
from sop_core.config.schema import Config
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.pipeline.network import read_network, read_source
from tests.gtfs_export.feeds import CALENDAR, CALLS, SMALL_FEED, write_tables

STOPS = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
RAIL,Station,40.7,-74,1,
P,Platform,40.7,-74,0,RAIL
BUS,Bus station,40.7,-74.001,1,
B,Bay,40.7,-74.001,0,BUS
UP,Up,40.6,-74,0,
DOWN,Down,40.5,-74,0,
E,East,40.8,-74,0,
W,West,40.9,-74,0,"""
ROUTES = "route_id,agency_id,route_short_name,route_type\nrail,a,R,2\nr,a,1,3\ns,a,2,3"
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id"
WAYS = {
    "clock": ("24:21", "00:21"),
    "rows": ("stop", "station", "route", "trip", "pathway"),
    "trains": ("trips", "frequencies"),
    "feeds": ("one", "two"),
}


class Run(NamedTuple):
    id: str
    route: str
    way: int
    block: str
    calls: list  # of a stop and a minute


def runs_of(seed):
    """Trains at an even headway, and two routes whose vehicles go out and back, from 23:00 until after 01:00."""
    chance = random.Random(seed)
    every, first = chance.choice([10, 30, 40]), 1380 + chance.randrange(10)
    trains = [
        Run(f"t{no}", "rail", 0, "", [("UP", at - 9), ("P", at), ("DOWN", at + 9)])
        for no, at in enumerate(range(first, first + 130, every))
    ]
    buses = []
    for route, end in (("r", "E"), ("s", "W")):
        at, block = 1380 + chance.randrange(20), chance.choice(["", route])
        for no in range(3):
            back = at + 12 + chance.randint(0, 7)
            buses.append(Run(f"{route}{no}out", route, 0, block, [("B", at), (end, at + 12)]))
            buses.append(Run(f"{route}{no}in", route, 1, block, [(end, back), ("B", back + 12)]))
            at = back + 12 + chance.randint(3, 12)
    links = [(f"r{no}out", f"r{no}in", chance.choice([4, 5])) for no in range(3) if chance.random() < 0.4]
    return trains, every, buses, links, chance.choice([1, 4]), chance.choice([1, 2])


def written(folder, seed, *, clock="24:21", rows="stop", trains="trips", feeds="one"):
    """The network. Two feeds cannot have a row between them, so there the config gives the walk, and nothing waits."""
    rail, every, buses, links, walk_min, kind = runs_of(seed)
    frequencies = None
    if trains == "frequencies":
        span = (time(rail[0].calls[0][1]), time(rail[-1].calls[0][1] + 1))
        frequencies = f"trip_id,start_time,end_time,headway_secs,exact_times\nt0,{span[0]},{span[1]},{60 * every},1"
        rail = rail[:1]
    own_rows = [f",,{link},,,,{first},{second}" for first, second, link in links] + [f"B,B,2,{60 * walk_min},,,,"]
    tables = {"frequencies": frequencies}
    if feeds == "two":
        write_tables(folder / "trains", feed(rail, clock if not frequencies else "24:21") | tables)
        write_tables(folder / "feed", feed(buses, clock) | {"transfers": "\n".join([TRANSFERS, *own_rows])})
    else:
        tables |= change_tables(rows, rail, buses, 60 * walk_min, kind, own_rows)
        write_tables(folder / "feed", feed(rail + buses, clock) | tables)
    sources = [
        {"name": "trains", "path": "trains" if feeds == "two" else "feed", "where": {"route_type": "2"}},
        {"name": "buses", "path": "feed", "role": "departures", "where": {"route_type": "3"}},
    ]
    stops = {"trains": ["P"], "buses": ["B"]}
    terminal = {"id": "hub", "stops": stops, "transfer_minutes": walk_min if feeds == "two" else 9}
    keys = {"sources": sources, "terminals": [terminal], "retime": {"max_shift_minutes": 3, "min_layover_minutes": 4}}
    calendar = {"first_date": "2025-03-04", "last_date": "2025-03-06"}
    config = inherit(Config.model_validate({"timezone": "America/New_York", "calendar": calendar, **keys}))
    feeder, own = (SourceFeed.of(each, [folder / each.path], stops[each.name]) for each in config.sources)
    return read_network(config, read_source(config, "buses", own), {"trains": feeder})


def change_tables(rows, rail, buses, walk_s, kind, own_rows):
    """The time between the platform and the bay."""
    pairs = (("P", "B", rail, buses), ("B", "P", buses, rail))
    lines = [TRANSFERS, *own_rows]
    for first, second, coming, going in pairs:
        if rows == "pathway":
            lines += [f"{first},{second},{kind},,,,,"] * (kind == 1)
        elif rows == "station":
            lines.append(
                "{},{}".format(*({"P": "RAIL", "B": "BUS"}[each] for each in (first, second))) + f",{kind},{walk_s},,,,"
            )
        elif rows == "stop":
            # The station's row is less specific, and so must lose.
            lines += [f"{first},{second},{kind},{walk_s},,,,", "RAIL,BUS,3,,,,,"][: 1 + (first == "P")]
        else:
            lines.append(f"{first},{second},3,,,,,")
            if rows == "route":
                named = {f"{a.route},{b.route},," for a in coming for b in going}
            else:  # one trip and one route, since a timed row that names both trips promises more
                named = {f",{b.route},{a.id}," for a in coming for b in going}
            lines += [f"{first},{second},{kind},{walk_s},{each}" for each in sorted(named)]
    pathways = f"""pathway_id,from_stop_id,to_stop_id,is_bidirectional,traversal_time
        1,P,hall,1,20
        2,hall,B,1,{walk_s - 20}
        3,P,B,1,999"""
    return {"transfers": "\n".join(lines), "pathways": pathways if rows == "pathway" else None}


def feed(runs, clock):
    trips, calls = ["route_id,service_id,trip_id,direction_id,block_id"], [CALLS.strip()]
    for run in runs:
        days = int(clock == "00:21" and run.calls[0][1] >= 1440)
        trips.append(f"{run.route},{('evening', 'morning')[days]},{run.id},{run.way},{run.block}")
        for no, (stop, minute) in enumerate(run.calls):
            calls.append(f"{run.id},{time(minute - 1440 * days)},{time(minute - 1440 * days)},{stop},{no}")
    calendar = CALENDAR + "evening,1,1,1,1,1,0,0,20250303,20250307\nmorning,0,1,1,1,1,1,0,20250304,20250308"
    own = {"stops": STOPS, "routes": ROUTES, "trips": "\n".join(trips), "stop_times": "\n".join(calls)}
    return SMALL_FEED | own | {"calendar": calendar}


def time(minute):
    return f"{minute // 60:02}:{minute % 60:02}:00"
