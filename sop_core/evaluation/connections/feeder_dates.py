"""The feeders' calls at the terminals, date by date."""

from collections.abc import Hashable
from datetime import date, timedelta

from sop_core.evaluation.connections.model import Direction
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.clock import days_between
from sop_core.transit.feeder_timetables import Calls, TimedCall
from sop_core.transit.visits import Visit

WEEKS_BEFORE = 4  # a judgement: enough to outvote a holiday, and to know a timetable again after a short break
DIRECTIONS: tuple[Direction, ...] = ("from_feeder", "to_feeder")


class FeederDates:
    """The feeders' calls within the terminals' windows, on any date that their feeds cover."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._by_services: dict[Hashable, dict[str, dict[TimedCall, tuple[SourceSchedule, Visit]]]] = {}

    def timetables(self, first: date, last: date) -> dict[str, dict[date, Calls]]:
        """By source, for these dates and the weeks that lead up to them."""
        first -= timedelta(weeks=WEEKS_BEFORE + 1)
        found: dict[str, dict[date, Calls]] = {feeder.source.name: {} for feeder in self.network.feeders}
        alike: dict[int, Calls] = {}
        for day in days_between(first, last + timedelta(weeks=1)):
            for name, by_date in found.items():
                if any(start <= day <= end for start, end in self.network.source_spans.get(name, ())):
                    visits = self.visits_on(day)[name]
                    by_date[day] = alike[id(visits)] = alike.get(id(visits)) or frozenset(visits)
        return found

    def visits_on(self, day: date) -> dict[str, dict[TimedCall, tuple[SourceSchedule, Visit]]]:
        """By source. A run that promises only a headway has no time to change."""
        network, pattern = self.network, self.network.pattern_on(day)
        if pattern.feeders not in self._by_services:
            found = self._by_services[pattern.feeders] = {feeder.source.name: {} for feeder in network.feeders}
            for terminal in network.config.terminals:
                (first_s, end_s), (opens_s, closes_s) = network.day_span_s(terminal), terminal.window
                is_open_all_day = closes_s - opens_s >= end_s - first_s
                for feeder, sides in zip(network.feeders, network.feeders_at(terminal, pattern), strict=True):
                    for direction, visit in (
                        (way, each) for way, side in zip(DIRECTIONS, sides, strict=True) for each in side
                    ):
                        time_s, trip, _ = visit
                        is_scored = first_s <= time_s < end_s and (is_open_all_day or opens_s <= time_s <= closes_s)
                        if is_scored and trip.headway_s is None:
                            line = f"{feeder.schedule.route(trip.route_id).name}/{trip.direction_id or ''}"
                            found[feeder.source.name][TimedCall(terminal.id, direction, line, time_s)] = feeder, visit
        return self._by_services[pattern.feeders]
