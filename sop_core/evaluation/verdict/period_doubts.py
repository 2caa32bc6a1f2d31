"""The doubt behind the check `arrival_minutes`: how much of a gain rests on minutes that the counts do not give."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from sop_core.evaluation.backtest.evening import play_evened_days
from sop_core.evaluation.backtest.periods import (
    are_frequent,
    comes_in_pulses,
    counted_riders,
    in_time_for_the_last,
    just_in_time,
    later_arrivals,
    later_just_in_time,
    usual_period_s,
)
from sop_core.evaluation.backtest.scoring import (
    all_departures_s,
    play_timetable,
)
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.checks import Doubt
from sop_core.evaluation.verdict.trial import Trial, daily_costs, daily_figures
from sop_core.transit.clock import format_clock
from sop_core.transit.days import Day, Floats

# Judgements. The worlds with counts over periods in benchmarks/verdicts.py measure them.
_UNEVEN_SHARE = 0.1  # of its waiting; a timetable that evening out would save more of is timed to something
# Of the cost: what a gain from counts over periods must pass, however even all looks. More departures must gain more,
# since they lose most if today's already meet a feeder.
_MARGIN_FOR_FEWER, _MARGIN_FOR_MORE = 0.08, 0.12
_MARGIN_IF_FREQUENT = 0.02  # the most that is doubted on a frequent line, where a missed feeder costs few minutes
_PERIOD_IN_HEADWAYS = 1.25  # a period that is no longer holds about one departure, as one between boardings does

_BY_THE_MINUTE = (
    "Use records of when each passenger or feeder comes, to the minute. Until then, go by the table frequencies, and "
    "keep today's connections."
)


def period_doubts(trial: Trial) -> Iterator[Doubt]:
    """Passengers who are counted over periods may all come just in time for the current departures."""
    days, window_s = [day.day for day in trial.history.scored], trial.simulator.terminal.window
    at_worst = cache(partial(_lost_if_just_in_time, trial))
    from_minutes = cache(partial(_saved_by_free_evening, trial))
    for line_no in range(len(trial.simulator.terminal.lines)):
        later = [later_arrivals(day.later[line_no]) for day in days if line_no in day.later]
        if not (period_s := trial.period_s or (usual_period_s(later) if later else None)):
            continue
        choice = _lines_to_choose_from(trial.simulator, line_no)
        whose = "passengers' times" if trial.period_s else "the times of the riders along the line"
        known_as = f"{whose} are known only to within {period_s / 60:.0f} minutes"
        known_s = [_departures_of(day, choice) for day in days if day.current_s[line_no] is not None]
        if known_s and all(are_frequent(each)[(each >= window_s[0]) & (each <= window_s[1])].all() for each in known_s):
            yield _frequent_doubt(
                trial, line_no, choice, known_as, from_minutes() if trial.period_s else 0 * trial.gains
            )
            continue
        margin = _margin(trial, line_no, period_s)
        if trial.period_s is None:
            limit = _limit_for_later_riders(trial, margin or 0.0)
        else:
            limit = (
                np.inf if margin is None or _looks_timed(trial, line_no, from_minutes()) else margin
            ) * trial.current_costs
        yield trial.doubt(
            line_no,
            "arrival_minutes",
            np.minimum(at_worst(choice), limit),
            f"{known_as}, so the gain counts only the number of departures in each period, and not their minutes"
            if trial.period_s
            else f"{known_as}, and the gain does not rest on their minutes",
            f"{known_as}. That supports a number of departures in each period and not their minutes, and the gain is "
            "lost if people come in time for today's departures",
            _BY_THE_MINUTE,
        )


def _frequent_doubt(trial: Trial, line_no: int, choice: Sequence[int], known_as: str, from_minutes: Floats) -> Doubt:
    """People come at random, so only two slight gains are in doubt: from the last period, and from evening out."""
    days, at_last = [day.day for day in trial.history.scored], 0 * trial.gains
    last_s = max(_departures_of(day, choice).max(initial=0) for day in days)
    if max(trial.tested[trial.simulator.terminal.lines[line_no].id], default=0) > last_s:
        in_time = [in_time_for_the_last(day.arrivals, _departures_of(day, choice)) for day in days]
        at_last = (trial.gains - trial.gains_on(in_time)).clip(0)
    slight = np.minimum(from_minutes, _MARGIN_IF_FREQUENT * trial.current_costs).clip(0)
    slight *= np.nansum(trial.gains, axis=0) > 0
    if np.nansum(at_last[:, line_no]) > np.nansum(slight[:, line_no]):
        risk = "the gain is lost if those of the last period are in time for today's last departure"
        remedy = f"End the `window` at that departure, {format_clock(last_s)}."
    else:
        risk, remedy = "the slight gain is lost if today's uneven gaps are there to meet feeders", _BY_THE_MINUTE
    found = (
        f"{known_as}, but the line runs about every ten minutes or better, so people are taken to come at random. "
        "If it is timed to a feeder, give that feeder's arrivals, since these counts cannot show the connections"
    )
    return trial.doubt(line_no, "arrival_minutes", at_last + slight, found, f"{known_as}, and {risk}", remedy)


def _lines_to_choose_from(simulator: Simulator, line_no: int) -> tuple[int, ...]:
    """The lines that a line's passengers can take: itself, and those that share a destination with it."""
    return tuple(sorted({no for stream in simulator.streams.lines if line_no in stream for no in stream}))


def _departures_of(day: Day, line_nos: Sequence[int]) -> Floats:
    return all_departures_s([day.current_s[no] for no in line_nos])


def _lost_if_just_in_time(trial: Trial, line_nos: tuple[int, ...]) -> Floats:
    """The part of the gain that goes if people come just in time for these lines, wherever they board."""
    window_s, days = trial.simulator.terminal.window, [day.day for day in trial.history.scored]
    arrivals = [just_in_time(day.arrivals, _departures_of(day, line_nos), window_s) for day in days]
    later = [
        {no: later_just_in_time(riders, _departures_of(day, [no]), window_s) for no, riders in day.later.items()}
        for day in days
    ]
    as_recorded = trial.gains if trial.period_s else trial.gains_on([day.arrivals for day in days])
    return as_recorded - trial.gains_on(arrivals, later)


def _saved_by_free_evening(trial: Trial) -> Floats:
    """What today's timetable would save at the best minutes within the periods, whatever its rules, as [day, line]."""
    days = [day.day for day in trial.history.scored]
    return trial.current_costs - daily_costs(play_evened_days(trial.simulator, days, freely=True))


def _looks_timed(trial: Trial, line_no: int, from_minutes: Floats) -> bool:
    """Whether the counts or today's uneven gaps suggest that people come for certain departures."""
    scored = trial.history.scored
    waiting = sum(result.kpis.waiting_cost for day in scored if (result := day.current[line_no]))
    is_pulsed = comes_in_pulses(counted_riders([day.day for day in scored]), trial.simulator.terminal.window)
    return is_pulsed or bool(np.nansum(from_minutes[:, line_no]) > _UNEVEN_SHARE * waiting)


def _margin(trial: Trial, line_no: int, period_s: float) -> float | None:
    """The share of today's cost beyond which a gain is believed. None if the proposal changes only the minutes."""
    current = [result.departures_s for day in trial.history.scored if (result := day.current[line_no])]
    count = len(trial.tested[trial.simulator.terminal.lines[line_no].id])
    if all(len(each) == count > 1 and period_s <= _PERIOD_IN_HEADWAYS * np.diff(each).mean() for each in current):
        return None
    return _MARGIN_FOR_MORE if all(count > len(each) for each in current) else _MARGIN_FOR_FEWER


def _limit_for_later_riders(trial: Trial, margin: float) -> Floats:
    """The most that is in doubt where only the later riders lack minutes: their gain, and a margin on their waiting."""
    today = daily_figures([day.current for day in trial.history.scored], _later_waiting_cost)
    tested = daily_figures(play_timetable(trial.simulator, trial.tested, trial.history.scored), _later_waiting_cost)
    limit: Floats = (today - tested).clip(0) + margin * today
    return limit


def _later_waiting_cost(kpis: Kpis) -> float:
    later_min = kpis.later_passengers * kpis.later_wait_min
    return kpis.waiting_cost * later_min / (kpis.passengers * kpis.mean_wait_min) if later_min > 0 else 0.0
