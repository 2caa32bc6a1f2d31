"""Judges some shifts by routing the riders again, to destinations and under weights that no fit has seen."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import NO_TRIP, Ints
from sop_core.evaluation.journeys.changed_connections import (
    ChangedConnection,
    LoadedChanges,
    OtherTimes,
    lost_and_mended,
    weightiest_first,
)
from sop_core.evaluation.journeys.comparison import (
    SOONER_S,
    JourneyFigures,
    PairChanges,
    PlaceChanges,
    compare_pairs,
    saved_min,
)
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import Day, Minutes, RunJobs, route_loads, route_minutes
from sop_core.evaluation.journeys.scan import ENDING, RIDERS
from sop_core.evaluation.journeys.service import Hops

OTHER_WEIGHTINGS = 20


class DayTypeJourneys(NamedTuple):
    """What the shifts do to the journeys of a mean date of one day type."""

    figures: JourneyFigures  # to the destinations that test them, under the plain demand
    everywhere: JourneyFigures  # to all that were routed, under the demand that was planned for
    reweighted_saved_min: Sequence[float]  # under random weights
    punctual_saved_min: float  # if nothing is late, and riders need no more than the walk
    by_place: PlaceChanges
    lost: Sequence[ChangedConnection]
    mended: Sequence[ChangedConnection]  # "here" is the proposal
    eased: Mapping[int, ChangedConnection]  # by trip number: the change that gains most by another wait
    today: Minutes  # to the destinations that test


@dataclass(frozen=True)
class ScoredJourneys:
    """A retiming's journeys beside today's."""

    journeys: Journeys
    by_day_type: Mapping[str, DayTypeJourneys]
    _others_min: Mapping[bytes, Mapping[str, float]] = field(default_factory=dict)

    def saved_min(self, shifts_min: Ints) -> Mapping[str, float]:
        """By day type, what a journey saves with the shifts, or with others that were scored beside them."""
        return self._others_min[shifts_min.tobytes()]


def score_journeys(journeys: Journeys, shifts_min: Ints, others: Iterable[Ints], run_jobs: RunJobs) -> ScoredJourneys:
    """For each day type on which any journey can be made. Of the other shifts, only the gain is worked out."""
    scored = {name: _score(journeys, name, shifts_min, run_jobs) for name in journeys.day_types}
    scored = {name: each for name, each in scored.items() if each.today.open_min.any()}
    tested = journeys.destinations.tested
    weights = journeys.plain_demand.to(tested)
    gains_min = {shifts_min.tobytes(): {name: each.figures.saved_min for name, each in scored.items()}}
    for other in others:
        if other.tobytes() not in gains_min:
            then = {name: journeys.minutes(name, other, tested, run_jobs) for name in scored}
            gains_min[other.tobytes()] = {name: saved_min(weights, scored[name].today, then[name]) for name in scored}
    return ScoredJourneys(journeys, scored, gains_min)


def _score(journeys: Journeys, day_type: str, shifts_min: Ints, run_jobs: RunJobs) -> DayTypeJourneys:
    destinations, plain = journeys.destinations, journeys.plain_demand
    dates, sooner_s = journeys.timetables(day_type, shifts_min), -60 * int(shifts_min.min(initial=0))
    pairs = compare_pairs(dates, journeys.lateness, destinations.judged, max(sooner_s, SOONER_S), run_jobs)
    tested = pairs.to_first(len(destinations.tested))
    lost, mended, eased = _connections(journeys, day_type, shifts_min, run_jobs)
    return DayTypeJourneys(
        figures=tested.figures(plain),
        everywhere=pairs.figures(journeys.demand),
        reweighted_saved_min=[_saved_min(tested, journeys, seed) for seed in range(OTHER_WEIGHTINGS)],
        punctual_saved_min=_punctual_saved_min(journeys, day_type, shifts_min, run_jobs),
        by_place=pairs.by_place(plain),
        lost=lost,
        mended=mended,
        eased=eased,
        today=tested.today,
    )


def _saved_min(pairs: PairChanges, journeys: Journeys, seed: int) -> float:
    return saved_min(journeys.plain_demand.reweighted(seed).to(pairs.destinations), pairs.today, pairs.then)


def _punctual_saved_min(journeys: Journeys, day_type: str, shifts_min: Ints, run_jobs: RunJobs) -> float:
    tested = journeys.destinations.tested
    totals = np.zeros((2, 2, len(tested), len(journeys.places)))
    for before, after, share in journeys.timetables(day_type, shifts_min):
        days = [journeys.on_time(hops, is_quick=True) for hops in (before, after)]
        totals += share * np.array([each[:2] for each in route_minutes(days, tested, run_jobs)])
    return saved_min(journeys.plain_demand.to(tested), Minutes(*totals[0]), Minutes(*totals[1]))


def _connections(
    journeys: Journeys, day_type: str, shifts_min: Ints, run_jobs: RunJobs
) -> tuple[list[ChangedConnection], list[ChangedConnection], dict[int, ChangedConnection]]:
    """Those that are lost, those that are mended, and those that are eased."""
    judged, places = journeys.destinations.judged, journeys.places
    lost, mended, eased = [], [], dict[int, ChangedConnection]()
    dates = zip(journeys.of_day_type(day_type).values(), journeys.timetables(day_type, shifts_min), strict=True)
    for service, (before, after, share) in (each for each in dates if each[1].after is not each[1].before):
        days: list[Day] = [journeys.on_time(before), journeys.on_time(before, is_quick=True), journeys.on_time(after)]
        loads = route_loads(days, judged, journeys.plain_demand.to(judged), run_jobs)
        both = (service, replace(service, hops=after))
        broken, working = lost_and_mended(places, both, loads, (_times(after), _times(before)))
        lost += [(each, share) for each in broken]
        mended += [(each, share) for each in working]
        today = LoadedChanges(places, service, loads[0], _times(after))
        eased = dict(_eased(today, shifts_min, max(map(max, journeys.lateness)))) | eased
    return weightiest_first(lost), weightiest_first(mended), eased


def _times(hops: Hops) -> OtherTimes:
    return OtherTimes(hops.arrival_s.astype(float), hops.departure_s.astype(float))


def _eased(today: LoadedChanges, shifts_min: Ints, late_s: int) -> Iterator[tuple[int, ChangedConnection]]:
    """For each trip that moves, its busiest change that lateness no longer threatens, or that has a shorter wait."""
    (here_s, there_s, change_s), hops, sums = today.gaps_s, today.service.hops, today.load.change_sums
    is_safer = (there_s > here_s) & (here_s < change_s + late_s)
    is_shorter = (there_s < here_s) & (there_s >= change_s)
    worth = np.abs(there_s - here_s) * (is_safer * sums[:, RIDERS] + is_shorter * sums[:, ENDING])
    trip_nos, best = hops.trip_no[hops.run[today.load.changes]], dict[int, int]()
    for row in (row for row in np.argsort(worth, kind="stable").tolist() if worth[row] > 0):
        best |= {trip_no: row for trip_no in trip_nos[row].tolist() if trip_no != NO_TRIP and shifts_min[trip_no]}
    for trip_no, row in best.items():
        yield from ((trip_no, each) for each in today.at([row]))
