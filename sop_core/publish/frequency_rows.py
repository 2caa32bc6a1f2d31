"""The rows of `frequencies`: how many departures a line has in each period, and how full they are."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sop_core.config.by_time import period_edges_s, values_at
from sop_core.config.terminal import Line, Terminal
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.whole_line.loads import MeanLoads
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row
from sop_core.transit.days import Floats


def frequencies(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines:
            edges_s, loads = period_edges_s(terminal, line), proposal.loads[line.id]
            columns = _columns(terminal, line, edges_s, proposal.final.proposed[line.id], [loads.proposed])
            if (current_s := proposal.current.get(line.id)) is not None:
                # Departures as run are never quite the schedule, so the days are then taken together.
                days = [each for each in loads.current if tuple(map(round, each.departures_s)) == current_s]
                today = _columns(terminal, line, edges_s, current_s, days or loads.current)
                columns |= {f"current_{name}": values for name, values in today.items()}
            key = {"terminal_id": terminal.id, "line_id": line.id, "day_type": day_type}
            counted = {
                "counted_over_minutes": proposal.period_s and proposal.period_s / 60,
                "is_whole_line": loads.later is not None,
            }
            for no, (start_s, end_s) in enumerate(pairwise(edges_s)):
                figures = {name: values[no].item() for name, values in columns.items()}
                yield {**key, "period_start_s": start_s, "period_end_s": end_s, **figures, **counted}


def _columns(
    terminal: Terminal, line: Line, edges_s: Sequence[int], departures_s: Sequence[int], days: Sequence[MeanLoads]
) -> dict[str, NDArray[Any]]:
    """One timetable's figures, by period. A departure at the very end of the window is in the last one."""
    count = len(edges_s) - 1

    def period_nos(times_s: Sequence[float]) -> NDArray[np.intp]:
        return np.searchsorted(edges_s[1:-1], times_s, "right")

    departures = np.bincount(period_nos(departures_s), minlength=count)
    trips, boardings, aboard, fullest, fullest_pct, served = np.zeros((6, count))
    for each in (each for each in days if each.departures_s):
        nos, loads = period_nos(each.departures_s), np.nanmax(each.loads, axis=1)
        capacities = values_at(terminal, line, "capacity", np.array(each.departures_s))
        trips += each.days * np.bincount(nos, minlength=count)
        boardings += each.days * np.bincount(nos, np.nansum(each.boardings, axis=1), count)
        aboard += each.days * np.bincount(nos, loads, count)
        for no in np.unique(nos):
            served[no] += each.days
            fullest[no] += each.days * loads[nos == no].max()
            fullest_pct[no] += (
                each.days * (100 * loads / np.where(capacities < np.inf, capacities, np.nan))[nos == no].max()
            )
    return {
        "departures": departures,
        "headway_min": _ratio(np.bincount(period_nos(departures_s), _headways_min(departures_s), count), departures),
        "boardings": _ratio(boardings, np.full(count, sum(each.days for each in days))),
        "mean_load": _ratio(aboard, trips),
        "max_load": _ratio(fullest, served),
        "max_load_pct": _ratio(fullest_pct, served),
    }


def _headways_min(departures_s: Sequence[int]) -> Floats:
    """The time from each departure to the next. The last one has the time since the one before."""
    gaps_min = np.diff(departures_s) / 60
    return np.append(gaps_min, gaps_min[-1]) if len(gaps_min) else np.full(len(departures_s), math.nan)


def _ratio(totals: NDArray[Any], counts: NDArray[Any]) -> Floats:
    ratios: Floats = np.divide(totals, counts, out=np.full(len(totals), math.nan), where=counts > 0)
    return ratios
