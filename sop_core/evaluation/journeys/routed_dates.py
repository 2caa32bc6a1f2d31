"""The few dates on which journeys are routed, and how many planned dates each stands for."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from sop_core.evaluation.feeds.network import Network

# All three are judgements, which bound the work.
_MOST_DATES = 4  # of one day type
_LEAST_SHARE = 0.05  # of the day type's dates, for a timetable to be routed
_ALIKE_SHARE = 0.02  # of the trips, by which two dates may differ and still be one timetable
_Services = frozenset[tuple[int, str]]  # each with the position of its feed


class RoutedDate(NamedTuple):
    """A date, with the planned dates that have its timetable, and those that are more like it than any other."""

    day_type: str
    day: date
    alike_days: int
    days: int


def routed_dates(network: Network) -> Iterator[RoutedDate]:
    """Each day type's usual date first, and then those of its other common timetables."""
    feeds = [network.trips, *(feed.schedule.trips for feed in network.other_feeds)]
    trips = Counter((no, trip.service_id) for no, each in enumerate(feeds) for trip in each)
    calendars = [feed.schedule.services for feed in (network.own, *network.other_feeds)]

    def running(day: date) -> _Services:
        return frozenset((no, service) for no, each in enumerate(calendars) for service in each.get(day, ()))

    def unlikeness(one: _Services, other: _Services) -> float:
        """That of our own trips or of all, whichever is more."""
        sides = (one ^ other, one | other)
        ours, everyone = (
            [sum(trips[each] for each in side if not (only and each[0])) for side in sides] for only in (1, 0)
        )
        return max(differ / max(both, 1) for differ, both in (ours, everyone))

    for day_type, dates in network.planned_dates.items():
        by_date = {day: running(day) for day in dates if network.has_trips_on(day)}
        days, usual = Counter(by_date.values()), network.usual_dates[day_type]
        if usual not in by_date:
            continue
        alike = {one: sum(days[each] for each in days if unlikeness(one, each) <= _ALIKE_SHARE) for one in days}
        chosen = {by_date[usual]: usual}
        for day, services in sorted(by_date.items(), key=lambda each: -days[each[1]]):
            is_wanted = len(chosen) < _MOST_DATES and alike[services] >= _LEAST_SHARE * len(dates)
            if is_wanted and all(unlikeness(services, other) > _ALIKE_SHARE for other in chosen):
                chosen[services] = day
        nearest = {each: min(chosen, key=lambda other: unlikeness(each, other)) for each in days}
        for services, day in chosen.items():
            own = [each for each in days if nearest[each] == services]
            alike_days = sum(days[each] for each in own if unlikeness(each, services) <= _ALIKE_SHARE)
            yield RoutedDate(day_type, day, alike_days, sum(days[each] for each in own))
