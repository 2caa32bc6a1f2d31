"""Cuts groups of passengers, which may overlap in time, into pieces that do not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.solver.caching import cached_njit
from sop_core.transit.days import Floats

_Numbers = NDArray[np.intp]


class Pieces(NamedTuple):
    """Pieces of time in rising order: instants, and stretches over which people come evenly."""

    start_s: Floats
    end_s: Floats
    passengers: Floats  # [piece, stream]


def in_pieces(
    start_s: Floats,
    end_s: Floats,
    passengers: Floats,
    keys: NDArray[np.integer],
    shares: Floats,
    window_s: tuple[int, int],
) -> Pieces:
    """The groups' passengers inside the window. `shares` is [key, stream], and splits each group by its key."""
    # Sorting is left to NumPy, since Numba takes seconds to compile its own.
    by_time = np.concatenate([start_s, end_s]).argsort(kind="stable")  # quickest on rows that come in order
    by_size = passengers.argsort()  # a fixed order of addition, whatever order the rows came in
    edges_s, edge_nos = _edges(start_s, end_s, passengers, by_time, float(window_s[0]), float(window_s[1]))
    mass = _spread(start_s, end_s, passengers, keys.astype(np.int16, copy=False), shares, by_size, edges_s, edge_nos)
    return Pieces(*_without_empty(edges_s, mass))


def ready_by(pieces: Pieces, times_s: Floats) -> Floats:
    """Passengers ready at or before each of the rising times, as [stream, time]."""
    ready: Floats = _ready_by(*pieces, times_s)
    return ready


@cached_njit(nogil=True)
def _edges(
    start_s: Floats, end_s: Floats, passengers: Floats, by_time: _Numbers, open_s: float, close_s: float
) -> tuple[Floats, _Numbers]:
    """The distinct times at which groups start or end in the window, and the number of each start's and each end's.

    A group with nobody in the window has -1.
    """
    edges_s, edge_nos, count = np.empty(len(by_time)), np.empty(len(by_time), np.intp), 0
    for no in by_time:
        group = no if no < len(start_s) else no - len(start_s)
        edge_nos[no] = -1
        if passengers[group] > 0 and end_s[group] >= open_s and start_s[group] <= close_s:
            time_s = max(start_s[group], open_s) if no == group else min(end_s[group], close_s)
            if count == 0 or time_s > edges_s[count - 1]:
                edges_s[count] = time_s
                count += 1
            edge_nos[no] = count - 1
    return edges_s[:count], edge_nos


@cached_njit(nogil=True)
def _spread(
    start_s: Floats,
    end_s: Floats,
    passengers: Floats,
    keys: NDArray[np.int16],
    shares: Floats,
    by_size: _Numbers,
    edges_s: Floats,
    edge_nos: _Numbers,
) -> Floats:
    """Passengers as [row, stream]. Row 2i is the instant at edge i, and row 2i + 1 the stretch to the next edge."""
    mass = np.zeros((2 * len(edges_s), shares.shape[1]))
    for group in by_size:
        length_s = end_s[group] - start_s[group]
        if length_s == 0 and edge_nos[group] >= 0:
            for stream in range(shares.shape[1]):
                mass[2 * edge_nos[group], stream] += passengers[group] * shares[keys[group], stream]
        for edge in range(edge_nos[group], edge_nos[len(start_s) + group]):
            part = passengers[group] * (edges_s[edge + 1] - edges_s[edge]) / length_s
            for stream in range(shares.shape[1]):
                mass[2 * edge + 1, stream] += part * shares[keys[group], stream]
    return mass


@cached_njit(nogil=True)
def _without_empty(edges_s: Floats, mass: Floats) -> tuple[Floats, Floats, Floats]:
    start_s, end_s, passengers, count = np.empty(len(mass)), np.empty(len(mass)), np.empty(mass.shape), 0
    for row in range(len(mass)):
        total = 0.0
        for stream in range(mass.shape[1]):
            passengers[count, stream] = mass[row, stream]
            total += mass[row, stream]
        if total:
            start_s[count], end_s[count] = edges_s[row // 2], edges_s[(row + 1) // 2]
            count += 1
    return start_s[:count], end_s[:count], passengers[:count]


@cached_njit(nogil=True)
def _ready_by(start_s: Floats, end_s: Floats, passengers: Floats, times_s: Floats) -> Floats:
    ready = np.empty((passengers.shape[1], len(times_s)))
    for stream in range(passengers.shape[1]):
        piece, total = 0, 0.0
        for index, time_s in enumerate(times_s):
            while piece < len(end_s) and end_s[piece] <= time_s:
                total += passengers[piece, stream]
                piece += 1
            ready[stream, index] = total
            if piece < len(end_s) and start_s[piece] < time_s:
                ready[stream, index] += (
                    passengers[piece, stream] * (time_s - start_s[piece]) / (end_s[piece] - start_s[piece])
                )
    return ready
