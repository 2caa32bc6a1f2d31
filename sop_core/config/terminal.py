"""The keys of terminals and lines. Any of them may also stand in `[defaults]`, and a line's in its terminal."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, StrictBool, model_validator

from sop_core.config.checks import AssumedChecks
from sop_core.config.fields import (
    EVERY_SOURCE,
    ClockSeconds,
    Count,
    NonNegative,
    Positive,
    PositiveCount,
    Section,
    Share,
    Text,
    Texts,
    for_day_type,
    per_day_type,
    per_source,
)
from sop_core.config.listed_times import ListedTimes
from sop_core.transit.clock import DAY_S


def _in_order(window: tuple[int, int]) -> tuple[int, int]:
    if window[0] >= window[1]:
        raise ValueError('it must end after it starts. For service past midnight, write 01:30 as "25:30"')
    return window


def _as_window(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _known_route_type(number: int) -> int:
    if number not in (*range(8), 11, 12) and not 100 <= number <= 1702:
        raise ValueError(
            f"{number} is no route type of GTFS. Use 0 to 7, 11 or 12 (a bus is 3), or an extended type, 100 to 1702"
        )
    return number


Window = Annotated[tuple[ClockSeconds, ClockSeconds], AfterValidator(_in_order)]
TimeOrWindow = Annotated[tuple[ClockSeconds, ClockSeconds], BeforeValidator(_as_window)]
Position = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Minutes = Annotated[float, Field(gt=0, le=2880, strict=True)]
MinutesOrZero = Annotated[float, Field(ge=0, le=2880, strict=True)]


class Period(Section):
    """Part of the day with its own costs or rules. It leaves out its end, unless the terminal closes then."""

    window: Window
    capacity: Positive | None = None
    departure_cost: NonNegative | None = None
    wait_cost_per_hour: NonNegative | None = None
    max_wait_minutes: Minutes | None = None
    departures: Count | None = None
    min_departures: Count | None = None
    max_departures: Count | None = None


class WaitWeight(Section):
    """Each minute of a wait past `after_minutes` costs `weight` times the usual."""

    after_minutes: MinutesOrZero
    weight: NonNegative


class Link(Section):
    """A line whose riders go on from another terminal."""

    terminal: Text
    running_minutes: MinutesOrZero
    share: Share = 1.0
    replaces_routes: Texts | None = None


class LineKeys(Section):
    """What a line may set or inherit."""

    capacity: Positive | None = None
    departure_cost: NonNegative = 0.0
    wait_cost_per_hour: NonNegative = 0.0
    wait_weights: tuple[WaitWeight, ...] = ()
    unserved_cost: NonNegative | None = None
    periods: tuple[Period, ...] = ()

    share: Share | None = None
    destinations: Texts = ()
    routes: Texts | None = None
    direction: Text | None = None
    current: ListedTimes = Field(default_factory=dict)

    departures: Annotated[dict[str, Count], BeforeValidator(per_day_type)] = Field(default_factory=dict)
    min_departures: Count | None = None
    max_departures: Count | None = None
    max_wait_minutes: Minutes | None = None
    min_headway_minutes: Minutes | None = None
    max_headway_minutes: Minutes | None = None
    fleet: PositiveCount | None = None
    round_trip_minutes: Minutes | None = None
    vehicles_per_slot: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    required: tuple[ClockSeconds, ...] = ()
    forbidden: tuple[TimeOrWindow, ...] = ()
    clock_face: StrictBool = False
    keep_span: StrictBool = False
    assume: AssumedChecks = ()

    later_stops: dict[str, MinutesOrZero] = Field(default_factory=dict)
    return_stops: dict[str, MinutesOrZero] = Field(default_factory=dict)

    feeds: Link | None = None
    destination_name: Text | None = None
    destination_coordinates: Position | None = None
    running_minutes: Minutes | None = None
    route_type: Annotated[Count, AfterValidator(_known_route_type)] = 3


class Line(LineKeys):
    """An onward line from a terminal."""

    id: Text
    pinned: dict[str, tuple[ClockSeconds, ...]] = Field(default_factory=dict)  # by day type; `[[pins]]` adds to it
    _span_s: tuple[int, int] | None = PrivateAttr(None)

    @property
    def span_s(self) -> tuple[int, int] | None:
        """Today's first and last departure, if the line must keep them. `Terminal.keeping_spans` sets them."""
        return self._span_s

    def keeping_span(self, today_s: Sequence[int]) -> "Line":
        if not self.keep_span or not today_s:
            return self
        line = self.model_copy()
        line._span_s = (min(today_s), max(today_s))
        return line

    @property
    def parts(self) -> "list[Line | Period]":
        """The line's all-day keys, then each period's."""
        return [self, *self.periods]

    def departures_on(self, day_type: str) -> int | None:
        """The fixed number of departures, if there is one."""
        return for_day_type(self.departures, day_type)

    def required_on(self, day_type: str) -> tuple[int, ...]:
        """The times that must have a departure: those of every day, and those that are pinned on this day type."""
        return tuple(dict.fromkeys([*self.required, *self.pinned.get(day_type, ())]))

    @property
    def replaced_routes(self) -> tuple[str, ...]:
        """The routes whose recorded arrivals, at the terminal that this line feeds, give way to its proposed ones."""
        if self.feeds is not None and self.feeds.replaces_routes is not None:
            return self.feeds.replaces_routes
        return self.routes or (self.id,)


class TerminalKeys(LineKeys):
    """What a terminal may set or inherit."""

    stops: Annotated[dict[str, Texts], BeforeValidator(per_source)] = Field(default_factory=dict)
    window: Window = (0, DAY_S)
    slot_minutes: Minutes = 5.0
    transfer_minutes: MinutesOrZero = 0.0
    destination_shares: dict[str, Share] = Field(default_factory=dict)
    shared_fleet: PositiveCount | None = None
    berths: PositiveCount | None = None
    berth_minutes: Minutes | None = None
    coordinates: Position | None = None

    @model_validator(mode="after")
    def _whole_seconds(self) -> Self:
        if abs(self.slot_minutes * 60 - round(self.slot_minutes * 60)) > 1e-6:
            raise ValueError("slot_minutes must be a whole number of seconds, such as 5, 1 or 0.5")
        return self


class Terminal(TerminalKeys):
    """A place where people wait, and its lines."""

    id: Text
    name: Text | None = None
    lines: tuple[Line, ...] = ()

    def stops_in(self, source_name: str) -> tuple[str, ...]:
        """Its stop ids in one source. A source that a table of stops does not name has none."""
        return self.stops.get(source_name, self.stops.get(EVERY_SOURCE, ()))

    def keeping_spans(self, today_s: Mapping[str, Sequence[int]]) -> "Terminal":
        """The terminal on one day type, with `keep_span` bound to today's departures inside the window, by line id."""
        lines = tuple(line.keeping_span(today_s.get(line.id, ())) for line in self.lines)
        return self.model_copy(update={"lines": lines})

    @property
    def stop_ids(self) -> tuple[str, ...]:
        """Its stop ids in any source."""
        return tuple(dict.fromkeys(stop for stops in self.stops.values() for stop in stops))

    @property
    def slot_s(self) -> int:
        return max(1, round(self.slot_minutes * 60))

    @property
    def slot_count(self) -> int:
        return (self.window[1] - self.window[0]) // self.slot_s + 1
