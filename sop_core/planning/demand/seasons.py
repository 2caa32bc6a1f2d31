"""Finds spells of dates, such as school holidays, whose ridership is so unlike the rest that they need a day type."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.config.calendar import Calendar
from sop_core.config.day_types import WEEKDAYS
from sop_core.transit.clock import DateRange, days_between
from sop_core.transit.days import DaySummary, Floats, Summaries, comes_from_a_timetable, comparable

# Chosen on the seeds from 0 of `benchmarks/seasons.py`, which counts the false and the missed suggestions.
_LEAST_RATIO = 1.3  # of the two levels; the verdict's check `season` takes the same change as notable
_LEAST_SEPARATION = 4.25  # the gap between the levels, in standard deviations of a day about its own
_LONG_SEPARATION = 2.5  # the same where the spells last for months, which weather does not
_DAYS_OF_A_LONG_SPELL = 90  # by the calendar, on average
_LEAST_DAYS = 5  # of each kind: a week of weekdays, and the fewest that give a verdict
_LEAST_SPELL_DAYS = 4  # in a row: a week with a public holiday in it. Fewer may be weather, or a strike
_SWITCH_COST = 1.5  # of a change of level, in days that lie wholly at the wrong one
_STEP_OVER_TREND = 0.7  # a single step must leave at most this share of the error that a straight line leaves
_LEAST_HOURS_SHARE = 0.5  # of the usual hours with records; a day with fewer is a partial export
_MOST_ROUNDS = 10


class Season(NamedTuple):
    """The dates of one day type that stand apart from its others, which are more."""

    day_type: str
    spells: list[DateRange]
    days: int
    passengers: float  # on a median day of the spells
    other_days: int
    other_passengers: float
    comes_back: bool  # False for a single step, which may as well be a change for good
    terminal_id: str | None = None  # if it shows there, and not in the region's total


def find_seasons(calendar: Calendar, summaries: Summaries) -> list[Season]:
    """The clearest split of each day type without dates that has one."""
    by_type: defaultdict[str | None, dict[str, dict[date, float]]] = defaultdict(dict)
    for terminal_id, every_day in summaries.items():
        own: defaultdict[str | None, dict[date, DaySummary]] = defaultdict(dict)
        for day in sorted(day for day in every_day if not calendar.excludes(day)):
            own[calendar.day_type(day)][day] = every_day[day]
        for day_type, days in own.items():
            if not comes_from_a_timetable(days.values()) and (whole := _whole_days(days)):
                by_type[day_type][terminal_id] = whole
    found = (next(_splits(name, by_type[name]), None) for name in calendar.names if not calendar.has_dates(name))
    return [each._replace(spells=list(_around_dated_types(each, calendar))) for each in found if each]


def _around_dated_types(season: Season, calendar: Calendar) -> Iterator[DateRange]:
    """The spells, cut where a day type has the same days of the week by date. The config would refuse the overlap."""
    weekdays = calendar.days_of(season.day_type)

    def is_free(day: date) -> bool:
        weekday = WEEKDAYS[day.weekday()]
        return not any(weekday in each.days and each.span_around(day) for each in calendar.day_types.values())

    for first, last in season.spells:
        days = days_between(first, last)
        for free, run in groupby((day for day in days if WEEKDAYS[day.weekday()] in weekdays), is_free):
            if free and (own := list(run)):
                yield own[0], own[-1]


def _whole_days(days: Mapping[date, DaySummary]) -> dict[date, float]:
    """The passengers of each day, but for those whose records are cut short."""
    counted = comparable(days)
    usual_hours = median(each.hours_with_records.bit_count() for each in counted.values())
    return {
        day: each.passengers
        for day, each in counted.items()
        if each.passengers > 0 and each.hours_with_records.bit_count() >= _LEAST_HOURS_SHARE * usual_hours
    }


def _splits(day_type: str, by_terminal: Mapping[str, Mapping[date, float]]) -> Iterator[Season]:
    """That of the region, and then those of single terminals, busiest first. A step at one terminal is no season."""
    if season := split_in_two(day_type, _region_total(list(by_terminal.values()))):
        yield season
    for terminal_id in sorted(by_terminal, key=lambda each: -sum(by_terminal[each].values())):
        if (season := split_in_two(day_type, by_terminal[terminal_id])) and season.comes_back:
            yield season._replace(terminal_id=terminal_id)


def _region_total(terminals: Sequence[Mapping[date, float]]) -> dict[date, float]:
    """Of the days that most riders' terminals have. Those that are missing count as busy as the rest are that day."""
    usual, totals = [median(days.values()) for days in terminals], {}
    for day in sorted({day for days in terminals for day in days}):
        share = sum(level for level, days in zip(usual, terminals, strict=True) if day in days) / sum(usual)
        if share > 1 / 2:
            totals[day] = sum(days.get(day, 0) for days in terminals) / share
    return totals


def split_in_two(day_type: str, passengers: Mapping[date, float]) -> Season | None:
    """The spells at a second level, if there clearly is one. The dates are in order, and each has passengers."""
    if len(passengers) < 2 * _LEAST_DAYS:
        return None
    dates, counts = list(passengers), np.array(list(passengers.values()))
    weekdays = np.array([day.weekday() for day in dates])
    levels = _less_weekly_pattern(np.log(counts), weekdays, np.zeros(len(dates), bool))
    is_apart = _two_levels(levels)
    if is_apart.sum() < _LEAST_DAYS:
        return None
    runs = [(apart, [no for no, _ in run]) for apart, run in groupby(enumerate(is_apart), key=lambda each: each[1])]
    spells, comes_back = [(dates[nos[0]], dates[nos[-1]]) for apart, nos in runs if apart], len(runs) > 2
    is_long = comes_back and fmean((last - first).days for first, last in spells) >= _DAYS_OF_A_LONG_SPELL
    levels = _less_weekly_pattern(np.log(counts), weekdays, is_apart)
    if not _are_far_apart(levels, is_apart, _LONG_SEPARATION if is_long else _LEAST_SEPARATION):
        return None
    if not comes_back and not _is_a_step(levels, is_apart):
        return None
    inside, outside = counts[is_apart].tolist(), counts[~is_apart].tolist()
    return Season(day_type, spells, len(inside), median(inside), len(outside), median(outside), comes_back)


def _less_weekly_pattern(levels: Floats, weekdays: NDArray[np.int64], is_apart: NDArray[np.bool_]) -> Floats:
    """The levels without what each day of the week adds, such as a quiet Friday."""
    residuals = levels - _level_of_own_kind(levels, is_apart)
    added = {weekday: np.median(residuals[weekdays == weekday]) for weekday in set(weekdays.tolist())}
    return np.array([level - added[weekday] for level, weekday in zip(levels, weekdays.tolist(), strict=True)])


def _level_of_own_kind(levels: Floats, is_apart: NDArray[np.bool_]) -> Floats:
    medians = {kind: np.median(levels[is_apart == kind]) for kind in set(is_apart.tolist())}
    return np.array([medians[kind] for kind in is_apart.tolist()])


def _two_levels(levels: Floats) -> NDArray[np.bool_]:
    """Which days are at the rarer of two levels. The days and the levels are fitted in turn, as in k-means."""
    spells = np.median(np.lib.stride_tricks.sliding_window_view(levels, _LEAST_DAYS), axis=1)
    low, high = spells.min(), spells.max()
    is_high = np.zeros(len(levels), bool)
    for _ in range(_MOST_ROUNDS):
        if high - low < math.log(_LEAST_RATIO):
            return np.zeros(len(levels), bool)
        before, is_high = is_high, _cheapest_path(((levels - low) / (high - low)).clip(0, 1))
        if is_high.all() or not is_high.any() or (is_high == before).all():
            break
        low, high = np.median(levels[~is_high]), np.median(levels[is_high])
    is_apart = is_high if 2 * is_high.sum() < len(levels) else ~is_high
    runs = (list(run) for _, run in groupby(is_apart.tolist()))
    return np.array([apart and len(run) >= _LEAST_SPELL_DAYS for run in runs for apart in run])


def _cheapest_path(heights: Floats) -> NDArray[np.bool_]:
    """Viterbi's path through a low and a high state, for heights from 0 to 1. True is high."""
    advantages = [0.0]  # of being in the high state after each day, over the low one
    for height in heights.tolist():
        advantages.append(min(max(advantages[-1], -_SWITCH_COST), _SWITCH_COST) + 2 * height - 1)
    path = [advantages[-1] > 0]
    for advantage in reversed(advantages[1:-1]):
        path.append(advantage > 0 if abs(advantage) > _SWITCH_COST else path[-1])
    return np.array(path[::-1])


def _are_far_apart(levels: Floats, is_apart: NDArray[np.bool_], least_separation: float) -> bool:
    """Whether the gap between the two levels matters, and is wide beside the scatter of the days."""
    gap = abs(np.median(levels[is_apart]) - np.median(levels[~is_apart]))
    residuals = (levels - _level_of_own_kind(levels, is_apart)).clip(-gap / 2, gap / 2)  # an odd day tells little
    return bool(gap >= max(math.log(_LEAST_RATIO), least_separation * residuals.std()))


def _is_a_step(levels: Floats, is_apart: NDArray[np.bool_]) -> bool:
    """Whether two levels fit far better than steady growth or decline."""
    days = np.arange(len(levels))
    about_trend = levels - np.polyval(np.polyfit(days, levels, 1), days)
    return bool(
        np.abs(levels - _level_of_own_kind(levels, is_apart)).mean() < _STEP_OVER_TREND * np.abs(about_trend).mean()
    )
