"""Lets an adopted retiming stand until a clearly better one is found."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from sop_core.config import Project
from sop_core.errors import UsageError
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.feeds.kept_decisions import broken_decisions
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import RunJobs
from sop_core.pipeline.journeys import journey_gains, journeys_of
from sop_core.pipeline.own_feed import OwnFeed
from sop_core.retiming import planner
from sop_core.retiming.results import ShiftPlan

# Of a proposal's whole gain. A judgement: less is not worth new timetables at the stops. The search for
# journeys needs more: on Richelieu, two searches over slightly different dates gained a fifth apart.
_CLEAR_SHARE = {"terminals": 0.05, "journeys": 0.25}
GainOf = Callable[[Mapping[str, int]], float]


def retime_unless_adopted_stands(
    project: Project, own: OwnFeed, today: Interchanges, journeys: Journeys | None, run_jobs: RunJobs
) -> ShiftPlan:
    """The best shifts from today's timetable, or none if that was adopted and nothing clearly better is found.

    Everything is scored against the timetable from before the adoptions. To be news, a plan must clearly beat both the
    adopted timetable and the proposal that it was chosen over. First a plan that is made afresh from the old timetable
    must do so, since a search that goes on from its own result, or on past `max_changes`, always finds more.
    """
    network, limits = today.network, project.config.limits
    unkept = broken_decisions(network.decisions, network.own.schedule, network.planned_trip_ids, {}, network.adopted_s)
    if not network.adopted_s or unkept:
        return planner.retime(today, limits, journeys, run_jobs)
    old_trips = replace(own.before_adoption(0), services=network.own.schedule.services)
    old = replace(network.with_own(old_trips), adopted_s={})
    replaced = find_interchanges(old, today.records, feed_lines(old))
    old_journeys = journeys_of(project, replaced)
    gain_of = _journey_gain(old_journeys, run_jobs) if limits.objective == "journeys" else _wait_gain(replaced)

    def in_all(further_s: Mapping[str, int]) -> dict[str, int]:
        total_s = Counter(network.adopted_s)
        total_s.update(further_s)
        return dict(total_s)

    passed_over_s = {key: each.proposed_start_s - each.adopted_start_s for key, each in own.adoptions[-1].trips.items()}
    to_beat = max(map(gain_of, [network.adopted_s, *[in_all(passed_over_s)] * any(passed_over_s.values())]))

    def is_clearly_better(shifts_s: Mapping[str, int]) -> bool:
        return (gain := gain_of(shifts_s)) - to_beat > _CLEAR_SHARE[limits.objective] * abs(gain)

    because = f"the retiming adopted on {own.adopted_on} stands, since nothing clearly better has been found since then"
    afresh = None
    with suppress(UsageError):  # decisions that were made for today's timetable may clash in the old one
        afresh = old.as_seconds(planner.proposed_shifts(replaced, limits, old_journeys, run_jobs))
    if afresh is not None and not is_clearly_better(afresh):
        return planner.stay(today, limits, journeys, run_jobs, because)
    plan = planner.retime(today, limits, journeys, run_jobs)
    if is_clearly_better(in_all(network.as_seconds(plan.shifts_min))):
        return plan
    return ShiftPlan.unmoved(len(network.trips), plan.held, plan.ties, because)


def _wait_gain(replaced: Interchanges) -> GainOf:
    """The weighted minutes of waiting that shifts save on all the planned dates."""
    connections = replaced.connections
    before = replaced.score(connections.today)

    def gain_of(shifts_s: Mapping[str, int]) -> float:
        after = replaced.score(connections.today.shifted(replaced.network.as_minutes(shifts_s)))
        return float((before.weighted_wait_min - after.weighted_wait_min) @ (before.riders * connections.days))

    return gain_of


def _journey_gain(replaced: Journeys, run_jobs: RunJobs) -> GainOf:
    """The minutes that shifts take off the mean journey, summed over the planned dates."""
    gains_min, dates = journey_gains(replaced, replaced.destinations.judged, run_jobs), replaced.network.planned_dates
    return lambda shifts_s: sum(minutes * len(dates[name]) for name, minutes in gains_min(shifts_s).items())
