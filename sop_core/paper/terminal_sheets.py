"""The departure sheet of a terminal: every departure of every route, in order of time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from sop_core.paper.service_day import ServiceDay
from sop_core.paper.sheet import Cell, Sheet, Table, TripRow, natural_order, wall_clock
from sop_core.transit.schedule import Schedule
from sop_core.transit.visits import terminal_visits


def terminal_sheets(
    day: ServiceDay, route_ids: Collection[str], terminals: Mapping[str, Collection[str]]
) -> Iterator[Sheet]:
    """`terminals` has the stop ids of each terminal, by its name."""
    running = terminal_visits((trip for trip in day.trips if trip.route_id in route_ids), terminals)
    withdrawn = terminal_visits(day.withdrawn(route_ids), terminals)
    for name in terminals:
        departures = sorted(
            running[name].departures, key=lambda each: (each.time_s, natural_order(day.route_name(each.trip.route_id)))
        )
        columns = {
            "Leaves": [Cell(wall_clock(time_s), "about" if trip.headway_s else "") for time_s, trip, _ in departures],
            "Route": [Cell(day.route_name(each.trip.route_id)) for each in departures],
            "To": [Cell(day.schedule.destination(each.trip)) for each in departures],
        }
        if len(set(stands := [Cell(day.stop_name(each.stop_id)) for each in departures])) > 1:
            columns["From"] = stands
        if any(each.trip.block_id for each in departures):
            columns["Vehicle"] = [Cell(each.trip.block_id or "") for each in departures]
        rows = map(TripRow, zip(*columns.values(), strict=True), (day.change(each.trip) for each in departures))
        gone = tuple(
            f"{wall_clock(time_s)} ({day.route_name(trip.route_id)})" for time_s, trip, _ in withdrawn[name].departures
        )
        if departures or gone:
            tables = (Table(tuple(columns), tuple(rows)),) if departures else ()
            yield Sheet(f"Departures from {name}", tables, withdrawn=gone)


def stops_by_name(schedule: Schedule) -> dict[str, set[str]]:
    """The stop ids that go by each name. A platform goes by that of its station."""
    named = defaultdict(set)
    for stop in schedule.stops.values():
        named[schedule.stops.get(stop.station_id or "", stop).name].add(stop.id)
    return dict(named)


def busiest_place(schedule: Schedule) -> dict[str, set[str]]:
    """The place at which most routes call, to stand in where there are no terminals."""
    routes = defaultdict(set)
    for trip in schedule.trips:
        for call in trip.calls:
            routes[call.stop_id].add(trip.route_id)
    places = sorted(
        stops_by_name(schedule).items(), key=lambda place: -len(set().union(*(routes[each] for each in place[1])))
    )
    return dict(places[:1])
