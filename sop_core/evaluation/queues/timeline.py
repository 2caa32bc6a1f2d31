"""A day's passengers inside the window, in the order in which they become ready."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.queues import pieces
from sop_core.evaluation.queues.along_line import LineQueues, line_queues
from sop_core.evaluation.queues.pieces import Pieces, in_pieces
from sop_core.evaluation.queues.streams import Streams
from sop_core.transit.days import Arrivals, Floats
from sop_core.transit.later_riders import LaterRiders


class Timeline(NamedTuple):
    """Everyone who waits for a terminal's departures, in pieces of time that do not overlap.

    The first three fields hold the riders of later stops too, on the terminal's clock, which is how a fit sees them.
    The simulation keeps them apart, in the last two.
    """

    start_s: Floats
    end_s: Floats
    passengers: Floats  # [piece, stream]
    at_terminal: Pieces
    later: Mapping[int, LineQueues]  # by line number


def build_timeline(arrivals: Arrivals, shares: Floats, window_s: tuple[int, int]) -> Timeline:
    """The timeline of a day's arrivals. `shares` splits them into streams, as [destination key, stream]."""
    groups = (arrivals.start_s, arrivals.end_s, arrivals.passengers, arrivals.destination_key)
    at_terminal = in_pieces(*groups, shares, window_s)
    return Timeline(*at_terminal, at_terminal, {})


def whole_line_timeline(
    arrivals: Arrivals, later: Mapping[int, LaterRiders], streams: Streams, window_s: tuple[int, int]
) -> Timeline:
    """The timeline of a day's arrivals and, by line number, of the riders at later stops."""
    groups = [(arrivals.start_s, arrivals.end_s, arrivals.passengers, arrivals.destination_key)]
    at_terminal = in_pieces(*groups[0], streams.shares, window_s)
    by_line = streams.line_parts @ at_terminal.passengers.sum(axis=0)
    queues = {no: line_queues(riders, by_line[no], window_s) for no, riders in later.items()}
    # A later rider can take only one line, and stream i is line i's own. Each such stream gets a key of its own.
    shares = np.vstack([streams.shares, np.eye(len(streams.lines))])
    for no, riders in later.items():
        key = np.full(len(riders.start_s), len(streams.shares) + no, np.int16)
        groups.append((riders.start_s, riders.end_s, riders.passengers * (riders.stop_no > 0), key))
    start_s, end_s, passengers, keys = map(np.concatenate, zip(*groups, strict=True))
    return Timeline(*in_pieces(start_s, end_s, passengers, keys, shares, window_s), at_terminal, queues)


def ready_by(timeline: Timeline, times_s: Floats) -> Floats:
    """Passengers ready at or before each of the rising times, as [stream, time]."""
    return pieces.ready_by(Pieces(*timeline[:3]), times_s)
