"""Which departures one more vehicle should run, and which to give up for one fewer.

Both searches add up the worth of single changes. That is exact while no vehicle is full, since no two of the changes
touch the same gap between departures.
"""

import numpy as np

from sop_core.transit.days import Floats


def trips_of_one_more(now_s: Floats, slots_s: Floats, gains: Floats, away_s: float) -> list[int]:
    """The positions of the slots that gain most together, a round trip apart and each in a gap of its own.

    If none gains, it is the one that loses least.
    """
    if not len(slots_s):
        return []
    gaps = now_s.searchsorted(slots_s)
    befores = np.minimum(slots_s.searchsorted(slots_s - away_s, "right"), gaps.searchsorted(gaps))
    best: list[tuple[float, list[int]]] = [(0.0, [])]  # among the first 0, 1, ... slots
    for no, (before, gain) in enumerate(zip(befores.tolist(), gains.tolist(), strict=True)):
        total, chosen = best[before]
        best.append((total + gain, [*chosen, no]) if total + gain > best[-1][0] else best[-1])
    return best[-1][1] or [int(gains.argmax())]


def trips_of_one_fewer(now_s: Floats, losses: Floats, away_s: float) -> list[int]:
    """The positions of the departures that free a vehicle at the least loss, never two in a row.

    There are none if the line has only one vehicle.
    """
    away = np.arange(1, len(now_s) + 1) - now_s.searchsorted(now_s - away_s, "right")
    if (vehicles := int(away.max(initial=0))) < 2:
        return []
    # Each run of departures that has every vehicle away at once must lose one of them.
    best: dict[int, tuple[float, list[int]]] = {-2: (0.0, [])}  # by the last one that is given up; -2 is none
    earliest = -2
    for no, loss in enumerate(losses.tolist()):
        if before := [each for last, each in best.items() if earliest <= last < no - 1]:
            total, chosen = min(before)
            best[no] = (total + loss, [*chosen, no])
        if away[no] == vehicles:
            earliest = no - vehicles + 1
    return min(each for last, each in best.items() if last >= earliest)[1]
