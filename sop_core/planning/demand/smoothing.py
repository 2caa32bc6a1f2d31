"""Keeps a fit from chasing chance: each arrival is spread over nearby minutes, as far as helps on unseen days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.timeline import Timeline, ready_by
from sop_core.planning.proposals.line_rules import wait_cost_per_slot
from sop_core.planning.proposals.model import TerminalModel
from sop_core.solver.each_day import solve_each_day
from sop_core.solver.queues import mean_queues
from sop_core.transit.days import Floats

_CANDIDATE_MINUTES = (0, 2, 4, 8, 15, 30, 60)  # a judgement: each about doubles the last, so that few fits span an hour
_MOST_FOLDS = 5  # the customary five-fold cross-validation
_TRIAL_LABELS = 8  # a judgement: a narrow search, since the trial fits only rank the candidates
# A judgement: enough, at the default price of an unserved passenger, to be worth a departure.
_STRAGGLER_PASSENGERS = 0.02


@dataclass(frozen=True)
class FineDemand:
    """Days of passengers as [day, stream, step], in steps of at most a minute that add up to slots."""

    steps: Floats
    steps_per_slot: int
    step_minutes: float

    @cached_property
    def recorded(self) -> Floats:
        """The passengers as [day, stream, slot]."""
        return self.in_slots(self.steps)

    def in_slots(self, steps: Floats, smoothing_minutes: float = 0) -> Floats:
        """Any array whose last axis is steps, spread by so many minutes either way, and added up by slot."""
        if reach := min(math.ceil(smoothing_minutes / self.step_minutes), steps.shape[-1] - 1):
            # Mirrored at the window's edges, so that nobody is spread out of it.
            steps = np.concatenate([steps[..., reach - 1 :: -1], steps, steps[..., : -reach - 1 : -1]], axis=-1)
            steps = _moving_mean(_moving_mean(steps, reach + 1), reach + 1)  # twice gives a triangle of weights
        firsts = np.concatenate([[0], np.arange(1, steps.shape[-1], self.steps_per_slot)])
        slots: Floats = np.add.reduceat(steps, firsts, axis=-1).round(9)
        return slots


def _moving_mean(steps: Floats, length: int) -> Floats:
    totals = steps.cumsum(axis=-1)
    sums: Floats = totals[..., length - 1 :].copy()
    sums[..., 1:] -= totals[..., :-length]
    return sums / length


def fine_demand(terminal: Terminal, timelines: Sequence[Timeline]) -> FineDemand:
    steps_per_slot = math.ceil(terminal.slot_s / 60)
    steps = np.arange((terminal.slot_count - 1) * steps_per_slot + 1)
    times_s = terminal.window[0] + terminal.slot_s * steps / steps_per_slot
    ready = np.array([ready_by(timeline, times_s) for timeline in timelines])
    return FineDemand(np.diff(ready, prepend=0.0).clip(0), steps_per_slot, terminal.slot_s / 60 / steps_per_slot)


def with_straggler(demand: Floats, recorded: Floats) -> Floats:
    """Adds a sliver of a passenger where days end at different times, since the next one may end later still."""
    demand = demand.copy()
    for stream in range(recorded.shape[1]):
        backwards = recorded[:, stream, ::-1] != 0
        last_slots = (backwards.shape[1] - 1 - backwards.argmax(axis=1))[backwards.any(axis=1)].tolist()
        if len(set(last_slots)) > 1:
            beyond = max(last_slots) + math.ceil(max(last_slots) - np.median(last_slots))
            demand[:, stream, min(beyond, demand.shape[-1] - 1)] += _STRAGGLER_PASSENGERS
    return demand


def choose_smoothing(
    model: TerminalModel, fine: FineDemand, counts: Sequence[int | None], loose: Floats, expected: Floats
) -> float:
    """The minutes of smoothing that do best in cross-validation, on days left out in turn.

    Only the `loose` part of the steps is smoothed. `expected` stands in for the rest, as [day, stream, slot].

    Each line is tried without its rules, but with its fixed number of departures. A tie goes to the least smoothing.
    """
    recorded = fine.recorded
    fold_count = min(len(recorded), _MOST_FOLDS)
    held_out = [np.arange(len(recorded)) % fold_count == fold for fold in range(fold_count)]
    means, fixed = (np.array([part[~held].mean(axis=0) for held in held_out]) for part in (loose, expected))
    straggler = with_straggler(np.zeros_like(recorded[:1]), recorded)
    candidates = [fine.in_slots(means, minutes) + fixed + straggler for minutes in _CANDIDATE_MINUTES]
    costs = np.zeros(len(candidates))
    for no, line in enumerate(model.terminal.lines):
        prices = replace(model.prices(no), departures=counts[no])
        training = prices.problem(np.concatenate([model.line_demand(candidate, no) for candidate in candidates]))
        all_plans = solve_each_day(training, "labels", None, _TRIAL_LABELS)
        wait_costs = wait_cost_per_slot(model.terminal, line)
        for fold, held in enumerate(held_out):
            plans, unseen = all_plans[fold::fold_count], model.line_demand(recorded[held], no)
            queues = mean_queues(unseen, prices.capacity, [plan.departures for plan in plans])
            waiting = (queues * wait_costs)[:, :-1].sum(axis=1)
            costs += len(unseen) * (waiting + [plan.operating_cost for plan in plans])
    return float(_CANDIDATE_MINUTES[int(np.argmax(costs <= costs.min() * (1 + 1e-9)))])
