"""The verdict on a retiming. Vehicles tie its lines together, so all of a day type's lines stand or fall as one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sop_core.config import Project
from sop_core.evaluation.backtest.comparison import Gain, Interval, mean_interval
from sop_core.evaluation.connections.gain_range import RangePoint
from sop_core.evaluation.connections.interchanges import (
    LEAST_SCORED_DAYS,
    PROPOSED,
    HeldBack,
    Interchanges,
    ScoredConnections,
)
from sop_core.evaluation.connections.recorded import conditions_on
from sop_core.evaluation.connections.waits import Conditions, Connections, Ints, LineCalls, score_connections
from sop_core.evaluation.verdict.groups import DayTypeVerdicts, Judgement, LineVerdict
from sop_core.evaluation.verdict.judge import ADOPT, KEEP_CURRENT, ON_PAPER, TOO_LITTLE_HISTORY, after_checks
from sop_core.evaluation.verdict.shift_checks import retiming_checks
from sop_core.transit.days import Floats

_ROUNDING_MIN = 1e-9
_DAYS_TO_TRUST_A_TIE = 5
_UNKNOWN = Interval(math.nan, math.nan, math.nan)


class _Totals(NamedTuple):
    """Minutes and riders of one day, with a column for each line. A backtest has a row for each scored day."""

    riders: Floats
    current_min: Floats
    saved_min: Floats
    weighted_saved_min: Floats


@dataclass(frozen=True)
class _Evidence:
    """What one day type's lines gain: on held-back days if there are enough, and else as expected."""

    lines: Sequence[tuple[str, str]]  # terminal id and line id
    totals: _Totals
    fit_days: int
    test_days: int

    def gain(self, columns: slice) -> Gain | None:
        riders, current_min, saved_min, _ = (each[:, columns].sum(axis=1) for each in self.totals)
        if (passengers := float(riders.mean())) <= 0:
            return None
        return Gain(
            days=self.test_days,
            cost=_UNKNOWN,
            wait_min=mean_interval((saved_min / passengers).tolist()),
            opening_cost=math.nan,
            net=_UNKNOWN,
            with_unserved=_UNKNOWN,
            current_cost=0.0,
            current_wait_min=float(current_min.mean()) / passengers,
            extra_unserved=0.0,
            passengers=passengers,
        )


def judge_retiming(
    project: Project,
    scored: ScoredConnections,
    shifts_min: Ints,
    backtest: tuple[HeldBack, Ints] | None,
    points: Sequence[RangePoint],
) -> dict[str, DayTypeVerdicts]:
    """The verdicts of each day type on which anybody changes."""
    network = scored.interchanges.network
    moved: dict[str, set[int]] = {}
    for day_type in dict.fromkeys(point.day_type for point in points):
        services = {each for pattern in network.patterns if pattern.day_type == day_type for each, _ in pattern.own}
        moved[day_type] = {no for no in np.flatnonzero(shifts_min).tolist() if network.trips[no].service_id in services}
    evidence = {day_type: _evidence(scored, day_type, backtest) for day_type in moved}
    regions = {}
    for day_type, own in evidence.items():
        checks = retiming_checks(project, scored, day_type, points, is_backtested=own.test_days > 0)
        verdict, reason = after_checks(*_judge(own, moves=bool(moved[day_type])), checks)
        if verdict == ON_PAPER and not own.test_days:
            reason = "it shortens the waits, but " + next(each.detail for each in checks if each.outcome == "failed")
        gain = own.gain(slice(None))
        regions[day_type] = Judgement(verdict, reason, len(own.lines), own.fit_days, own.test_days, gain, checks)
    return {
        day_type: _with_lines(own, _with_shared_trips(day_type, regions, moved)) for day_type, own in evidence.items()
    }


def _judge(evidence: _Evidence, *, moves: bool) -> tuple[str, str]:
    saved, days = mean_interval(evidence.totals.weighted_saved_min.sum(axis=1).tolist()), evidence.test_days
    if not moves:
        return KEEP_CURRENT, "no shift within the limits saves enough waiting to be worth a change"
    if saved.mean <= _ROUNDING_MIN:
        return KEEP_CURRENT, "the shifts save no waiting" + (f" on {days} unseen days" if days else "")
    if not days:
        return ADOPT, "it shortens the waits at connections, with the same vehicles and every working connection kept"
    if saved.low > _ROUNDING_MIN:
        return ADOPT, f"it shortens the waits on {days} unseen days, by more than chance would explain"
    if days < _DAYS_TO_TRUST_A_TIE:
        return TOO_LITTLE_HISTORY, f"the waits look shorter, but {days} unseen days cannot tell that from chance"
    return KEEP_CURRENT, f"the gain on {days} unseen days is within chance"


def _with_shared_trips(day_type: str, regions: Mapping[str, Judgement], moved: Mapping[str, set[int]]) -> Judgement:
    """A trip has one shift on all its dates, so a day type with no gain follows one that shares its trips."""
    own = regions[day_type]
    for name, other in regions.items():
        if (
            own.verdict not in (ADOPT, ON_PAPER)
            and other.verdict in (ADOPT, ON_PAPER)
            and moved[day_type] & moved[name]
        ):
            return own._replace(
                verdict=other.verdict, reason=f"its trips move for the sake of {name}, when they run too"
            )
    return own


def _with_lines(evidence: _Evidence, region: Judgement) -> DayTypeVerdicts:
    lines = [
        LineVerdict(*line, "region", region._replace(lines=1, gain=evidence.gain(slice(number, number + 1))))
        for number, line in enumerate(evidence.lines)
    ]
    return DayTypeVerdicts(lines, region)


def _evidence(scored: ScoredConnections, day_type: str, backtest: tuple[HeldBack, Ints] | None) -> _Evidence:
    interchanges = scored.interchanges
    connections = interchanges.connections.where(interchanges.on_day_type(day_type))
    places = [(each.terminal_id, each.line_id) for each in connections.meetings if each.day_type == day_type]
    columns = {line: number for number, line in enumerate(dict.fromkeys(places))}
    column_no = np.array([columns.get((each.terminal_id, each.line_id), -1) for each in connections.meetings])
    calls, days, fit_days = scored.timetables[PROPOSED].calls, [interchanges.conditions], 0
    if backtest and len(held_back := _held_back_days(interchanges, day_type, backtest[0])) >= LEAST_SCORED_DAYS:
        calls, days, fit_days = connections.today.shifted(backtest[1]), held_back, len(backtest[0].fitted)
    share = connections.days / len(interchanges.network.planned_dates[day_type])
    rows = [_day_totals(connections, calls, conditions, share, column_no) for conditions in days]
    totals = _Totals(*map(np.array, zip(*rows, strict=True)))
    return _Evidence(list(columns), totals, fit_days, len(days) if fit_days else 0)


def _held_back_days(interchanges: Interchanges, day_type: str, held_back: HeldBack) -> list[Conditions]:
    return [
        conditions_on(day, interchanges.connections, interchanges.records, held_back.conditions)
        for day in held_back.scored
        if interchanges.network.config.calendar.day_type(day) == day_type
    ]


def _day_totals(
    connections: Connections, proposed: LineCalls, conditions: Conditions, share: Floats, column_no: Ints
) -> _Totals:
    now, then = (score_connections(connections, calls, conditions) for calls in (connections.today, proposed))
    figures = (1.0, now.wait_min, now.wait_min - then.wait_min, now.weighted_wait_min - then.weighted_wait_min)
    columns = column_no[connections.meeting_no]
    return _Totals(*(np.bincount(columns, now.riders * share * each).astype(float) for each in figures))
