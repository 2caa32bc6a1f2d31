"""Which stops get their first trip later, or their last trip earlier, in one schedule than in another."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from sop_core.transit.feed_lines import departure_from
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip


class StopSide(NamedTuple):
    """A stop beyond the terminal, as served by the trips that come from the terminal or by the others."""

    stop_id: str
    is_out: bool


class ServiceSpan(NamedTuple):
    """The first and the last call of a day."""

    first_s: float
    last_s: float


class SpanChange(NamedTuple):
    side: StopSide
    current: ServiceSpan
    proposed: ServiceSpan | None  # None if nothing calls any more

    @property
    def opens_later_s(self) -> float:
        return self.proposed.first_s - self.current.first_s if self.proposed else 0

    @property
    def closes_earlier_s(self) -> float:
        return self.current.last_s - self.proposed.last_s if self.proposed else 0


def span_changes(
    old: Schedule, new: Schedule, day: date, route_ids: Collection[str], stops: Collection[str]
) -> list[SpanChange]:
    """For each stop that the routes serve today, beyond the terminal with these stops."""
    before, after = (
        _spans(
            (trip for trip in schedule.listed_trips_on(day) if trip.route_id in route_ids), schedule.platforms(stops)
        )
        for schedule in (old, new)
    )
    return [SpanChange(side, span, after.get(side)) for side, span in before.items()]


def _spans(trips: Iterable[Trip], platforms: Collection[str]) -> dict[StopSide, ServiceSpan]:
    times_s = defaultdict(list)
    for trip in trips:
        is_out = departure_from(trip, platforms) is not None
        for call in trip.calls:
            if (call.may_board or call.may_alight) and call.stop_id not in platforms:
                times_s[StopSide(call.stop_id, is_out)].append(call.departure_s)
    return {side: ServiceSpan(min(own), max(own)) for side, own in times_s.items()}
