"""What a line's page shows of the line beyond its terminal: its vehicles, its waiting and a time-distance chart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from math import ceil
from operator import attrgetter
from typing import NamedTuple

import sop_sql
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.transit.timetable import LineDayType
from sop_core.warehouse.database import Connection, scalar

_KEY_COLUMNS = ("terminal_id", "line_id", "day_type")
# The chart's drawing area, in the units of its SVG.
WIDTH, HEIGHT = 1000, 170
_LABEL_HEIGHT = 16
_LOAD_CLASSES = 4


class Tick(NamedTuple):
    at: int
    label: str


@dataclass(frozen=True)
class TimeDistance:
    """One panel for each timetable, on the same axes. Time runs across, and the terminal is at the bottom."""

    panels: dict[str, dict[int, str]]  # by timetable, the SVG path of each class of load; 0 is an unknown load
    dots: dict[str, dict[int, str]]  # the same for departures whose load is known only as they leave
    hours: list[Tick]
    stops: list[Tick]
    legend: dict[int, str]
    is_to_scale: bool  # whether heights are kilometres, and not running times
    busiest: dict[str, Row]  # by timetable


@dataclass(frozen=True)
class WholeLine:
    vehicles: list[Row]
    waits: dict[str, dict[str, Row]]  # by timetable and part
    chart: TimeDistance | None
    counted: Row | None = None  # its first row of `busiest_sections`, if loads are recorded


def read_whole_lines(connection: Connection) -> defaultdict[LineDayType, WholeLine]:
    vehicles = grouped(fetch_rows(connection, "from line_vehicles order by timetable"), *_KEY_COLUMNS)
    waits = grouped(
        fetch_rows(connection, "from line_waits order by timetable <> 'current', timetable <> 'proposed', timetable"),
        *_KEY_COLUMNS,
    )
    sql = """select * exclude (section_no, from_stop_id, to_stop_id, boardings) from trip_sections
             where arrive_s is not null order by timetable, trip_no, section_no"""
    sections = grouped(fetch_rows(connection, sql), *_KEY_COLUMNS)
    counted = _fullest_counted(connection)
    lines: defaultdict[LineDayType, WholeLine] = defaultdict(lambda: WholeLine([], {}, None))
    for key in {*vehicles, *waits, *sections}:
        by_timetable = {
            name: {row.part: row for row in rows} for name, rows in grouped(waits[key], "timetable").items()
        }
        chart = time_distance(sections[key]) if sections[key] else None
        lines[key] = WholeLine(vehicles[key], by_timetable, chart, counted.get(key))
    return lines


def _fullest_counted(connection: Connection) -> dict[LineDayType, Row]:
    if not scalar(connection, "select count(load) from stop_counts"):
        return {}
    every_trip = {"terminal": None, "line": None, "day_type": None, "top": 10**9}
    rows = fetch_rows(connection, sop_sql.read("queries/busiest_sections"), every_trip)
    return {(row.terminal_id, row.line, row.day_type): row for row in reversed(rows) if row.load_is == "recorded"}


def time_distance(sections: Sequence[Row]) -> TimeDistance:
    """From a line's rows of `trip_sections`, in the order driven."""
    is_to_scale = all(row.to_km is not None for row in sections) and any(row.to_km for row in sections)
    trips = [list(rows) for _, rows in groupby(sections, attrgetter("timetable", "trip_no"))]
    places = [[(row.from_km, row.to_km) for row in trip] if is_to_scale else _by_running_time(trip) for trip in trips]
    reaches = [max(end for _, end in own) for own in places]
    furthest = max(*reaches, *(start for own in places for start, _ in own)) or 1
    first_s = min(row.leave_s for row in sections) // 3600 * 3600
    hours = max(ceil((max(row.arrive_s for row in sections) - first_s) / 3600), 1)
    loads = [row.load for row in sections if row.load is not None]
    has_capacity = all(row.load_pct is not None for row in sections if row.load is not None)
    step = 100 / _LOAD_CLASSES if has_capacity else max(ceil(max(loads) / _LOAD_CLASSES), 1)

    @cache
    def height(place: float) -> int:
        return round(HEIGHT * (1 - place / furthest))

    def point(time_s: float, place: float) -> str:
        return f"{(time_s - first_s) / 3600 / hours * WIDTH:.1f} {height(place)}"

    def load_class(row: Row) -> int:
        if row.load is None:
            return 0
        return min(ceil((row.load_pct if has_capacity else row.load) / step), _LOAD_CLASSES) or 1

    panels: defaultdict[str, defaultdict[int, str]] = defaultdict(lambda: defaultdict(str))
    dots: defaultdict[str, defaultdict[int, str]] = defaultdict(lambda: defaultdict(str))
    for trip, own in zip(trips, places, strict=True):
        first, paths, drawn = trip[0], panels[trip[0].timetable], None
        if first.load is not None and len(trip) > 1 and trip[1].load is None and trip[1].way == "out":
            dots[first.timetable][load_class(first)] += f"M{point(first.leave_s, own[0][0])}h0"
        for row, (start, end) in zip(trip, own, strict=True):
            level = load_class(row)
            opening = "" if drawn == (row.way, level) else f"M{point(row.leave_s, start)}"
            paths[level] += f"{opening} {point(row.arrive_s, end)}"
            drawn = row.way, level

    longest = reaches.index(max(reaches))
    unit = "% full" if has_capacity else " riders"
    legend = {level: f"up to {level * step:g}{unit}" for level in range(1, _LOAD_CLASSES + 1) if loads}
    known = grouped((row for row in sections if row.load), "timetable")
    return TimeDistance(
        panels={name: dict(sorted(paths.items())) for name, paths in panels.items()},
        dots={name: dict(dots[name]) for name in panels},
        hours=[
            Tick(round(hour / hours * WIDTH), f"{first_s // 3600 + hour:02}:00")
            for hour in range(0, hours + 1, ceil(hours / 13))
        ],
        stops=list(_spaced([Tick(height(place), name) for place, name in _stops_out(trips[longest], places[longest])])),
        legend=legend | ({0: "load not known"} if len(loads) < len(sections) else {}),
        is_to_scale=is_to_scale,
        busiest={name: max(rows, key=attrgetter("load")) for name, rows in known.items()},
    )


def _by_running_time(trip: Sequence[Row]) -> list[tuple[float, float]]:
    """Where a trip's sections start and end, in seconds from the terminal. The way back is scaled to the way out."""
    out = [(row.leave_s - row.departure_s, row.arrive_s - row.departure_s) for row in trip if row.way == "out"]
    back = [row for row in trip if row.way == "back"]
    if not back:
        return out
    length_s = max(back[-1].arrive_s - back[0].leave_s, 1)
    scale = (out[-1][1] if out else length_s) / length_s
    return out + [
        (scale * (back[-1].arrive_s - row.leave_s), scale * (back[-1].arrive_s - row.arrive_s)) for row in back
    ]


def _stops_out(trip: Sequence[Row], places: Sequence[tuple[float, float]]) -> list[tuple[float, str]]:
    later = [(end, row.to_stop_name) for row, (_, end) in zip(trip, places, strict=True) if row.way == trip[0].way]
    return [(places[0][0], trip[0].from_stop_name), *later]


def _spaced(stops: Sequence[Tick]) -> Iterator[Tick]:
    """The two ends, and those stops between them whose names have room."""
    shown = stops[0]
    yield shown
    for stop in stops[1:-1]:
        if min(abs(stop.at - shown.at), abs(stop.at - stops[-1].at)) >= _LABEL_HEIGHT:
            shown = stop
            yield stop
    yield stops[-1]
