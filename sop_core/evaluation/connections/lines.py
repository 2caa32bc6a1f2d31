"""Our lines at a terminal, as a feed has them."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.connections.model import Direction
from sop_core.evaluation.feeds.dates import ServicePattern
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.schedule import Route
from sop_core.transit.visits import Visit


class LineAtTerminal(NamedTuple):
    """One of our lines at a terminal on one day: its arrivals or its departures, and its keys in the config."""

    line_id: str
    route_id: str
    calls: list[Visit]  # in order
    keys: Line | Terminal


LinesOf = Callable[[Terminal, ServicePattern, Direction], list[LineAtTerminal]]


def line_keys(terminal: Terminal, route: Route) -> Line | Terminal:
    """The config's keys for a route at a terminal: those of a line that names it, or else the terminal's."""
    return next((line for line in terminal.lines if route.is_among(line.routes or (line.id,))), terminal)


def feed_lines(network: Network) -> LinesOf:
    """Each direction of each route in our feed is a line."""

    def lines_of(terminal: Terminal, pattern: ServicePattern, direction: Direction) -> list[LineAtTerminal]:
        calls = defaultdict(list)
        for visit in own_visits(network, terminal, pattern, direction):
            calls[network.line_id(terminal.id, visit.trip), visit.trip.route_id].append(visit)
        return [
            LineAtTerminal(line_id, route_id, visits, line_keys(terminal, network.own.schedule.route(route_id)))
            for (line_id, route_id), visits in sorted(calls.items())
        ]

    return lines_of


def line_names(network: Network) -> dict[tuple[str, str, bool], str]:
    """By terminal, line id and whether it arrives: the route's name, with where most of its trips go or come from."""
    schedule, places = network.own.schedule, defaultdict[tuple[str, str, bool], Counter[str]](Counter)
    for terminal_id, visits in network.own_visits.items():
        for arrives, own in ((True, visits.arrivals), (False, visits.departures)):
            for _, trip, _ in own:
                origin = schedule.stop_name(trip.calls[0].stop_id)
                where = f"from {origin}" if arrives else f"to {schedule.destination(trip)}"
                name = f"{schedule.route(trip.route_id).name} {where}"
                places[terminal_id, network.line_id(terminal_id, trip), arrives][name] += 1
    return {key: names.most_common(1)[0][0] for key, names in places.items()}


def own_visits(network: Network, terminal: Terminal, pattern: ServicePattern, direction: Direction) -> list[Visit]:
    """Our arrivals for riders to the feeder, and our departures for the others."""
    visits = network.own_at(terminal, pattern)
    return visits.arrivals if direction == "to_feeder" else visits.departures
