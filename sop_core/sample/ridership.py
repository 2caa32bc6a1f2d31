"""A seeded generator of four synthetic terminals, each of a different character."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

FIRST_DAY = date(2026, 9, 7)  # a Monday
WEEKS = 8
_LATE_SHARE = 0.12


class Arrival(NamedTuple):
    stop: str
    time_s: int
    route: str
    destination: str
    passengers: int


def days_of_week(week: int) -> list[date]:
    return [FIRST_DAY + timedelta(7 * week + weekday) for weekday in range(7)]


def _bump(hour: float, peak_hour: float, width_hours: float) -> float:
    return math.exp(-(((hour - peak_hour) / width_hours) ** 2) / 2)


class SyntheticDay:
    def __init__(self, day: date, seed: int) -> None:
        self._random = np.random.RandomState([seed, day.toordinal()])  # its streams are frozen across NumPy releases
        self._is_weekday = day.weekday() < 5
        self._level = (1, 1, 1, 1, 1, 0.7, 0.5)[day.weekday()] * self._random.lognormal(0, 0.07)

    def _busyness(self, minute: int, morning: float, evening: float) -> float:
        hour = minute / 60
        if self._is_weekday:
            return self._level * (1 + morning * _bump(hour, 8, 0.9) + evening * _bump(hour, 17.5, 1.1))
        return self._level * (1 + 0.8 * _bump(hour, 13, 3))

    def _feeder(self, stop: str, route: str, minute: int, riders: float, destination: str = "") -> Arrival:
        delay_s = self._random.exponential(360 if self._random.random() < _LATE_SHARE else 30)
        return Arrival(stop, minute * 60 + int(delay_s), route, destination, int(self._random.poisson(riders)))

    def _walk_ins(self, stop: str, minute: int, rate: float, destination: str = "") -> Iterator[Arrival]:
        for second in self._random.randint(1, 61, self._random.poisson(rate)):
            yield Arrival(stop, minute * 60 + int(second), "", destination, 1)

    def arrivals(self) -> list[Arrival]:
        everyone = [*self._station(), *self._campus(), *self._harbour(), *self._market()]
        return sorted(everyone, key=lambda arrival: arrival.time_s)

    def _station(self) -> Iterator[Arrival]:
        """Timed feeders: two trains an hour, some of them late."""
        for minute in [hour * 60 + past for hour in range(6, 22) for past in (6, 31)]:
            yield self._feeder("STATION", "rail", minute, 16 * self._busyness(minute, 1.4, 1.2))

    def _campus(self) -> Iterator[Arrival]:
        """Walk-ins, most of them as lectures end at twenty past the hour."""
        for minute in range(8 * 60, 20 * 60):
            after_lecture = 5 * _bump(minute % 60, 24, 2.5) if self._is_weekday else 0
            yield from self._walk_ins("CAMPUS", minute, 0.55 * (1 + after_lecture) * self._busyness(minute, 0, 0.8))

    def _harbour(self) -> Iterator[Arrival]:
        """Ferries whose morning crowds fill more than one bus."""
        for minute in range(6 * 60 + 11, 20 * 60, 20):
            yield self._feeder("HARBOUR", "ferry", minute, 13 * self._busyness(minute, 5.5, 1))

    def _market(self) -> Iterator[Arrival]:
        """The evening return trip: walk-ins with a destination, and the riders of line 10 from the station."""
        for minute in range(990, 1110):
            for destination, rate in (("Hillside", 0.3), ("Lakeside", 0.3), ("Old Town", 0.25), ("Airfield", 0.02)):
                yield from self._walk_ins("MARKET", minute, rate * self._busyness(minute, 0, 0.8), destination)
        for minute in range(390, 1321, 30):
            yield self._feeder("MARKET", "10", minute + 18, 0.2 * 16 * self._busyness(minute - 24, 1.4, 1.2))


def current_departures(day: date) -> Iterator[tuple[str, str, int]]:
    """Stop, route and seconds: even headways that pay no heed to the feeders."""
    is_weekday = day.weekday() < 5
    harbour = range(380, 1201, 20)
    timetable = {
        ("STATION", "10"): range(390, 1321, 30),
        ("CAMPUS", "20"): range(480, 1201, 20 if is_weekday else 30),
        ("HARBOUR", "30"): sorted([*harbour, *(range(450, 540, 20) if is_weekday else ())]),
        ("MARKET", "41"): range(1020, 1111, 30),
        ("MARKET", "42"): range(1030, 1111, 40),
    }
    for (stop, route), minutes in timetable.items():
        yield from ((stop, route, minute * 60) for minute in minutes)
