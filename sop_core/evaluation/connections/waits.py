"""What riders wait at the connections under a timetable."""

from dataclasses import dataclass, replace

import numpy as np

from sop_core.evaluation.connections.model import (
    LONGEST_WAIT_S,
    NO_TRIP,
    Bools,
    Conditions,
    Connections,
    Ints,
    LineCalls,
)
from sop_core.transit.days import Floats


@dataclass(frozen=True)
class Waits:
    """The score of one timetable, with an entry for each connection."""

    riders: Floats
    wait_min: Floats  # expected over the lateness
    weighted_wait_min: Floats
    miss_share: Floats  # how often the trip that is caught on schedule has gone; 1 if there is none within the hour
    call_no: Ints  # that trip's position in the timetable's calls, or NO_TRIP
    spare_s: Floats  # the wait for it on schedule; infinite if the line has no later trip
    gone_s: Floats  # how long before the riders were ready the trip before it left; infinite if there is none
    is_timed: Bools  # False where one side promises only a headway, so that no shift changes the wait


def score_connections(connections: Connections, calls: LineCalls, conditions: Conditions) -> Waits:
    """What the connections' riders wait under a timetable."""
    meeting_no, on_schedule_s = connections.meeting_no, connections.ready_on_schedule_s(calls, conditions)
    surest = last_options(connections, calls, conditions)
    planned = np.minimum(calls.first_from(meeting_no, on_schedule_s), surest)
    spare_s = calls.seconds_to(planned, meeting_no, on_schedule_s).clip(0)
    gone_s = np.abs(calls.seconds_to(planned - 1, meeting_no, on_schedule_s))
    at_random_s = _wait_at_random_s(connections, calls, conditions)
    is_timed = np.isnan(at_random_s)
    has_trip = np.where(is_timed, spare_s, at_random_s) <= LONGEST_WAIT_S

    ready = connections.ready_times(calls, conditions)
    caught = np.minimum(calls.first_from(ready.meeting_no, ready.clock_s), surest[ready.connection_no])
    timed_s = calls.seconds_to(caught, ready.meeting_no, ready.clock_s)
    wait_s = np.where(is_timed[ready.connection_no], timed_s, at_random_s[ready.connection_no])

    def expected(values: Floats | Bools) -> Floats:
        return np.bincount(ready.connection_no, ready.probability * values, len(connections)).astype(float)

    return Waits(
        riders=connections.riders(conditions),
        wait_min=expected(wait_s.clip(0, LONGEST_WAIT_S) / 60),
        weighted_wait_min=expected(connections.weighted_wait_min(ready.meeting_no, wait_s)),
        miss_share=np.where(has_trip, expected(caught > planned[ready.connection_no]) * is_timed, 1.0),
        call_no=np.where(has_trip & calls.are_of(planned, meeting_no), planned, NO_TRIP),
        spare_s=np.where(is_timed, spare_s, at_random_s),
        gone_s=np.where(is_timed, gone_s, np.inf),
        is_timed=is_timed,
    )


def last_options(connections: Connections, calls: LineCalls, conditions: Conditions) -> Ints:
    """For each connection, the position of the option that waits for its riders. Past all of them if none does."""
    as_planned = replace(conditions, walk_factor=1, longer_walk_s=0)
    planned = calls.first_from(connections.meeting_no, connections.ready_on_schedule_s(calls, as_planned))
    return calls.next_that_waits(planned, connections.meeting_no)


def _wait_at_random_s(connections: Connections, calls: LineCalls, conditions: Conditions) -> Floats:
    """Half the options' headway where one side promises no times, and NaN where both keep a timetable.

    It is taken from today's calls, so that no shift seems to gain.
    """
    today, meeting_no = calls if calls.shifts_min is None else connections.today, connections.meeting_no
    ready_s = connections.ready_on_schedule_s(today, conditions)
    following = today.first_from(meeting_no, ready_s)
    spare_s = today.seconds_to(following, meeting_no, ready_s)
    promised_s = np.append(today.headway_s, np.nan)[following]
    gap_s = spare_s + np.abs(today.seconds_to(following - 1, meeting_no, ready_s))
    # Where the options start, end or pause, they have no headway, and the run's nominal time is the best guess.
    anchor_s = np.where(gap_s <= np.fmax(connections.headway_s, LONGEST_WAIT_S), gap_s / 2, spare_s)
    return np.where(spare_s <= promised_s, promised_s / 2, np.where(np.isnan(connections.headway_s), np.nan, anchor_s))
