"""What a retiming gains if the walk or the lateness is not what it was planned for."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple

from sop_core.evaluation.connections.interchanges import Interchanges, mean_over
from sop_core.evaluation.connections.model import LineCalls
from sop_core.evaluation.connections.waits import score_connections

Walk = Literal["none", "half", "as planned", "1 minute longer"]
Late = Literal["none", "as planned", "half as much again"]
WALKS: dict[Walk, tuple[float, float]] = {  # a factor on the planned walk, and seconds on top
    "none": (0, 0),
    "half": (0.5, 0),
    "as planned": (1, 0),
    "1 minute longer": (1, 60),
}
LATENESS: dict[Late, float] = {"none": 0, "as planned": 1, "half as much again": 1.5}


class RangePoint(NamedTuple):
    """The mean waits of one day type under one walk and one lateness."""

    day_type: str
    walk: Walk
    lateness: Late
    current_wait_min: float
    proposed_wait_min: float
    weighted_gain_min: float  # under the lines' `wait_weights`

    @property
    def is_milder(self) -> bool:
        """Whether neither the walk nor the lateness is worse than planned."""
        return self.walk != "1 minute longer" and self.lateness != "half as much again"


def gain_range(interchanges: Interchanges, proposed: LineCalls) -> Iterator[RangePoint]:
    """Today's timetable and the proposal, on the same connections, under each walk and lateness."""
    connections, planned = interchanges.connections, interchanges.conditions
    weights = {
        day_type: connections.riders(planned) * connections.days * interchanges.on_day_type(day_type)
        for day_type in interchanges.network.planned_dates
    }
    for (lateness, stretch), (walk, (factor, extra_s)) in product(LATENESS.items(), WALKS.items()):
        stretched = {each: each.stretched(stretch) for each in set(planned.lateness)}
        by_call = [stretched[each] for each in planned.lateness]
        conditions = replace(planned, lateness=by_call, walk_factor=factor, longer_walk_s=extra_s)
        now, then = (score_connections(connections, calls, conditions) for calls in (connections.today, proposed))
        for day_type, weight in weights.items():
            if weight.any():
                waits_min = (now.wait_min, then.wait_min, now.weighted_wait_min - then.weighted_wait_min)
                yield RangePoint(day_type, walk, lateness, *(mean_over(each, weight) for each in waits_min))
