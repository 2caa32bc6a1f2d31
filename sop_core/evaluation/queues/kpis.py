"""The figures by which every timetable is judged."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

Basis = Literal["fitted", "scored"]  # whether the timetable's fit saw the day
CURRENT = "current"  # as scheduled
AS_RUN = "current_as_run"  # with its delays and cancellations
CURRENT_SCHEDULED = "current_scheduled"  # the schedule, where it was worked out from departures as run
CURRENT_EVENED = "current_evened"  # at the best minutes within the periods that passengers are counted in


class Kpis(NamedTuple):
    """The figures of one line on one day. NaN stands for a figure that has no meaning, such as the wait of nobody."""

    passengers: float
    departures: float
    vehicles: float
    mean_wait_min: float
    p95_wait_min: float
    max_wait_min: float
    left_behind: float
    unserved: float
    max_load_pct: float
    operating_cost: float
    waiting_cost: float
    unserved_cost: float
    total_cost: float
    # The figures above are of the whole line. These part its waiting between the terminal and the stops after it.
    terminal_wait_min: float = math.nan
    later_passengers: float = 0.0
    later_wait_min: float = math.nan


class DayScore(NamedTuple):
    """The KPIs of one timetable of a line on one day."""

    line_id: str
    service_date: date
    timetable: str
    basis: Basis
    kpis: Kpis
    opening_cost: float = 0.0  # of the proposal, for those who already wait when the window opens


def mean_wait_min(days: Iterable[Kpis]) -> float:
    """The mean wait over all the passengers of several days or lines."""
    counted = [kpis for kpis in days if not math.isnan(kpis.mean_wait_min)]
    passengers = sum(kpis.passengers for kpis in counted)
    return sum(kpis.mean_wait_min * kpis.passengers for kpis in counted) / passengers if passengers else math.nan


def waiting_minutes(kpis: Kpis) -> float:
    """The minutes that all the passengers wait together."""
    return 0.0 if math.isnan(kpis.mean_wait_min) else kpis.mean_wait_min * kpis.passengers
