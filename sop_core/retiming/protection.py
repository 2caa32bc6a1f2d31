"""Chooses the changes that riders depend on most, anywhere in the network, and makes a rule of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import Load, RunJobs, summed_by_row
from sop_core.evaluation.journeys.scan import STRANDED
from sop_core.evaluation.journeys.service import Hops
from sop_core.retiming.gaps import Gap
from sop_core.transit.days import Floats

_ROUNDING = 1e-9


class _AtRisk(NamedTuple):
    """Changes, and the riders who would arrive over a quarter of an hour later without each."""

    changes: Ints  # a row for each: its two trips, and its seconds to spare
    riders: Floats


@dataclass(frozen=True)
class ChangesAtRisk:
    """For each day type, the changes that riders depend on. A change counts by its days.

    Each has those that work, and those that are tight: they leave time for the walk, but not `change_minutes`.
    """

    day_types: Sequence[tuple[_AtRisk, _AtRisk]] = ()

    @classmethod
    def of(cls, journeys: Journeys, run_jobs: RunJobs) -> "ChangesAtRisk":
        day_types = []
        for day_type in journeys.day_types:
            working, tight = [], []
            for routed, service in journeys.of_day_type(day_type).items():
                days = [journeys.on_time(service.hops, is_quick) for is_quick in (False, True)]
                usual, quick = journeys.planned_loads(routed, days, run_jobs)
                working.append(_at_risk(service.hops, usual, only_tight=False))
                tight.append(_at_risk(service.hops, quick, only_tight=True))
            day_types.append((_together(working), _together(tight)))
        return cls(day_types)

    def protected(self, share: float, widest_min: int) -> list[Gap]:
        """Of those that shifts of so many minutes could break, the busiest that hold a share of the riders.

        A tight change, such as a meet at one pole, keeps today's gap if it is as busy as any of those.
        """
        gaps = set[Gap]()
        for working, tight in self.day_types if share else ():
            changes, riders = working
            can_break = changes[:, 2] < 60 * widest_min * (changes[:, :2] >= 0).sum(axis=1)
            ranked = np.sort(riders[can_break])[::-1]
            left_out = ranked[(np.cumsum(ranked) - ranked >= share * ranked.sum()) & (share < 1)]
            # Changes with equal riders stand or fall together.
            least = ranked[-len(left_out) - 1] * (1 - _ROUNDING) if len(left_out) else 0
            chosen = (changes[can_break & (riders >= least)], tight.changes[tight.riders >= least])
            gaps.update(Gap("connection", *change) for each in chosen for change in each.tolist())
        return sorted(gaps)


def _at_risk(hops: Hops, load: Load, *, only_tight: bool) -> _AtRisk:
    spare_s, runs = hops.spare_s(*load.changes.T), hops.run[load.changes]
    trip_nos, riders = hops.trip_no[runs], load.change_sums[:, STRANDED]
    wanted = (riders > 0) & (trip_nos[:, 0] != trip_nos[:, 1]) & hops.keeps_time[runs].all(axis=1)
    wanted &= (spare_s < 0) == only_tight
    return _AtRisk(np.column_stack([trip_nos, spare_s.clip(0)])[wanted], riders[wanted])


def _together(dates: Sequence[_AtRisk]) -> _AtRisk:
    return _AtRisk(*summed_by_row(*map(np.concatenate, zip(*dates, strict=True))))
