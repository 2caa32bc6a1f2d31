"""Chooses the changes that riders depend on most, anywhere in the network, and makes a rule of each."""

from collections.abc import Iterator

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import Load, RunJobs, summed_by_row
from sop_core.evaluation.journeys.scan import STRANDED
from sop_core.evaluation.journeys.service import Hops
from sop_core.retiming.gaps import Gap
from sop_core.transit.days import Floats


def protected_changes(journeys: Journeys, share: float, run_jobs: RunJobs) -> list[Gap]:
    """Of the riders whom a shift could cost over a quarter of an hour, the busiest changes that hold this share.

    Each day type has its own, in which a change counts by its days. They are chosen once for riders who need
    `change_minutes`, and once more for those who need only the walk, so that a meet at one pole counts.
    """
    reach_s, gaps = 2 * 60 * journeys.network.config.limits.max_shift_minutes, set[Gap]()
    for day_type in journeys.day_types if share else ():
        for is_quick in (False, True):
            at_risk = [
                _at_risk(service.hops, load, reach_s)
                for routed, service in journeys.of_day_type(day_type).items()
                for load in journeys.fitted_loads(routed, [journeys.on_time(service.hops, is_quick)], run_jobs)
            ]
            gaps.update(_busiest(*summed_by_row(*map(np.concatenate, zip(*at_risk, strict=True))), share))
    return sorted(gaps)


def _at_risk(hops: Hops, load: Load, reach_s: int) -> tuple[Ints, Floats]:
    """The two trips and the seconds to spare of each change that shifts can break, with those whom that strands."""
    (arriving, leaving), runs = load.changes.T, hops.run[load.changes]
    spare_s = hops.departure_s[leaving] - hops.arrival_s[arriving]
    spare_s -= hops.links.change_s[hops.link_between(arriving, leaving)]
    trip_nos, riders = hops.trip_no[runs], load.change_sums[:, STRANDED]
    can_break = (spare_s < reach_s) & (trip_nos[:, 0] != trip_nos[:, 1]) & hops.keeps_time[runs].all(axis=1)
    wanted = can_break & (riders > 0)
    return np.column_stack([trip_nos, spare_s.clip(0)])[wanted], riders[wanted]


def _busiest(changes: Ints, riders: Floats, share: float) -> Iterator[Gap]:
    order = np.argsort(-riders, kind="stable")
    is_needed = np.cumsum(riders[order]) - riders[order] < share * riders.sum()
    return (Gap("connection", *change) for change in changes[order[is_needed | (share == 1)]].tolist())
