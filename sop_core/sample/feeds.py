"""The sample region's synthetic GTFS feeds: its trains and ferries, and the buses that meet them more or less."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import count
from typing import NamedTuple

from sop_core.sample.ridership import FIRST_DAY, WEEKS, days_of_week
from sop_core.transit.clock import format_clock

_RAIL, _BUS, _FERRY = 2, 3, 4
_SERVICES = {"weekday": "1,1,1,1,1,0,0", "weekend": "0,0,0,0,0,1,1"}
_STOPS = {
    "PLATFORM": ("Rail Station", 38.5000, -12.0000),
    "CAPITAL": ("Capital", 38.7000, -11.8000),
    "PIER": ("Harbour", 38.4800, -11.9500),
    "ISLAND": ("Island", 38.4400, -11.9300),
    "STATION": ("Rail Station, bus bays", 38.5006, -12.0003),
    "HARBOUR": ("Harbour, bus stop", 38.4807, -11.9500),
    "OLD-TOWN": ("Old Town", 38.5300, -11.9900),
    "MARKET": ("Market Square", 38.5400, -11.9600),
    "CAMPUS": ("Campus Gate", 38.5600, -12.0300),
    "LAKESIDE": ("Lakeside", 38.5500, -12.0200),
    "HILLSIDE": ("Hillside", 38.5700, -11.9800),
    "PARK": ("Business Park", 38.5100, -11.9200),
}


class _Route(NamedTuple):
    """A route that runs out and back. Times are minutes of the day."""

    id: str
    route_type: int
    stops: dict[str, int]  # with the minutes from the first
    turn_min: int  # at the far end
    weekday_starts: Sequence[int]
    weekend_starts: Sequence[int]


_TRAINS = [hour * 60 + past - 34 for hour in range(6, 22) for past in (6, 31)]
FEEDERS = (
    _Route("Rail", _RAIL, {"CAPITAL": 0, "PLATFORM": 34}, 13, _TRAINS, _TRAINS[::2]),
    _Route("Ferry", _FERRY, {"ISLAND": 0, "PIER": 15}, 5, range(356, 1185, 20), range(476, 1185, 40)),
)
# From this Monday on, the trains of the weekday morning peak run four minutes later.
NEW_TIMES_DAY = days_of_week(WEEKS - 2)[0]
LATER_FEEDERS = (
    FEEDERS[0]._replace(weekday_starts=[start + 4 * (6 * 60 <= start < 9 * 60) for start in _TRAINS]),
    FEEDERS[1],
)
BUSES = (
    _Route("10", _BUS, {"STATION": 0, "OLD-TOWN": 9, "MARKET": 18}, 9, range(375, 1321, 30), range(435, 1321, 60)),
    _Route("11", _BUS, {"STATION": 0, "LAKESIDE": 13, "CAMPUS": 20}, 8, range(390, 1300, 40), range(497, 1300, 60)),
    _Route("12", _BUS, {"STATION": 0, "OLD-TOWN": 9, "HILLSIDE": 22}, 7, range(402, 1250, 60), ()),
    _Route("30", _BUS, {"HARBOUR": 0, "PARK": 13}, 8, range(380, 1201, 20), range(502, 1201, 40)),
)


def feed_zip(agency: str, routes: Sequence[_Route], first_day: date = FIRST_DAY) -> bytes:
    """A feed of these routes, to the end of the sample's weeks. The same routes give the same bytes."""
    first, last = (f"{day:%Y%m%d}" for day in (first_day, days_of_week(WEEKS - 1)[-1]))
    trips = [trip for route in routes for trip in _trips(route)]
    used = dict.fromkeys(stop for route in routes for stop in route.stops)
    tables = {
        "agency": ["agency_id,agency_name,agency_url,agency_timezone", f"a,{agency},https://example.org,Europe/Lisbon"],
        "feed_info": [
            "feed_publisher_name,feed_publisher_url,feed_lang,feed_start_date,feed_end_date,feed_version",
            f"{agency},https://example.org,en,{first},{last},synthetic",
        ],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            *(f"{service},{days},{first},{last}" for service, days in _SERVICES.items()),
        ],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon",
            *('{},"{}",{},{}'.format(stop, *_STOPS[stop]) for stop in used),
        ],
        "routes": [
            "route_id,agency_id,route_short_name,route_type",
            *(f"{r.id},a,{r.id},{r.route_type}" for r in routes),
        ],
        "trips": ["route_id,service_id,trip_id,direction_id,block_id", *(head for head, _ in trips)],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
            *(row for _, own in trips for row in own),
        ],
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, lines in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), "\n".join(lines) + "\n", zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _trips(route: _Route) -> Iterator[tuple[str, list[str]]]:
    """Each trip's row of trips.txt and its rows of stop_times.txt. A vehicle that has had its rest goes out again."""
    length = max(route.stops.values())
    way_back = {stop: length + route.turn_min + length - minutes for stop, minutes in reversed(route.stops.items())}
    for service, starts in zip(_SERVICES, (route.weekday_starts, route.weekend_starts), strict=True):
        free_from: dict[int, int] = {}
        for start in starts:
            vehicle = next(number for number in count(1) if free_from.get(number, 0) <= start)
            free_from[vehicle] = start + max(way_back.values()) + 5
            for direction, calls in enumerate((route.stops, way_back)):
                times = {
                    stop: format_clock(60 * (start + minutes), with_seconds=True) for stop, minutes in calls.items()
                }
                trip_id = (
                    f"{route.id}-{service}-{('out', 'back')[direction]}-{min(times.values())[:5].replace(':', '')}"
                )
                rows = [
                    f"{trip_id},{time},{time},{stop},{number}" for number, (stop, time) in enumerate(times.items(), 1)
                ]
                yield f"{route.id},{service},{trip_id},{direction},{route.id}-{service}-{vehicle}", rows
