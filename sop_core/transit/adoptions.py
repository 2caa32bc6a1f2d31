"""The record that a proposed timetable was put into service."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from sop_core.transit.timetable import LineDayType


class Adoption(NamedTuple):
    """One line's timetable for one day type, from a date on, with the one that it replaced and the promised gain."""

    terminal_id: str
    line_id: str
    day_type: str
    adopted_on: date
    run_id: str
    fitted_until: date  # the last day that its fit saw
    adopted_s: list[int]
    replaced_s: list[int] | None  # None where it is unknown
    verdict: str
    judged_as: str
    promised_wait_gain_min: float | None
    promised_cost_gain: float | None

    @property
    def key(self) -> LineDayType:
        return self.terminal_id, self.line_id, self.day_type

    def __str__(self) -> str:
        return line_label(self.key)


def line_label(key: LineDayType) -> str:
    """A line and day type, for a message."""
    return "{}, line {}, {}".format(*key)


def in_force(adoptions: Iterable[Adoption], day: date) -> dict[LineDayType, Adoption]:
    """The latest adoption of each line and day type that had begun by that day."""
    return {each.key: each for each in sorted(adoptions, key=lambda each: each.adopted_on) if each.adopted_on <= day}
