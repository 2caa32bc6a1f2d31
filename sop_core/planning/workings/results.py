"""The trips and blocks that run the proposals, beside today's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from sop_core.errors import some_of
from sop_core.evaluation.feeds.operability import Promise
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.planning.workings.blocking import VehicleUse
from sop_core.planning.workings.lines import LinesInFeed
from sop_core.planning.workings.round_trips import trips_of
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.feed_lines import FeedLine
from sop_core.transit.night_trips import NightTrips
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Route
from sop_core.transit.trips import Block, Trip


@dataclass(frozen=True)
class LineWork:
    """A line's departures inside its window with their trips back, and the vehicles that these alone would need."""

    round_trips: Sequence[RoundTrip]
    use: VehicleUse


@dataclass(frozen=True)
class PoolWork:
    """All the trips of some routes that share vehicles, on one date."""

    blocks: Sequence[Block]
    use: VehicleUse
    lines: Mapping[FeedLine, LineWork]

    @property
    def trips(self) -> list[Trip]:
        return [trip for block in self.blocks for trip in block.trips]


class Shortage(NamedTuple):
    """Lines whose trips need more vehicles than their `fleet` or `shared_fleet`."""

    lines: tuple[FeedLine, ...]
    vehicles: int
    fleet: int
    is_at_edge: bool  # whether that is only because trips outside the window still have some of them

    def __str__(self) -> str:
        need = f"{some_of((line.label for line in self.lines), 3)} needs {self.vehicles} vehicles"
        if self.is_at_edge:
            return (
                f"With the trips that stay just outside its window, {need}, but its fleet is {self.fleet}. Widen "
                "`window` to take those trips in, or use `forbidden` to keep the times beside them free."
            )
        return f"At the feed's running times, {need}, but its fleet is {self.fleet}. Raise its round_trip_minutes."


@dataclass(frozen=True)
class PoolDay:
    """Routes that share vehicles, on dates of one day type that have the same trips."""

    day_type: str
    dates: frozenset[date]
    routes: Sequence[Route]
    current: PoolWork | None  # None for routes that no feed has
    proposed: PoolWork
    models: Mapping[str, Trip] = field(default_factory=dict)  # by the id of each new trip: the one that it copies
    shortages: Sequence[Shortage] = ()


@dataclass(frozen=True)
class NewRoute:
    """A route of two stops for a line that no feed has."""

    line: FeedLine
    route: Route
    terminal_stop: Stop
    far_stop: Stop


@dataclass(frozen=True)
class Workings:
    """Everything that a feed must hold to run the proposals, and where it differs from them."""

    days: Sequence[PoolDay] = ()  # the dates of a pool's commonest set of trips come first
    new_routes: Sequence[NewRoute] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()

    @property
    def usual_days(self) -> dict[tuple[FeedLine, str], PoolDay]:
        """For each line and day type, its pool on the commonest dates."""
        usual: dict[tuple[FeedLine, str], PoolDay] = {}
        for day in self.days:
            for line in day.proposed.lines:
                usual.setdefault((line, day.day_type), day)
        return usual

    @property
    def short_of_vehicles(self) -> dict[tuple[str, str, str], str]:
        """By terminal id, line id and day type: why the line's fleet cannot run its trips."""
        return {
            (line.terminal_id, line.line_id, day.day_type): str(shortage)
            for day in reversed(self.days)
            for shortage in day.shortages
            for line in shortage.lines
        }

    @property
    def promises(self) -> list[Promise]:
        """What a feed of these workings must be found to hold."""
        new = {each.line: each for each in self.new_routes}
        promises = []
        for day in self.days:
            for line, work in day.proposed.lines.items():
                old = day.current.lines[line].round_trips if day.current else ()
                route_ids = {trip.route_id for each in (*old, *work.round_trips) for trip in trips_of(each)}
                times_s = [departure.time_s for departure in line.departures[day.day_type]]
                if line in new:
                    line = replace(
                        line, stops=(new[line].terminal_stop.id,), routes=(new[line].route.id,), direction_id=None
                    )
                promises.append(Promise(line, day.dates, times_s, frozenset(route_ids)))
        return promises


class InputFeed(NamedTuple):
    """The agency's feed that a run builds on, with the planned lines found in it."""

    source_feed: SourceFeed
    in_feed: LinesInFeed  # its schedule has the night's trips on the service days that the config gives them
    night_trips: NightTrips
    days_later: Mapping[str, int]  # by trip id, for those of them that the feed dates otherwise


@dataclass(frozen=True)
class FeedPlan:
    """What goes in a run's feed. If the workings have no days, there is no feed, and their notes say why."""

    workings: Workings = Workings()
    base: InputFeed | None = None
    dates: tuple[date, date] = (date.min, date.max)  # of a feed that has no base
    fault: str | None = None  # why the agency's feed cannot be built on, though there is one
