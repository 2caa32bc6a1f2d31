"""What the agency's feed says about a rebuilt line's riders at its terminal."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.errors import some_of
from sop_core.evaluation.connections.model import NEAR_S
from sop_core.planning.workings.lines import LinesInFeed
from sop_core.transit.changes import ChangeRules
from sop_core.transit.visits import Visit, terminal_visits


def stated_walk_min(config: Config, terminal: Terminal, source: Source, in_feed: LinesInFeed) -> float | None:
    """The feed's usual time for a change to the terminal's lines, if all their riders come on trips of that feed."""
    schedule = in_feed.schedule
    feeders = [each for each in config.sources if each.role == "arrivals" and terminal.stops_in(each.name)]
    if not (schedule.transfers or schedule.pathways) or {Path(each.path) for each in feeders} != {Path(source.path)}:
        return None
    ours = [departure for line in terminal.lines for departure in in_feed.lines[terminal.id, line.id].in_window]
    route_ids = {departure.trip.route_id for departure in ours}
    others = (trip for trip in (*schedule.trips, *schedule.other_trips) if trip.route_id not in route_ids)
    platforms = schedule.platforms({stop_id for each in feeders for stop_id in terminal.stops_in(each.name)})
    arrivals = terminal_visits(others, {terminal.id: platforms})[terminal.id].arrivals
    departures = [Visit(each.time_s, each.trip, each.trip.calls[each.call_no].stop_id) for each in ours]
    walk_s = ChangeRules(schedule).between(arrivals, departures).usual_stated_s(NEAR_S)
    return None if walk_s is None else walk_s / 60


def pooled_ways(in_feed: LinesInFeed) -> Iterator[str]:
    """A warning for each line that leaves both ways on a route whose trips have no direction."""
    for found in in_feed.lines.values():
        ways = defaultdict(set)
        for trip, _ in (*found.movable, *found.through):
            ways[in_feed.schedule.route(trip.route_id).name].add(trip.way)
        if routes := [name for name, seen in ways.items() if len(seen - {None}) > 1]:
            yield (
                f"Route {some_of(routes)} seems to leave in both directions, and {found.line.label} pools them as if a "
                "rider could take either. Give its trips a direction_id in trips.txt, and make a line for each."
            )
