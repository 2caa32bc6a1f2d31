"""A synthetic terminal as it really is: who comes, how late its buses run, and what any timetable truly costs.

Times are minutes after midnight. Vehicles are never full, and keep their running times. So a rider's wait is the same
at any stop of the line, and all times here are those at which a vehicle would have to leave the terminal.
"""

from dataclasses import dataclass, replace

import numpy as np

OPEN, CLOSE, SLOT = 360, 1200, 5
WAIT_COST = 0.2  # money for a minute
_TRUE_DAYS = 60
_MOST_LATE = 20  # minutes, so that the last feeder still comes before the close
DELAYS = {
    "none": lambda chance, count: np.zeros(count),
    "even": lambda chance, count: chance.uniform(0, 6, count),
    "exponential": lambda chance, count: chance.exponential(2.5, count),
    "humped": lambda chance, count: chance.lognormal(1, 0.5, count),
    "sometimes early": lambda chance, count: chance.normal(2, 1.5, count),
}


@dataclass(frozen=True)
class World:
    """One terminal with one line."""

    feeders: np.ndarray  # when they are due
    load: float  # the mean of a feeder
    jitter: float  # a feeder is up to so many minutes early or late
    walk_ins: float  # a minute, outside the peaks
    departure_cost: float
    timed_share: float = 0.0  # of the walk-ins; they come a few minutes before a departure
    delays: str = "none"
    cancelled: float = 0.0
    late: float = 0.0  # the feeders' mean lateness, on top of their jitter
    slot: int = SLOT
    today: np.ndarray | None = None


def feeder_loads(world, chance, level=1.0):
    """One day's feeders, as times and loads."""
    times = world.feeders + chance.uniform(-world.jitter, world.jitter, len(world.feeders))
    if world.late:  # a bad day is bad for all of them
        times += (world.late * chance.gamma(25, 1 / 25) * chance.gamma(4, 1 / 4, len(times))).clip(max=_MOST_LATE)
    return times, chance.poisson(level * world.load, len(times)).astype(float)


def walk_in_times(world, chance, timetable=None, level=1.0):
    """When one day's walk-ins come. Those who time their arrival aim for the timetable, if one is given."""
    count = level * world.walk_ins * (CLOSE - OPEN)
    peaks = [chance.normal(middle, 55, chance.poisson(0.2 * count)) for middle in (490, 1040)]
    times = np.concatenate([chance.uniform(OPEN, CLOSE, chance.poisson(count)), *peaks])
    times = times[(times > OPEN) & (times < CLOSE - SLOT)]
    is_timed, leads = chance.random(len(times)) < world.timed_share, 2 + chance.gamma(2, 1.5, len(times))
    if timetable is None:
        return times
    aimed_for = np.append(timetable, CLOSE)[timetable.searchsorted(times)]
    return np.where(is_timed, np.maximum(aimed_for - leads, OPEN), times)


def as_run(world, chance, timetable):
    """One day's departures, with their delays and cancellations."""
    left = timetable + DELAYS[world.delays](chance, len(timetable))
    return np.sort(left[chance.random(len(timetable)) >= world.cancelled])


def true_cost(world, timetable, seed, *, at_the_stop=True):
    """The mean daily cost of a timetable on fresh days.

    With `at_the_stop` false, a rider who times their arrival waits from when they would like to leave.
    """
    costs = []
    for day in range(_TRUE_DAYS):
        people, buses = np.random.default_rng([seed, day, 0]), np.random.default_rng([seed, day, 1])
        times, loads = feeder_loads(world, people)
        walked = walk_in_times(world, people, timetable if at_the_stop else None)
        times, loads = np.append(times, walked), np.append(loads, np.ones(len(walked)))
        left = as_run(world, buses, timetable)
        waits = np.append(left, CLOSE + 30)[left.searchsorted(times)] - times
        costs.append(world.departure_cost * len(left) + WAIT_COST * loads @ waits)
    return float(np.mean(costs))


def true_gain(world, proposal, seed):
    """What the proposal truly saves, as a share of today's cost. With timed riders, the lesser by either reckoning."""
    ways = (True, False) if world.timed_share else (True,)
    return min(
        1 - true_cost(world, proposal, seed, at_the_stop=way) / true_cost(world, world.today, seed, at_the_stop=way)
        for way in ways
    )


def best_timetable(world, chance, cost_factor=1.0):
    """The cheapest timetable on the slots for the world's mean day, by a shortest path."""
    slots = np.arange(OPEN, CLOSE + 1, world.slot)
    demand = np.zeros(len(slots))
    for _ in range(200):
        times, loads = feeder_loads(world, chance)
        walked = walk_in_times(world, chance)
        demand += np.bincount(
            slots.searchsorted(np.append(times, walked)), np.append(loads, walked * 0 + 1), len(slots)
        )
    people, minutes = np.append(0, demand.cumsum()) / 200, np.append(0, (demand * slots).cumsum()) / 200
    costs, before = np.zeros(len(slots) + 1), np.zeros(len(slots) + 1, int)
    for end in range(1, len(slots) + 1):
        waiting = (people[end] - people[:end]) * slots[end - 1] - (minutes[end] - minutes[:end])
        totals = costs[:end] + WAIT_COST * waiting + cost_factor * world.departure_cost
        costs[end], before[end] = totals.min(), totals.argmin()
    ends = [int(np.flatnonzero(demand)[-1]) + 1]
    while before[ends[-1]]:
        ends.append(before[ends[-1]])
    return slots[np.array(ends[::-1]) - 1].astype(float)


def random_world(chance, *, feeders=True, walk_ins=True, is_right=True, **keys):
    """A world whose timetable is already the best one, or else is badly timed or has the wrong number of departures."""
    headway = chance.choice([20, 30, 30, 60])
    due = np.arange(OPEN + chance.integers(3, headway), CLOSE - 25, headway, dtype=float)
    if headway == 60:  # two an hour, unevenly
        due = np.sort(np.append(due, due[:-1] + chance.integers(12, 26)))
    world = World(
        feeders=due if feeders else due[:0],
        load=chance.uniform(15, 40),
        jitter=chance.choice([0, 1, 2]),
        walk_ins=(chance.uniform(0.02, 0.2) if feeders else chance.uniform(0.3, 1.2)) * walk_ins,
        departure_cost=round(chance.uniform(30, 100)),
        **keys,
    )
    if is_right:
        return replace(world, today=best_timetable(world, chance))
    if not feeders:
        return replace(world, today=best_timetable(world, chance, chance.choice([1 / 5, 1 / 3.5, 3.5, 5])))
    late = best_timetable(world, chance) + SLOT * chance.integers(1, 4)
    return replace(world, today=np.unique(late.clip(max=CLOSE)))


def frequent_world(chance, *, is_right, feeders=False):
    """A frequent line, which runs at the best times or else about twice or half as often as it should."""
    headway, departure_cost = chance.uniform(4.5, 9), round(chance.uniform(8, 20))
    feeder_headway = chance.choice([10, 15, 20, 30])
    due = np.arange(OPEN + chance.integers(3, feeder_headway), CLOSE - 25, feeder_headway, dtype=float)
    world = World(
        feeders=due if feeders else due[:0],
        load=chance.uniform(15, 40),
        jitter=chance.choice([0, 1, 2]),
        walk_ins=2 * departure_cost / (WAIT_COST * headway**2),  # the square-root rule, solved for the demand
        departure_cost=departure_cost,
        slot=2,
    )
    wrong_by = chance.choice([3, 4]) ** (1.0 if headway < 6 else -1.0)
    return replace(world, today=best_timetable(world, chance, 1.0 if is_right else wrong_by))
