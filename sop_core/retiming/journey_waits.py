"""What shifts cost the riders of whole journeys, as a sum of terms that each depend on at most three trips.

The terms come from routing the riders on today's timetable, and hold best near to it. Each rider keeps to their trips,
and arrives later if the last of those moves later. One whose change breaks takes the best other way, and one who can
now catch the onward line's trip before does so. It is an estimate, so riders are routed again to judge a result.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sop_core.evaluation.connections.model import NO_TRIP, Ints, spread
from sop_core.evaluation.journeys import scan
from sop_core.evaluation.journeys.routing import Day, Load, summed_by_row
from sop_core.evaluation.journeys.service import NO_HOP, Hops
from sop_core.retiming.annealing import (
    ARRIVING,
    EARLIER,
    EARLIER_SPARE,
    ENDING,
    GAIN,
    GATHERING,
    LEAVING,
    LOSS,
    PER_MINUTE,
    RIDERS,
    SPARE,
    term_costs,
)
from sop_core.transit.days import Floats

OUT_OF_REACH_MIN = 1000  # to spare, or lacking: more than any shifts can change


@dataclass(frozen=True)
class JourneyWaits:
    """The terms, a row for each. `annealing.py` names the columns. A trip that never moves is `NO_TRIP`."""

    keys: Ints
    values: Floats

    @classmethod
    def sum_of(cls, parts: Sequence["JourneyWaits"]) -> "JourneyWaits":
        keys = np.concatenate([np.empty((0, EARLIER_SPARE + 1), dtype=int), *(each.keys for each in parts)])
        values = np.concatenate([np.empty((0, PER_MINUTE + 1)), *(each.values for each in parts)])
        return cls(*summed_by_row(keys, values))

    def total(self, shifts_min: Ints) -> float:
        """In minutes, and up to a constant."""
        return float(term_costs(self.keys, self.values, np.append(shifts_min, 0)).sum())

    def involving(self, trip_nos: Iterable[int]) -> "JourneyWaits":
        wanted, (trips, terms) = np.fromiter(trip_nos, int), self.by_trip
        first = np.searchsorted(trips, wanted)
        group, within = spread(np.searchsorted(trips, wanted, "right") - first)
        rows = np.unique(terms[first[group] + within])
        return JourneyWaits(self.keys[rows], self.values[rows])

    def trip_nos(self) -> Ints:
        return np.unique(self.keys[:, : EARLIER + 1])

    @cached_property
    def by_trip(self) -> tuple[Ints, Ints]:
        """Trip numbers in order, each beside a term that depends on that trip."""
        trips = self.keys[:, : EARLIER + 1].ravel()
        order = np.argsort(trips, kind="stable")
        return trips[order], order // (EARLIER + 1)

    def in_groups(self, group: Ints, lowest: Ints, highest: Ints) -> "JourneyWaits":
        """With each trip's group in its place, and without what no shifts in the groups' ranges can change.

        `group` has a last entry for `NO_TRIP`.
        """
        keys, values = self.keys.copy(), self.values
        keys[:, : EARLIER + 1] = group[keys[:, : EARLIER + 1]]
        arriving, leaving, earlier = keys[:, : EARLIER + 1].T
        is_safe = (highest[arriving] - lowest[leaving]) * (arriving != leaving) <= keys[:, SPARE]
        is_too_early = (lowest[arriving] - highest[earlier]) * (arriving != earlier) > keys[:, EARLIER_SPARE]
        keys[is_safe, SPARE] = OUT_OF_REACH_MIN
        keys[is_too_early, EARLIER], keys[is_too_early, EARLIER_SPARE] = group[NO_TRIP], -OUT_OF_REACH_MIN
        matters = ~(is_safe & is_too_early) | values[:, [GATHERING, PER_MINUTE]].any(axis=1)
        return JourneyWaits(*summed_by_row(keys[matters], values[matters]))


def waits_of(day: Day, load: Load) -> JourneyWaits:
    """The terms of the riders who were loaded on a day of today's timetable."""
    trip_no, runs = day.hops.trip_no[day.hops.run], np.flatnonzero(load.cost_by_run)
    parts = (
        _of_changes(day, load),
        _plain(trip_no[load.gaps[:, 0]], trip_no[load.gaps[:, 1]], GATHERING, load.gap_rates[:, 0]),
        _plain(day.hops.trip_no[runs], np.full(len(runs), NO_TRIP), PER_MINUTE, load.cost_by_run[runs]),
    )
    return JourneyWaits.sum_of(parts)


def _plain(first: Ints, second: Ints, column: int, amounts: Floats) -> JourneyWaits:
    """Terms with no change in them."""
    keys = np.tile([NO_TRIP, NO_TRIP, NO_TRIP, OUT_OF_REACH_MIN, -OUT_OF_REACH_MIN], (len(first), 1))
    values = np.zeros((len(first), PER_MINUTE + 1))
    keys[:, ARRIVING], keys[:, LEAVING], values[:, column] = first, second, amounts
    return JourneyWaits(keys, values)


def _of_changes(day: Day, load: Load) -> JourneyWaits:
    today = day.hops
    is_timed = today.keeps_time[today.run[load.changes]].all(axis=1)
    (arriving, leaving), sums = load.changes[is_timed].T, load.change_sums[is_timed]
    link, earlier = today.link_between(arriving, leaving), today.earlier[leaving]
    late_s = day.late_s[today.source_no[today.run[arriving]]] * ~today.links.waits[link]
    ready_s = today.arrival_s[arriving] + today.links.change_s[link] + late_s
    is_option = (earlier != NO_HOP) & (sums[:, scan.GAIN_MIN] > 0) & (today.queue[earlier] == today.queue[leaving])

    keys, trip_no = np.empty((len(sums), EARLIER_SPARE + 1), dtype=int), today.trip_no[today.run]
    keys[:, ARRIVING], keys[:, LEAVING] = trip_no[arriving], trip_no[leaving]
    keys[:, EARLIER] = np.where(is_option, trip_no[earlier], NO_TRIP)
    keys[:, SPARE] = (today.departure_s[leaving] - ready_s) // 60
    keys[:, EARLIER_SPARE] = np.where(is_option, (today.departure_s[earlier] - ready_s) // 60, -OUT_OF_REACH_MIN)
    values = np.zeros((len(sums), PER_MINUTE + 1))
    values[:, [RIDERS, ENDING, LOSS, GAIN]] = sums[:, [scan.RIDERS, scan.ENDING, scan.LOSS_MIN, scan.GAIN_MIN]]
    return JourneyWaits(keys, values)


def near_misses(hops: Hops, lateness: Mapping[tuple[int, ...], float], hopeful: Load) -> JourneyWaits:
    """The gains of changes that today's hops narrowly miss, from a load on which all vehicles came early.

    That load finds the riders who now go another way or not at all. It also has those who wait for the line's next
    trip, who so count twice. That offsets the losses, which are too large since nobody may plan anew from the start.
    """
    (arriving, leaving), runs = hopeful.changes.T, hops.run[hopeful.changes]
    spare_s = hops.spare_s(arriving, leaving)
    wanted = (spare_s < 0) & hops.keeps_time[runs].all(axis=1)
    (first, second), gain_min = hops.trip_no[runs[wanted]].T, hopeful.change_sums[wanted, scan.LOSS_MIN]
    parts = []
    for late_s, share in lateness.items():
        part = _plain(first, np.full(len(first), NO_TRIP), GAIN, share * gain_min)
        part.keys[:, EARLIER] = second
        part.keys[:, EARLIER_SPARE] = (spare_s - np.array(late_s)[hops.source_no[runs[:, 0]]])[wanted] // 60
        parts.append(part)
    return JourneyWaits.sum_of(parts)


def tight_meets(hops: Hops, quick: Load) -> JourneyWaits:
    """The losses of meets that have less time than `change_minutes`, as at one pole, if they get less still."""
    runs = hops.run[quick.changes]
    wanted = (hops.spare_s(*quick.changes.T) < 0) & hops.keeps_time[runs].all(axis=1)
    (first, second), sums = hops.trip_no[runs[wanted]].T, quick.change_sums[wanted]
    # Only riders whose journeys count have anything to lose.
    terms = _plain(first, second, LOSS, sums[:, scan.LOSS_MIN] * sums[:, scan.COUNTING] / sums[:, scan.RIDERS])
    terms.keys[:, SPARE] = 0
    return terms
