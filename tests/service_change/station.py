"""A synthetic station, whose trains and buses a test lists in a line each."""

from datetime import date

from tests.gtfs_export import reference
from tests.gtfs_export.feeds import CALENDAR, CALLS, SMALL_FEED, clock, seconds, write_tables
from tests.small_region import write_config

AUTUMN = (date(2025, 9, 1), date(2025, 12, 19))
STOPS = """stop_id,stop_name,stop_lat,stop_lon
BAY,Station bay,40.700,-74.000
STN,Station,40.700,-74.0005
HUB,Hub,40.750,-74.000
CITY,City,41.000,-74.000"""
CONFIG = """timezone = "America/New_York"
run = { workers = 1 }
sources = [
    { name = "trains", path = "trains", format = "gtfs", late_minutes = 0 },
    { name = "buses", path = "buses", format = "gtfs", role = "departures", late_minutes = 0 },
]
terminals = [{ id = "station", stops = { buses = ["BAY"], trains = ["STN"] }, transfer_minutes = 2 }]
"""


def write_feed(folder, trips, services, **tables):
    """A trip is "id route service block 08:00 BAY HUB", and takes 20 minutes. A service is a span of weekdays."""
    rows, calls, routes = ["route_id,service_id,trip_id,block_id,direction_id"], [CALLS.strip()], {}
    for trip_id, route, service, block, start, *stops in map(str.split, trips):
        rows.append(f"{route},{service},{trip_id},{block.strip('-')},{int(stops[0] in ('HUB', 'STN'))}")
        routes[route] = f"{route},a,{route},{2 if route == 'R' else 3}"
        for no, stop in enumerate(stops):
            calls.append(
                f"{trip_id},{clock(seconds(start) + 1200 * no)},{clock(seconds(start) + 1200 * no)},{stop},{no}"
            )
    calendar = [f"{name},1,1,1,1,1,0,0,{first:%Y%m%d},{last:%Y%m%d}" for name, (first, last) in services.items()]
    own = {
        "stops": STOPS,
        "routes": "\n".join(["route_id,agency_id,route_short_name,route_type", *routes.values()]),
        "calendar": CALENDAR + "\n".join(calendar),
        "trips": "\n".join(rows),
        "stop_times": "\n".join(calls),
    }
    return write_tables(folder, SMALL_FEED | own | tables)


def write_trains(folder, *timetables):
    """Each timetable is its first and last date, and the times at which its trains reach the station."""
    trips = [
        f"T{no}-{at.replace(':', '')} R S{no} - {clock(seconds(at) - 1200)} CITY STN"
        for no, (_, _, *times) in enumerate(timetables)
        for at in times
    ]
    return write_feed(folder, trips, {f"S{no}": each[:2] for no, each in enumerate(timetables)})


def station(folder, buses, *timetables, keys="[retime]"):
    """Writes both feeds, and returns the path of the config."""
    write_feed(folder / "buses", buses, {"WK": AUTUMN})
    write_trains(folder / "trains", *timetables)
    return write_config(folder, CONFIG + keys)


def starts_on(feed, day):
    """When each trip of a date starts, by its id."""
    return {trip["trip_id"]: calls[0]["departure_time"][:5] for trip, calls in reference.trips_on(feed, day)}
