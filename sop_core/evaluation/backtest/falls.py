"""Finds a fall in ridership that has lasted. One low day is broken or odd, but many in a row are news."""

import math
from collections.abc import Mapping
from datetime import date
from itertools import accumulate
from statistics import median
from typing import NamedTuple

# Judgements, set as wide as those for a broken day.
_LEAST_DAYS = 3  # of one type, on each side of the fall
_SETTLED_DAYS = 5  # before a long fall; fewer may have been a festival
_SURE_DAYS = 10  # so many low days in a row are a fall, however common single ones are
_REFERENCE_DAYS = 40  # the most that the earlier level is taken from
_MOST_SHARE = 0.4  # of the earlier level, on every day since
_LEAST_Z_SCORE = 4  # standard deviations of a Poisson count


class Fall(NamedTuple):
    """The latest days of one type, which all have far fewer passengers than those before."""

    since: date
    last_before: date
    days: int
    passengers_before: float  # medians
    passengers_since: float

    @property
    def finding(self) -> str:
        return (
            f"ridership has fallen: the latest {self.days} days in a row, since {self.since}, have "
            f"{self.passengers_since / self.passengers_before:.0%} of the earlier level ({self.passengers_since:,.0f} "
            f"passengers a day, down from {self.passengers_before:,.0f})"
        )

    @property
    def remedy(self) -> str:
        return (
            f"Either the counters or the service changed. If the fall is real, set [calendar] first_date = "
            f"{self.since}. If the counts are wrong, mend them, or set last_date = {self.last_before}."
        )


def is_far_below(value: float, usual: float, share: float) -> bool:
    """Small counts swing by chance, so the shortfall must also be beyond that."""
    return value < share * usual and usual - value > _LEAST_Z_SCORE * math.sqrt(usual)


def lasting_fall(passengers: Mapping[date, float]) -> Fall | None:
    """The longest run of latest days that are all far below the days before. They are of one type, oldest first."""
    dates, levels = list(passengers), list(passengers.values())
    most_since, highest = list(accumulate(reversed(levels), max))[::-1], max(levels, default=0)
    for first in range(_LEAST_DAYS, len(levels) - _LEAST_DAYS + 1):
        if most_since[first] < _MOST_SHARE * highest and first >= min(_SETTLED_DAYS, len(levels) - first):
            before = median(reference := levels[max(first - _REFERENCE_DAYS, 0) : first])
            were_low = [is_far_below(level, before, _MOST_SHARE) for level in reference]
            # Where low days are common, as with the weather on a ferry, it takes more of them in a row.
            has_lasted = len(levels) - first >= min(_LEAST_DAYS + sum(were_low), _SURE_DAYS)
            if has_lasted and not were_low[-1] and is_far_below(most_since[first], before, _MOST_SHARE):
                return Fall(dates[first], dates[first - 1], len(levels) - first, before, median(levels[first:]))
    return None
