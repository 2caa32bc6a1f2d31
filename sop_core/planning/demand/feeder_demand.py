"""The passengers of scheduled feeders, as a fit should expect them.

A feeder that was late on two of thirty days says little about its own habits, and a fit to those days would chase
them. So its riders are taken out of each day, and put back spread over the lateness of all similar trips.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.timeline import Timeline, build_timeline
from sop_core.planning.proposals.line_rules import has_max_wait
from sop_core.planning.proposals.model import TerminalModel
from sop_core.transit.days import Arrivals, Day
from sop_core.transit.feeders import FeederForecast


class PooledFeeders(NamedTuple):
    """For each day, the riders of scheduled feeders as they came, and as they could be expected to come."""

    recorded: list[Timeline]
    expected: list[Timeline]
    forecast: FeederForecast


def pool_feeders(model: TerminalModel, days: Sequence[Day]) -> PooledFeeders | None:
    """None if no feeder has a lateness. Nothing that was recorded on the terminal's later days is used."""
    record = next((day.feeder_record for day in days if day.feeder_record), None)
    if record is None:
        return None
    forecast = record.forecast(known_until=max(day.service_date for day in days))
    with_last_tail = has_own_stranded_price(model.terminal)
    lateness = [forecast.lateness(day.feeder_calls, with_last_tail=with_last_tail) for day in days]
    return PooledFeeders(
        [_timeline(model, day.arrivals.where(day.arrivals.call_no >= 0)) for day in days],
        [_timeline(model, on_schedule(day).delayed(late)) for day, late in zip(days, lateness, strict=True)],
        forecast,
    )


def has_own_stranded_price(terminal: Terminal) -> bool:
    """Whether `unserved_cost` decides how long the last trip waits.

    Under a maximum wait it cannot, since even the rarest delay would then force a departure.
    """
    lines = terminal.lines
    return any(line.unserved_cost is not None for line in lines) and not any(map(has_max_wait, lines))


def feeders_on_schedule(model: TerminalModel, days: Sequence[Day]) -> list[Timeline]:
    """For each day, the riders of scheduled feeders as they would have come with no lateness."""
    return [_timeline(model, on_schedule(day)) for day in days]


def on_schedule(day: Day) -> Arrivals:
    """The riders of a day's scheduled feeders if all are on time, with one group for each call and destination."""
    riders = day.arrivals.where(day.arrivals.call_no >= 0)
    keys = np.stack([riders.call_no, riders.destination_key])
    _, firsts, groups = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    ready_s = np.array([each.ready_s for each in day.feeder_calls])[riders.call_no[firsts]]
    passengers = np.bincount(groups, riders.passengers).astype(np.float64)
    return replace(riders.where(firsts), start_s=ready_s, end_s=ready_s, passengers=passengers)


def _timeline(model: TerminalModel, arrivals: Arrivals) -> Timeline:
    return build_timeline(arrivals, model.streams.shares, model.terminal.window)
