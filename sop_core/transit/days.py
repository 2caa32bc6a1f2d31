"""One terminal's service day, as the planning code sees it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sop_core.transit.feeders import DueFeeder, FeederRecord
from sop_core.transit.lateness import Lateness
from sop_core.transit.later_riders import LaterRiders

Floats = NDArray[np.float64]
DayKey = tuple[str, date]  # terminal id, service date
TerminalDates = tuple[str, Sequence[date]]  # terminal id, and some of its service dates in order


@dataclass(frozen=True)
class Arrivals:
    """Groups of passengers, each ready evenly from `start_s` to `end_s`, which are equal for an instant."""

    start_s: Floats
    end_s: Floats
    passengers: Floats
    destination_key: NDArray[np.int16]
    feeder_no: NDArray[np.int16]  # the linked line whose proposal replaces the group, or -1
    # Which of the day's `feeder_calls` brought the group, or -1. Left out, it is -1 for all.
    call_no: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))

    def __post_init__(self) -> None:
        if not len(self.call_no):
            object.__setattr__(self, "call_no", np.full(len(self.start_s), -1, np.int32))

    def columns(self) -> dict[str, NDArray[Any]]:
        return vars(self)

    def where(self, wanted: NDArray[np.bool_] | NDArray[np.intp]) -> "Arrivals":
        return Arrivals(*(column[wanted] for column in self.columns().values()))

    def scaled(self, factor: float) -> "Arrivals":
        return replace(self, passengers=self.passengers * factor)

    def delayed(self, by_call: Sequence[Lateness]) -> "Arrivals":
        """Each group in parts, one for each lateness that its call may have. Every group must have a call."""
        if not (own := [by_call[no] for no in self.call_no]):
            return self
        parts = self.where(np.repeat(np.arange(len(own)), [len(each.shares) for each in own]))
        late_s, shares = np.concatenate([each.late_s for each in own]), np.concatenate([each.shares for each in own])
        return replace(
            parts, start_s=parts.start_s + late_s, end_s=parts.end_s + late_s, passengers=parts.passengers * shares
        )

    def __add__(self, other: "Arrivals") -> "Arrivals":
        return joined([self, other])[0]

    def passengers_within(self, span_s: tuple[float, float]) -> Floats:
        """The passengers of each group who are ready in the span, ends included."""
        overlap_s = np.minimum(self.end_s, span_s[1]) - np.maximum(self.start_s, span_s[0])
        length_s = self.end_s - self.start_s
        inside: Floats = np.divide(overlap_s.clip(0), length_s, out=1.0 * (overlap_s >= 0), where=length_s > 0)
        return self.passengers * inside


def joined(days: Sequence[Arrivals]) -> tuple[Arrivals, NDArray[np.intp]]:
    """The groups of one or more days end to end, and the number of each group's day."""
    columns = zip(*(day.columns().values() for day in days), strict=True)
    return Arrivals(*map(np.concatenate, columns)), np.arange(len(days)).repeat([len(day.start_s) for day in days])


@dataclass(frozen=True, eq=False)
class Day:
    """One terminal's service day: who came, and when each line left. `current_s` is None where that is unknown."""

    service_date: date
    arrivals: Arrivals
    current_s: tuple[Floats | None, ...]
    # By line number, where `current_s` is a record of what ran: when those departures were due, or else when they left.
    due_s: Mapping[int, Floats] = field(default_factory=dict)
    replaced: float = 0.0  # recorded passengers of linked feeders, taken out
    fed: float = 0.0  # passengers of those feeders' proposals, put in
    with_recorded_feeders: Arrivals | None = None
    feeder_calls: tuple[DueFeeder, ...] = ()
    feeder_record: FeederRecord | None = None  # the same for all the terminal's days
    later: Mapping[int, LaterRiders] = field(default_factory=dict)  # by line number: who boards after the terminal

    @property
    def current_arrivals(self) -> Arrivals:
        """Who meets the current timetable. For it, linked feeders come at their recorded times."""
        return self.with_recorded_feeders or self.arrivals

    def without_current(self, line_nos: Sequence[int]) -> "Day":
        """The same day, with the current timetable of some lines unknown."""
        return replace(
            self, current_s=tuple(None if no in line_nos else each for no, each in enumerate(self.current_s))
        )


class DaySummary(NamedTuple):
    """A day in a few figures, enough to tell whether it changed and whether it looks whole.

    The counts are of the terminal's window.
    """

    digest: str
    recorded: float  # of the whole day
    passengers: float
    records: int
    largest_record: float
    hours_with_records: int  # bit h is set if hour h has one
    departures: int
    names_routes: bool
    estimated: float = 0.0  # passengers added for what was not counted, over the whole day
    hours_with_passengers: int = 0
    uncounted_records: int = 0
    records_of_nobody: int = 0
    records_of_one: int = 0
    scheduled_passengers: float = 0.0  # whose times come from a timetable, and were not recorded on this day
    largest_record_hour: int = 0
    # The last two are not stored, but added when the days are opened.
    whole_line: "DaySummary | None" = None  # the same with the riders after the terminal, if they were counted this day
    is_vouched_for: bool = False  # by `[calendar] include`


def is_counted_along_line(days: Collection[DaySummary]) -> bool:
    """Whether most of these days have counts of their own after the terminal."""
    return sum(day.whole_line is not None for day in days) > len(days) / 2


def along_line(days: Mapping[date, DaySummary]) -> dict[date, DaySummary]:
    """Those of the days that have counts after the terminal, each with all its riders."""
    return {day: summary.whole_line for day, summary in days.items() if summary.whole_line}


def comparable(days: Mapping[date, DaySummary]) -> Mapping[date, DaySummary]:
    """The days as they can be held against each other: with all their riders if most have them, or else as they are."""
    return along_line(days) if is_counted_along_line(days.values()) else days


def hour_flags(hours: Iterable[int]) -> NDArray[np.int64]:
    """Some days' `hours_with_records` or `hours_with_passengers` as ones and zeros, by [day, hour]."""
    return np.fromiter(hours, np.int64)[:, np.newaxis] >> np.arange(63) & 1


def comes_from_a_timetable(days: Collection[DaySummary]) -> bool:
    """Whether most of these days' passengers have only a scheduled time."""
    return sum(day.scheduled_passengers for day in days) > sum(day.passengers for day in days) / 2


Summaries = Mapping[str, Mapping[date, DaySummary]]  # by terminal id and service date


class DaySource(Protocol):
    """Where planning gets its days from. The warehouse is one; a test can be another."""

    @property
    def summaries(self) -> Summaries: ...

    def days(self, keys: Sequence[DayKey]) -> dict[DayKey, Day]: ...

    def pattern_changes(self, asked: Sequence[TerminalDates]) -> list[date | None]: ...
