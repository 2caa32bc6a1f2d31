"""The departures of a terminal's lines on one kind of day."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

LineId = tuple[str, str]  # terminal id, line id
LineDayType = tuple[str, str, str]  # terminal id, line id, day type
PlanKey = tuple[str, str]  # terminal id, day type: what one timetable is for


@dataclass(frozen=True)
class Timetable(Mapping[str, tuple[int, ...]]):
    """Rising departure times by line id, in seconds of the service day. A line that it does not name is unknown."""

    departures_s: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, departures_s: Mapping[str, Iterable[int]]) -> "Timetable":
        """From times in any order."""
        return cls({line_id: tuple(sorted(times_s)) for line_id, times_s in departures_s.items()})

    def __getitem__(self, line_id: str) -> tuple[int, ...]:
        return self.departures_s[line_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self.departures_s)

    def __len__(self) -> int:
        return len(self.departures_s)

    @property
    def departure_counts(self) -> dict[str, int]:
        return {line_id: len(times_s) for line_id, times_s in self.items()}

    def longest_gap_min(self, line_id: str) -> float | None:
        """The longest time from one departure of a line to its next. None if it has fewer than two."""
        return max(((after - before) / 60 for before, after in pairwise(self.get(line_id, ()))), default=None)

    def with_line(self, line_id: str, times_s: Iterable[int]) -> "Timetable":
        """The same timetable, with other departures on one line."""
        return Timetable.of({**self, line_id: times_s})

    def without(self, other: "Timetable") -> "Timetable":
        """The departures that the other timetable does not have."""
        return Timetable.of({key: (Counter(own) - Counter(other.get(key))).elements() for key, own in self.items()})
