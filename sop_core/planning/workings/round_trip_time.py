"""A line's round trip as its feed gives it, and whether the planner's own figure agrees."""

from statistics import fmean
from typing import NamedTuple

from sop_core.planning.workings.blocking import least_layovers_s
from sop_core.planning.workings.lines import LineInFeed, LinesInFeed
from sop_core.planning.workings.round_trips import trips_of
from sop_core.transit.blocks import vehicle_blocks

_FAR_TOO_LONG = 1.5  # times the feed's longest


class RoundTripTime(NamedTuple):
    """Minutes, over the line's departures inside its window on its commonest date."""

    running: float  # the mean out and back, with no layover
    usual: float  # the mean from one departure until the vehicle can leave again
    longest: float


def round_trip_time(found: LineInFeed, in_feed: LinesInFeed) -> RoundTripTime | None:
    """None if the feed does not show how the vehicles come back."""
    schedule = in_feed.schedule
    if (day := found.usual_date(schedule, schedule.dates)) is None:
        return None
    own = found.on(schedule, day)
    back_here = [
        each
        for each in own.round_trips
        if each.back or each.out.trip.calls[-1].stop_id in in_feed.turns.place(each.out.trip.calls[0].stop_id)
    ]
    cycles = [trips_of(each) for each in back_here if found.line.covers(each.out.time_s)] or [*map(trips_of, back_here)]
    layovers_s = least_layovers_s(vehicle_blocks(own.trips, schedule), in_feed.turns)
    running_s = [sum(trip.end_s - trip.start_s for trip in trips) for trips in cycles]
    away_s = [
        trips[-1].calls[-1].departure_s + layovers_s.get(trips[-1].calls[-1].stop_id, 0) - trips[0].calls[0].arrival_s
        for trips in cycles
    ]
    if not cycles:  # a line that runs in for one peak and out for the other still shows its way back
        running_s = away_s = [
            out.trip.end_s - out.trip.start_s + fmean(back.end_s - back.start_s for back in backs)
            for out, _ in own.round_trips
            if (backs := own.ways_back.trips_back(out.trip, own.trips))
        ]
    if not any(away_s):
        return None
    return RoundTripTime(round(fmean(running_s) / 60, 1), round(fmean(away_s) / 60, 1), max(away_s) / 60)


def doubt(given_minutes: float, feed: RoundTripTime, label: str) -> str | None:
    """A warning if the feed contradicts the planner's round trip."""
    given = f"round_trip_minutes = {given_minutes:g} of {label}"
    remedy = "Correct it, or remove it to use the feed's."
    if given_minutes < feed.usual:
        found = f"{feed.running:g} minutes out and back ({feed.usual:g} with layovers)"
        if given_minutes >= feed.running:
            found = f"{feed.usual:g} minutes out and back with layovers ({feed.running:g} without)"
        return f"{given} is below the feed's {found}, so the proposal counts too few vehicles. {remedy}"
    if given_minutes > _FAR_TOO_LONG * feed.longest:
        found = f"{feed.longest:g} minutes with layovers"
        return f"{given} is far above the feed's longest, {found}, so the proposal counts too many vehicles. {remedy}"
    return None
