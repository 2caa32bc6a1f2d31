"""One terminal's service day, as the planning code sees it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DayKey = tuple[str, date]  # terminal id, service date
Timetable = dict[str, list[int]]  # departure seconds by line id


@dataclass(frozen=True)
class Arrivals:
    """Groups of passengers, each ready evenly from `start_s` to `end_s`, which are equal for an instant."""

    start_s: Floats
    end_s: Floats
    passengers: Floats
    destination_key: NDArray[np.int16]
    feeder_no: NDArray[np.int16]  # the linked line whose proposal replaces the group, or -1

    def columns(self) -> dict[str, NDArray[Any]]:
        return vars(self)


@dataclass(frozen=True)
class Day:
    """Who came, and today's departures for each line: None where those are unknown."""

    service_date: date
    arrivals: Arrivals
    current_s: tuple[Floats | None, ...]
    replaced: float = 0.0  # recorded passengers of linked feeders, taken out
    fed: float = 0.0  # passengers of those feeders' proposals, put in


@dataclass(frozen=True)
class DaySurvey:
    """Enough about a day to tell whether it changed, and whether it looks whole. Counts are inside the window."""

    digest: str
    recorded: float  # the one count that is of the whole day
    passengers: float
    records: int
    largest_record: float
    hours_with_records: int  # bit h is set if hour h has one
    departures: int
    names_routes: bool
