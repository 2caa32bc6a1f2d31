"""When a feeder calls at the terminals on each date, by all the versions of its feed that have been seen."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import NamedTuple

_FURTHEST_MOVE_S = 30 * 60  # a judgement: a call that is further from an old one is another train
_KEPT = timedelta(days=365)  # before the first date that the feeds have now


class TimedCall(NamedTuple):
    """A feeder's call without its trip, whose id may differ from one version to the next."""

    terminal_id: str
    direction: str  # from_feeder for an arrival, and to_feeder for a departure
    line: str
    time_s: float


Calls = frozenset[TimedCall]


class FeederTimetables(NamedTuple):
    """One source's calls by date: the latest word on each, and the word before it where that was another."""

    latest: Mapping[date, Calls]
    superseded: Mapping[date, Calls]

    def with_version(self, now: Mapping[date, Calls]) -> "FeederTimetables":
        """The same, once the source's feeds say this."""
        if not now:
            return self
        rewritten = {day: self.latest[day] for day in now if self.latest.get(day, now[day]) != now[day]}
        first, merged = min(now) - _KEPT, ({**self.latest, **now}, {**self.superseded, **rewritten})
        return FeederTimetables._make({day: calls for day, calls in each.items() if day >= first} for each in merged)


def moved_calls(before: Calls, after: Calls) -> Iterator[tuple[float, TimedCall]]:
    """Each call at a new time, with the time that it had. Of a line's old and new times the nearest are paired."""
    gone = defaultdict(list)
    for call in before - after:
        gone[call[:3]].append(call)
    pairs = ((abs(new.time_s - old.time_s), old, new) for new in after - before for old in gone[new[:3]])
    paired = Counter[TimedCall]()
    for apart_s, old, new in sorted(pairs):
        if apart_s <= _FURTHEST_MOVE_S and not paired[old] and not paired[new]:
            paired.update((old, new))
            yield old.time_s, new
