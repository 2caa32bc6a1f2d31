"""The rules that a timetable can be held to, and the one checker of them.

Every rule on departures has one of four shapes. They work in any unit of time, so that the solver checks its slots and
the evaluation checks its seconds with the same code. A `Breach` says where a rule fails; each caller puts it in words.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

Departures = Mapping[str, Sequence[float]]  # rising times, by line id


@dataclass(frozen=True)
class Breach:
    """The first stretch of time in which a rule is broken. `found` is the number, or the gap, that breaks it."""

    rule: "Rule"
    first: float
    last: float
    found: float


@dataclass(frozen=True)
class CountRule:
    """Some lines together have at least `least` and at most `most` departures from `first` to `last`, ends included."""

    name: str
    lines: tuple[str, ...]
    first: float
    last: float
    least: int | None = None
    most: int | None = None

    def breach(self, departures: Departures) -> Breach | None:
        times = (departures[line] for line in self.lines)
        count = sum(bisect_right(each, self.last) - bisect_left(each, self.first) for each in times)
        is_kept = count >= (self.least or 0) and (self.most is None or count <= self.most)
        return None if is_kept else Breach(self, self.first, self.last, count)


@dataclass(frozen=True)
class HoldRule:
    """Each departure holds something for a while (a vehicle, a berth, a headway), and only `most` are there to hold."""

    name: str
    held_for: Mapping[str, float]  # by line id
    most: int

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(self.held_for)

    def breach(self, departures: Departures) -> Breach | None:
        taken = sorted(chain.from_iterable(departures[line] for line in self.held_for))
        freed = sorted([time + length for line, length in self.held_for.items() for time in departures[line]])
        for time, soonest_free in zip(taken[self.most :], freed, strict=False):
            if time < soonest_free:
                holders = [
                    start
                    for line, length in self.held_for.items()
                    for start in departures[line]
                    if start <= time < start + length
                ]
                return Breach(self, min(holders), time, len(holders))
        return None


@dataclass(frozen=True)
class GapRule:
    """A line's departures are at most `longest` apart. The `edges` count as departures, to bound the day's two ends."""

    name: str
    line: str
    longest: float
    edges: tuple[float, ...] = ()

    @property
    def lines(self) -> tuple[str, ...]:
        return (self.line,)

    def breach(self, departures: Departures) -> Breach | None:
        for before, after in pairwise(sorted([*departures[self.line], *self.edges])):
            if after - before > self.longest:
                return Breach(self, before, after, after - before)
        return None


@dataclass(frozen=True)
class RepeatRule:
    """From `first` to `last`, a line's departures repeat after `every`, as on a clock face."""

    name: str
    line: str
    first: float
    last: float
    every: float

    @property
    def lines(self) -> tuple[str, ...]:
        return (self.line,)

    def breach(self, departures: Departures) -> Breach | None:
        counts = Counter(departures[self.line])
        for time in sorted({*counts, *(time - self.every for time in counts)}):
            if self.first <= time <= self.last - self.every and counts[time] != counts[time + self.every]:
                return Breach(self, time, time + self.every, counts[time])
        return None


Rule = CountRule | HoldRule | GapRule | RepeatRule


def find_breaches(departures: Departures, rules: Iterable[Rule]) -> list[Breach]:
    """The first breach of each rule that is broken, in the order of the rules."""
    return [breach for rule in rules if (breach := rule.breach(departures))]
