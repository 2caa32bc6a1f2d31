"""Finds days that are plainly broken or partial, by comparing days of one type. A merely quiet day stays.

So does a day with a crowd that other days have too, and any day that the planner vouches for.
"""

import math
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import groupby
from statistics import median, median_low

import numpy as np

from sop_core.evaluation.backtest.falls import is_far_below
from sop_core.transit.days import DaySummary, along_line, comparable, hour_flags, is_counted_along_line

# Judgements, all set wide, so that only a plainly broken day is left out.
_FULL_DAY_QUANTILE = 0.9  # of the days' vehicles or records
_FULL_SPAN_QUANTILE = 0.75  # of the days' spans from the first record to the last; slivers must not set it
_LEAST_COVERAGE = 0.45  # of the vehicles or records of a full day
_LEAST_WHEN_STEADY = 0.4  # of the usual passengers, where most days are within _STEADY_SHARE of them
_LEAST_WHEN_UNSTEADY = 0.15  # of the usual passengers, anywhere else
_STEADY_SHARE = 0.25  # the median absolute deviation, over the median
_DAYS_TO_COMPARE = 3  # with fewer of its own type, a day is also held against the other types
_LEAST_OF_ANY_TYPE = 0.02  # of their usual passengers; even a holiday has more
_USUAL_HOUR_SHARE = 0.5  # of the days; an hour with records on so many usually has them
_LONGEST_GAP_SHARE = 0.25  # of the hours that usually have records
_LEAST_GAP_HOURS = 2  # one empty hour may be chance
_BUSY_HOUR_RECORDS = 3  # with fewer in a mean hour, even a long gap may be chance
_SPIKE_FACTOR = 8  # times the usual largest record
_SPIKE_SHARE = 0.25  # of a usual day's passengers, and of the rest of its own day's
_LIKE_CROWD_FACTOR = 3  # two peaks within an hour of each other are alike if neither is so many times the other
_LIKE_CROWD_SHARE = 1 / 3  # of the other peaks; among many faults, two are alike by chance
_MOST_CROWD_FACTOR = 200  # times the usual largest record; more is a counter's reading, and no crowd
_COUNTER_LIMITS = frozenset({999, 9999, 99999, 255, 1023, 4095, 32767, 65535})  # what a stuck counter shows
_NOTABLE_LOSS = 0.15  # of a line's riders; a fault at the terminal that costs fewer does not break the line's day
_DAYS_OF_A_MAJORITY = 6  # with fewer, most days may be partial alike
_DAYS_OF_A_SPELL = 3  # so many fuller days in a row are a spell of whole records, and no events


def unsound_days(
    summaries: Mapping[date, DaySummary], every_day: Mapping[date, DaySummary], before: date = date.max
) -> dict[date, str]:
    """The reason for each of these days of one type that no fit should use. Only days `before` are compared with.

    Where most of the days have counts along the line, those days are judged by all their riders.
    """
    reasons = _faults(summaries, every_day, before)
    if len(whole := along_line(summaries)) >= _DAYS_TO_COMPARE and is_counted_along_line(summaries.values()):
        usual, usual_at_terminal = (median(each.passengers for each in days.values()) for days in (whole, summaries))

        def tells_on_the_line(day: date) -> bool:
            """The terminal may have a source of its own, which fails alone."""
            shortfalls = (usual - whole[day].passengers, usual_at_terminal - summaries[day].passengers)
            return min(shortfalls) > _NOTABLE_LOSS * usual

        kept = {day: reason for day, reason in reasons.items() if day not in whole or tells_on_the_line(day)}
        reasons = {day: f"at the terminal, {reason}" for day, reason in kept.items()}
        reasons |= _faults(whole, along_line(every_day), before)
    return {day: reason for day, reason in reasons.items() if not summaries[day].is_vouched_for}


def days_with_crowds(summaries: Mapping[date, DaySummary]) -> list[date]:
    """Those of these days of one type with a peak far above the usual, such as the end of a match."""
    days = comparable(summaries)
    largest = [summary.largest_record for summary in days.values()]
    if not days or max(largest) <= _SPIKE_FACTOR * median_low(largest):
        return []
    usual = _usual_day(list(days.values()), ())
    return [day for day, summary in days.items() if usual.has_spike(summary)]


def _faults(
    summaries: Mapping[date, DaySummary], every_day: Mapping[date, DaySummary], before: date
) -> dict[date, str]:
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
    usual = _usual_day(list(summaries.values()), of_any_type)
    reasons = {day: reason for day, summary in summaries.items() if (reason := usual.fault_of(summary))}
    if len(summaries) < _DAYS_TO_COMPARE:
        passengers = median([summary.passengers for summary in of_any_type] or [0])
        for day, summary in summaries.items():
            if is_far_below(summary.passengers, passengers, _LEAST_OF_ANY_TYPE):
                reasons[day] = f"only {summary.passengers:,.0f} passengers, where other days have {passengers:,.0f}"
    return reasons


def cut_at_midnight(summaries: Mapping[date, DaySummary], known_dates: Container[date]) -> dict[date, str]:
    """Days whose small hours belong to a date that the exports do not have, or not yet."""
    is_late = {day: summary.hours_with_records >> 24 > 0 for day, summary in summaries.items()}
    if sum(is_late.values()) <= len(summaries) / 2:
        return {}
    reason = "partial: its records stop at midnight, and the next date has none"
    return {day: reason for day in summaries if not is_late[day] and day + timedelta(1) not in known_dates}


def _usual_day(summaries: Sequence[DaySummary], of_any_type: Sequence[DaySummary]) -> "_UsualDay":
    levels = sorted(summary.passengers for summary in summaries)
    passengers = median(levels)
    # Where over a quarter of the days are low, they are a second kind of day, such as one without a match.
    has_two_kinds = (
        len(levels) >= _DAYS_OF_A_MAJORITY and levels[len(levels) // 4 + 1] < _LEAST_WHEN_STEADY * passengers
    )
    is_steady = _is_steady(levels) and not has_two_kinds
    records = [summary.records for summary in summaries]
    seen = hour_flags(summary.hours_with_records for summary in summaries)
    hours = np.flatnonzero(seen.mean(axis=0) >= _USUAL_HOUR_SHARE).tolist()
    return _UsualDay(
        passengers=passengers,
        least_share=_LEAST_WHEN_STEADY if is_steady else _LEAST_WHEN_UNSTEADY,
        largest_record=median_low(summary.largest_record for summary in summaries),
        departures=_of_a_full_day([summary.departures for summary in summaries]),
        records=_of_a_full_day(records),
        # Where a record is a person, few records mean few people. Where it is a vehicle, they mean lost data.
        records_are_counts=any(summary.largest_record > 1 for summary in summaries),
        hours=hours,
        is_busy=median(records) >= _BUSY_HOUR_RECORDS * len(hours),
        of_any_type=of_any_type,
    )


def _is_steady(values: Sequence[float]) -> bool:
    usual = median(values)
    return median(abs(value - usual) for value in values) <= _STEADY_SHARE * usual


def _of_a_full_day(counts: Sequence[int]) -> float:
    """The vehicles or records of a full day, from those of each day in turn.

    Faults only ever lose some, so a full day is near the top. But a few scattered days far above a steady majority had
    extra service, and do not make all the others partial.
    """
    top, usual = sorted(counts)[math.ceil(_FULL_DAY_QUANTILE * (len(counts) - 1))], median(counts)
    if len(counts) < _DAYS_OF_A_MAJORITY or usual >= _LEAST_COVERAGE * top or not _is_steady(counts):
        return top
    spells = (
        len(list(days)) for is_high, days in groupby(usual < _LEAST_COVERAGE * each for each in counts) if is_high
    )
    return top if max(spells) >= _DAYS_OF_A_SPELL else usual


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
    of_any_type: Sequence[DaySummary]

    def fault_of(self, summary: DaySummary) -> str | None:
        if summary.departures and is_far_below(summary.departures, self.departures, _LEAST_COVERAGE):
            return f"partial: {summary.departures:,} departures are recorded, and {self.departures:,.0f} on a full day"
        if self.records_are_counts and is_far_below(summary.records, self.records, _LEAST_COVERAGE):
            return f"partial: it has {summary.records:,} records, and a full day has {self.records:,.0f}"
        if is_far_below(summary.passengers, self.passengers, self.least_share):
            return f"only {summary.passengers:,.0f} passengers, where {self.passengers:,.0f} are usual"
        gap = self._longest_gap(summary)
        if self.is_busy and len(gap) >= max(_LEAST_GAP_HOURS, _LONGEST_GAP_SHARE * len(self.hours)):
            return f"partial: no records from {gap[0]:02}:00 to {gap[-1] + 1:02}:00, when other days have them"
        if self.has_spike(summary) and not self._spike_recurs(summary):
            return (
                f"one record counts {summary.largest_record:,.0f} passengers, where a day's largest is usually "
                f"{self.largest_record:,.0f}: a fault, or a crowd that no other day has"
            )
        return None

    def has_spike(self, summary: DaySummary) -> bool:
        others = max(self.passengers, summary.passengers - summary.largest_record)  # a busy day has large records
        return summary.largest_record > max(_SPIKE_FACTOR * self.largest_record, _SPIKE_SHARE * others) > 0

    def _spike_recurs(self, summary: DaySummary) -> bool:
        """Whether other days have a like peak at about that hour, which a faulty counter would hardly give."""
        size, hour = summary.largest_record, summary.largest_record_hour
        if size in _COUNTER_LIMITS or size > _MOST_CROWD_FACTOR * self.largest_record:
            return False
        others = [each for each in self.of_any_type if each is not summary and self.has_spike(each)]
        alike = sum(
            abs(each.largest_record_hour - hour) <= 1
            and 1 / _LIKE_CROWD_FACTOR < each.largest_record / size < _LIKE_CROWD_FACTOR
            for each in others
        )
        return alike >= max(_LIKE_CROWD_SHARE * len(others), 1)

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
