"""Which lines stand or fall together, and the verdict on each.

Lines that share vehicles, berths, passengers, a link or a budget get one verdict, since one may lose so that another
gains more.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from sop_core.evaluation.backtest.comparison import Gain, Pairs, mean_interval, measure_gain
from sop_core.evaluation.verdict.checks import Check, Doubt, failed, passed, with_assumed
from sop_core.evaluation.verdict.judge import NO_CURRENT, after_checks, judge

JudgedAs = Literal["line", "terminal", "link", "region"]


class LineEvidence(NamedTuple):
    """What the backtest found for one line on one day type, and what ties the line to others."""

    terminal_id: str
    line_id: str
    is_coupled: bool  # with the other lines of its terminal
    feeds_terminal_id: str | None
    fit_days: int
    scored_days: int
    has_current: bool
    pairs: Pairs  # the scored days
    earlier_pairs: Pairs
    checks: tuple[Check, ...]
    doubts: tuple[Doubt, ...]
    assumed: tuple[str, ...]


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


def judge_lines(lines: Sequence[LineEvidence], *, share_a_budget: bool) -> DayTypeVerdicts:
    """The verdicts on all the lines of one day type."""
    # Under a budget, one line's gain may be another's loss, so none can be left out of the sum.
    region = judge_together(lines if share_a_budget else [line for line in lines if line.pairs] or lines)
    verdicts = []
    for line in lines:
        judged_as, group = _group_of(line, lines, share_a_budget)
        own = judge_together([line])
        shared = region if share_a_budget else own if len(group) == 1 else judge_together(group)
        checks = _settled_checks(line, _holds_without_doubts(shared.gain, group))
        judgement = own._replace(verdict=shared.verdict, reason=shared.reason, checks=checks)
        verdicts.append(LineVerdict(line.terminal_id, line.line_id, judged_as, judgement))
    return DayTypeVerdicts(verdicts, region)


def judge_together(lines: Sequence[LineEvidence]) -> Judgement:
    """The verdict on lines that stand or fall together. A check that fails on one of them fails for all."""
    gain = measure_gain([line.pairs for line in lines], [line.earlier_pairs for line in lines])
    fit_days = min(line.fit_days for line in lines)
    test_days = gain.days if gain else min(line.scored_days for line in lines)
    verdict, reason = judge(gain, fit_days, test_days, all(line.has_current for line in lines))
    if verdict == NO_CURRENT and any(line.has_current for line in lines):
        unknown = ", ".join(line.line_id for line in lines if not line.has_current)
        reason = f"it stands or falls with lines whose current timetable is unknown ({unknown})"
    holds = _holds_without_doubts(gain, lines)
    by_line = [(line, check) for line in lines for check in _settled_checks(line, holds)]
    checks = tuple(
        check._replace(detail=f'on line "{line.line_id}" {check.detail}') if len(lines) > 1 else check
        for line, check in by_line
    )
    return Judgement(*after_checks(verdict, reason, checks), len(lines), fit_days, test_days, gain, checks)


def _matters(doubt: Doubt) -> bool:
    return math.fsum(doubt.daily_cost.values()) > 1e-6


def _holds_without_doubts(gain: Gain | None, lines: Sequence[LineEvidence]) -> bool:
    """Whether the gain is beyond chance even if every doubt that nobody vouches for comes true."""
    if gain is None:
        return False
    doubts = [doubt for line in lines for doubt in line.doubts if _matters(doubt) and doubt.check not in line.assumed]
    left = [net - sum(doubt.daily_cost.get(day, 0.0) for doubt in doubts) for day, net in gain.daily_net.items()]
    return mean_interval(left).low > 1e-9 * max(gain.current_cost, 1)


def _settled_checks(line: LineEvidence, gain_holds: bool) -> tuple[Check, ...]:
    """The line's checks, with each doubt in place of its namesake, unless that has failed already."""
    checks = {check.name: check for check in line.checks}
    for doubt in line.doubts:
        if doubt.check not in checks or checks[doubt.check].outcome == "passed":
            is_open = _matters(doubt) and (doubt.check in line.assumed or not gain_holds)
            checks[doubt.check] = (
                failed(doubt.check, doubt.risk, doubt.remedy) if is_open else passed(doubt.check, doubt.found)
            )
    return with_assumed(checks.values(), line.assumed)


def _group_of(
    line: LineEvidence, lines: Sequence[LineEvidence], share_a_budget: bool
) -> tuple[JudgedAs, Sequence[LineEvidence]]:
    if share_a_budget:
        return "region", lines
    neighbours = [each for each in lines if each.terminal_id == line.terminal_id] if line.is_coupled else [line]
    linked = _linked(line, lines)
    if len({each.terminal_id for each in linked}) > 1 and all(each.pairs for each in neighbours):
        return "link", linked
    return "terminal" if len(neighbours) > 1 else "line", neighbours


def _linked(line: LineEvidence, lines: Sequence[LineEvidence]) -> list[LineEvidence]:
    """The compared lines that a chain of feeders joins to this one. A retimed feeder may break their connections."""

    def are_joined(one: LineEvidence, other: LineEvidence) -> bool:
        is_shared = one.is_coupled and one.terminal_id == other.terminal_id
        return is_shared or one.feeds_terminal_id == other.terminal_id or other.feeds_terminal_id == one.terminal_id

    group = [line] if line.pairs else []
    for member in group:
        group += [each for each in lines if are_joined(member, each) and each.pairs and each not in group]
    return group
