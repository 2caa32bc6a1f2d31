"""Finds riders who time their arrival to the current timetable, and lets them move with another.

Someone who comes three minutes before the bus would come three minutes before any other, so moving the bus towards
them gains nothing. Each is taken to have wanted to leave at some time since the departure before theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.transit.days import Arrivals, Floats, joined

# These thresholds are judgements. The worlds with timed riders in benchmarks/verdicts.py measure them together.
LONGEST_RECORD_S = 300  # a count over a longer period cannot show bunching
_LONGEST_LEAD_MIN = 15  # of the bunch; its tail may reach further
_LONGEST_MEAN_LEAD_MIN = 10  # whoever comes earlier than this is hardly aiming for the departure
_LEAD_MINUTES = 60  # leads are counted by the minute, and the last minute takes all the longer ones
_LEAST_TIMED_SHARE = 0.04  # of the passengers; fewer change a gain little
_LEAST_LOG_LIKELIHOOD_RATIO = 40.0  # far above the usual critical values, since people come in small groups
_MOST_EXPECTED_SHARE = 0.9  # minutes in which chance puts more of the passengers leave too few to compare with
_TAIL_MIN = 5  # how far beyond the bunch an excess of passengers still belongs to it
_BACKGROUND_GAP_MIN = 3  # the background rate is measured from up to so far beyond the bunch, clear of most of its tail
_LEAST_BACKGROUND_SHARE = 0.1  # of the expected passengers; with fewer there, all minutes outside the bunch are used

# Judgements too, which tell a vehicle's passengers from people who come on foot.
_LEAST_PEAK_RIDERS, _LEAST_PEAK_RATIO = 2, 1.5  # a minute stands out with so many, and so many times its neighbours'
_LEAST_VEHICLE_RIDERS = 5  # so many at one instant, in a minute that stands out, came off a vehicle
_MOST_PEAK_SHARE = 0.6  # a bunch with more of its people in minutes that stand out is brought by vehicles
_LEAST_F_RATIO = 3  # of the leads, between departures over within them; chance gives about 1
_LEAST_VARIANCE_RATIO = 0.25  # of the two variance components, since many riders make even a slight difference show

_DAYS_APART_S = 1e6  # more than any time of day, so that one sort or search can serve all days


class TimedRiders(NamedTuple):
    """How a terminal's passengers bunch before its departures."""

    share: float  # of all passengers
    lead_min: float  # how long before the departure they come, on average
    chances: Floats  # that a passenger is one of them, by whole minutes before the departure


@dataclass(frozen=True)
class TimedDay:
    """A day's passengers: those who come when they do, and those who aim for the departure at `to_s`."""

    untimed: Arrivals
    timed: Arrivals
    from_s: Floats  # for each timed group, the departure before theirs
    to_s: Floats
    open_s: float

    def as_wished(self) -> Arrivals:
        """The passengers at the times at which they would like to leave."""
        return self.untimed + replace(self.timed, start_s=self.from_s, end_s=self.to_s)

    def following(self, departures_s: Floats) -> Arrivals:
        """The passengers under other departures. Each comes as long before the next one as they did before theirs."""
        ends_s = np.append(departures_s, np.inf)
        firsts, lasts = ends_s.searchsorted(self.from_s, "right"), ends_s.searchsorted(self.to_s)
        counts = lasts - firsts + 1
        groups = np.arange(len(counts)).repeat(counts)
        taken = firsts[groups] + np.arange(len(groups)) - (counts.cumsum() - counts)[groups]
        from_s, to_s = self.from_s[groups], self.to_s[groups]
        overlap_s = np.minimum(ends_s[taken], to_s) - np.maximum(np.append(-np.inf, ends_s)[taken], from_s)
        moved = self.timed.where(groups)
        shift_s = np.where(taken < len(departures_s), ends_s[taken] - to_s, 0.0)
        shift_s = np.maximum(shift_s, self.open_s - moved.start_s)
        return self.untimed + replace(
            moved,
            start_s=moved.start_s + shift_s,
            end_s=moved.end_s + shift_s,
            passengers=moved.passengers * overlap_s / (to_s - from_s),
        )


class _Leads(NamedTuple):
    """The groups that could be timed riders, each with the gap between departures in which it came."""

    groups: NDArray[np.intp]  # their places among those of all the days
    day_nos: NDArray[np.intp]
    from_s: Floats
    to_s: Floats
    lead_min: Floats
    passengers: Floats
    stands_out: NDArray[np.bool_]  # its minute has several people, and the minutes beside it few


def find_timed_riders(days: Sequence[tuple[Arrivals, Floats]], window_s: tuple[int, int]) -> TimedRiders | None:
    """The bunching before these days' departures, if there is any that vehicles do not explain."""
    if not days:
        return None
    _, day_nos, from_s, to_s, lead_min, people, stands_out = _leads(days, window_s)
    if not len(people):
        return None
    minutes = np.minimum(lead_min, _LEAD_MINUTES - 1).astype(int)
    seen = np.bincount(minutes, people, _LEAD_MINUTES).astype(float)
    gaps_min, gap_nos = np.unique((to_s - from_s) / 60, return_inverse=True)
    by_chance = np.bincount(gap_nos, people) @ (np.arange(1, _LEAD_MINUTES) / gaps_min[:, None]).clip(max=1)
    expected = np.diff(by_chance, prepend=0, append=people.sum())
    if (bunch := _strongest_bunch(seen, expected)) is None:
        return None

    inside = (minutes >= bunch.start) & (minutes < bunch.stop)
    trips = np.unique((day_nos * _DAYS_APART_S + to_s)[inside], return_inverse=True)[1]
    comes_in_peaks = people[inside & stands_out].sum() > _MOST_PEAK_SHARE * people[inside].sum()
    if comes_in_peaks or _move_together(trips, lead_min[inside], people[inside]):
        return None

    # Beyond the bunch, the rate is that of people who pay the timetable no heed.
    beyond = np.arange(_LEAD_MINUTES) >= bunch.stop + min(_BACKGROUND_GAP_MIN, bunch.stop - bunch.start)
    if expected[beyond].sum() < _LEAST_BACKGROUND_SHARE * expected.sum():
        beyond = (np.arange(_LEAD_MINUTES) >= bunch.stop) | (np.arange(_LEAD_MINUTES) < bunch.start)
    excess = (seen - expected * seen[beyond].sum() / expected[beyond].sum()).clip(0)
    excess[bunch.stop + _TAIL_MIN :] = 0
    everyone = sum(arrivals.passengers_within(window_s).sum() for arrivals, _ in days)
    if excess.sum() < _LEAST_TIMED_SHARE * everyone:
        return None
    mean_lead_min = float(excess @ (np.arange(_LEAD_MINUTES) + 0.5) / excess.sum())
    if mean_lead_min > _LONGEST_MEAN_LEAD_MIN:
        return None
    return TimedRiders(float(excess.sum() / everyone), mean_lead_min, excess / np.maximum(seen, 1e-12))


def split_day(riders: TimedRiders, arrivals: Arrivals, departures_s: Floats, window_s: tuple[int, int]) -> TimedDay:
    """Splits each group of the day by its chance of being timed."""
    leads = _leads([(arrivals, departures_s)], window_s)
    timed = leads.passengers * riders.chances[np.minimum(leads.lead_min, _LEAD_MINUTES - 1).astype(int)]
    rest, some = arrivals.passengers.copy(), timed > 0
    rest[leads.groups] -= timed
    return TimedDay(
        replace(arrivals, passengers=rest.clip(0)),
        replace(arrivals.where(leads.groups[some]), passengers=timed[some]),
        leads.from_s[some],
        leads.to_s[some],
        window_s[0],
    )


def _leads(days: Sequence[tuple[Arrivals, Floats]], window_s: tuple[int, int]) -> _Leads:
    open_s, close_s = window_s
    by_day_s = [np.append(open_s, each[(each > open_s) & (each <= close_s)]) for _, each in days]
    arrivals, day_nos = joined([arrivals for arrivals, _ in days])
    is_brief = (arrivals.end_s - arrivals.start_s <= LONGEST_RECORD_S) & (arrivals.passengers > 0)
    is_brief &= arrivals.call_no < 0  # a scheduled feeder brings the others
    last_s = np.array([each[-1] for each in by_day_s])[day_nos]
    groups = np.flatnonzero(is_brief & (arrivals.start_s > open_s) & (arrivals.end_s <= last_s))
    times_s, people = (arrivals.start_s + arrivals.end_s)[groups] / 2, arrivals.passengers[groups]
    is_instant, day_nos = (arrivals.start_s == arrivals.end_s)[groups], day_nos[groups]

    minutes = ((times_s - open_s) / 60).astype(int) + 1 + day_nos * ((close_s - open_s) // 60 + 3)
    counts = np.bincount(minutes, people, minutes.max(initial=0) + 2)
    neighbours = counts[minutes - 1] + counts[minutes + 1]
    stands_out = is_instant & (counts[minutes] >= np.maximum(_LEAST_PEAK_RIDERS, _LEAST_PEAK_RATIO * neighbours))
    apart_s = times_s + _DAYS_APART_S * day_nos
    is_vehicle_load = np.minimum(counts[minutes], _largest_instant(apart_s, people)) >= _LEAST_VEHICLE_RIDERS
    on_foot = ~(stands_out & is_vehicle_load)
    edges_s = np.concatenate(by_day_s)
    apart_edges_s = edges_s + _DAYS_APART_S * np.arange(len(days)).repeat([len(each) for each in by_day_s])
    following = apart_edges_s.searchsorted(apart_s[on_foot])
    from_s, to_s = edges_s[following - 1], edges_s[following]
    lead_min = (to_s - times_s[on_foot]) / 60
    return _Leads(groups[on_foot], day_nos[on_foot], from_s, to_s, lead_min, people[on_foot], stands_out[on_foot])


def _largest_instant(times_s: Floats, people: Floats) -> Floats:
    """For each group, all the people who came at that very second."""
    order = times_s.argsort(kind="stable")  # quickest on rows that come in order
    instants = np.empty_like(order)
    instants[order] = (np.diff(times_s[order], prepend=np.nan) != 0).cumsum()
    together: Floats = np.bincount(instants, people)[instants].astype(float)
    return together


def _strongest_bunch(seen: Floats, expected: Floats) -> slice | None:
    """The minutes before a departure that hold most people beyond chance, if any do, by a binomial likelihood ratio."""
    firsts, ends = np.triu_indices(_LONGEST_LEAD_MIN + 1, 1)
    total, seen_by, expected_by = seen.sum(), np.append(0, seen.cumsum()), np.append(0, expected.cumsum())
    seen_share = ((seen_by[ends] - seen_by[firsts]) / total).clip(1e-9, 1 - 1e-9)
    expected_share = ((expected_by[ends] - expected_by[firsts]) / total).clip(1e-9, 1 - 1e-9)
    log_likelihood_ratio = total * (
        seen_share * np.log(seen_share / expected_share)
        + (1 - seen_share) * np.log((1 - seen_share) / (1 - expected_share))
    )
    is_candidate = (seen_share > expected_share) & (expected_share < _MOST_EXPECTED_SHARE)
    best = int(np.argmax(np.where(is_candidate, log_likelihood_ratio, -np.inf)))
    is_bunch = is_candidate[best] and log_likelihood_ratio[best] >= _LEAST_LOG_LIKELIHOOD_RATIO
    return slice(int(firsts[best]), int(ends[best])) if is_bunch else None


def _move_together(trips: NDArray[np.intp], lead_min: Floats, people: Floats) -> bool:
    """Whether each departure's bunch is early or late as a whole, as a train's passengers are at the gates.

    It is a one-way analysis of variance of the leads, by departure.
    """
    sizes = np.bincount(trips, people)
    means = np.bincount(trips, people * lead_min) / sizes
    if people.sum() <= len(sizes) + 1 or len(sizes) < 2:
        return False
    mean_square_within = people @ (lead_min - means[trips]) ** 2 / (people.sum() - len(sizes))
    mean_square_between = sizes @ (means - np.average(means, weights=sizes)) ** 2 / (len(sizes) - 1)
    variance_between = (mean_square_between - mean_square_within) / sizes.mean()
    is_beyond_chance = mean_square_between > _LEAST_F_RATIO * mean_square_within
    return bool(is_beyond_chance and variance_between > _LEAST_VARIANCE_RATIO * mean_square_within)
