"""Puts a feeder's proposed trips in place of its recorded ones, in one day of the terminal that it feeds."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.simulation import LineResult
from sop_core.evaluation.queues.streams import UNRECORDED_DESTINATION
from sop_core.transit.days import Arrivals, Day, Floats

_EARLY_OR_LATE_S = 900.0  # how far off its time a trip at the edge of the feeder's window may arrive


@dataclass(frozen=True)
class FeederTrips:
    """A feeder's proposed trips on one day."""

    feeder_no: int
    ready_s: Floats  # when their riders are ready at the terminal that it feeds
    riders: Floats
    span_s: tuple[float, float]  # when the riders of the recorded trips that they replace are ready


def feeder_trips(
    feeder_no: int, origin: Terminal, line_no: int, day: Day, result: LineResult, destination: Terminal
) -> FeederTrips:
    """The trips that a linked line's result on a day brings to the terminal that it feeds."""
    link = origin.lines[line_no].feeds
    assert link is not None
    delay_s = round(60 * (link.running_minutes + destination.transfer_minutes), 3)
    span_s = _replaced_span_s(origin.window, day.current_s[line_no], delay_s)
    return FeederTrips(feeder_no, result.departures_s + delay_s, result.boardings * link.share, span_s)


def _replaced_span_s(window_s: tuple[int, int], current_s: Floats | None, delay_s: float) -> tuple[float, float]:
    """When the riders of the replaced trips are ready.

    Trips outside the feeder's window run as before, so the span ends halfway to the nearest of those that is known.
    """
    first_s, last_s = window_s[0] - _EARLY_OR_LATE_S, window_s[1] + _EARLY_OR_LATE_S
    if current_s is not None:
        first, end = current_s.searchsorted(window_s[0]), current_s.searchsorted(window_s[1], "right")
        if 0 < first < end:
            first_s = (current_s[first - 1] + current_s[first]) / 2
        if first < end < len(current_s):
            last_s = (current_s[end - 1] + current_s[end]) / 2
    return first_s + delay_s, last_s + delay_s


def fed(terminal: Terminal, day: Day, trips: FeederTrips) -> Day:
    """The day with the feeder's proposed trips in place of its recorded ones.

    The current timetable still meets the feeder at its recorded times, with as many riders, so that both compare.
    """
    recorded = day.arrivals.where(_is_replaced(day.arrivals, trips))
    proposed = _riders(terminal, recorded, trips)
    was, becomes = (float(each.passengers_within(terminal.window).sum()) for each in (recorded, proposed))
    as_recorded = recorded.scaled(becomes / was) if was else proposed
    return replace(
        day,
        arrivals=day.arrivals.where(~_is_replaced(day.arrivals, trips)) + proposed,
        with_recorded_feeders=day.current_arrivals.where(~_is_replaced(day.current_arrivals, trips)) + as_recorded,
        replaced=day.replaced + float(recorded.passengers.sum()),
        fed=day.fed + float(trips.riders.sum()),
    )


def _is_replaced(arrivals: Arrivals, trips: FeederTrips) -> NDArray[np.bool_]:
    middle_s = (arrivals.start_s + arrivals.end_s) / 2
    is_inside = (middle_s >= trips.span_s[0]) & (middle_s <= trips.span_s[1])
    return is_inside & np.equal(arrivals.feeder_no, trips.feeder_no)


def _riders(terminal: Terminal, recorded: Arrivals, trips: FeederTrips) -> Arrivals:
    """The trips' riders as arrivals. Every trip carries the day's recorded mix of destinations."""
    by_destination = np.bincount(recorded.destination_key, recorded.passengers_within(terminal.window))
    keys = np.flatnonzero(by_destination)
    mix = by_destination[keys] / by_destination.sum() if len(keys) else np.ones(1)
    keys = keys if len(keys) else np.array([UNRECORDED_DESTINATION])
    ready_s = trips.ready_s.repeat(len(keys))
    return Arrivals(
        ready_s,
        ready_s,
        np.outer(trips.riders, mix).ravel(),
        np.tile(keys, len(trips.ready_s)).astype(np.int16),
        np.full(len(ready_s), -1, np.int16),
    )
