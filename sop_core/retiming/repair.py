"""Mends the connections that a feeder's new times break, by moving as few trips as it can.

It is a `ShiftProblem` under the usual rules, with other costs. A connection that is missed outweighs any number of
moved trips, and each moved trip costs the same. Of equal answers, the cut gives the one with the fewest minutes.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import NO_TRIP, clock_sign
from sop_core.evaluation.connections.moved_calls import BrokenConnection
from sop_core.evaluation.connections.status import usual_margin_s
from sop_core.evaluation.feeds.network import Network
from sop_core.retiming.changes import making_room, obstacles, only_these, rank_changes
from sop_core.retiming.clashes import mirrored, pushed_later
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.decided import Bounds, decided_bounds
from sop_core.retiming.gaps import FEEDER
from sop_core.retiming.problem import Penalties, ShiftProblem
from sop_core.retiming.results import ShiftPlan, first_few
from sop_core.transit.changes import KEPT_SPARE_S

# For each trip number: the sign of the way to move, the least minutes that way, and the days on which that counts.
_Need = tuple[int, int, int, float]


def repair(
    interchanges: Interchanges, rules: ShiftProblem, held: Mapping[str, str], breaking: Sequence[FeederChange]
) -> ShiftPlan:
    """The fewest moves that mend the most. `rules` is the problem of least waiting, which says what each move saves."""
    network = interchanges.network
    broken = {each: dates for change in breaking for each, dates in change.broken.items()}
    mending = [need for each, dates in broken.items() for need in _needs(network, each, len(dates))]
    needs = np.array([*mending, *_to_keep(interchanges)]).reshape(-1, 4)
    problem = replace(rules, waiting=_penalties(needs, len(network.trips) + 1), change_cost=np.ones(len(network.trips)))
    best = best_shifts(problem)
    changes = rank_changes(problem, best)
    waiting_min = map(rules.waiting.total, accumulate((only_these(best, [each]) for each in changes), initial=0 * best))
    changes = [each._replace(saved_min=a - b) for each, (a, b) in zip(changes, pairwise(waiting_min), strict=True)]
    shifts_min = only_these(best, first_few(changes, network.config.limits.max_changes))
    held_back, shifts_s = interchanges.hold_out(), network.as_seconds(shifts_min)
    left = [each for each in broken if not each.is_mended_by(shifts_s)]
    because = "no change of a feeder's times breaks a connection, so there is nothing to repair"
    return ShiftPlan(
        shifts_min=shifts_min,
        changes=changes,
        obstacles=obstacles(problem, shifts_min),
        makes_room_for=making_room(problem, shifts_min),
        held=held,
        looser_limits=(),
        backtest=(held_back, shifts_min) if held_back else None,
        ties=problem.ties,
        stays_because="nothing that broke on these days can be mended, or nothing broke" if broken else because,
        unmended={each: _obstacle(network, problem, held, each, network.as_seconds(best)) for each in left},
    )


def _needs(network: Network, broken: BrokenConnection, days: int) -> Iterator[_Need]:
    """It counts once to be made on schedule, and once more to be usually made."""
    trip_no, sign = network.trip_numbers[broken.trip_id], clock_sign(broken.call.direction)
    yield from ((trip_no, sign, math.ceil((least_s - broken.spare_s) / 60), days) for least_s in (0, broken.needed_s))


def _to_keep(interchanges: Interchanges) -> Iterator[_Need]:
    """The same for the connections that work, so that none is made to fail for the sake of another."""
    connections, waits = interchanges.connections, interchanges.score(interchanges.connections.today)
    trip_nos = connections.trips_taken(connections.today, waits.call_no)
    feeder_nos = connections.feeders_taken(connections.today, waits.call_no)
    is_working = (waits.call_no != NO_TRIP) & (trip_nos != NO_TRIP) & waits.is_timed & (waits.spare_s <= KEPT_SPARE_S)
    for no in np.flatnonzero(is_working).tolist():
        direction, spare_s = connections.feeder_calls[feeder_nos[no]].direction, waits.spare_s[no]
        margin_s = usual_margin_s(interchanges.conditions.lateness[feeder_nos[no]])
        for least_s in (0, min(spare_s, margin_s)) if direction != "walk_in" else ():
            yield trip_nos[no], clock_sign(direction), math.ceil((least_s - spare_s) / 60), connections.days[no]


def _penalties(needs: np.ndarray, weight: float) -> Penalties:
    """Each need costs its days times the weight, unless its trip moves as far as it asks."""
    trip_no, sign, least_min = needs[:, :3].T.astype(int)
    is_later = sign > 0
    return Penalties(
        late=np.where(is_later, FEEDER, trip_no),
        at_least=np.where(is_later, 0, 1 - least_min),
        early=np.where(is_later, trip_no, FEEDER),
        below=np.where(is_later, least_min, 1),
        minutes=weight * needs[:, 3],
    )


def _obstacle(
    network: Network,
    problem: ShiftProblem,
    held: Mapping[str, str],
    broken: BrokenConnection,
    best_s: Mapping[str, int],
) -> str:
    """Why a connection stays broken, in a planner's words."""
    if broken.is_mended_by(best_s):
        return "max_changes leaves out the change that mends it"
    *_, (trip_no, sign, least_min, _) = _needs(network, broken, 0)
    lowest, highest, ties = problem.lowest.copy(), problem.highest, problem.ties
    if sign < 0:
        lowest, highest, ties = mirrored(lowest, highest, ties)
    lowest[trip_no] = max(lowest[trip_no], least_min)
    needs = f"trip {broken.trip_id} would have to run {least_min} min {'later' if sign > 0 else 'earlier'}"
    if not (clashes := pushed_later(lowest, highest, ties)[1]):
        return f"{needs}, and another connection would then be missed"
    _, chain, last = min(clashes, key=lambda clash: len(clash.ties))
    if last == FEEDER:
        *chain, end = chain
        last, stop = end.first, f"the {end.rule.replace('_', ' ')} rule holds it"
        stop = "it has another connection to keep" if end.rule == "connection" else stop
    elif why := held.get(network.trips[last].id):
        stop = f"it {why}"
    else:
        bounds = decided_bounds(network).get(last, Bounds())
        end_min, decision = (bounds.highest, bounds.highest_by) if sign > 0 else (-bounds.lowest, bounds.lowest_by)
        limit = f"your decision ({decision.place})" if decision and end_min == highest[last] else "max_shift_minutes"
        stop = f"{limit} does not allow that"
    rules = " and the ".join(dict.fromkeys(tie.rule.replace("_", " ") for tie in chain))
    follows = f", and trip {network.trips[last].id} would have to follow for the {rules} rule" if chain else ""
    return f"{needs}{follows}, but {stop}"
