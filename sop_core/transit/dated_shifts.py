"""Shifts of trips that hold from a date on."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple


class DatedShifts(NamedTuple):
    """The seconds by which some trips move from a service date on. They add to those of any earlier date."""

    starts_on: date
    shifts_s: Mapping[str, int]  # by trip id


def shift_on(steps: Iterable[DatedShifts], trip_id: str, day: date) -> int:
    """The seconds by which a trip has moved, in all, by a service date."""
    return sum(step.shifts_s.get(trip_id, 0) for step in steps if step.starts_on <= day)


def model_of_copy(trip_id: str) -> str:
    """The id of the trip whose earlier dates a copy runs, such as A1 for A1-until-20251102. Any other id stays."""
    return re.sub(r"-until-\d{8}(-\d+)?$", "", trip_id)
