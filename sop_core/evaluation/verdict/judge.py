"""The verdict: whether a gain is reason enough to change the timetable.

Each job first groups what stands or falls together, and `judge` then gives each group's evidence one verdict.
"""

from typing import Literal, NamedTuple

from sop_core.evaluation.backtest.comparison import Gain, Interval
from sop_core.evaluation.backtest.hold_out import LEAST_FIT_DAYS, LEAST_SCORED_DAYS, has_enough_days
from sop_core.evaluation.queues.kpis import CURRENT, CURRENT_EVENED, CURRENT_SCHEDULED
from sop_core.evaluation.verdict.checks import Check

ADOPT, KEEP_CURRENT, TOO_LITTLE_HISTORY = "adopt", "keep current", "too little history"
ON_PAPER, NO_CURRENT = "on paper", "no current timetable"
JudgedAs = Literal["line", "terminal", "link", "region"]
# Both are judgements, whose effect `benchmarks/verdicts.py` measures.
_DAYS_TO_TRUST_A_TIE = 5  # a working week
_TOLERATED_UNSERVED = 0.005  # of the passengers, beyond today's


class Words(NamedTuple):
    """How a job speaks of its gain. `Saving.in_words` puts figures in the braces."""

    gains: str
    seems_to_gain: str
    gains_nothing: str
    has_figures: bool = False
    keeps: str = ""  # what it says after a gain that no unseen days have tested


OF_COSTS = Words(
    "it costs {amount} a day less{range} than {today}",
    "it looks {amount} a day cheaper{range} than {today}",
    "the proposal costs {amount} a day more{range} than {today}",
    has_figures=True,
)
OF_WAITS = Words(
    "it shortens the waits",
    "the waits look shorter",
    "the shifts save no waiting",
    keeps=" at the terminals, with the same vehicles and the usual connections there kept",
)
OF_JOURNEYS = Words(
    "it shortens whole journeys",
    "whole journeys look shorter",
    "the shifts do not shorten whole journeys",
    keeps=", with the same vehicles",
)
TODAYS = {
    CURRENT: "today's timetable",
    CURRENT_SCHEDULED: "today's worked-out schedule",
    CURRENT_EVENED: "today's timetable evened out",
}


class Saving(NamedTuple):
    """What a proposal saves a day, in money or in minutes."""

    gross: Interval
    net: Interval  # less what it costs those who already wait when the window opens
    with_unserved: Interval  # the net saving, with the price of those who are never carried
    passengers: float
    extra_unserved: float = 0.0
    rounding: float = 1e-9
    compared_with: str = CURRENT

    @classmethod
    def of_costs(cls, gain: Gain) -> "Saving":
        rounding = 1e-9 * max(gain.current_cost, 1)
        figures = (gain.cost, gain.net, gain.with_unserved, gain.passengers, gain.extra_unserved)
        return cls(*figures, rounding, gain.compared_with)

    def in_words(self, phrase: str) -> str:
        """One of a job's phrases, with the figures of this saving in it."""
        low, high = sorted(each if self.gross.mean > 0 else -each for each in self.gross[1:])
        span = "" if _money(low) == _money(high) else f" ({_money(low)} to {_money(high)})"
        return phrase.format(amount=_money(abs(self.gross.mean)), range=span, today=TODAYS[self.compared_with])


class Evidence(NamedTuple):
    """What some lines save together, and the days and the checks that this rests on."""

    saving: Saving | None  # None if no day can be compared
    fit_days: int
    test_days: int
    checks: tuple[Check, ...] = ()
    has_current: bool = True
    words: Words = OF_COSTS
    is_backtested: bool = True  # else the saving is worked out from timetables, and chance has no part in it


class Judgement(NamedTuple):
    """The verdict on some lines taken together, and the gain that it rests on."""

    verdict: str
    reason: str
    lines: int
    fit_days: int
    test_days: int
    gain: Gain | None
    checks: tuple[Check, ...] = ()


class LineVerdict(NamedTuple):
    """A line's own gain, with the verdict of the group that it stands or falls with."""

    terminal_id: str
    line_id: str
    judged_as: JudgedAs
    judgement: Judgement


class DayTypeVerdicts(NamedTuple):
    """The verdict on each line, and on all the compared lines together."""

    lines: list[LineVerdict]
    region: Judgement
    recommended: Interval | None = None  # the daily saving in money of the lines whose verdict is to adopt

    def because(self, reason: str) -> "DayTypeVerdicts":
        """The same verdicts, for another reason."""
        lines = [line._replace(judgement=line.judgement._replace(reason=reason)) for line in self.lines]
        return self._replace(lines=lines, region=self.region._replace(reason=reason))


def judge(evidence: Evidence) -> tuple[str, str]:
    """The verdict and its reason. It is never "adopt" if one of the checks failed."""
    verdict, reason = _on_unseen_days(evidence) if evidence.is_backtested else _as_expected(evidence)
    doubts = list(dict.fromkeys(check.detail for check in evidence.checks if check.outcome == "failed"))
    if verdict != ADOPT or not doubts:
        return verdict, reason
    if not evidence.is_backtested:
        return ON_PAPER, f"{evidence.words.gains}, but {doubts[0]}"
    more = f" ({len(doubts) - 1} more in verdict_checks)" if len(doubts) > 1 else ""
    return ON_PAPER, f"{reason if evidence.words.has_figures else 'the gain is beyond chance'}, but {doubts[0]}{more}"


def _as_expected(evidence: Evidence) -> tuple[str, str]:
    saving, words = evidence.saving, evidence.words
    if saving is None or saving.net.mean <= saving.rounding:
        return KEEP_CURRENT, words.gains_nothing
    return ADOPT, words.gains + words.keeps


def _on_unseen_days(evidence: Evidence) -> tuple[str, str]:
    saving, days, words = evidence.saving, evidence.test_days, evidence.words
    if saving is None and evidence.has_current:
        days = 0
    if not has_enough_days(evidence.fit_days, days):
        return TOO_LITTLE_HISTORY, (
            f"a backtest needs {LEAST_FIT_DAYS} days to fit and {LEAST_SCORED_DAYS} later ones to compare, and has "
            f"{evidence.fit_days} and {days}"
        )
    if saving is None:
        return NO_CURRENT, "there is nothing to compare with. Set `current`, or add a source of departures"
    return _by_saving(saving, days, words)


def _by_saving(saving: Saving, days: int, words: Words) -> tuple[str, str]:
    """Each reason gives the figure that decided it."""
    gross, net, with_unserved, passengers, unserved, rounding, _ = saving
    if passengers <= 1e-6:
        return KEEP_CURRENT, "no passenger is counted for it, which is more likely a fault of the config or the data"
    outcome = saving.in_words(words.gains if gross.mean > rounding else words.gains_nothing)
    all_told = f"{_money(with_unserved.mean)} a day ({_money(with_unserved.low)} to {_money(with_unserved.high)})"
    strands_more = unserved > _TOLERATED_UNSERVED * passengers
    if min(gross.low, net.low) > rounding and not strands_more:
        return ADOPT, f"{outcome} on {days} unseen days, by more than chance would explain"
    if with_unserved.low > rounding and unserved < 0:
        return ADOPT, (
            f"{outcome}, and carries {-unserved:,.1f} more passengers a day, whom that leaves unserved. Counting their "
            f"price (unserved_cost), it gains {all_told}"
        )
    if strands_more and with_unserved.low <= rounding:
        return KEEP_CURRENT, (
            f"the proposal leaves {unserved:,.1f} more passengers a day unserved. Counting their price "
            f"(unserved_cost), its saving is {all_told}"
        )
    if strands_more:
        return ADOPT, f"{outcome}, and gains {all_told} even at the price of {unserved:,.1f} more unserved passengers"
    if gross.low > rounding:
        return KEEP_CURRENT, (
            f"{outcome}, but longer waits for those who come before the window opens take "
            f"{_money(gross.mean - net.mean)} of that"
        )
    if gross.mean <= rounding:
        return KEEP_CURRENT, f"{outcome} on {days} unseen days"
    if days < _DAYS_TO_TRUST_A_TIE:
        seeming = saving.in_words(words.seems_to_gain)
        return TOO_LITTLE_HISTORY, f"{seeming}, but {days} unseen days cannot tell that from chance"
    found = f": {outcome}" if words.has_figures else ""
    return KEEP_CURRENT, f"the gain on {days} unseen days is within chance{found}"


def _money(amount: float) -> str:
    """Whole units, unless that would hide much of the amount."""
    return f"{amount:z,.{1 if abs(amount) < 10 else 0}f}".removesuffix(".0")
