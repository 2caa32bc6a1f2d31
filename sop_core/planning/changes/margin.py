"""The margin: what one departure or vehicle more than today would buy, and what one fewer would cost.

No other departure moves. Each step is chosen on the backtest's earlier days, and simulated on its later ones.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.config.by_time import period_edges_s
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.backtest.comparison import Interval, mean_interval
from sop_core.evaluation.backtest.current import opening_cost
from sop_core.evaluation.queues.kpis import Basis, waiting_minutes
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.evaluation.queues.vehicles import fleet_needed
from sop_core.planning.changes.move_rules import MoveRules
from sop_core.planning.changes.moves import Places, with_each, without_each
from sop_core.planning.changes.today import Today
from sop_core.planning.changes.workings_at_margin import trips_of_one_fewer, trips_of_one_more
from sop_core.planning.results import MarginStep, Step
from sop_core.transit.days import Floats
from sop_core.transit.timetable import Timetable

_FLEET_RULES = ("fleet", "shared_fleet")
# A vehicle's trips would break these wherever they ran, so they do not guide the choice.
_RULES_ON_NUMBERS = (*_FLEET_RULES, "departures", "clock_face")
_ROUNDING = 1e-6


def measure_margin(today: Today, basis: Basis) -> list[MarginStep]:
    """The steps of each line that has a current timetable."""
    timelines = list(map(today.timeline, today.trial.history.scored)) if today.prices else []
    return [step for no in today.prices for step in _LineMargin(today, no, timelines, basis).steps()]


class _Singles(NamedTuple):
    """All the additions, or all the removals, of one departure."""

    times_s: Floats
    gains: Floats  # money on the mean day
    breaks: NDArray[np.bool_]  # [change, rule]


@dataclass(frozen=True)
class _LineMargin:
    """One line's steps, while the terminal's other lines run as they do today."""

    today: Today
    line_no: int
    timelines: Sequence[Timeline]  # of the scored days
    basis: Basis

    @property
    def _terminal(self) -> Terminal:
        return self.today.trial.simulator.terminal

    @property
    def _line(self) -> Line:
        return self._terminal.lines[self.line_no]

    @cached_property
    def _rules(self) -> MoveRules:
        return self.today.rules(self.line_no)

    @cached_property
    def _now_s(self) -> Floats:
        return np.array(self.today.timetable[self._line.id], dtype=float)

    def steps(self) -> Iterator[MarginStep]:
        day, slots_s = self.today.prices[self.line_no].day, self._rules.slots_s
        now = day.places(self._now_s)
        more = self._singles(slots_s, with_each(now, day.places(slots_s)))
        fewer = self._singles(self._now_s, without_each(now))
        yield from self._departure_steps("one more departure", more)
        yield from self._departure_steps("one fewer departure", fewer)
        if self._line.round_trip_minutes:
            yield from self._vehicle_steps(more, fewer, round(60 * self._line.round_trip_minutes, 3))

    def _singles(self, times_s: Floats, timetables: Places) -> _Singles:
        prices = self.today.prices[self.line_no]
        if not len(times_s):
            return _Singles(times_s, np.empty(0), np.empty((0, len(self._rules.names)), bool))
        gains = prices.costs(prices.day.places(self._now_s)[None])[0] - prices.costs(timetables)
        return _Singles(times_s, gains.round(6), self._breaks(prices.day.times_s[timetables]))

    def _breaks(self, timetables_s: Floats) -> NDArray[np.bool_]:
        return self._rules.excess(timetables_s) > self._excess_today + _ROUNDING

    @cached_property
    def _excess_today(self) -> Floats:
        return self._rules.excess(self._now_s[None])

    def _departure_steps(self, change: Step, singles: _Singles) -> Iterator[MarginStep]:
        """In each period, the best of the changes that break the fewest rules."""
        edges_s = period_edges_s(self._terminal, self._line)
        order = np.lexsort((-singles.gains, singles.breaks.sum(axis=1)))
        period_nos = np.searchsorted(edges_s[1:-1], singles.times_s[order], "right")
        for no, period_s in enumerate(pairwise(edges_s)):
            for best in order[period_nos == no][:1]:
                yield self._scored(change, period_s, singles.times_s[[best]], singles.breaks[best])

    def _vehicle_steps(self, more: _Singles, fewer: _Singles, away_s: float) -> Iterator[MarginStep]:
        names, window_s = np.array(self._rules.names), self._terminal.window
        guides = ~np.isin(names, _RULES_ON_NUMBERS)
        is_open = ~more.breaks[:, guides].any(axis=1)
        slots_s = more.times_s[is_open]
        if len(added_s := slots_s[trips_of_one_more(self._now_s, slots_s, more.gains[is_open], away_s)]):
            breaks = self._breaks(np.sort(np.append(self._now_s, added_s))[None])[0] & ~np.isin(names, _FLEET_RULES)
            yield self._scored("one more vehicle", window_s, added_s, breaks)

        # What the departures cost to run is left out, so that none is given up which the vehicle does not need.
        prices = self.today.prices[self.line_no]
        losses = (prices.departure_cost[prices.day.places(self._now_s)] - fewer.gains).clip(0) + _ROUNDING
        losses += losses.sum() * fewer.breaks[:, guides].any(axis=1)
        if removed := trips_of_one_fewer(self._now_s, losses, away_s):
            breaks = self._breaks(np.delete(self._now_s, removed)[None])[0]
            step = self._scored("one fewer vehicle", window_s, self._now_s[removed], breaks)
            if step.vehicles < 0:  # else the other lines of a shared fleet still need it
                yield step

    def _scored(
        self, change: Step, period_s: tuple[int, int], times_s: Floats, breaks: NDArray[np.bool_]
    ) -> MarginStep:
        changed_s, running_s = [round(each) for each in times_s.tolist()], list(self.today.running[self._line.id])
        if change.startswith("one more"):
            running_s += changed_s
        else:
            for each in changed_s:
                running_s.remove(each)
        running = self.today.running.with_line(self._line.id, sorted(running_s))
        operating_cost, waited_min, unserved, cost = (self._played(running) - self._played_today).round(9).T
        return MarginStep(
            self._line.id,
            change,
            period_s,
            changed_s,
            self._vehicles(running) - self._vehicles_today,
            float(operating_cost.mean()),
            self._interval(waited_min / 60),
            float(unserved.mean()),
            self._interval(-cost - self._opening_costs(running)),
            list(dict.fromkeys(name for name, is_broken in zip(self._rules.names, breaks, strict=True) if is_broken)),
            self.basis,
            len(self.timelines),
        )

    def _interval(self, by_day: Floats) -> Interval:
        """Days that a step was chosen on give it no interval."""
        if self.basis == "fitted":
            return Interval(float(by_day.mean()), math.nan, math.nan)
        return mean_interval(by_day.tolist())

    def _played(self, running: Timetable) -> Floats:
        """For each day: the operating cost, the minutes waited, the unserved and the whole cost."""
        simulator = self.today.trial.simulator
        if not simulator.streams.overlap:  # then no other line feels the change
            running = Timetable({self._line.id: running[self._line.id]})
        service = simulator.planned(running)
        figures = [
            [
                (each.kpis.operating_cost, waiting_minutes(each.kpis), each.kpis.unserved, each.kpis.total_cost)
                for each in simulator.play(timeline, service)
                if each
            ]
            for timeline in self.timelines
        ]
        totals: Floats = np.array(figures).sum(axis=1)
        return totals

    @cached_property
    def _played_today(self) -> Floats:
        return self._played(self.today.running)

    def _opening_costs(self, running: Timetable) -> Floats:
        """By day, what another first departure costs those who come before the window opens."""
        simulator, before = self.today.trial.simulator, self.today.running
        if running[self._line.id][:1] == before[self._line.id][:1]:
            return np.zeros(len(self.timelines))
        days = (each.day for each in self.today.trial.history.scored)
        costs = [[opening_cost(simulator, day, self.line_no, each) for each in (before, running)] for day in days]
        return np.diff(costs)[:, 0]

    def _vehicles(self, running: Timetable) -> float:
        line_ids = running if self._terminal.shared_fleet else [self._line.id]
        inside = {key: [each for each in running[key] if each <= self._terminal.window[1]] for key in line_ids}
        return fleet_needed(self._terminal, Timetable.of(inside))

    @cached_property
    def _vehicles_today(self) -> float:
        return self._vehicles(self.today.running)
