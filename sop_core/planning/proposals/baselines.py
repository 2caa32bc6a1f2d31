"""The simple rules that a planner would use instead, with as many departures as the proposal, on the same slots."""

import math
from bisect import insort
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from sop_core.planning.demand.feeder_demand import feeders_on_schedule
from sop_core.planning.demand.smoothing import FineDemand, fine_demand
from sop_core.planning.proposals.line_rules import prices_only, wait_cost_per_slot
from sop_core.planning.proposals.model import TerminalModel
from sop_core.solver.queues import mean_queues
from sop_core.transit.days import Day, Floats
from sop_core.transit.timetable import Timetable

# Judgements of what a planner would do by hand.
_LONGEST_BUFFER_MINUTES = 20  # a departure that leaves later no longer meets its feeder
_STRAY_SHARE = 0.001  # of a day's passengers; so few, long before the rest, do not start the service


def simple_timetables(
    model: TerminalModel, recorded: Floats, proposed: Timetable, days: Sequence[Day] = ()
) -> dict[str, Timetable]:
    """The timetable that each simple rule gives, by the rule's name.

    `recorded` is the demand of `days` as [day, stream, slot]. Only days with scheduled feeders have the third rule.
    """

    def by(rule: Callable[[Floats, Sequence[int], int], list[int]]) -> Timetable:
        slots = {
            line.id: rule(
                model.line_demand(recorded, no).mean(axis=0),
                model.times_s.searchsorted(proposed[line.id]).tolist(),
                line.vehicles_per_slot,
            )
            for no, line in enumerate(model.terminal.lines)
        }
        return Timetable.of({line_id: model.departure_times_s(each) for line_id, each in slots.items()})

    timetables = {"even_headway": by(even_headway), "even_load": by(even_load)}
    if any(day.feeder_calls for day in days):
        due = fine_demand(model.terminal, feeders_on_schedule(model, days))
        if due.steps.any():
            timetables["meet_feeders"] = Timetable.of(
                {
                    line.id: model.departure_times_s(
                        _with_best_buffer(model, no, recorded, due, len(proposed[line.id]))
                    )
                    for no, line in enumerate(model.terminal.lines)
                }
            )
    return timetables


def _with_best_buffer(model: TerminalModel, line_no: int, recorded: Floats, due: FineDemand, count: int) -> list[int]:
    """A line's departures that meet the feeders, with the buffer that gives the least waiting on the recorded days."""
    line = model.terminal.lines[line_no]
    steps = model.line_demand(due.steps, line_no).mean(axis=0)
    demand, prices = model.line_demand(recorded, line_no), prices_only(model.terminal, line)
    met = meet_feeders(steps if steps.any() else demand.mean(axis=0).repeat(due.steps_per_slot), count)
    candidates = [
        _apart([-((step + buffer) // -due.steps_per_slot) for step in met], line.vehicles_per_slot, demand.shape[1])
        for buffer in range(math.ceil(_LONGEST_BUFFER_MINUTES / due.step_minutes) + 1)
    ]
    queues = mean_queues(demand, prices.capacity, candidates)
    waiting = (queues * wait_cost_per_slot(model.terminal, line))[:, :-1].sum(axis=1)
    return candidates[int(np.argmin(waiting.round(6)))]


def meet_feeders(due: Floats, count: int) -> list[int]:
    """So many of the times at which feeders are due. `due` is a mean day's riders by the step in which they are due.

    With too few departures, the feeder whose riders lose least by it is met with the next, again and again. Spare
    departures halve the longest gaps.
    """
    steps = np.flatnonzero(due)
    riders = due[steps]
    while len(steps) > max(count, 1):
        dropped = int(np.argmin((riders[:-1] * np.diff(steps)).round(6)))
        riders[dropped + 1] += riders[dropped]
        steps, riders = np.delete(steps, dropped), np.delete(riders, dropped)
    met: list[int] = steps.tolist()[:count]
    while len(met) < count:
        before, after = max(pairwise(met), key=lambda pair: pair[1] - pair[0], default=(0, met[0] if met else 0))
        insort(met, (before + after) // 2)
    return met


def even_headway(demand: Floats, proposed: Sequence[int], per_slot: int) -> list[int]:
    """Equal gaps from the first passenger to the last departure. `demand` is a mean day by slot."""
    first, last = _span(demand, proposed)
    gaps = np.arange(1, len(proposed) + 1) / max(len(proposed), 1)
    return _apart(np.floor(first + (last - first) * gaps + 0.5).astype(int).tolist(), per_slot, len(demand))


def even_load(demand: Floats, proposed: Sequence[int], per_slot: int) -> list[int]:
    """A departure each time an equal share of the day's passengers has come."""
    if not proposed or not demand.any():
        return even_headway(demand, proposed, per_slot)
    arrived = np.cumsum(demand)
    loads = arrived[-1] * np.arange(1, len(proposed)) / len(proposed)
    return _apart([*arrived.searchsorted(loads - 1e-9).tolist(), _span(demand, proposed)[1]], per_slot, len(demand))


def _span(demand: Floats, proposed: Sequence[int]) -> tuple[int, int]:
    """The first and last slot of service. It ends no sooner than the proposal, so as to strand nobody more."""
    busy = np.flatnonzero(demand)
    if not len(busy):
        return 0, len(demand) - 1
    first = int(np.cumsum(demand).searchsorted(_STRAY_SHARE * demand.sum()))
    return max(first - 1, 0), max([int(busy[-1]), *proposed])


def _apart(slots: list[int], per_slot: int, slot_count: int) -> list[int]:
    """Moves departures later, or at the end of the day earlier, until no slot holds too many."""
    for index in range(1, len(slots)):
        slots[index] = max(slots[index], slots[index - 1], slots[index - per_slot] + 1 if index >= per_slot else 0)
    return [min(slot, slot_count - 1 - (len(slots) - 1 - index) // per_slot) for index, slot in enumerate(slots)]
