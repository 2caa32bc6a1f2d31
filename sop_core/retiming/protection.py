"""Chooses the changes that riders depend on most, anywhere in the network, and makes a rule of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import Load, RunJobs, summed_by_row
from sop_core.evaluation.journeys.scan import STRANDED
from sop_core.evaluation.journeys.service import Hops
from sop_core.retiming.gaps import Gap
from sop_core.transit.days import Floats

_Changes = tuple[Ints, Floats]  # a row for each, of its two trips and its seconds to spare; and its riders


@dataclass(frozen=True)
class ChangesAtRisk:
    """The changes without which riders would arrive over a quarter of an hour later, with those riders.

    Each day type has its own, in which a change counts by its days. It has them once for riders who need
    `change_minutes`, and once more for those who need only the walk, so that a meet at one pole counts.
    """

    groups: Sequence[_Changes] = ()

    @classmethod
    def of(cls, journeys: Journeys, run_jobs: RunJobs) -> "ChangesAtRisk":
        groups = []
        for day_type, is_quick in product(journeys.day_types, (False, True)):
            dates = [
                _at_risk(service.hops, load)
                for routed, service in journeys.of_day_type(day_type).items()
                for load in journeys.fitted_loads(routed, [journeys.on_time(service.hops, is_quick)], run_jobs)
            ]
            groups.append(summed_by_row(*map(np.concatenate, zip(*dates, strict=True))))
        return cls(groups)

    def protected(self, share: float, widest_min: int) -> list[Gap]:
        """Of those that shifts of so many minutes could break, the busiest that hold a share of the riders."""
        return sorted({gap for group in self.groups for gap in _busiest(*group, share, widest_min)})


def _at_risk(hops: Hops, load: Load) -> _Changes:
    (arriving, leaving), runs = load.changes.T, hops.run[load.changes]
    spare_s = hops.departure_s[leaving] - hops.arrival_s[arriving]
    spare_s -= hops.links.change_s[hops.link_between(arriving, leaving)]
    trip_nos, riders = hops.trip_no[runs], load.change_sums[:, STRANDED]
    wanted = (riders > 0) & (trip_nos[:, 0] != trip_nos[:, 1]) & hops.keeps_time[runs].all(axis=1)
    return np.column_stack([trip_nos, spare_s.clip(0)])[wanted], riders[wanted]


def _busiest(changes: Ints, riders: Floats, share: float, widest_min: int) -> Iterator[Gap]:
    moving = (changes[:, :2] >= 0).sum(axis=1)
    order = np.flatnonzero(changes[:, 2] < 60 * widest_min * moving)
    order = order[np.argsort(-riders[order], kind="stable")]
    is_needed = np.cumsum(riders[order]) - riders[order] < share * riders[order].sum()
    return (Gap("connection", *change) for change in changes[order[is_needed | (share == 1)]].tolist())
