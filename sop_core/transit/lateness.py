"""How late a scheduled arrival will be, learned from how late similar ones were.

Records are pooled in ever smaller groups: all of them, a terminal, a line there, three hours of a weekday or of a
weekend, and one trip. A group with n records gives its own lateness the weight n / (n + k), and takes the rest from the
group that holds it. For each size of group, k comes from the records (Bühlmann's credibility, applied to the
distribution functions): it is small where the groups differ clearly, and large where they differ only by chance.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_STEP_S = 15
_EARLIEST_S, _LATEST_S = -1800, 7200  # lateness beyond these counts as these
_GRID_S = np.arange(_EARLIEST_S, _LATEST_S + 1, _STEP_S, dtype=np.float64)
_PERIOD_S = 3 * 3600
_SAME_TIME_S = 300  # a trip of a new timetable takes over the record of one that was due this close to it,
_SAME_ID_S = 1800  # or this close if it has the same id
ENOUGH_RECORDS = 10  # with fewer, the assumed lateness fills the places of the missing ones
# Delays come in spells and drift, so a record says less about later months than its size suggests.
_CAUTION = 2
_SATURDAY = 5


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
        """The groups that the trip belongs to, from the terminal down to the trip itself."""
        return self.line.terminal_id, self.line, (self.line, self.is_weekend, self.scheduled_s // _PERIOD_S), self


@dataclass(frozen=True, eq=False)
class _Level:
    """The groups of one size."""

    counts: Mapping[object, Floats]  # of each group's records, at each point of the grid
    half_weight_records: float  # k: a group with so many records counts as much as the group that holds it


@dataclass(frozen=True, eq=False)
class LatenessModel:
    """The lateness of any scheduled call, also of a timetable that has not run yet. `fit_lateness` makes one."""

    records: int  # 0 if all lateness is assumed
    _overall: Floats
    _levels: tuple[_Level, ...]
    _trips: Mapping[_Line, Mapping[_Trip, set[str | None]]]  # with the ids that each has run under

    def of(self, call: ScheduledCall) -> Lateness:
        shares = self._overall
        for level, group in zip(self._levels, self._recorded_as(call).groups(), strict=False):
            if (counts := level.counts.get(group)) is not None:
                weight = counts.sum() / (counts.sum() + level.half_weight_records)
                shares = weight * counts / counts.sum() + (1 - weight) * shares
        occurs = shares > 0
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


def fit_lateness(observations: Iterable[Observation], late_minutes: int) -> LatenessModel:
    """The model of one source's vehicles. With no observations it gives `assumed_lateness(late_minutes)`."""
    points: defaultdict[_Trip, Counter[int]] = defaultdict(Counter)
    trips: defaultdict[_Line, dict[_Trip, set[str | None]]] = defaultdict(dict)
    for call, late_s, _ in observations:
        trip = _trip_of(call)
        points[trip][_grid_point(late_s)] += 1
        trips[trip.line].setdefault(trip, set()).add(call.trip_id)
    counts = {trip: _on_grid(each) for trip, each in points.items()}
    overall = sum(counts.values(), np.zeros(len(_GRID_S)))
    records = int(overall.sum())
    levels = _levels(counts, overall) if records >= ENOUGH_RECORDS else ()
    assumed = assumed_lateness(late_minutes)
    missing = max(ENOUGH_RECORDS - records, 0)
    filling = missing * _on_grid(dict(zip(map(_grid_point, assumed.late_s), assumed.shares, strict=True)))
    return LatenessModel(records, (overall + filling) / (records + missing), levels, dict(trips))


def _trip_of(call: ScheduledCall) -> _Trip:
    line = _Line(call.terminal_id, call.route, call.direction)
    return _Trip(line, call.service_date.weekday() >= _SATURDAY, 60.0 * round(call.scheduled_s / 60))


def _grid_point(late_s: float) -> int:
    return round((min(max(late_s, _EARLIEST_S), _LATEST_S) - _EARLIEST_S) / _STEP_S)


def _on_grid(weights: Mapping[int, float]) -> Floats:
    grid = np.zeros(len(_GRID_S))
    grid[list(weights)] = list(weights.values())
    return grid


def _levels(trip_counts: Mapping[_Trip, Floats], overall: Floats) -> tuple[_Level, ...]:
    levels = []
    parent_counts: Mapping[object, Floats] = {None: overall}
    parents: list[object] = [None] * len(trip_counts)
    for groups in zip(*(trip.groups() for trip in trip_counts), strict=True):
        counts: dict[object, Floats] = {}
        for group, each in zip(groups, trip_counts.values(), strict=True):
            counts[group] = counts[group] + each if group in counts else each
        parent_of = dict(zip(groups, parents, strict=True))
        own, around = np.array([*counts.values()]), np.array([parent_counts[parent_of[group]] for group in counts])
        levels.append(_Level(counts, _half_weight_records(own, around, len(parent_counts))))
        parent_counts, parents = counts, list(groups)
    return tuple(levels)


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
