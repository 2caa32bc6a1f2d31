"""Which days have counts along a line, and what they add to the summary of its terminal's day."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce
from statistics import median, median_high
from typing import NamedTuple

from sop_core.config.calendar import Calendar
from sop_core.evaluation.backtest.falls import lasting_fall
from sop_core.transit.days import DaySummary
from sop_core.transit.later_riders import LinePath

_MOST_DAYS_BORROWED = 5  # a judgement: a working week evens out chance, and is still recent
# A day with a smaller part of the usual riders has lost records, and is treated as one without counts. A judgement, set
# low so that a merely quiet day stays.
_LEAST_COVERAGE = 0.3
_NOTABLE_LOSS = 0.15  # of a line's riders, as in the screening of days


class LineCount(NamedTuple):
    """One day's riders after a line's terminal. From `passengers` on, the fields mean what those of `DaySummary` do."""

    digest: str
    recorded: float
    all_day: float  # with those who are estimated
    passengers: float
    records: int
    largest_record: float
    largest_record_hour: int
    hours_with_records: int
    hours_with_passengers: int


@dataclass(frozen=True)
class CountedLine:
    """A line's path, and the days that have counts along it."""

    path: LinePath
    counts: Mapping[date, LineCount]
    dates_by_type: Mapping[str | None, Sequence[date]]  # rising; those that others may borrow

    def dates_for(self, day: date, day_type: str | None) -> Sequence[date]:
        """The day itself if it has counts. Else the last few of its type before it, or failing those the first after.

        Looking back keeps a backtest's later days out of its fit.
        """
        if day in self.counts:
            return [day]
        dates = self.dates_by_type.get(day_type, [])
        before = bisect_left(dates, day)
        return dates[max(before - _MOST_DAYS_BORROWED, 0) : before] or dates[:1]


def counted_line(
    path: LinePath, counts: Mapping[date, LineCount], at_terminal: Mapping[date, DaySummary], calendar: Calendar
) -> CountedLine:
    """The line, with those of its days that have not lost most of their records. `counts` is oldest first."""
    by_type: defaultdict[str | None, dict[date, float]] = defaultdict(dict)
    for day, count in counts.items():
        by_type[calendar.day_type(day)][day] = count.all_day
    whole, dates_by_type = dict[date, LineCount](), {}
    for day_type, riders in by_type.items():
        lost = _with_lost_records(riders, {day: at_terminal[day].passengers for day in riders if day in at_terminal})
        dates = [day for day in riders if day not in lost or calendar.includes(day)]
        whole |= {day: counts[day] for day in dates}
        dates_by_type[day_type] = [day for day in dates if not any(a <= day <= b for a, b in calendar.exclude)]
    return CountedLine(path, whole, dates_by_type)


def _with_lost_records(riders: Mapping[date, float], at_terminal: Mapping[date, float]) -> set[date]:
    """The days of one type with very few riders after the terminal, where nothing else explains that.

    A lasting fall explains it, and so does a terminal that is as quiet, or one that has the missing riders.
    """
    least, fall = _LEAST_COVERAGE * median_high(riders.values()), lasting_fall(riders)
    usual, lost = median(at_terminal.values() or [0]), set()
    for day, later in riders.items():
        own = at_terminal.get(day, usual)
        is_explained = (own < usual and later >= least * own / usual) or (
            own > usual and later + own - usual >= (1 - _LEAST_COVERAGE) * median_high(riders.values())
        )
        if later < least and not is_explained and not (fall and day >= fall.since):
            lost.add(day)
    return lost


def followed_lines(lines: Mapping[int, CountedLine]) -> dict[int, CountedLine]:
    """Those of a terminal's lines that are counted about as often as any. One survey must not look like a busy day."""
    most = max((len(line.counts) for line in lines.values()), default=0)
    return {no: line for no, line in lines.items() if len(line.counts) > most / 2}


def days_without_arrivals(at_terminal: Mapping[date, DaySummary], lines: Collection[CountedLine]) -> list[date]:
    """The days that only the later stops have records of, where the terminal may well have had nobody.

    Many exports have no row for a stop at which nobody boards. The line then ran, and the day is not missing.
    """
    dates = set.intersection(*(set(line.counts) for line in lines)) if lines else set()
    later = {day: sum(line.counts[day].passengers for line in lines) for day in dates}
    shared = dates & at_terminal.keys()
    if len(shared) <= len(at_terminal) / 2:
        return []
    usual = median(at_terminal[day].passengers + later[day] for day in shared)
    is_minor = median(at_terminal[day].passengers for day in shared) <= _NOTABLE_LOSS * usual
    first, last = min(at_terminal), max(at_terminal)
    amid = (day for day in dates - shared if first < day < last)
    return sorted(day for day in amid if is_minor or later[day] >= (1 - _NOTABLE_LOSS) * usual)


def whole_line_summary(at_terminal: DaySummary, day: date, lines: Collection[CountedLine]) -> DaySummary | None:
    """The day with the riders along these lines. None unless all of them have counts of their own."""
    if not lines or any(day not in line.counts for line in lines):
        return None
    return reduce(_added, (line.counts[day] for line in lines), at_terminal)


def _added(summary: DaySummary, count: LineCount) -> DaySummary:
    largest = count if count.largest_record > summary.largest_record else summary
    return summary._replace(
        passengers=summary.passengers + count.passengers,
        records=summary.records + count.records,
        largest_record=largest.largest_record,
        largest_record_hour=largest.largest_record_hour,
        hours_with_records=summary.hours_with_records | count.hours_with_records,
        hours_with_passengers=summary.hours_with_passengers | count.hours_with_passengers,
    )
