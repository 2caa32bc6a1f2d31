"""Lets an adopted retiming stand until a clearly better one is found."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from sop_core.errors import UsageError
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.feeds.kept_decisions import broken_decisions
from sop_core.pipeline.own_feed import OwnFeed
from sop_core.retiming.results import ShiftPlan

# Of a proposal's whole gain. A judgement: less is not worth new timetables at the stops.
_CLEAR_SHARE = 0.05


def unless_adopted_stands(
    own: OwnFeed, today: Interchanges, plan: ShiftPlan, plan_for: Callable[[Interchanges], ShiftPlan]
) -> ShiftPlan:
    """The plan, or one that moves nothing if the plan is no news.

    Everything is scored against the timetable from before the adoptions. To be news, the plan must clearly beat both
    the adopted timetable and the proposal that it was chosen over. So must a plan that is made afresh from that old
    timetable, since a search that goes on from its own result, or on past `max_changes`, always finds more.
    """
    network = today.network
    if not (own.adoptions and plan.shifts_min.any()):
        return plan
    if broken_decisions(network.decisions, network.own.schedule, network.planned_trip_ids, {}, network.adopted_s):
        return plan
    old = replace(
        network.with_own(replace(own.before_adoption(0), services=network.own.schedule.services)), adopted_s={}
    )
    replaced = find_interchanges(old, today.records, feed_lines(old))
    gain_of = _gain_over(replaced)

    def since_replaced(further_s: Mapping[str, int]) -> dict[str, int]:
        total_s = Counter(network.adopted_s)
        total_s.update(further_s)
        return dict(total_s)

    latest = own.adoptions[-1]
    passed_over_s = {key: each.proposed_start_s - each.adopted_start_s for key, each in latest.trips.items()}
    to_beat = max(gain_of(network.adopted_s), gain_of(since_replaced(passed_over_s)))

    def is_clearly_better(shifts_s: Mapping[str, int]) -> bool:
        return (gain := gain_of(shifts_s)) - to_beat > _CLEAR_SHARE * abs(gain)

    if is_clearly_better(since_replaced(network.as_seconds(plan.shifts_min))):
        try:
            if is_clearly_better(old.as_seconds(plan_for(replaced).shifts_min)):
                return plan
        except UsageError:  # decisions that were made for today's timetable clash in the old one
            return plan
    return plan.unmoved(
        f"the retiming adopted on {own.adopted_on} stands, since nothing clearly better has been found since then"
    )


def _gain_over(replaced: Interchanges) -> Callable[[Mapping[str, int]], float]:
    """What shifts save in all, in the minutes that the objective counts."""
    connections = replaced.connections
    before = replaced.score(connections.today)

    def gain_of(shifts_s: Mapping[str, int]) -> float:
        after = replaced.score(connections.today.shifted(replaced.network.as_minutes(shifts_s)))
        return float((before.weighted_wait_min - after.weighted_wait_min) @ (before.riders * connections.days))

    return gain_of
