"""Says whether an adopted retiming still saves what it promised."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sop_core.evaluation.backtest.comparison import Interval, mean_interval
from sop_core.evaluation.verdict.outcomes import (
    GONE,
    GONE_SHARE,
    HOLDS,
    LEAST_DAYS,
    NOT_COMPARED,
    RECENT_DAYS,
    SMALLER,
    SMALLER_SHARE,
    TOO_EARLY,
    UNCLEAR,
    falls_short,
)
from sop_core.transit.adopted_retimings import AdoptedRetiming, Promise

_ROUNDING_MIN = 1e-6


class ShiftOutcome(NamedTuple):
    """How one day type of an adopted retiming has done. With no `days`, the gain is worked out from the timetables."""

    adoption: AdoptedRetiming
    promise: Promise
    superseded_on: date | None
    finding: str
    detail: str
    days: int = 0
    gain_min: Interval | None = None


def judge_shifts(
    promise: Promise, expected_min: float | None, recorded_min: Sequence[float] | None
) -> tuple[str, str, int, Interval | None]:
    """The finding, the same in words, the recorded days that it rests on, and the gain.

    `recorded_min` has the gain of each recorded day since the adoption, and is None if nothing is being recorded.
    """

    def in_words(saves: str, adds: str, gain_min: float) -> str:
        does = f"{saves} {gain_min:.2f} minutes off" if gain_min >= 0 else f"{adds} {-gain_min:.2f} minutes to"
        against = "" if promise.gain_min is None else f", against a promised gain of {promise.gain_min:z.2f}"
        return f"it {does} the mean {promise.measure}{against}"

    if recorded_min is not None and len(recorded_min) >= LEAST_DAYS:
        gain, days = mean_interval(recorded_min), len(recorded_min)
        spans = {f"on the {days} recorded days since": gain}
        if days > RECENT_DAYS:  # a long good spell would hide a feeder that has just moved
            spans = {f"on the latest {RECENT_DAYS} recorded days": mean_interval(recorded_min[-RECENT_DAYS:]), **spans}
        finding, span = _finding(promise, spans)
        chance = ", which is within chance" if finding == UNCLEAR else ""
        return finding, f"{span}, {in_words('took', 'added', spans[span].mean)}{chance}", days, gain
    if expected_min is None:
        return NOT_COMPARED, "the feeds no longer have its trips or its dates", 0, None
    gain = Interval(expected_min, expected_min, expected_min)
    finding, span = _finding(promise, {"by the timetables": gain})
    detail = f"{span}, {in_words('takes', 'adds', expected_min)}"
    if recorded_min is None or finding in (GONE, SMALLER):
        return finding, detail, 0, gain
    return (
        TOO_EARLY,
        f"it takes {LEAST_DAYS} recorded days to tell, and there are {len(recorded_min)}; {detail}",
        0,
        gain,
    )


def _finding(promise: Promise, spans: dict[str, Interval]) -> tuple[str, str]:
    """The finding, and the span of days that shows it. The last of the spans has all the days."""
    for finding, share in ((GONE, GONE_SHARE), (SMALLER, SMALLER_SHARE)):
        for span, gain in spans.items():
            if falls_short(gain, promise.gain_min, share):
                return finding, span
    span, gain = list(spans.items())[-1]
    # A day type may lose for the sake of another that shares its trips. That is no news if it was foreseen.
    foreseen_min = min(promise.gain_min or 0, 0) / SMALLER_SHARE
    if gain.high < foreseen_min - _ROUNDING_MIN:
        return GONE, span
    is_as_foreseen = (promise.gain_min or 0) <= _ROUNDING_MIN and gain.low >= foreseen_min - _ROUNDING_MIN
    return HOLDS if gain.low > _ROUNDING_MIN or is_as_foreseen else UNCLEAR, span
