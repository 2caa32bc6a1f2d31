"""The checks of a rebuilt line that its days' summaries and its scores settle. `doubts.py` has those that simulate."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean, median

import numpy as np

from sop_core.config.terminal import Line
from sop_core.errors import some_of
from sop_core.evaluation.backtest.comparison import Pairs, mean_interval, measure_gain, standard_deviation
from sop_core.evaluation.backtest.falls import Fall
from sop_core.evaluation.backtest.timed_riders import LONGEST_RECORD_S
from sop_core.evaluation.verdict.checks import Check, failed, feed_checks, passed
from sop_core.transit.days import (
    DaySummary,
    along_line,
    comes_from_a_timetable,
    comparable,
    hour_flags,
    is_counted_along_line,
)

# These limits are judgements. `benchmarks/verdicts.py` measures the false and the missed verdicts that they give.
_LEAST_COUNTED = 0.1  # of the vehicles
_LIKELY_ZEROS = 0.1  # the share of counts of one, beside which no count of nobody is odd
_NOTABLE_CUT = 0.1  # of the departures
_NOTABLE_TREND = 0.3  # of the passengers, within the history or after the same dates a year ago
_NOTABLE_SEASON = 0.5  # of the passengers, between one month and the history
_DAYS_OF_A_LEVEL = 3  # the fewest whose mean or median stands for a spell
_WEEKS_AHEAD = timedelta(weeks=6)
_YEAR = timedelta(weeks=52)  # which keeps the days of the week
_SURELY_SOME = 20  # passengers expected, at which a Poisson count of none has a chance of 2 in a billion
_OUTLIER_DEVIATIONS = 4  # standard errors; wide, since each length of a latest spell is tried


@dataclass(frozen=True)
class LineFacts:
    """What the checks of one line and day type go by."""

    line: Line
    days: Mapping[date, DaySummary]  # those that the proposal learnt from, oldest first
    same_type: Mapping[date, DaySummary]  # all the recorded days of the type, from first_date to last_date
    changed_on: date | None  # when the pattern of arrivals last changed
    pairs: Pairs
    current_s: Sequence[int] | None
    proposals_s: Sequence[Sequence[int]]  # the published timetable, and the tested one
    guessed_prices: Collection[str]
    knows_rest_of_line: bool
    rescheduled_on: date | None = None  # when the timetable that the passengers come from last changes
    fall: Fall | None = None
    cannot_run: str | None = None  # why the feed's vehicles cannot run the line as it is planned
    feed_fault: str | None = None  # why a feed that was to be written is not
    period_s: float | None = None  # the length of the periods that passengers are counted in
    has_boardings: bool = False  # whether the terminal's passengers are recorded as they board

    @property
    def service_change(self) -> tuple[float, float]:
        """The least and the most that a proposal changes the number of departures by, as shares of today's."""
        changes = [len(each) / len(self.current_s) - 1 if self.current_s else 0.0 for each in self.proposals_s]
        return min(changes), max(changes)


def check_line(facts: LineFacts) -> list[Check]:
    """The line's checks, in the order in which a planner should look at them. One with nothing to check is left out."""
    unrunnable = "the feed shows that the line cannot be run as it is planned"
    scored = [each for day, each in facts.days.items() if day in facts.pairs]
    checks = [
        failed("runnable", unrunnable, facts.cannot_run) if facts.cannot_run else None,
        *feed_checks(facts.feed_fault),
        _prices(facts),
        passed("same_delays", "today's timetable is a schedule, so neither side has delays") if facts.pairs else None,
        _recorded_days(scored or list(facts.days.values()), is_tested=bool(facts.pairs)),
        _counted_share(list(facts.days.values())),
        *(_minutes(facts) if facts.pairs else ()),
        _stranded(facts),
        _steady_arrivals(facts),
        _empty_hours(facts),
        _rest_of_line(facts),
        _season(facts),
    ]
    return [check for check in checks if check]


def _minutes(facts: LineFacts) -> Iterator[Check]:
    """What the records' times show, if no doubt says otherwise."""
    if facts.period_s is None:
        yield passed("arrival_minutes", "the records give each passenger's or feeder's own time")
    if facts.has_boardings:
        yield Check("timed_riders", "untested", "boardings cannot tell whether riders time their arrival")
    elif facts.period_s is None or facts.period_s <= LONGEST_RECORD_S:
        yield passed("timed_riders", "arrivals do not bunch just before today's departures")


def hours_without_passengers(days: Collection[DaySummary]) -> list[int]:
    """The hours amid the day that have records, but never a passenger, where chance cannot explain that."""
    with_records = hour_flags(day.hours_with_records for day in days).sum(axis=0)
    busy = np.flatnonzero(hour_flags(day.hours_with_passengers for day in days).any(axis=0)).tolist()
    if not busy:
        return []
    an_hour = sum(day.passengers for day in days) / with_records[busy].sum()
    amid = (hour for hour in range(busy[0], busy[-1]) if hour not in busy)
    return [
        hour for hour in amid if with_records[hour] >= len(days) / 2 and with_records[hour] * an_hour >= _SURELY_SOME
    ]


def in_words(hours: Sequence[int]) -> str:
    """Hours as spans of the clock, such as "07:00 to 09:00 and 16:00 to 17:00"."""
    firsts, lasts = ([hour for hour in hours if hour + step not in hours] for step in (-1, 1))
    return " and ".join(f"{first:02}:00 to {last + 1:02}:00" for first, last in zip(firsts, lasts, strict=True))


def _prices(facts: LineFacts) -> Check:
    if not facts.guessed_prices:
        return passed("prices", "both prices are your own")
    keys = " and ".join(facts.guessed_prices)
    return failed(
        "prices",
        f"{keys} {'are guesses' if len(facts.guessed_prices) > 1 else 'is a guess'} of `sop init`, and the prices "
        "decide every saving",
        'Put in your own prices, and remove the "# guess:" comments.',
    )


def _recorded_days(days: Sequence[DaySummary], *, is_tested: bool) -> Check | None:
    """A feed's days are all alike, so they would pass any test against chance."""
    if not comes_from_a_timetable(days):
        return passed("recorded_days", "the gain is measured on days as they were recorded") if is_tested else None
    return failed(
        "recorded_days",
        "the passengers come from a feeder's timetable and not from records, so no real day has tested the gain",
        "Add the feeder's recorded times or counts. With recorded times, set [calendar] first_date and last_date to "
        "their dates.",
    )


def _counted_share(days: Sequence[DaySummary]) -> Check:
    records, uncounted = sum(day.records for day in days), sum(day.uncounted_records for day in days)
    estimated, recorded = sum(day.estimated for day in days), sum(day.recorded for day in days)
    if not estimated:
        return passed("counted_share", "no passengers had to be estimated for uncounted vehicles")
    if uncounted > (1 - _LEAST_COUNTED) * records:
        return failed(
            "counted_share",
            f"only {1 - uncounted / records:.0%} of the vehicles are counted, which is too few to scale up from",
            "Count more vehicles, or move the counters between them.",
        )
    has_no_zero = not any(day.records_of_nobody for day in days)
    if uncounted and has_no_zero and sum(day.records_of_one for day in days) > _LIKELY_ZEROS * (records - uncounted):
        return failed(
            "counted_share",
            "empty counts were taken for uncounted vehicles and scaled up, yet they may mean nobody: many counts "
            "are 1, and none is 0",
            "If an empty count means nobody, write 0 there, or leave those rows out.",
        )
    share = recorded / (recorded + estimated)
    return passed("counted_share", f"the records hold about {share:.0%} of the passengers, and were scaled up")


def _stranded(facts: LineFacts) -> Check | None:
    """Whoever is recorded as boarding was carried, so a gain from carrying them comes from a fault of the config."""
    if not (facts.has_boardings and (gain := measure_gain([facts.pairs]))):
        return None
    if gain.extra_unserved >= 0 or gain.net.low > 0 or gain.with_unserved.mean <= 0:
        return passed("stranded", "no gain rests on the price of passengers whom today's timetable leaves unserved")
    return failed(
        "stranded",
        "the passengers whom today's timetable leaves unserved in the simulation are recorded as boarding, so they "
        "were carried",
        "Raise `capacity` to what a vehicle really carries, or add the departures that today's timetable lacks.",
    )


def _steady_arrivals(facts: LineFacts) -> Check | None:
    """A change that is too new or too small to be dated still shows in the gain of the latest days."""
    if facts.rescheduled_on:
        return failed(
            "steady_arrivals",
            f"the feeder's timetable changes on {facts.rescheduled_on}, and the proposal suits only the dates since",
            f"Set [calendar] first_date = {facts.rescheduled_on}, and plan the earlier dates in a run of their own. "
            "Until then, gtfs.zip has the proposal on all the dates.",
        )
    dates = sorted(facts.pairs)
    gains = [facts.pairs[day].cost_gain for day in dates]
    for count in range(1, len(gains) // 2 + 1):
        earlier, latest = gains[:-count], gains[-count:]
        if len(earlier) < _DAYS_OF_A_LEVEL or fmean(earlier) <= 0:
            break
        limit = fmean(earlier) - _OUTLIER_DEVIATIONS * standard_deviation(earlier) / count**0.5
        if max(latest) < fmean(earlier) / 2 and fmean(latest) < min(limit, 1e-9):
            return failed(
                "steady_arrivals",
                f"the gain is gone since {dates[-count]}, as if the arrival times changed then",
                "Run again once more days have come in. If those were exceptions, list them in [calendar] exclude.",
            )
    if facts.changed_on:
        return passed("steady_arrivals", f"the arrival times changed on {facts.changed_on}, so no earlier day is used")
    can_tell = len(facts.days) > _DAYS_OF_A_LEVEL
    return passed("steady_arrivals", "the pattern of arrivals has not changed") if can_tell else None


def _empty_hours(facts: LineFacts) -> Check:
    def count(times_s: Sequence[int], hour: int) -> int:
        return sum(time_s // 3600 == hour for time_s in times_s)

    hours = hours_without_passengers(comparable(facts.days).values())
    if not hours:
        return passed("empty_hours", "every hour that has records has passengers")
    found = f"the records from {in_words(hours)} never count a passenger"
    today = [count(facts.current_s, hour) if facts.current_s else 1 for hour in hours]
    if all(count(each, hour) >= had for each in facts.proposals_s for hour, had in zip(hours, today, strict=True)):
        return passed("empty_hours", f"{found}, but the proposal keeps their departures")
    periods = ", ".join(
        f'{{ window = ["{hour:02}:00", "{hour + 1:02}:00"], min_departures = {had} }}'
        for hour, had in zip(hours, today, strict=True)
        if had
    )
    return failed(
        "empty_hours",
        f"{found}, which is more likely a fault of the counters than an empty stop, and the proposal thins those hours",
        f"Mend the export, or keep their service with periods = [{periods}].",
    )


def _rest_of_line(facts: LineFacts) -> Check | None:
    cut, today = -facts.service_change[0], len(facts.current_s or ())
    if facts.knows_rest_of_line:
        return passed("rest_of_line", "the riders who board along the line are counted")
    if not facts.current_s:
        return None
    if cut <= _NOTABLE_CUT + 1e-9:
        return passed("rest_of_line", "the proposal makes no notable cut in service")
    return failed(
        "rest_of_line",
        f"it cuts the departures by {cut:.0%}, from {today} to {min(map(len, facts.proposals_s))}, and the riders who "
        "board further along the line are not counted",
        'Add their boardings as a source with role = "along_line", or keep nine tenths of the service with '
        f"min_departures = {math.ceil((1 - _NOTABLE_CUT) * today - 1e-9)}.",
    )


def _season(facts: LineFacts) -> Check | None:
    """A cut is wrong if demand will rise, and more service if it will fall. Better timing holds at any level."""
    if not facts.current_s:
        return None
    dates = list(facts.days)
    learnt = f"it holds for the season of {dates[0]} to {dates[-1]}"
    if facts.fall:
        return failed("season", facts.fall.finding, facts.fall.remedy)
    cuts, adds = facts.service_change[0] < -_NOTABLE_CUT, facts.service_change[1] > _NOTABLE_CUT
    for change, finding in _level_changes(facts):
        if (change > 0 and cuts) or (change < 0 and adds):
            return failed(
                "season",
                f"{learnt} only, and {finding}",
                "Plan each season from days like it: give it a day type with `dates`, or set [calendar] first_date and "
                "last_date around days with the demand that you expect.",
            )
    return passed("season", learnt)


def _level_changes(facts: LineFacts) -> list[tuple[float, str]]:
    """Each sign that the coming weeks will be busier or quieter, with its size and in words."""
    is_whole_line = is_counted_along_line(facts.days.values())
    days, same_type = (along_line(each) if is_whole_line else each for each in (facts.days, facts.same_type))
    levels, last = [day.passengers for day in days.values()], max(facts.days)
    usual, signs = median(levels), []
    if not usual:
        return []
    if (third := len(levels) // 3) >= _DAYS_OF_A_LEVEL:
        early, late = fmean(levels[:third]), fmean(levels[-third:])
        steps = mean_interval([after - before for before, after in zip(levels[:third], levels[-third:], strict=True)])
        if steps.low * steps.high > 0 and max(early, late) > (1 + _NOTABLE_TREND) * min(early, late):
            trend = "rising" if late > early else "falling"
            signs.append((late - early, f"demand is {trend}, from {early:,.0f} to {late:,.0f} passengers a day"))

    others = {day: each.passengers for day, each in same_type.items() if day not in facts.days and day < last}
    first_then, last_then = min(facts.days) - _YEAR, last - _YEAR
    ahead = [level for day, level in others.items() if last_then < day <= last_then + _WEEKS_AHEAD]
    behind = [level for day, level in others.items() if first_then <= day <= last_then]
    if min(len(ahead), len(behind)) >= _DAYS_OF_A_LEVEL and median(behind):
        if abs(change := median(ahead) / median(behind) - 1) > _NOTABLE_TREND:
            signs.append((change, f"last year the next six weeks were {abs(change):.0%} {_busier(change)}"))
        return signs

    by_month = defaultdict(list)
    for day, level in others.items():
        by_month[day.replace(day=1)].append(level)
    months = {month: median(own) for month, own in by_month.items() if len(own) >= _DAYS_OF_A_LEVEL}
    for change in (1, -1):
        odd = [
            month
            for month, level in months.items()
            if (level / usual if change > 0 else usual / max(level, 1e-9)) > 1 + _NOTABLE_SEASON
        ]
        if odd:
            signs.append(
                (change, f"other months were much {_busier(change)}: {some_of(f'{month:%B %Y}' for month in odd)}")
            )
    return signs


def _busier(change: float) -> str:
    return "busier" if change > 0 else "quieter"
