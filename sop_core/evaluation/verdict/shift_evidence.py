"""The evidence on a retiming: which day types stand or fall together, and what they gain.

Vehicles tie all of a day type's lines together, and a trip has one shift on all its dates.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sop_core.config import Project
from sop_core.evaluation.backtest.comparison import Gain, Interval, mean_interval
from sop_core.evaluation.backtest.hold_out import HoldOut
from sop_core.evaluation.connections.gain_range import RangePoint
from sop_core.evaluation.connections.interchanges import PROPOSED, Interchanges, ScoredConnections
from sop_core.evaluation.connections.model import Conditions, Connections, Ints, LineCalls
from sop_core.evaluation.connections.recorded import conditions_on
from sop_core.evaluation.connections.waits import score_connections
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.evaluation.verdict.checks import Check, feed_checks
from sop_core.evaluation.verdict.judge import (
    ADOPT,
    OF_JOURNEYS,
    OF_WAITS,
    ON_PAPER,
    DayTypeVerdicts,
    Evidence,
    Judgement,
    LineVerdict,
    Saving,
    judge,
)
from sop_core.evaluation.verdict.shift_checks import feeder_checks, retiming_checks, seat_checks, whole_journey_checks
from sop_core.transit.days import Floats
from sop_core.transit.timetable import LineId

_UNKNOWN = Interval(math.nan, math.nan, math.nan)
_OF_NO_SHIFT = OF_WAITS._replace(gains_nothing="no shift within the limits saves enough waiting to be worth a change")
_OF_NONE_FOUND = OF_JOURNEYS._replace(gains_nothing="no shift was found within the limits that is worth a change")


class _Totals(NamedTuple):
    """Minutes and riders of one day, with a column for each line. A backtest has a row for each scored day."""

    riders: Floats
    current_min: Floats
    saved_min: Floats
    weighted_saved_min: Floats


@dataclass(frozen=True)
class _DayTypeGain:
    """What one day type's lines gain: on held-back days if there are enough, and else as expected."""

    lines: Sequence[LineId]
    totals: _Totals
    fit_days: int
    test_days: int
    planned_days: int
    journey_saved_min: float | None = None  # where whole journeys are the objective

    @property
    def saved_min(self) -> Interval:
        """The weighted minutes that all the lines save a day. What is only expected has no margin."""
        if self.journey_saved_min is not None:
            return Interval(*[self.journey_saved_min] * 3)
        saved = mean_interval(self.totals.weighted_saved_min.sum(axis=1).tolist())
        return saved if self.test_days else Interval(saved.mean, saved.mean, saved.mean)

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
    backtest: tuple[HoldOut, Ints] | None,
    points: Sequence[RangePoint],
    feed_fault: str | None = None,
    lacking: Sequence[str] = (),
    journeys: ScoredJourneys | None = None,
) -> dict[str, DayTypeVerdicts]:
    """The verdicts of each day type on which anybody changes.

    `feed_fault` says why no feed could be written, and `lacking` names the feeders' files that could not be read.
    """
    network = scored.interchanges.network
    aimed_at = journeys.by_day_type if journeys and network.config.limits.objective == "journeys" else None
    day_types = list(aimed_at or dict.fromkeys(point.day_type for point in points))
    moved = {name: set(np.flatnonzero(shifts_min * network.days_by_day_type[name]).tolist()) for name in day_types}
    gains = {name: _day_type_gain(scored, name, None if aimed_at else backtest) for name in day_types}
    for name, each in (aimed_at or {}).items():
        gains[name] = replace(gains[name], journey_saved_min=each.figures.saved_min)
    checks = {
        name: feed_checks(feed_fault)
        + feeder_checks(project, lacking)
        + whole_journey_checks(project, journeys, name)
        + (
            seat_checks(project, scored, name)
            if aimed_at
            else retiming_checks(project, scored, name, points, is_backtested=gains[name].test_days > 0)
        )
        for name in day_types
    }
    verdicts = {}
    for group in _sharing_trips(moved):
        evidence = _together([gains[name] for name in group], moves=bool(moved[group[0]]))
        for name in group:
            verdict, reason = judge(evidence._replace(checks=tuple(_seen_from(name, group, checks))))
            if len(group) > 1:
                reason = _with_others(verdict, reason, name, {each: gains[each] for each in group})
            verdicts[name] = _with_lines(gains[name], verdict, reason, checks[name])
    return {name: verdicts[name] for name in day_types}


def _sharing_trips(moved: Mapping[str, set[int]]) -> Iterator[list[str]]:
    """The day types, in groups that a chain of moved trips joins."""
    left = list(moved)
    while left:
        group = [left.pop(0)]
        for name in group:
            group += [other for other in left if moved[name] & moved[other]]
            left = [other for other in left if other not in group]
        yield group


def _together(gains: Sequence[_DayTypeGain], *, moves: bool) -> Evidence:
    """The saving on a mean planned date. The day types' scored days are apart, so their variances add up."""
    shares = np.array([each.planned_days for each in gains]) / sum(each.planned_days for each in gains)
    means, lows, _ = np.array([each.saved_min for each in gains]).T
    mean, margin = float(shares @ means), float(np.linalg.norm(shares * (means - lows)))
    saved, test_days = Interval(mean, mean - margin, mean + margin), sum(each.test_days for each in gains)
    words = (OF_WAITS, _OF_NO_SHIFT) if gains[0].journey_saved_min is None else (OF_JOURNEYS, _OF_NONE_FOUND)
    return Evidence(
        Saving(saved, saved, saved, passengers=sum(float(each.totals.riders.sum()) for each in gains)),
        fit_days=max(each.fit_days for each in gains),
        test_days=test_days,
        words=words[not moves],
        is_backtested=moves and test_days > 0,
    )


def _seen_from(day_type: str, group: Sequence[str], checks: Mapping[str, Sequence[Check]]) -> Iterator[Check]:
    """A day type's own checks, and then those of its group that found something else."""
    yield from checks[day_type]
    for name in group:
        for check in checks[name]:
            if check not in checks[day_type]:
                yield check._replace(detail=f"its trips also run on {name}, when {check.detail}")


def _with_others(verdict: str, reason: str, day_type: str, group: Mapping[str, _DayTypeGain]) -> str:
    """The group's reason, worded so that it is true of one of its day types."""
    others = [name for name in group if name != day_type]
    if verdict == ADOPT and group[day_type].saved_min.mean <= 0:
        gaining = (name for name in others if group[name].saved_min.mean > 0)
        return f"its trips move for the sake of {' and '.join(gaining)}, when they run too"
    if verdict == ON_PAPER or (verdict == ADOPT and not any(each.test_days for each in group.values())):
        return reason
    return f"together with {' and '.join(others)}, when its trips run too, {reason}"


def _with_lines(gain: _DayTypeGain, verdict: str, reason: str, checks: tuple[Check, ...]) -> DayTypeVerdicts:
    region = Judgement(verdict, reason, len(gain.lines), gain.fit_days, gain.test_days, gain.gain(slice(None)), checks)
    lines = [
        LineVerdict(*line, "region", region._replace(lines=1, gain=gain.gain(slice(number, number + 1))))
        for number, line in enumerate(gain.lines)
    ]
    return DayTypeVerdicts(lines, region)


def _day_type_gain(scored: ScoredConnections, day_type: str, backtest: tuple[HoldOut, Ints] | None) -> _DayTypeGain:
    interchanges = scored.interchanges
    connections = interchanges.connections.where(interchanges.on_day_type(day_type))
    places = [(each.terminal_id, each.line_id) for each in connections.meetings if each.day_type == day_type]
    columns = {line: number for number, line in enumerate(dict.fromkeys(places))}
    column_no = np.array(
        [columns.get((each.terminal_id, each.line_id), -1) for each in connections.meetings], dtype=int
    )
    calls, days, fit_days = scored.timetables[PROPOSED].calls, [interchanges.conditions], 0
    if backtest and (held_back := _held_back_days(interchanges, day_type, backtest[0])):
        calls, days, fit_days = connections.today.shifted(backtest[1]), held_back, len(backtest[0].fitted)
    planned_days = len(interchanges.network.planned_dates[day_type])
    rows = [_day_totals(connections, calls, each, connections.days / planned_days, column_no) for each in days]
    totals = _Totals(*map(np.array, zip(*rows, strict=True)))
    return _DayTypeGain(list(columns), totals, fit_days, len(days) if fit_days else 0, planned_days)


def _held_back_days(interchanges: Interchanges, day_type: str, held: HoldOut) -> list[Conditions]:
    expected = interchanges.conditions_from(held.fitted)
    return [
        conditions_on(day, interchanges.connections, interchanges.records, expected)
        for day in held.scored
        if interchanges.network.config.calendar.day_type(day) == day_type
    ]


def _day_totals(
    connections: Connections, proposed: LineCalls, conditions: Conditions, share: Floats, column_no: Ints
) -> _Totals:
    now, then = (score_connections(connections, calls, conditions) for calls in (connections.today, proposed))
    figures = (1.0, now.wait_min, now.wait_min - then.wait_min, now.weighted_wait_min - then.weighted_wait_min)
    columns = column_no[connections.meeting_no]
    return _Totals(*(np.bincount(columns, now.riders * share * each).astype(float) for each in figures))
