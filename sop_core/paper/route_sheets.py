"""The public timetable of each route and direction: a row for each trip, and a column for each timepoint."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from math import ceil

from sop_core.paper.service_day import ServiceDay
from sop_core.paper.sheet import Cell, Sheet, Table, TripRow, wall_clock
from sop_core.transit.trips import RouteDirection, Trip

_COLUMNS_ON_A_PAGE = 10  # what fits across A4 or Letter, upright
_MOST_TIMEPOINTS = 3 * _COLUMNS_ON_A_PAGE  # a feed that marks more on one trip marks every stop
_SHORTEST_RIDE_S = 120  # a stop that is nearer to a column than this is not worth one of its own
_STAND_S = 120  # a stay of this long shows its arrival too
_MOST_DESTINATIONS = 3
_SIGNS = {"~": "an estimate", "d": "sets down only", "arr": "arrives, and waits"}


@dataclass(eq=False)
class _Column:
    """A place along the line. A loop has a column for each time that it passes."""

    place: str
    is_shown: bool = False


_Way = tuple[str, ...]  # the stop ids of a trip


class RouteSheets:
    """Lays out each line's sheet once, however many dates it holds on."""

    def __init__(self, timepoints: Mapping[str, Collection[str]], terminals: Collection[str]) -> None:
        """`timepoints` has the stop ids that the feed marks, by trip id, and `terminals` those that always show."""
        self._timepoints, self._terminals = timepoints, terminals
        self._known: dict[Hashable, Sheet] = {}

    def on(self, day: ServiceDay, route_ids: Collection[str]) -> Iterator[Sheet]:
        lines: defaultdict[RouteDirection, tuple[list[Trip], list[Trip]]] = defaultdict(lambda: ([], []))
        for side, trips in enumerate((day.trips, day.withdrawn(route_ids))):
            for trip in trips:
                if trip.route_id in route_ids and any(call.may_board for call in trip.calls):
                    lines[trip.line][side].append(trip)
        for trips, withdrawn in lines.values():
            key = (*((trip.id, day.change(trip)) for trip in trips), *(trip.id for trip in withdrawn))
            if key not in self._known:
                tables, remarks = _tables(day, trips, self._timepoints, self._terminals) if trips else ((), ())
                self._known[key] = Sheet(_title(day, trips or withdrawn), tables, remarks, _by_start(day, withdrawn))
            yield self._known[key]


def _title(day: ServiceDay, trips: Sequence[Trip]) -> str:
    destinations = [name for name, _ in Counter(map(day.schedule.destination, trips)).most_common()]
    others = " and others" if len(destinations) > _MOST_DESTINATIONS else ""
    return f"{day.route_name(trips[0].route_id)} to {' / '.join(destinations[:_MOST_DESTINATIONS])}{others}"


def _by_start(day: ServiceDay, trips: Sequence[Trip]) -> tuple[str, ...]:
    """The times of the trips from each place."""
    times = defaultdict(list)
    for trip in trips:
        times[day.place_name(trip.calls[0].stop_id)].append(wall_clock(trip.start_s))
    return tuple(f"{', '.join(own)} from {place}" for place, own in times.items())


def _way(trip: Trip) -> _Way:
    return tuple(call.stop_id for call in trip.calls)


def _tables(
    day: ServiceDay, trips: Sequence[Trip], timepoints: Mapping[str, Collection[str]], terminals: Collection[str]
) -> tuple[tuple[Table, ...], tuple[str, ...]]:
    """The tables of one line, and the remarks on them."""
    columns, of_way = _merged(day, {_way(trip) for trip in trips})
    unmarked = []
    for trip in trips:
        marked = timepoints.get(trip.listed_id)
        is_timepoint = [call.stop_id in marked if marked else call.is_timed for call in trip.calls]
        if sum(is_timepoint) > (_COLUMNS_ON_A_PAGE if all(is_timepoint) else _MOST_TIMEPOINTS):
            unmarked.append(trip)
            is_timepoint = [False] * len(trip.calls)
        for no, column in enumerate(of_way[_way(trip)]):
            column.is_shown |= no in (0, len(trip.calls) - 1) or trip.calls[no].stop_id in terminals
            column.is_shown |= is_timepoint[no]
    remarks = []
    if unmarked:
        _add_spread_stops(columns, {_way(trip): trip for trip in unmarked}, of_way)
        remarks.append("The feed singles out no timepoints, so a choice of the stops is shown.")
    shown = [column for column in columns if column.is_shown]
    rows = [
        (_cells(trip, of_way[_way(trip)], timepoints.get(trip.listed_id)), day.change(trip))
        for trip in _in_passing_order(trips, of_way)
    ]
    asides = {word for cells, _ in rows for cell in cells.values() for word in cell.aside.split()}
    remarks += [f"{sign}: {meaning}." for sign, meaning in _SIGNS.items() if sign in asides]
    if any(trip.listed_id in day.schedule.on_demand for trip in trips):
        remarks.append("Some trips also call on demand, at places and times that are not shown.")
    width = ceil(len(shown) / ceil(len(shown) / _COLUMNS_ON_A_PAGE))
    tables = (
        Table(
            tuple(column.place for column in part),
            tuple(
                TripRow(tuple(cells.get(column, Cell("")) for column in part), change)
                for cells, change in rows
                if not cells.keys().isdisjoint(part)
            ),
        )
        for part in (shown[at : at + width] for at in range(0, len(shown), width))
    )
    return tuple(tables), tuple(remarks)


def _merged(day: ServiceDay, ways: Collection[_Way]) -> tuple[list[_Column], dict[_Way, list[_Column]]]:
    """One order of places in which every way reads from left to right, and the column of each call of each way."""
    columns: list[_Column] = []
    of_way: dict[_Way, list[_Column]] = {}
    for way in sorted(ways, key=lambda way: (-len(way), way)):
        places, merged, own = list(map(day.place_name, way)), [], []
        matcher = SequenceMatcher(None, [column.place for column in columns], places, autojunk=False)
        for kind, start, end, own_start, own_end in matcher.get_opcodes():
            added = [] if kind == "equal" else [_Column(place) for place in places[own_start:own_end]]
            merged += [*columns[start:end], *added]
            own += columns[start:end] if kind == "equal" else added
        columns, of_way[way] = merged, own
    return columns, of_way


def _add_spread_stops(
    columns: Sequence[_Column], trips: Mapping[_Way, Trip], of_way: Mapping[_Way, Sequence[_Column]]
) -> None:
    """Fills the page's width, each time with the stop that is the longest ride from any that is shown."""

    def rides_s() -> Iterator[tuple[float, _Column]]:
        for way, trip in trips.items():
            calls = list(zip(trip.calls, of_way[way], strict=True))
            shown_s = [call.departure_s for call, column in calls if column.is_shown]
            yield from ((min(abs(call.departure_s - each) for each in shown_s), column) for call, column in calls)

    for _ in range(_COLUMNS_ON_A_PAGE - sum(column.is_shown for column in columns)):
        ride_s, column = max(rides_s(), key=lambda ride: ride[0])
        column.is_shown |= ride_s >= _SHORTEST_RIDE_S


def _in_passing_order(trips: Sequence[Trip], of_way: Mapping[_Way, Sequence[_Column]]) -> list[Trip]:
    """By the time at the place that most trips pass, so that a short trip stands among its neighbours."""
    [(busiest, _)] = Counter(column for trip in trips for column in of_way[_way(trip)]).most_common(1)

    def passing_s(trip: Trip) -> float:
        own = of_way[_way(trip)]
        return trip.calls[own.index(busiest)].departure_s if busiest in own else trip.start_s

    return sorted(trips, key=passing_s)


def _cells(trip: Trip, columns: Sequence[_Column], marked: Collection[str] | None) -> dict[_Column, Cell]:
    return {column: _cell(trip, no, marked) for no, column in enumerate(columns) if column.is_shown}


def _cell(trip: Trip, no: int, marked: Collection[str] | None) -> Cell:
    call, is_last = trip.calls[no], no == len(trip.calls) - 1
    is_exact = call.stop_id in marked if marked else call.is_timed
    signs = [] if is_exact and not trip.headway_s else ["~"]
    if not is_last and not call.may_board:
        if not call.may_alight:
            return Cell("")
        signs.append("d")
    elif no and not is_last and call.departure_s - call.arrival_s >= _STAND_S:
        signs.append(f"arr {wall_clock(call.arrival_s)}")
    return Cell(wall_clock(call.departure_s if call.may_board else call.arrival_s), " ".join(signs))
