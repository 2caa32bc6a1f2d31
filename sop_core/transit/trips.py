"""Trips, and the blocks in which vehicles run them. Times are seconds of the service day."""

from dataclasses import dataclass, replace
from typing import NamedTuple


class Call(NamedTuple):
    """A trip's stay at one stop."""

    stop_id: str
    arrival_s: float
    departure_s: float
    may_board: bool = True
    may_alight: bool = True
    is_timed: bool = True  # False where the feed leaves the time blank, so that it is an estimate


class RouteDirection(NamedTuple):
    """A line of a feed: one direction of a route."""

    route_id: str
    direction_id: str | None


@dataclass(frozen=True)
class Trip:
    """One run of a vehicle along a route, from its first call to its last."""

    id: str
    route_id: str
    calls: tuple[Call, ...]
    direction_id: str | None = None
    block_id: str | None = None
    service_id: str = ""
    headsign: str | None = None
    template_id: str | None = None  # for one run of a trip in `frequencies.txt`: that trip's id
    headway_s: float | None = None  # for such a run whose feed promises only the headway, and not its times
    way: str | None = None  # for a trip with no direction_id: "a" or "b", as its stops show

    @property
    def line(self) -> RouteDirection:
        return RouteDirection(self.route_id, self.direction_id or self.way)

    @property
    def listed_id(self) -> str:
        """Its id in the feed's tables, which all the runs of a frequency share."""
        return self.template_id or self.id

    @property
    def start_s(self) -> float:
        return self.calls[0].departure_s

    @property
    def end_s(self) -> float:
        return self.calls[-1].arrival_s

    def in_block(self, block_id: str | None) -> "Trip":
        """The same trip in another block."""
        if block_id == self.block_id:
            return self
        # A run makes very many of these, and `replace` takes three times as long.
        head = (self.id, self.route_id, self.calls, self.direction_id)
        return Trip(*head, block_id, self.service_id, self.headsign, self.template_id, self.headway_s, self.way)

    def shifted(self, shift_s: float) -> "Trip":
        """The same trip, so many seconds later."""
        calls = tuple(
            Call(stop_id, arrival_s + shift_s, departure_s + shift_s, *rest)
            for stop_id, arrival_s, departure_s, *rest in self.calls
        )
        return replace(self, calls=calls)


@dataclass(frozen=True)
class Block:
    """One vehicle's day: the trips that it runs, in order."""

    id: str
    trips: tuple[Trip, ...]
