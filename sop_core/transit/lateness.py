"""How late a scheduled arrival will be, learned from how late similar ones were.

Records are pooled in ever smaller groups: all of them, a terminal, a line there, three hours of a weekday or of a
weekend, and one trip. A group with n records gives its own lateness the weight n / (n + k), and takes the rest from the
group that holds it. For each size of group, k comes from the records (Bühlmann's credibility, applied to the
distribution functions): it is small where the groups differ clearly, and large where they differ only by chance.

Lateness also drifts. With a half-life, a record counts for half as much each time that so many days have passed.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_STEP_S = 15
_EARLIEST_S, _LATEST_S = -1800, 7200  # lateness beyond these counts as these
_GRID_S = np.arange(_EARLIEST_S, _LATEST_S + 1, _STEP_S, dtype=np.float64)
_PERIOD_S = 3 * 3600
_SAME_TIME_S = 300  # a trip of a new timetable takes over the record of one that was due this close to it,
_SAME_ID_S = 1800  # or this close if it has the same id
ENOUGH_RECORDS = 10  # with fewer, the assumed lateness fills the places of the missing ones
# Delays come in spells and drift, so a record says less about later months than its size suggests. This and
# the usual half-life were chosen on the splits of benchmarks/lateness.py that end by September.
_CAUTION = 4
_NEGLIGIBLE_SHARE = 1e-9
_SATURDAY = 5
_USUAL_HALF_LIFE_DAYS = 28.0  # it stands unless the records clearly favour another
_HALF_LIVES_DAYS = (_USUAL_HALF_LIFE_DAYS, math.inf, 112.0, 56.0, 14.0, 7.0)
_TRIAL_DAYS = 14  # a half-life is tried on the next fortnight, since no timetable is changed much more often
_LEAST_TRIALS, _MOST_TRIALS = 3, 12  # judgements: enough for a standard error, and about half a year


class ScheduledCall(NamedTuple):
    """A vehicle that is due at a terminal. Its route, direction and trip may be unknown."""

    terminal_id: str
    service_date: date
    scheduled_s: float
    route: str | None = None
    direction: str | None = None
    trip_id: str | None = None


class Observation(NamedTuple):
    """How late one vehicle was. An early one has a negative lateness."""

    call: ScheduledCall
    late_s: float
    is_prediction: bool = False


@dataclass(frozen=True, eq=False)
class Lateness:
    """A distribution of lateness: rising values, and the share of days on which each occurs."""

    late_s: Floats
    shares: Floats

    @classmethod
    def exactly(cls, late_s: float) -> "Lateness":
        return cls(np.array([float(late_s)]), np.ones(1))

    @property
    def mean_s(self) -> float:
        return float(self.late_s @ self.shares)

    def quantile_s(self, share: float) -> float:
        """The least lateness that is not exceeded on this share of the days."""
        return float(self.late_s[np.searchsorted(self.shares.cumsum(), share - 1e-9)])

    def share_later_than(self, late_s: float) -> float:
        return float(self.shares[self.late_s > late_s].sum())

    def best_hold_s(self, missing_s: float) -> float:
        """How long to wait for the vehicle, if each rider who misses the departure loses as much as `missing_s`."""
        aboard, came_s = self.shares.cumsum(), (self.shares * self.late_s).cumsum()
        losses_s = self.late_s * aboard - came_s + missing_s * (1 - aboard)
        return float(self.late_s[np.argmin(losses_s.round(6))])

    def by_minute(self) -> "Lateness":
        """Each started minute's values at their mean, which keeps the waits and misses of a departure on the minute."""
        _, minutes = np.unique(np.ceil(self.late_s / 60), return_inverse=True)
        shares = np.bincount(minutes, self.shares).astype(np.float64)
        return Lateness(np.bincount(minutes, self.shares * self.late_s) / shares, shares)

    def stretched(self, factor: float) -> "Lateness":
        return Lateness(self.late_s * factor, self.shares) if factor else ON_TIME


ON_TIME = Lateness.exactly(0)


def assumed_lateness(late_minutes: int) -> Lateness:
    """From 0 to so many whole minutes, all equally likely."""
    return Lateness(
        np.linspace(0, 60 * late_minutes, late_minutes + 1), np.full(late_minutes + 1, 1 / (late_minutes + 1))
    )


class _Line(NamedTuple):
    terminal_id: str
    route: str | None
    direction: str | None


class _Trip(NamedTuple):
    line: _Line
    is_weekend: bool
    scheduled_s: float

    def groups(self) -> tuple[object, ...]:
        """The groups that the trip belongs to, from all the trips down to the trip itself."""
        period = (self.line, self.is_weekend, self.scheduled_s // _PERIOD_S)
        return None, self.line.terminal_id, self.line, period, self


class _Grouping(NamedTuple):
    """The groups of one size."""

    numbers: Mapping[object, int]
    of_trips: Ints  # the number of each recorded trip's group
    half_weight_records: float  # k: a group with so many records counts as much as the group that holds it

    def blend(self, counts: Floats, around: Floats) -> Floats:
        """Groups' own counts on the grid, with the shares of the groups that hold them making up for too few."""
        if math.isinf(self.half_weight_records):
            return around
        half = max(self.half_weight_records, 1e-9)
        blended: Floats = (counts + half * around) / (counts.sum(axis=-1, keepdims=True) + half)
        return blended


class _Records(NamedTuple):
    """Observations as arrays, with an entry for each."""

    trips: Mapping[_Trip, set[str | None]]  # in the order of their numbers, with the ids that each has run under
    trip_nos: Ints
    points: Ints  # on the grid
    day_nos: Ints

    @classmethod
    def of(cls, observations: Iterable[Observation]) -> "_Records":
        trips: defaultdict[_Trip, set[str | None]] = defaultdict(set)
        numbers: dict[_Trip, int] = {}
        rows = []
        for call, late_s, _ in observations:
            trip = _trip_of(call)
            trips[trip].add(call.trip_id)
            rows.append((numbers.setdefault(trip, len(numbers)), _grid_point(late_s), call.service_date.toordinal()))
        return cls(dict(trips), *np.array(rows, np.intp).reshape(-1, 3).T)

    def where(self, wanted: NDArray[np.bool_]) -> "_Records":
        return _Records(self.trips, self.trip_nos[wanted], self.points[wanted], self.day_nos[wanted])

    def counts(self, group_nos: Ints, half_life_days: float = math.inf) -> Floats:
        """The weight of the records as [group, point of the grid], given each trip's group. The newest weigh 1."""
        weights = 0.5 ** ((self.day_nos.max() - self.day_nos) / half_life_days)
        cells, size = group_nos[self.trip_nos] * len(_GRID_S) + self.points, (group_nos.max() + 1) * len(_GRID_S)
        return np.bincount(cells, weights, size).astype(np.float64).reshape(-1, len(_GRID_S))


@dataclass(frozen=True, eq=False)
class LatenessModel:
    """The lateness of any scheduled call, also of a timetable that has not run yet. `fit_lateness` makes one."""

    records: int  # 0 if all lateness is assumed
    half_life_days: float  # infinite if old records count in full
    _overall: Floats  # of all the records alike
    _levels: tuple[tuple[_Grouping, Floats], ...]  # with the counts of each group
    _trips: Mapping[_Line, Mapping[_Trip, set[str | None]]]  # with the ids that each has run under

    def of(self, call: ScheduledCall) -> Lateness:
        shares = self._overall
        for (grouping, counts), group in zip(self._levels, self._recorded_as(call).groups(), strict=False):
            if (no := grouping.numbers.get(group)) is not None:
                shares = grouping.blend(counts[no], shares)
        occurs = shares > _NEGLIGIBLE_SHARE
        return Lateness(_GRID_S[occurs], shares[occurs])

    def _recorded_as(self, call: ScheduledCall) -> _Trip:
        """The recorded trip that the call continues, or else a new one."""
        own = _trip_of(call)
        # Records often lack the direction or the route that a feed gives.
        lines = (own.line, own.line._replace(direction=None), _Line(call.terminal_id, None, None))
        line = next((each for each in lines if each in self._trips), own.line)
        matches = []
        for trip, ids in self._trips.get(line, {}).items():
            gap_s, has_same_id = abs(trip.scheduled_s - own.scheduled_s), bool(call.trip_id) and call.trip_id in ids
            if trip.is_weekend == own.is_weekend and gap_s <= (_SAME_ID_S if has_same_id else _SAME_TIME_S):
                matches.append(((not has_same_id, gap_s, trip.scheduled_s), trip))
        return min(matches)[1] if matches else own._replace(line=line)


def fit_lateness(
    observations: Iterable[Observation], late_minutes: int, half_life_days: float | None = math.inf
) -> LatenessModel:
    """The model of one source's vehicles. With no observations it gives `assumed_lateness(late_minutes)`.

    With `half_life_days` None, the half-life is the one that would have foretold these observations best.
    """
    records = _Records.of(observations)
    count = len(records.points)
    groupings = _groupings(records) if count >= ENOUGH_RECORDS else []
    if half_life_days is None:
        half_life_days = _best_half_life(records, groupings) if groupings else math.inf
    assumed, missing = assumed_lateness(late_minutes), max(ENOUGH_RECORDS - count, 0)
    filling = np.bincount([*map(_grid_point, assumed.late_s)], missing * assumed.shares, len(_GRID_S))
    overall = (np.bincount(records.points, minlength=len(_GRID_S)) + filling) / (count + missing)
    trips: defaultdict[_Line, dict[_Trip, set[str | None]]] = defaultdict(dict)
    for trip, ids in records.trips.items():
        trips[trip.line][trip] = ids
    levels = tuple((each, records.counts(each.of_trips, half_life_days)) for each in groupings)
    return LatenessModel(count, half_life_days, overall, levels, dict(trips))


def _best_half_life(records: _Records, groupings: Sequence[_Grouping]) -> float:
    """The half-life that best foretold each of the latest fortnights from the records before it.

    Each is credited with its mean gain over the usual one, less a standard error.
    """
    fortnights_ago = (records.day_nos.max() - records.day_nos) // _TRIAL_DAYS
    trials = [
        _forecast_errors(records.where(fortnights_ago > no), records.where(fortnights_ago == no), groupings)
        for no in np.unique(fortnights_ago)[:-1][:_MOST_TRIALS]
    ]
    if len(trials) < _LEAST_TRIALS:
        return _USUAL_HALF_LIFE_DAYS
    gains = np.array(trials)[:, :1] - np.array(trials)
    sure_gains = gains.mean(axis=0) - gains.std(axis=0, ddof=1) / math.sqrt(len(trials))
    return _HALF_LIVES_DAYS[int(np.argmax(sure_gains.round(6)))]


def _forecast_errors(earlier: _Records, later: _Records, groupings: Sequence[_Grouping]) -> list[float]:
    """For each half-life, the ranked probability score of the later records, less the part that no forecast changes."""
    seen_below = later.counts(groupings[-1].of_trips).cumsum(axis=1)
    overall = np.bincount(earlier.points, minlength=len(_GRID_S)) / len(earlier.points)
    errors = []
    for half_life_days in _HALF_LIVES_DAYS:
        shares = overall
        for each in groupings:
            shares = each.blend(earlier.counts(each.of_trips, half_life_days)[each.of_trips], shares)
        below = shares.cumsum(axis=1)
        errors.append(float((below * (seen_below[:, -1:] * below - 2 * seen_below)).sum()))
    return errors


def _trip_of(call: ScheduledCall) -> _Trip:
    line = _Line(call.terminal_id, call.route, call.direction)
    return _Trip(line, call.service_date.weekday() >= _SATURDAY, 60.0 * round(call.scheduled_s / 60))


def _grid_point(late_s: float) -> int:
    return round((min(max(late_s, _EARLIEST_S), _LATEST_S) - _EARLIEST_S) / _STEP_S)


def _groupings(records: _Records) -> list[_Grouping]:
    """Each size of group, from the largest down. How far groups differ is measured on all the records alike."""
    groupings: list[_Grouping] = []
    for groups in zip(*(trip.groups() for trip in records.trips), strict=True):
        numbers = {group: no for no, group in enumerate(dict.fromkeys(groups))}
        of_trips = np.array([numbers[group] for group in groups], np.intp)
        half_weight_records = float(ENOUGH_RECORDS)  # of the recent records against all, so that a few do not decide
        if groupings:
            parents, first_trips = groupings[-1].of_trips, np.unique(of_trips, return_index=True)[1]
            around = records.counts(parents)
            half_weight_records = _half_weight_records(
                records.counts(of_trips), around[parents[first_trips]], len(around)
            )
        groupings.append(_Grouping(numbers, of_trips, half_weight_records))
    return groupings


def _half_weight_records(counts: Floats, parent_counts: Floats, parents: int) -> float:
    """The variance within groups over the variance between them. Both arrays have a row for each group."""
    sizes, parent_sizes = counts.sum(axis=1), parent_counts.sum(axis=1)
    below, parent_below = counts.cumsum(axis=1) / sizes[:, None], parent_counts.cumsum(axis=1) / parent_sizes[:, None]
    repeats = float((sizes - 1).sum())
    if not repeats or len(sizes) == parents:
        return math.inf
    within = float(sizes @ (below * (1 - below)).sum(axis=1)) / repeats
    spread = float(sizes @ ((below - parent_below) ** 2).sum(axis=1))
    between = (spread - within * (len(sizes) - parents)) / float((sizes - sizes**2 / parent_sizes).sum())
    return max(_CAUTION * within / between, ENOUGH_RECORDS - repeats) if between > 0 else math.inf
