"""Which trips may be tied to something that no feed shows, such as a school's bell or the end of a shift."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from sop_core.evaluation.feeds.clock import days_later
from sop_core.evaluation.feeds.network import Network

# Of the days of the median trip that runs beside it. A judgement: four days of five are below it, and a holiday is not.
_SOME_DATES = 0.9


def unusual_trips(network: Network, trip_nos: Iterable[int]) -> dict[int, str]:
    """By trip number, what sets each such trip apart on its commonest dates. It completes "the trip ..."."""
    starts = [(trip.service_id, days_later(trip, network.config.day_starts)) for trip in network.trips]
    left, found = set(trip_nos), {}
    for pattern in (each for each in network.patterns if each.dates):
        if not (first_seen := {no for no in left if starts[no] in pattern.own}):
            continue
        left -= first_seen
        running = [no for no, start in enumerate(starts) if start in pattern.own]
        days, count = network.days_by_day_type[pattern.day_type], Counter(network.trips[no].line for no in running)
        usual_days, planned = np.median(days[running]), len(network.planned_dates[pattern.day_type])
        for no in first_seen:
            remarks = {
                "is its line's only trip of the day": count[network.trips[no].line] == 1,
                f"runs on only {days[no]:,.0f} of {planned:,} {pattern.day_type} dates": (
                    days[no] < _SOME_DATES * usual_days
                ),
            }
            if any(remarks.values()):
                found[no] = ", and ".join(remark for remark, applies in remarks.items() if applies)
    return found
