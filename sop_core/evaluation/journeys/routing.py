"""Routes a date's riders in batches of destinations, which may run anywhere. The batches never change the result."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys import scan
from sop_core.evaluation.journeys.service import Hops
from sop_core.transit.days import Floats

Job = TypeVar("Job")
Result = TypeVar("Result")
_BATCH = 250  # destinations; so many take about four times as long as putting the hops in order does


class RunJobs(Protocol):
    """Gives the results of some jobs, in their order."""

    def __call__(self, work: Callable[[Job], Result], jobs: Sequence[Job], /) -> list[Result]: ...


def run_here(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    return [work(job) for job in jobs]


class Day(NamedTuple):
    """A timetable, and how its changes go."""

    hops: Hops
    late_s: Ints  # by source
    is_quick: bool = False  # whether riders need no more than the walk

    def in_scan_order(self) -> scan.Scan:
        return scan.in_scan_order(self.hops, self.late_s, is_quick=self.is_quick)


class Minutes(NamedTuple):
    """For each destination and origin, sums over the minutes of a day at which a journey can be begun."""

    open_min: Floats  # their number
    short_min: Floats  # by how much their journeys are shorter than the longest that counts
    service_min: float = 0.0  # how long the day's service lasts, where it has been worked out


class Load(NamedTuple):
    """Where the riders go. `scan.load_riders` says what the sums are."""

    riders: float
    changes: Ints  # a row for each: the hop that they leave, and the one that they board
    change_sums: Floats
    gaps: Ints  # a row for each two departures from a stop: the later hop, and the earlier
    gap_rates: Floats
    cost_by_run: Floats

    def scaled(self, factor: float) -> "Load":
        sums = {name: getattr(self, name) * factor for name in ("riders", "change_sums", "gap_rates", "cost_by_run")}
        return self._replace(**sums)


def route_minutes(days: Sequence[Day], destinations: Ints, run_jobs: RunJobs) -> list[Minutes]:
    """For each of the days."""
    batches = list(_batches(destinations))
    done = iter(run_jobs(_minutes, [(day, destinations[batch]) for day in days for batch in batches]))
    return [Minutes(*np.concatenate([next(done) for _ in batches], axis=1)) for _ in days]


def route_losses(before: Day, after: Day, destinations: Ints, sooner_s: int, run_jobs: RunJobs) -> Floats:
    """As `scan.lost_journeys`."""
    jobs = [(before, after, destinations[batch], sooner_s) for batch in _batches(destinations)]
    return np.concatenate(run_jobs(_losses, jobs), axis=1)


def route_loads(days: Sequence[Day], destinations: Ints, rates: Floats, run_jobs: RunJobs) -> list[Load]:
    """For each of the days. `rates` has a row for each destination, of the riders a minute from each place."""
    batches = list(_batches(destinations))
    done = iter(run_jobs(_load, [(day, destinations[batch], rates[batch]) for day in days for batch in batches]))
    return [_together([next(done) for _ in batches]) for _ in days]


def summed_by_row(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The different rows of `keys`, in order, each with the sum of its rows of `values`."""
    if not len(keys):
        return keys, values
    order = np.lexsort(keys.T[::-1])
    firsts = np.flatnonzero(np.append(True, np.diff(keys[order], axis=0).any(axis=1)))
    return keys[order[firsts]], np.add.reduceat(values[order], firsts)


def _batches(destinations: Ints) -> Iterator[slice]:
    return (slice(start, start + _BATCH) for start in range(0, max(len(destinations), 1), _BATCH))


def _minutes(job: tuple[Day, Ints]) -> Floats:
    return scan.journey_minutes(job[0].in_scan_order(), job[1])


def _losses(job: tuple[Day, Day, Ints, int]) -> Floats:
    before, after, destinations, sooner_s = job
    return scan.lost_journeys(before.in_scan_order(), after.in_scan_order(), destinations, sooner_s)


def _load(job: tuple[Day, Ints, Floats]) -> Load:
    day, destinations, rates = job
    ordered, count = day.in_scan_order(), len(day.hops.run)
    tallies = [scan.Tally.empty(ordered, columns) for columns in (scan.CHANGE_COLUMNS, 1)]
    riders, cost_by_run = 0.0, np.zeros(len(day.hops.trip_no))
    for destination, from_places in zip(destinations.tolist(), rates, strict=True):
        tallies = [each.with_room(count) for each in tallies]
        riders += scan.load_riders(ordered, destination, from_places, tallies[0], tallies[1], cost_by_run)
    changes, gaps = (each.rows(ordered) for each in tallies)
    return Load(riders, *changes, *gaps, cost_by_run)


def _together(loads: Sequence[Load]) -> Load:
    riders, changes, change_sums, gaps, gap_rates, costs = zip(*loads, strict=True)
    return Load(
        sum(riders),
        *summed_by_row(np.concatenate(changes), np.concatenate(change_sums)),
        *summed_by_row(np.concatenate(gaps), np.concatenate(gap_rates)),
        np.sum(costs, axis=0),
    )
