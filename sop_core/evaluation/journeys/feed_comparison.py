"""What differs between two networks on a date of each, and what that does to connections and journeys."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.journeys.changed_connections import ChangedConnection, lost_and_mended, weightiest_first
from sop_core.evaluation.journeys.comparison import SOONER_S, JourneyFigures, TwoTimetables, compare_pairs
from sop_core.evaluation.journeys.demand import Demand, Destinations
from sop_core.evaluation.journeys.model import usual_lateness
from sop_core.evaluation.journeys.places import Places
from sop_core.evaluation.journeys.routing import Day, RunJobs, route_loads
from sop_core.evaluation.journeys.run_matches import match_runs, times_in
from sop_core.evaluation.journeys.service import Run, service_on


class ComparedDates(NamedTuple):
    """One date of the old network beside one of the new."""

    days: tuple[date, date]
    trips: Sequence[tuple[Run | None, Run | None]]  # each of the old feed's own with its match, and then the added
    figures: JourneyFigures
    lost: Sequence[ChangedConnection]
    mended: Sequence[ChangedConnection]  # "here" is the new network


def compare_dates(
    before: Network, after: Network, places: Places, days: tuple[date, date], run_jobs: RunJobs
) -> ComparedDates:
    """Demand is equal between the stops that the old network serves on its date."""
    old, new = service_on(before, places, days[0]), service_on(after, places, days[1])
    is_served = np.isin(np.arange(len(places)), [old.hops.start, old.hops.end])
    demand = replace(Demand.assumed(places), weights=is_served.astype(float))
    destinations, lateness = Destinations.of(demand, len(old.hops.run)).judged, usual_lateness(before.config, {})
    pairs = compare_pairs([TwoTimetables(old.hops, new.hops)], lateness, destinations, SOONER_S, run_jobs)

    matches, on_time_s = match_runs(old.runs, new.runs), np.zeros(len(before.config.sources), dtype=int)
    back = {other: no for no, other in matches.items()}
    routed = [Day(old.hops, on_time_s), Day(old.hops, on_time_s, is_quick=True), Day(new.hops, on_time_s)]
    loads = route_loads(routed, destinations, demand.to(destinations), run_jobs)
    times = (times_in(old, new.runs, matches), times_in(new, old.runs, back))
    lost, mended = (
        weightiest_first((each, 1) for each in side) for side in lost_and_mended(places, (old, new), loads, times)
    )
    trips: list[tuple[Run | None, Run | None]] = [
        *(
            (run, new.runs[matches[no]] if no in matches else None)
            for no, run in enumerate(old.runs)
            if run.feed is before.own
        ),
        *((None, run) for no, run in enumerate(new.runs) if no not in back and run.feed is after.own),
    ]
    return ComparedDates(days, trips, pairs.figures(demand), lost, mended)
