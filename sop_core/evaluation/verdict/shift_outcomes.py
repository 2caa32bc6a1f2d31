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


class Finding(NamedTuple):
    """The last fields of a `ShiftOutcome`."""

    finding: str
    detail: str
    days: int = 0
    gain_min: Interval | None = None


def judge_expected(promise: Promise, gain_min: float | None, lateness_days: int = 0) -> Finding:
    """The finding on a gain that is worked out from the timetables, and from the lateness of some days since."""
    if gain_min is None:
        return Finding(NOT_COMPARED, "the feeds no longer have its trips or its dates")
    gain = Interval(gain_min, gain_min, gain_min)
    basis = f"with the lateness of the {lateness_days} recorded days since" if lateness_days else "by the timetables"
    detail = f"{basis}, {_in_words(promise, 'takes', 'adds', gain_min)}"
    return Finding(_finding(promise, {basis: gain})[0], detail, lateness_days, gain)


def judge_recorded(promise: Promise, expected_min: float | None, gains_min: Sequence[float]) -> Finding:
    """The finding on the gains of the recorded days since. Before there are enough, only a shortfall is told."""
    if (days := len(gains_min)) < LEAST_DAYS:
        expected = judge_expected(promise, expected_min)
        if expected.finding in (GONE, SMALLER, NOT_COMPARED):
            return expected
        detail = f"it takes {LEAST_DAYS} recorded days to tell, and there are {days}; {expected.detail}"
        return expected._replace(finding=TOO_EARLY, detail=detail)
    gain = mean_interval(gains_min)
    spans = {f"on the {days} recorded days since": gain}
    if days > RECENT_DAYS:  # a long good spell would hide a feeder that has just moved
        spans = {f"on the latest {RECENT_DAYS} recorded days": mean_interval(gains_min[-RECENT_DAYS:]), **spans}
    finding, span = _finding(promise, spans)
    chance = ", which is within chance" if finding == UNCLEAR else ""
    return Finding(finding, f"{span}, {_in_words(promise, 'took', 'added', spans[span].mean)}{chance}", days, gain)


def _in_words(promise: Promise, saves: str, adds: str, gain_min: float) -> str:
    does = f"{saves} {gain_min:.2f} minutes off" if gain_min >= 0 else f"{adds} {-gain_min:.2f} minutes to"
    against = "" if promise.gain_min is None else f", against a promised gain of {promise.gain_min:z.2f}"
    return f"it {does} the mean {promise.measure}{against}"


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
