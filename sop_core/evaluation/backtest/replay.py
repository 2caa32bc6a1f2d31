"""The scored days in a compact form, so that the report's editor can replay any timetable on them.

Only counts of passengers at times are kept. `report/static/editor/days.js` reads the same form.
"""

import base64
import json
import zlib
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.evaluation.backtest.scoring import PlayedDay, PlayedHistory, all_departures_s
from sop_core.evaluation.backtest.timed_riders import split_day
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.transit.days import Arrivals, Floats

_COMPRESSION_LEVEL = 4  # a judgement: higher levels take several times as long, and save a few percent


class ReplayDay(NamedTuple):
    """One scored day of a terminal, as a row of the published table `replay_days`."""

    service_date: date
    arrivals: str
    timed_arrivals: str | None
    lines: str


def replay_days(simulator: Simulator, history: PlayedHistory) -> list[ReplayDay]:
    """The scored days as a draft meets them: with linked feeders at their recorded times."""
    window_s, riders, days = simulator.terminal.window, history.timed_riders, []
    for played in history.scored:
        day, timed, packed_timed = played.day, played.timed, None
        if riders and timed and day.with_recorded_feeders:
            timed = split_day(riders, day.current_arrivals, all_departures_s(day.current_s), window_s)
        if timed:
            packed_timed = _pack_arrivals(timed.timed, window_s, timed.from_s, timed.to_s)
        arrivals = _pack_arrivals(timed.untimed if timed else day.current_arrivals, window_s)
        lines = json.dumps(list(_lines(simulator, played)), separators=(",", ":"))
        days.append(ReplayDay(day.service_date, arrivals, packed_timed, lines))
    return days


def pack_groups(start_s: Floats, end_s: Floats, passengers: Floats, *labels: NDArray[Any]) -> str:
    """Groups of passengers as text, without loss. Groups with the same times and labels become one count.

    The columns are the whole seconds since the group before, the rest of the start, the length in seconds, the labels
    and the passengers. All are little-endian doubles. Each column's first bytes come first, then its second bytes and
    so on, since that compresses well. The bytes are then compressed with zlib, and written in base 64.
    """
    keys = np.array([start_s, end_s, *labels], dtype=float)
    order = np.lexsort([passengers, *keys[::-1]])
    keys = keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-np.inf).any(axis=0))
    starts_s, ends_s, *kept_labels = keys[:, firsts]
    whole_s, counts = np.floor(starts_s), np.add.reduceat(passengers[order], firsts)
    columns = np.array(
        [np.diff(whole_s, prepend=0), starts_s - whole_s, ends_s - starts_s, *kept_labels, counts], "<f8"
    )
    planes = np.ascontiguousarray(columns).view(np.uint8).reshape(*columns.shape, 8).transpose(0, 2, 1)
    return compressed_text(planes.tobytes())


def compressed_text(data: bytes) -> str:
    """The bytes compressed with zlib, in base 64."""
    return base64.b64encode(zlib.compress(data, _COMPRESSION_LEVEL)).decode("ascii")


def _pack_arrivals(arrivals: Arrivals, window_s: tuple[int, int], *labels: Floats) -> str:
    inside = arrivals.passengers_within(window_s) > 0
    kept = arrivals.where(inside)
    return pack_groups(
        kept.start_s, kept.end_s, kept.passengers, kept.destination_key, *(each[inside] for each in labels)
    )


def _lines(simulator: Simulator, played: PlayedDay) -> Iterator[dict[str, object]]:
    day = played.day
    queues = simulator.timeline(day.current_arrivals, day.later).later if day.later else {}
    for no, current_s in enumerate(day.current_s):
        later = None
        if riders := day.later.get(no):
            inside = riders.passengers * riders.share_within(simulator.terminal.window) > 0
            groups = np.array([riders.start_s, riders.end_s, riders.passengers, riders.destination_no, riders.stop_no])
            shares = queues[no].alighting_shares
            later = {
                "riders": pack_groups(*groups[:, inside]),
                "isBack": [stop.is_back for stop in riders.stops],
                "alightingShares": None if shares is None else shares.tolist(),
            }
        yield {
            "currentS": None
            if current_s is None
            else [int(each) if each.is_integer() else each for each in map(float, current_s)],
            "isCompared": played.current[no] is not None,
            "later": later,
        }
