"""Follows each adopted retiming over its dates, with the lateness and the riders that were recorded on them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges, mean_over
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.connections.model import Conditions
from sop_core.evaluation.connections.recorded import Records, conditions_on
from sop_core.evaluation.connections.waits import score_connections
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.verdict.outcomes import LEAST_DAYS
from sop_core.evaluation.verdict.shift_outcomes import Finding, ShiftOutcome, judge_expected, judge_recorded
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.journeys import job_runner, journey_gains, journeys_of
from sop_core.pipeline.own_feed import OwnFeed
from sop_core.transit.adopted_retimings import JOURNEY, AdoptedRetiming, total_shifts_s


def follow_retimings(run: RunContext, own: OwnFeed, today: Interchanges) -> Iterator[ShiftOutcome]:
    """The outcome of each adoption and day type: the adopted timetable against the one that it replaced."""
    next_dates = [*(each.adoption.adopted_on for each in own.adoptions[1:]), None]
    for number, (traced, superseded_on) in enumerate(zip(own.adoptions, next_dates, strict=False)):
        adoption, shifts_s = traced.adoption, total_shifts_s([traced])
        replaced = replace(today.network.with_own(own.before_adoption(number)), starts_on=date.min, adopted_s={})
        last = superseded_on - timedelta(1) if superseded_on else date.max
        since = _between(replaced, adoption.adopted_on, last)
        # While it runs, the gain to expect is that of the dates that are planned now.
        ahead = since if superseded_on else replaced.starting(today.network.starts_on)
        first = max(adoption.adopted_on, (adoption.fitted_until or date.min) + timedelta(1))
        records = today.records.on([day for day in today.records.dates if first <= day <= last])
        if not (shifts_s and adoption.promises and ahead.planned_dates):
            findings = [judge_expected(promise, None) for promise in adoption.promises]
        elif adoption.promises[0].measure == JOURNEY:
            findings = list(_by_journeys(run, adoption, shifts_s, ahead, records, today.records))
        else:
            expected = _expected_gains_min(ahead, today.records, shifts_s)
            recorded = _recorded_gains_min(since, records, shifts_s) if today.records.dates else None
            findings = [
                judge_recorded(each, expected.get(each.day_type), recorded[each.day_type])
                if recorded is not None
                else judge_expected(each, expected.get(each.day_type))
                for each in adoption.promises
            ]
        for promise, finding in zip(adoption.promises, findings, strict=True):
            yield ShiftOutcome(adoption, promise, superseded_on, *finding)


def _by_journeys(
    run: RunContext,
    adoption: AdoptedRetiming,
    shifts_s: Mapping[str, int],
    network: Network,
    since: Records,
    every: Records,
) -> Iterator[Finding]:
    """Routing each day would take too long, so the days since the adoption give one lateness, once there are enough."""
    days = len({each.call.service_date for observations in since.lateness.values() for each in observations})
    days *= days >= LEAST_DAYS
    journeys = journeys_of(run.project, find_interchanges(network, since if days else every, feed_lines(network)))
    gains_min = journey_gains(journeys, journeys.destinations.tested, job_runner(run, "Routing journeys"))(shifts_s)
    return (judge_expected(promise, gains_min.get(promise.day_type), days) for promise in adoption.promises)


def _between(network: Network, first: date, last: date) -> Network:
    """The network with only these dates scored."""
    shared = network.shared_span or (date.max, date.min)
    return replace(network, span=(max(first, shared[0]), min(last, shared[1])))


def _expected_gains_min(network: Network, records: Records, shifts_s: Mapping[str, int]) -> dict[str, float]:
    found = find_interchanges(network, records, feed_lines(network))
    return _wait_gains_min(found, found.conditions, shifts_s)


def _recorded_gains_min(
    network: Network, records: Records, shifts_s: Mapping[str, int]
) -> defaultdict[str, list[float]]:
    """By day type, in the order of the recorded dates. Each is scored with the timetables that ran on it."""
    gains: defaultdict[str, dict[date, float]] = defaultdict(dict)
    for pattern in network.patterns if records.dates else ():
        if days := sorted(set(pattern.dates).intersection(records.dates)):
            alike = _between(network, days[0], days[0])
            found = find_interchanges(alike, records, feed_lines(alike))
            for day in days:
                conditions = conditions_on(day, found.connections, records, found.conditions)
                for day_type, gain_min in _wait_gains_min(found, conditions, shifts_s).items():
                    gains[day_type][day] = gain_min
    return defaultdict(list, {name: [own[day] for day in sorted(own)] for name, own in gains.items()})


def _wait_gains_min(found: Interchanges, conditions: Conditions, shifts_s: Mapping[str, int]) -> dict[str, float]:
    """What the shifts take off the mean wait, for each day type on which anybody changes."""
    if not len(connections := found.connections):
        return {}
    adopted = connections.today.shifted(found.network.as_minutes(shifts_s))
    before, after = (score_connections(connections, calls, conditions) for calls in (connections.today, adopted))
    riders = {name: before.riders * connections.days * found.on_day_type(name) for name in found.network.planned_dates}
    return {name: mean_over(before.wait_min - after.wait_min, each) for name, each in riders.items() if each.any()}
