"""The changes that riders make on one timetable and cannot make on another, or make with another wait."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.journeys.places import Place, Places
from sop_core.evaluation.journeys.routing import Load
from sop_core.evaluation.journeys.scan import COUNTING, LOSS_MIN, RIDERS
from sop_core.evaluation.journeys.service import Run, Service
from sop_core.transit.days import Floats


class Meet(NamedTuple):
    """When the one vehicle of a change arrives and the other leaves. NaN for one that does not run."""

    arrival_s: float
    departure_s: float


class ChangedConnection(NamedTuple):
    """A change on the best journeys of one timetable, with its times there and on the other."""

    arriving: Run
    leaving: Run
    from_place: Place
    to_place: Place
    here: Meet
    there: Meet
    worth_min: float  # what its riders lose on average if they take the next best way, an hour at most
    share: float  # of all the journeys


class OtherTimes(NamedTuple):
    """For each hop of a timetable, its times on another. NaN where it does not run."""

    arrival_s: Floats
    departure_s: Floats


class LoadedChanges(NamedTuple):
    """The changes that are made on schedule on one timetable, beside another."""

    places: Places
    service: Service
    load: Load
    other: OtherTimes

    @property
    def gaps_s(self) -> tuple[Floats, Floats, Floats]:
        """For each change: its time here, its time there, and what it takes."""
        hops, (arriving, leaving) = self.service.hops, self.load.changes.T
        here_s, there_s = (each.departure_s[leaving] - each.arrival_s[arriving] for each in (hops, self.other))
        return here_s.astype(float), there_s, hops.links.change_s[hops.link_between(arriving, leaving)].astype(float)

    def broken(self, *, only_tight: bool = False) -> Iterator[ChangedConnection]:
        """Those that have less time there than they take, and than they have here, unless another way is as good.

        A tight change has less time than it takes even here, and is made only by quick riders.
        """
        here_s, there_s, change_s = self.gaps_s
        is_broken = ~(there_s >= np.minimum(here_s, change_s)) & (
            self.load.change_sums[:, [LOSS_MIN, COUNTING]] > 0
        ).all(axis=1)
        return self.at(np.flatnonzero(is_broken & ((here_s < change_s) == only_tight)).tolist())

    def at(self, rows: Iterable[int]) -> Iterator[ChangedConnection]:
        """Those in some rows of the load. Riders need not catch their own vehicle, nor one that keeps no time."""
        hops, sums = self.service.hops, self.load.change_sums
        for row in rows:
            arriving, leaving = self.load.changes[row].tolist()
            first, second = self.service.run_of(arriving), self.service.run_of(leaving)
            is_one_vehicle = (
                first.feed is second.feed and first.trip.block_id and first.trip.block_id == second.trip.block_id
            )
            if is_one_vehicle or first.trip.headway_s or second.trip.headway_s:
                continue
            yield ChangedConnection(
                arriving=first,
                leaving=second,
                from_place=self.places[hops.end[arriving]],
                to_place=self.places[hops.start[leaving]],
                here=Meet(float(hops.arrival_s[arriving]), float(hops.departure_s[leaving])),
                there=Meet(float(self.other.arrival_s[arriving]), float(self.other.departure_s[leaving])),
                worth_min=float(sums[row, LOSS_MIN] / sums[row, RIDERS]),
                share=float(sums[row, COUNTING] / (self.load.riders or 1)),
            )


def lost_and_mended(
    places: Places, services: tuple[Service, Service], loads: Sequence[Load], times: tuple[OtherTimes, OtherTimes]
) -> tuple[list[ChangedConnection], list[ChangedConnection]]:
    """From an old timetable to a new one. The loads are of the old, of the old with quick riders, and of the new."""
    usual, quick = (LoadedChanges(places, services[0], load, times[0]) for load in loads[:2])
    lost = [*usual.broken(), *quick.broken(only_tight=True)]
    return lost, list(LoadedChanges(places, services[1], loads[2], times[1]).broken())


def weightiest_first(connections: Iterable[tuple[ChangedConnection, float]]) -> list[ChangedConnection]:
    """One for each two trips, at the stop that most use. Each comes with its date's share of the dates."""
    merged: dict[tuple[str, ...], ChangedConnection] = {}
    for each, date_share in sorted(connections, key=lambda pair: -pair[0].share * pair[1]):
        key = (each.from_place.source, each.arriving.trip.id, each.to_place.source, each.leaving.trip.id)
        known, share = merged.get(key) or each._replace(share=0.0), each.share * date_share
        minutes = known.worth_min * known.share + each.worth_min * share
        merged[key] = known._replace(worth_min=minutes / (known.share + share), share=known.share + share)
    return sorted(merged.values(), key=lambda each: -each.worth_min * each.share)
