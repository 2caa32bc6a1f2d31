"""Follows a line's departures beyond the terminal: who boards and alights at each stop, and the load after it.

Each stop is a queue like the terminal's, and `board` serves it in the same way. Only the room differs: it is what the
stops before have left.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.queues.boarding import FIRST_S, LAST_S, LEFT_BEHIND, LINE, NEGLIGIBLE, PEOPLE, UNSERVED, board
from sop_core.evaluation.queues.pieces import Pieces, in_pieces, ready_by
from sop_core.solver.caching import cached_njit
from sop_core.transit.days import Floats
from sop_core.transit.later_riders import NOT_RECORDED, LaterRiders, PathStop

_ONE_STREAM = np.ones((1, 1))


@dataclass(frozen=True)
class LineQueues:
    """A line's riders on one day inside the window, ready for any timetable to be played."""

    stops: tuple[PathStop, ...]
    by_stop: dict[int, Pieces]  # passengers are [piece, destination]; a stop without riders is absent
    # Of those aboard with no recorded destination, the part that alights at each stop. None if nothing says.
    alighting_shares: Floats | None


class Journeys(NamedTuple):
    """What a line's departures did after the terminal."""

    groups: Floats  # of those who waited at later stops, as `board` gives them
    left_behind: float
    unserved: float
    boardings: Floats  # [departure, stop]
    loads: Floats | None  # [departure, stop], on leaving the stop; None if it is not known where riders alight


def line_queues(riders: LaterRiders, terminal_passengers: float, window_s: tuple[int, int]) -> LineQueues:
    inside = riders.share_within(window_s)
    width = len(riders.stops) + 1 if riders.destination_no.any() else 1
    by_stop = {}
    for stop_no in np.unique(riders.stop_no[riders.passengers * inside > 0]).tolist():
        own = riders.stop_no == stop_no
        groups = (riders.start_s[own], riders.end_s[own], riders.passengers[own], riders.destination_no[own])
        by_stop[stop_no] = in_pieces(*groups, np.eye(width), window_s)
    return LineQueues(riders.stops, by_stop, _alighting_shares(riders, inside, terminal_passengers))


def ride_line(
    queues: LineQueues,
    line_no: int,
    terminal_groups: Floats,
    boarded: Floats,
    departures_s: Floats,
    capacities: Floats,
    close_s: float,
) -> Journeys:
    """Plays a line's departures along it. `boarded` is who each took at the terminal, out of `terminal_groups`."""
    count, shares = len(queues.stops), queues.alighting_shares
    boardings, loads = np.zeros((len(departures_s), count)), np.zeros((len(departures_s), count))
    aboard = np.zeros((len(departures_s), count + 1))  # by destination
    waited, left_behind, unserved = [np.empty((0, 5))], 0.0, 0.0
    for stop_no in range(count):
        queue = queues.by_stop.get(stop_no)
        if stop_no and shares is not None:
            _alight(aboard, queues.stops, stop_no, shares[stop_no])
        if stop_no == 0:
            groups, boardings[:, 0] = terminal_groups[terminal_groups[:, LINE] == line_no], boarded
        elif queue is not None:
            room = np.full(len(departures_s), np.inf) if shares is None else capacities - aboard.sum(axis=1)
            people = queue.passengers.sum(axis=1, keepdims=True)
            only_line = np.zeros(len(departures_s), np.int64)
            groups, boardings[:, stop_no], totals = board(
                queue.start_s, queue.end_s, people, _ONE_STREAM, departures_s, only_line, room, close_s
            )
            groups[:, LINE] = line_no
            waited.append(groups)
            left_behind, unserved = left_behind + totals[0, LEFT_BEHIND], unserved + totals[0, UNSERVED]
        if queue is None or queue.passengers.shape[1] == 1:
            aboard[:, NOT_RECORDED] += boardings[:, stop_no]
        else:
            aboard += _by_destination(groups, boardings[:, stop_no].copy(), *queue)
        loads[:, stop_no] = aboard.sum(axis=1)
    return Journeys(np.concatenate(waited), left_behind, unserved, boardings, None if shares is None else loads)


def section_flows(queues: LineQueues, at_terminal: Floats, times_s: Floats) -> Floats:
    """As [stop, time]: the riders who are ready by each time and would be aboard after each stop, given room for all.

    `at_terminal` is the terminal's passengers who are ready by each time. Without alightings, only they are followed.
    """
    count, shares = len(queues.stops), queues.alighting_shares
    if shares is None:
        return at_terminal[np.newaxis]
    aboard, flows = np.zeros((len(times_s), count + 1)), np.zeros((count, len(times_s)))
    aboard[:, NOT_RECORDED] = at_terminal
    if 0 in queues.by_stop and (ready := ready_by(queues.by_stop[0], times_s).T).any():
        steps = np.diff(ready, axis=0, prepend=0.0)
        known = steps.sum(axis=1, keepdims=True)
        mix = np.divide(steps, known, out=np.tile(ready[-1] / ready[-1].sum(), (len(steps), 1)), where=known > 0)
        aboard[:, : mix.shape[1]] = (mix * np.diff(at_terminal, prepend=0.0)[:, np.newaxis]).cumsum(axis=0)
    for stop_no in range(count):
        if stop_no:
            _alight(aboard, queues.stops, stop_no, shares[stop_no])
        if stop_no and stop_no in queues.by_stop:
            ready = ready_by(queues.by_stop[stop_no], times_s).T
            aboard[:, : ready.shape[1]] += ready
        flows[stop_no] = aboard.sum(axis=1)
    return flows


def _alight(aboard: Floats, stops: tuple[PathStop, ...], stop_no: int, share: float) -> None:
    aboard[:, NOT_RECORDED] *= 1 - share
    aboard[:, stop_no] = 0
    if _turns_back(stops, stop_no):
        aboard[:] = 0


def _turns_back(stops: tuple[PathStop, ...], stop_no: int) -> bool:
    """Whether the way back starts here, so that everyone has left."""
    return stops[stop_no].is_back and not stops[stop_no - 1].is_back


def _alighting_shares(riders: LaterRiders, inside: Floats, terminal_passengers: float) -> Floats | None:
    """Each stop's alightings over the load that reaches it, both for the whole window.

    Without counted alightings, riders of no recorded destination alight as those who have one.
    """
    count, passengers = len(riders.stops), riders.passengers * inside
    if riders.alighted.any():
        on, off = (np.bincount(riders.stop_no, people, count) for people in (passengers, riders.alighted * inside))
        is_out = np.array([not stop.is_back for stop in riders.stops])
        on[0] = max(terminal_passengers, (off - on)[1:][is_out[1:]].sum())
    elif (known := passengers * (riders.destination_no != NOT_RECORDED)).any():
        on, off = np.bincount(riders.stop_no, known, count), np.bincount(riders.destination_no, known, count + 1)
    else:
        return None
    shares, aboard = np.zeros(count), float(on[0])
    for stop_no in range(1, count):
        aboard = 0.0 if _turns_back(riders.stops, stop_no) else aboard
        shares[stop_no] = min(off[stop_no] / aboard, 1.0) if aboard > NEGLIGIBLE else 0.0
        aboard = aboard * (1 - shares[stop_no]) + on[stop_no]
    return shares


@cached_njit(nogil=True)
def _by_destination(groups: Floats, boardings: Floats, start_s: Floats, end_s: Floats, passengers: Floats) -> Floats:
    """Who boards each departure, as [departure, destination]. A group has the destinations of its piece."""
    taken = np.zeros((len(boardings), passengers.shape[1]))
    departure = 0
    for group in groups:
        while departure < len(boardings) and boardings[departure] <= NEGLIGIBLE:
            departure += 1
        if departure == len(boardings):
            break  # the rest are unserved
        boardings[departure] -= group[PEOPLE]
        middle_s = (group[FIRST_S] + group[LAST_S]) / 2
        piece = np.searchsorted(end_s, middle_s)
        # An instant comes after the stretch that ends at it.
        if piece + 1 < len(end_s) and group[FIRST_S] == group[LAST_S] == end_s[piece + 1]:
            piece += 1
        if piece < len(end_s) and start_s[piece] <= middle_s:
            taken[departure] += passengers[piece] * (group[PEOPLE] / passengers[piece].sum())
        else:
            taken[departure, NOT_RECORDED] += group[PEOPLE]
    return taken
