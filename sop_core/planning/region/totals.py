"""What the region has to share on one day type, once a share of today's is turned into a number."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.config.by_time import values_at
from sop_core.config.day_types import day_in_words
from sop_core.config.region import Region
from sop_core.config.schema import Config
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import UsageError, some_of
from sop_core.planning.results import Proposal
from sop_core.transit.timetable import PlanKey, Timetable


class Total(NamedTuple):
    """A day's total, of departures or of money. A number of money is only a ceiling, and any other total is spent."""

    amount: float
    is_money: bool
    is_spent: bool


def operating_cost(terminal: Terminal, line: Line, departures_s: Sequence[int]) -> float:
    return float(values_at(terminal, line, "departure_cost", np.array(departures_s, dtype=float)).sum())


def total_of(
    region: Region,
    day_type: str,
    today: Config,
    proposals: Mapping[PlanKey, Proposal],
    last_good: Mapping[PlanKey, Timetable],
) -> Total:
    """A share is of today's timetables at the prices of `today`. Raises `UsageError` if one of them is unknown.

    A terminal that failed goes on running its last good timetable, which is added in full.
    """
    is_money, share = bool(region.budget), region.share_on(day_type)
    if share is None:
        return Total(float(region.total_on(day_type) or 0), is_money, is_spent=not is_money)
    amounts, unknown = [], []
    for terminal in today.terminals:
        proposal = proposals.get((terminal.id, day_type))
        running = proposal.current if proposal else last_good.get((terminal.id, day_type), Timetable())
        for line in terminal.lines:
            if proposal and line.id not in running:
                unknown.append(f'"{line.id}" of "{terminal.id}"')
            times_s = running.get(line.id, ())
            used = operating_cost(terminal, line, times_s) if is_money else len(times_s)
            amounts.append(share * used if proposal else used)
    if unknown:
        raise UsageError(
            f'{region.key} = "{region.total_on(day_type)}" is a share of the timetables that run today, but on a '
            f"{day_in_words(day_type)} that of line {some_of(unknown, 3)} is unknown. Set `current` there, give the "
            f'total as a number, or name only the other day types, as in {region.key} = {{ weekday = "95%" }}.'
        )
    amount = round(math.fsum(amounts), 6)
    return Total(amount if is_money else math.floor(amount), is_money, is_spent=True)
