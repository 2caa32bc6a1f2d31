"""The evidence on a rebuild: which lines stand or fall together, and what they gain.

Lines that share vehicles, berths, passengers, a link or a budget get one verdict, since one may lose so that another
gains more.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from sop_core.evaluation.backtest.comparison import Gain, Pairs, added_up, mean_interval, measure_gain
from sop_core.evaluation.verdict.checks import Check, Doubt, failed, passed, with_assumed
from sop_core.evaluation.verdict.judge import (
    ADOPT,
    KEEP_CURRENT,
    NO_CURRENT,
    DayTypeVerdicts,
    Evidence,
    JudgedAs,
    Judgement,
    LineVerdict,
    Saving,
    judge,
)
from sop_core.transit.timetable import LineId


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
    is_unchanged: bool = False  # its proposal is the timetable that runs today

    @property
    def id(self) -> LineId:
        return self.terminal_id, self.line_id


def judge_lines(lines: Sequence[LineEvidence], *, share_a_budget: bool) -> DayTypeVerdicts:
    """The verdicts on all the lines of one day type."""
    # Under a budget, one line's gain may be another's loss, so none can be left out of the sum.
    compared = lines if share_a_budget else [line for line in lines if line.pairs] or lines
    of_group: dict[tuple[LineId, ...], tuple[Judgement, bool]] = {}
    verdicts, in_doubt = [], set()
    for line in lines:
        judged_as, group = _group_of(line, lines, share_a_budget)
        if (key := tuple(each.id for each in group)) not in of_group:
            shared = _judge_together(group)
            of_group[key] = shared, _holds_without_doubts(shared.gain, group)
        shared, gain_holds = of_group[key]
        alone = shared if len(group) == 1 else _judge_together([line])
        checks = _settled_checks(line, gain_holds, _has_gain(shared.gain))
        judgement = alone._replace(verdict=shared.verdict, reason=shared.reason, checks=checks)
        verdicts.append(LineVerdict(line.terminal_id, line.line_id, judged_as, judgement))
        if not gain_holds:
            in_doubt.add(line.id)
    adopted = [line for line, each in zip(lines, verdicts, strict=True) if each.judgement.verdict == ADOPT]
    saving = added_up([line.pairs for line in adopted], [line.earlier_pairs for line in adopted]) if adopted else None
    return DayTypeVerdicts(verdicts, _judge_together(compared, in_doubt), saving)


def _judge_together(lines: Sequence[LineEvidence], in_doubt: Container[LineId] = ()) -> Judgement:
    """The verdict on lines that stand or fall together. A check that fails on one of them fails for all.

    The lines `in_doubt` keep the checks that they failed in a smaller group, whatever the others gain.
    """
    gain = measure_gain([line.pairs for line in lines], [line.earlier_pairs for line in lines])
    fit_days = min(line.fit_days for line in lines)
    test_days = gain.days if gain else min(line.scored_days for line in lines)
    holds = _holds_without_doubts(gain, lines)
    checks = tuple(
        check._replace(detail=f'on line "{line.line_id}" {check.detail}')
        if len(lines) > 1 and check.name != "feed"
        else check
        for line in lines
        for check in _settled_checks(line, holds and line.id not in in_doubt, _has_gain(gain))
    )
    has_current = all(line.has_current for line in lines)
    saving = Saving.of_costs(gain) if gain else None
    verdict, reason = judge(Evidence(saving, fit_days, test_days, checks, has_current))
    if verdict == NO_CURRENT and any(line.has_current for line in lines):
        unknown = ", ".join(line.line_id for line in lines if not line.has_current)
        reason = f"it stands or falls with lines whose current timetable is unknown ({unknown})"
    if all(line.is_unchanged for line in lines):
        verdict, reason = KEEP_CURRENT, "the proposal is the timetable that runs today"
    return Judgement(verdict, reason, len(lines), fit_days, test_days, gain, checks)


def _has_gain(gain: Gain | None) -> bool:
    return gain is not None and max(gain.cost.low, gain.with_unserved.low) > Saving.of_costs(gain).rounding


def _holds_without_doubts(gain: Gain | None, lines: Sequence[LineEvidence]) -> bool:
    """Whether the gain is beyond chance even if every doubt that nobody vouches for comes true."""
    if gain is None:
        return False
    doubts = [doubt for line in lines for doubt in line.doubts if doubt.matters and doubt.check not in line.assumed]
    left = [net - sum(doubt.daily_cost.get(day, 0.0) for doubt in doubts) for day, net in gain.daily_net.items()]
    return mean_interval(left).low > Saving.of_costs(gain).rounding


def _settled_checks(line: LineEvidence, gain_holds: bool, has_gain: bool) -> tuple[Check, ...]:
    """The line's checks, with each doubt in place of its namesake, unless that has failed already.

    A doubt is left out where there is no gain beyond chance to doubt.
    """
    checks = {check.name: check for check in line.checks}
    for doubt in line.doubts:
        if doubt.check in checks and checks[doubt.check].outcome == "failed":
            continue
        if not doubt.daily_cost or (doubt.matters and not has_gain):
            checks.pop(doubt.check, None)
        elif doubt.matters and (doubt.check in line.assumed or not gain_holds):
            checks[doubt.check] = failed(doubt.check, doubt.risk, doubt.remedy)
        else:
            checks[doubt.check] = passed(doubt.check, doubt.found)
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
