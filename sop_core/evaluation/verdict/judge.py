"""The verdict: whether a measured gain is reason enough to change the timetable."""

from collections.abc import Iterable

from sop_core.evaluation.backtest.comparison import Gain
from sop_core.evaluation.verdict.checks import Check

ADOPT, KEEP_CURRENT, TOO_LITTLE_HISTORY = "adopt", "keep current", "too little history"
ON_PAPER, NO_CURRENT = "on paper", "no current timetable"
_LEAST_FIT_DAYS = 3
_LEAST_SCORED_DAYS = 2
_DAYS_TO_TRUST_A_TIE = 5
_TOLERATED_UNSERVED = 0.005  # of the passengers, beyond today's


def after_checks(verdict: str, reason: str, checks: Iterable[Check]) -> tuple[str, str]:
    """The verdict and its reason once the checks count: "adopt" becomes "on paper" if one of them failed."""
    doubts = list(dict.fromkeys(check.detail for check in checks if check.outcome == "failed"))
    if verdict != ADOPT or not doubts:
        return verdict, reason
    more = f" ({len(doubts) - 1} more in verdict_checks)" if len(doubts) > 1 else ""
    return ON_PAPER, f"the gain is beyond chance, but {doubts[0]}{more}"


def judge(gain: Gain | None, fit_days: int, scored_days: int, has_current: bool) -> tuple[str, str]:
    """The verdict and its reason."""
    days = gain.days if gain else scored_days
    if fit_days < _LEAST_FIT_DAYS or days < _LEAST_SCORED_DAYS or (gain is None and has_current):
        return TOO_LITTLE_HISTORY, (
            f"a backtest needs {_LEAST_FIT_DAYS} days to fit and {_LEAST_SCORED_DAYS} later ones to compare, and has "
            f"{fit_days} and {0 if gain is None and has_current else days}"
        )
    if gain is None:
        return NO_CURRENT, "there is nothing to compare with. Set `current`, or add a source of departures"
    if gain.passengers <= 1e-6:
        return KEEP_CURRENT, "no passenger is counted for it, which is more likely a fault of the config or the data"
    rounding = 1e-9 * max(gain.current_cost, 1)
    strands_more = gain.extra_unserved > _TOLERATED_UNSERVED * gain.passengers
    if min(gain.cost.low, gain.net.low) > rounding and not strands_more:
        return ADOPT, f"it costs less on {days} unseen days, by more than chance would explain"
    if gain.with_unserved.low > rounding and gain.extra_unserved < 0:
        return ADOPT, f"it carries {-gain.extra_unserved:,.1f} passengers a day whom today's timetable leaves unserved"
    if strands_more and gain.with_unserved.low <= rounding:
        return KEEP_CURRENT, f"the proposal leaves {gain.extra_unserved:,.1f} more passengers a day unserved"
    if strands_more:
        return ADOPT, f"it costs less, even at the price of {gain.extra_unserved:,.1f} more unserved passengers a day"
    if gain.cost.low > rounding:
        return KEEP_CURRENT, "it saves only by longer waits for those who come before the window opens"
    if gain.cost.mean <= rounding:
        return KEEP_CURRENT, f"the proposal costs no less on {days} unseen days"
    if days < _DAYS_TO_TRUST_A_TIE:
        return TOO_LITTLE_HISTORY, f"it looks cheaper, but {days} unseen days cannot tell that from chance"
    return KEEP_CURRENT, f"the gain on {days} unseen days is within chance"
