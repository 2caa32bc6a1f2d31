"""Finds days that are plainly broken or partial, by comparing days of one type. A merely quiet day stays."""

import math
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from statistics import median, median_low

import numpy as np

from sop_core.transit.days import DaySummary, hour_flags

# Judgements, all set wide, so that only a plainly broken day is left out.
_FULL_DAY_QUANTILE = 0.9  # of the days' vehicles or records
_FULL_SPAN_QUANTILE = 0.75  # of the days' spans from the first record to the last; slivers must not set it
_LEAST_COVERAGE = 0.45  # of the vehicles or records of a full day
_LEAST_WHEN_STEADY = 0.4  # of the usual passengers, where most days are within _STEADY_SHARE of them
_LEAST_WHEN_UNSTEADY = 0.15  # of the usual passengers, anywhere else
_STEADY_SHARE = 0.25  # the median absolute deviation, over the median
_DAYS_TO_COMPARE = 3  # with fewer of its own type, a day is also held against the other types
_LEAST_OF_ANY_TYPE = 0.02  # of their usual passengers; even a holiday has more
_LEAST_Z_SCORE = 4  # standard deviations of a Poisson count
_USUAL_HOUR_SHARE = 0.5  # of the days; an hour with records on so many usually has them
_LONGEST_GAP_SHARE = 0.25  # of the hours that usually have records
_LEAST_GAP_HOURS = 2  # one empty hour may be chance
_BUSY_HOUR_RECORDS = 3  # with fewer in a mean hour, even a long gap may be chance
_SPIKE_FACTOR = 8  # times the usual largest record
_SPIKE_SHARE = 0.25  # of a usual day's passengers, and of the rest of its own day's


def unsound_days(
    summaries: Mapping[date, DaySummary], every_day: Mapping[date, DaySummary], before: date = date.max
) -> dict[date, str]:
    """The reason for each of these days of one type that no fit should use. Only days `before` are compared with."""
    compared = [summary for day, summary in every_day.items() if day < before]
    reasons = cut_at_midnight(summaries, every_day) | broken_days(summaries, compared)
    return reasons | export_edges(summaries, every_day, compared)


def export_edges(
    summaries: Mapping[date, DaySummary], known_dates: Collection[date], of_any_type: Sequence[DaySummary]
) -> dict[date, str]:
    """The slivers of days that are only where an export starts or ends.

    They are compared with days of any type, since a sliver may be the only day of its own.
    """
    if not summaries or not (spans := [bits for each in of_any_type if (bits := each.hours_with_records)]):
        return {}
    lengths = {bits: _hours(bits)[1] - _hours(bits)[0] for bits in set(spans)}
    usual_first, usual_last = _hours(sorted(spans, key=lengths.__getitem__)[int(len(spans) * _FULL_SPAN_QUANTILE)])
    half = (usual_last - usual_first + 1) / 2
    ends, reasons = (min(known_dates), max(known_dates)), {}
    hours_by_day = {day: _hours(bits) for day, summary in summaries.items() if (bits := summary.hours_with_records)}
    for day, (first, last) in hours_by_day.items():
        is_cut = (day == ends[0] and first - usual_first > half) or (day == ends[1] and usual_last - last > half)
        likes = (other != day and abs(a - first) <= 1 and abs(b - last) <= 1 for other, (a, b) in hours_by_day.items())
        if (is_cut and not any(likes)) or first >= 24 > usual_first + half:
            reasons[day] = (
                f"partial: it has records only from {first:02}:00 to {last + 1:02}:00, at the edge of an export"
            )
    return reasons


@lru_cache(maxsize=1024)
def _hours(bits: int) -> tuple[int, int]:
    """The first and the last hour with records."""
    return (bits & -bits).bit_length() - 1, bits.bit_length() - 1


def broken_days(summaries: Mapping[date, DaySummary], of_any_type: Sequence[DaySummary]) -> dict[date, str]:
    """The reason for each day that should not be learned from."""
    if not summaries:
        return {}
    usual = _usual_day(list(summaries.values()))
    reasons = {day: reason for day, summary in summaries.items() if (reason := usual.fault_of(summary))}
    if len(summaries) < _DAYS_TO_COMPARE:
        passengers = median([summary.passengers for summary in of_any_type] or [0])
        for day, summary in summaries.items():
            if _far_below(summary.passengers, passengers, _LEAST_OF_ANY_TYPE):
                reasons[day] = f"only {summary.passengers:,.0f} passengers, where other days have {passengers:,.0f}"
    return reasons


def cut_at_midnight(summaries: Mapping[date, DaySummary], known_dates: Container[date]) -> dict[date, str]:
    """Days whose small hours belong to a date that the exports do not have, or not yet."""
    is_late = {day: summary.hours_with_records >> 24 > 0 for day, summary in summaries.items()}
    if sum(is_late.values()) <= len(summaries) / 2:
        return {}
    reason = "partial: its records stop at midnight, and the next date has none"
    return {day: reason for day in summaries if not is_late[day] and day + timedelta(1) not in known_dates}


def _far_below(value: float, usual: float, share: float) -> bool:
    """Small counts swing by chance, so the shortfall must also be beyond that."""
    return value < share * usual and usual - value > _LEAST_Z_SCORE * math.sqrt(usual)


def _usual_day(summaries: Sequence[DaySummary]) -> "_UsualDay":
    passengers = median(summary.passengers for summary in summaries)
    is_steady = median(abs(summary.passengers - passengers) for summary in summaries) <= _STEADY_SHARE * passengers
    records = [summary.records for summary in summaries]
    seen = hour_flags(summary.hours_with_records for summary in summaries)
    hours = np.flatnonzero(seen.mean(axis=0) >= _USUAL_HOUR_SHARE).tolist()
    return _UsualDay(
        passengers=passengers,
        least_share=_LEAST_WHEN_STEADY if is_steady else _LEAST_WHEN_UNSTEADY,
        largest_record=median_low(summary.largest_record for summary in summaries),
        # Faults only ever lose vehicles, so a full day is near the top and not in the middle.
        departures=_near_the_top([summary.departures for summary in summaries]),
        records=_near_the_top(records),
        # Where a record is a person, few records mean few people. Where it is a vehicle, they mean lost data.
        records_are_counts=any(summary.largest_record > 1 for summary in summaries),
        hours=hours,
        is_busy=median(records) >= _BUSY_HOUR_RECORDS * len(hours),
    )


def _near_the_top(counts: Sequence[int]) -> int:
    return sorted(counts)[math.ceil(_FULL_DAY_QUANTILE * (len(counts) - 1))]


@dataclass(frozen=True)
class _UsualDay:
    """What a whole day of one type looks like."""

    passengers: float
    least_share: float
    largest_record: float
    departures: float
    records: float
    records_are_counts: bool
    hours: list[int]
    is_busy: bool

    def fault_of(self, summary: DaySummary) -> str | None:
        if summary.departures and _far_below(summary.departures, self.departures, _LEAST_COVERAGE):
            return f"partial: {summary.departures:,} departures are recorded, and {self.departures:,.0f} on a full day"
        if self.records_are_counts and _far_below(summary.records, self.records, _LEAST_COVERAGE):
            return f"partial: it has {summary.records:,} records, and a full day has {self.records:,.0f}"
        if _far_below(summary.passengers, self.passengers, self.least_share):
            return f"only {summary.passengers:,.0f} passengers, where {self.passengers:,.0f} are usual"
        gap = self._longest_gap(summary)
        if self.is_busy and len(gap) >= max(_LEAST_GAP_HOURS, _LONGEST_GAP_SHARE * len(self.hours)):
            return f"partial: no records from {gap[0]:02}:00 to {gap[-1] + 1:02}:00, when other days have them"
        others = max(self.passengers, summary.passengers - summary.largest_record)  # a busy day has large records
        if summary.largest_record > max(_SPIKE_FACTOR * self.largest_record, _SPIKE_SHARE * others) > 0:
            return (
                f"one record counts {summary.largest_record:,.0f} passengers, "
                f"where a day's largest is usually {self.largest_record:,.0f}"
            )
        return None

    @cached_property
    def _hour_bits(self) -> int:
        return sum(1 << hour for hour in self.hours)

    def _longest_gap(self, summary: DaySummary) -> list[int]:
        if not self._hour_bits & ~summary.hours_with_records:
            return []
        gaps: list[list[int]] = [[]]
        for hour in self.hours:
            if summary.hours_with_records >> hour & 1:
                gaps.append([])
            else:
                gaps[-1].append(hour)
        return max(gaps, key=len)
