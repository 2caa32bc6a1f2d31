"""Which days a backtest holds back."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

# Two days are the fewest that give an interval. Three to fit is a judgement: one odd day is then outvoted.
LEAST_FIT_DAYS, LEAST_SCORED_DAYS = 3, 2


class HoldOut(NamedTuple):
    """The earlier dates that a backtest fits to, and the later ones that it scores on."""

    fitted: Sequence[date]
    scored: Sequence[date]

    @classmethod
    def of(cls, dates: Sequence[date], scored_share: float) -> "HoldOut":
        """Holds back the latest of one day type's dates, which are in order. Two or more leave some on each side."""
        count = min(max(math.floor(scored_share * len(dates) + 0.5), 1), len(dates) - 1)
        return cls(dates[:-count], dates[-count:]) if count > 0 else cls(dates, ())

    @property
    def first_scored(self) -> date:
        return self.scored[0] if self.scored else date.max


def has_enough_days(fit_days: int, scored_days: int) -> bool:
    """Whether a backtest of this size can give a verdict."""
    return fit_days >= LEAST_FIT_DAYS and scored_days >= LEAST_SCORED_DAYS
