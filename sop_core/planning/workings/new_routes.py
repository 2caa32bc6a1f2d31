"""Lines that no feed has: a route out and back between two stops, from the config's coordinates and running time."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date

from sop_core.planning.workings.blocking import Recovery, join_blocks, vehicle_use
from sop_core.planning.workings.pools import away_until_s, find_shortages, pool_work
from sop_core.planning.workings.results import LineWork, NewRoute, PoolDay, PoolWork
from sop_core.planning.workings.round_trips import new_trip_id, trips_of
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.feed_lines import Departure, FeedLine, fresh_id, one_line
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Route, Schedule
from sop_core.transit.trips import Call, Trip
from sop_core.transit.turns import Turns


def missing_keys(line: FeedLine, schedule: Schedule) -> str:
    """What the config must add before the line can be a new route; empty if nothing."""
    wanted = {
        "`coordinates = [lat, lon]` to the terminal": _platform(line, schedule) or line.terminal_position,
        "`destination_name` to the line": line.destination_name or line.destination_position,
        "`destination_coordinates = [lat, lon]` to the line": line.destination_position,
        "`running_minutes` to the line": line.running_s,
    }
    return ", ".join(key for key, given in wanted.items() if not given)


def describe_routes(lines: Sequence[FeedLine], schedule: Schedule) -> list[NewRoute]:
    """A route and its stops for each line that has no missing keys, with ids that the schedule does not use."""
    stop_ids, route_ids = set(schedule.stops), {*schedule.routes, *(route.name for route in schedule.routes.values())}
    # Terminals come first so that they, and not a destination, get the ids that the config knows them by.
    terminals: dict[str, Stop] = {}
    for line in lines:
        if line.terminal_id not in terminals:
            stop_id = _platform(line, schedule) or fresh_id(stop_ids, *line.stops[:1], line.terminal_id)
            terminals[line.terminal_id] = Stop(stop_id, one_line(line.terminal_name) or stop_id, line.terminal_position)
    uses_of_line_id = Counter(line.line_id for line in lines)
    routes = []
    for line in lines:
        full_id = f"{line.terminal_id}-{line.line_id}"
        route_id = fresh_id(route_ids, line.line_id if uses_of_line_id[line.line_id] == 1 else full_id, full_id)
        route = Route(route_id, one_line(line.routes[0] if len(line.routes) == 1 else line.line_id), line.route_type)
        destination = one_line(line.destination_name or "") or one_line(f"End of line {line.line_id}")
        far_stop = Stop(fresh_id(stop_ids, f"{full_id}-end"), destination, line.destination_position)
        routes.append(NewRoute(line, route, terminals[line.terminal_id], far_stop))
    return routes


def run_new_routes(
    routes: Sequence[NewRoute], dates_by_type: Mapping[str, frozenset[date]], taken_block_ids: Collection[str]
) -> list[PoolDay]:
    """The trips and blocks of each day type. Only the lines of a shared fleet share vehicles."""
    pools = defaultdict(list)
    for route in routes:
        line = route.line
        pools[line.terminal_id, line.route_type, None if line.shared_fleet else line.line_id].append(route)
    days = []
    for day_type, dates in sorted(dates_by_type.items()):
        taken = set(taken_block_ids)
        for pool in pools.values():
            if running := [route for route in pool if route.line.departures.get(day_type)]:
                days.append(_run_pool(running, day_type, dates, taken))
                taken |= {block.id for block in days[-1].proposed.blocks}
    return days


def _run_pool(routes: Sequence[NewRoute], day_type: str, dates: frozenset[date], taken: Collection[str]) -> PoolDay:
    lines = {route.line: _round_trips(route, day_type, taken) for route in routes}
    pieces = [tuple(trips_of(each)) for round_trips in lines.values() for each in round_trips]
    recovery = Recovery(Turns({}, {}), away_until_s=away_until_s(lines, {piece[0].id for piece in pieces}))
    line = routes[0].line
    blocks = join_blocks(pieces, recovery, (), f"{line.terminal_id}-{line.line_id}", taken)
    if len(lines) > 1:
        work = pool_work(blocks, lines, recovery)
    else:  # the line needs on its own what the pool needs
        use = vehicle_use(blocks, recovery)
        work = PoolWork(blocks, use, {line: LineWork(lines[line], use)})
    shortages = list(find_shortages(lines, {}, recovery))
    return PoolDay(day_type, dates, [route.route for route in routes], None, work, shortages=shortages)


def _round_trips(new: NewRoute, day_type: str, taken_block_ids: Collection[str]) -> list[RoundTrip]:
    """The way back takes as long as the way out. Half of any spare time is spent at the far end, in whole minutes."""
    line, running_s = new.line, new.line.running_s or 0
    layover_s = max((line.round_trip_s or 0) - 2 * running_s, 0) // 120 * 60

    def trip(trip_id: str, direction_id: str, block_id: str | None, start_s: float, first: Stop, last: Stop) -> Trip:
        end_s = start_s + running_s
        calls = (Call(first.id, start_s, start_s, may_alight=False), Call(last.id, end_s, end_s, may_board=False))
        return Trip(trip_id, new.route.id, calls, direction_id, block_id, headsign=last.name)

    round_trips: dict[str, RoundTrip] = {}
    for time_s, vehicle in line.departures[day_type]:
        trip_id = new_trip_id(f"{line.terminal_id}-{line.line_id}-{day_type}", time_s, round_trips)
        # The blocks take the vehicle numbers of the timetable where they can.
        numbered = f"{line.terminal_id}-{vehicle}"
        block_id = None if vehicle is None or numbered in taken_block_ids else numbered
        out = trip(trip_id, "0", block_id, time_s, new.terminal_stop, new.far_stop)
        back = trip(f"{trip_id}-back", "1", block_id, out.end_s + layover_s, new.far_stop, new.terminal_stop)
        round_trips[trip_id] = RoundTrip(Departure(out, 0), back)
    return list(round_trips.values())


def _platform(line: FeedLine, schedule: Schedule) -> str | None:
    """The first of the terminal's stops in the schedule at which a vehicle can call."""
    served = {call.stop_id for trip in schedule.trips for call in trip.calls}
    stations = {stop.station_id for stop in schedule.stops.values()}
    for named in line.stops:
        platforms = schedule.platforms([named]) & schedule.stops.keys() - stations
        if usable := sorted(platforms & served) or sorted(platforms):
            return usable[0]
    return None
