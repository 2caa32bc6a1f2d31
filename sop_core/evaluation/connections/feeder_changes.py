"""Finds the dates on which a feeder changes its times, and the connections that this breaks.

Each date is compared with the usual one of its day of the week before the change. Times that hold for one date only,
as on a holiday, are no change.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from sop_core.config.terminal import Terminal
from sop_core.evaluation.connections.feeder_dates import DIRECTIONS, WEEKS_BEFORE, FeederDates
from sop_core.evaluation.connections.lines import LineAtTerminal, LinesOf
from sop_core.evaluation.connections.model import Direction, FeederCall
from sop_core.evaluation.connections.moved_calls import BrokenConnection, MovedCall
from sop_core.evaluation.connections.status import usual_margin_s
from sop_core.transit.dated_shifts import DatedShifts, shift_on
from sop_core.transit.feeder_timetables import Calls, FeederTimetables, moved_calls
from sop_core.transit.lateness import Lateness

_WEEK = timedelta(days=7)


class FeederChange(NamedTuple):
    """The first date of new times, and each connection that they break with the dates on which they do."""

    changes_on: date
    broken: Mapping[BrokenConnection, Sequence[date]]


@dataclass(frozen=True)
class FeederHistory:
    """The feeders' timetables through time, beside ours. `dates.network` has our feed on all its dates."""

    dates: FeederDates
    timetables: Mapping[str, FeederTimetables]  # by source
    lines_of: LinesOf
    lateness_of: Callable[[FeederCall], Lateness]
    unlisted: Sequence[DatedShifts] = ()  # what was adopted, and is not in our feed yet
    _compared: dict[Hashable, list[BrokenConnection]] = field(default_factory=dict, init=False)

    @property
    def planned_dates(self) -> list[date]:
        return self.dates.network.all_planned_dates

    def changes(self, since: date = date.min) -> list[FeederChange]:
        """Each change that breaks a connection on a planned date from `since` on, with its dates up to the next."""
        firsts: list[date] = []
        for name, (latest, _) in self.timetables.items():
            last_change = date.min
            for day in sorted(day for day in latest if day <= self.planned_dates[-1]):
                if day - _WEEK >= last_change and self._is_new(name, day) and self._broken_on(name, day, day):
                    firsts.append(last_change := day)
        firsts = sorted(set(firsts))
        changes = (
            self.change(first, [day for day in self.planned_dates if max(first, since) <= day < following])
            for first, following in zip(firsts, [*firsts[1:], date.max], strict=False)
        )
        return [change for change in changes if change.broken]

    def change(self, changes_on: date, dates: Sequence[date]) -> FeederChange:
        """What works before a date, and is missed on some dates from it."""
        broken = defaultdict(list)
        for name in self.timetables:
            for day in dates:
                for each in self._broken_on(name, day, changes_on):
                    broken[each].append(day)
        return FeederChange(
            changes_on, dict(sorted(broken.items(), key=lambda item: (item[1][0], item[0].call.time_s)))
        )

    def _is_new(self, name: str, day: date) -> bool:
        """Whether a date has calls that its day of the week has not had lately, or is the first of a rewritten feed."""
        latest, superseded = self.timetables[name]
        if earlier := self._earlier_dates(name, day, day):
            return all(latest[each] != latest[day] for each in earlier)
        return day in superseded

    def _earlier_dates(self, name: str, day: date, changes_on: date) -> list[date]:
        """The last few dates like this one before a change, the latest first. By preference, of its day of the week."""
        latest, day_type = self.timetables[name].latest, self.dates.network.config.calendar.day_type
        before = (changes_on - timedelta(back) for back in range(1, 7 * WEEKS_BEFORE + 1))
        alike = [each for each in before if each in latest and day_type(each) == day_type(day)]
        return [each for each in alike if each.weekday() == day.weekday()] or alike

    def _lasts(self, name: str, day: date) -> bool:
        """Whether a date's calls are not those of that date alone."""
        latest, day_type = self.timetables[name].latest, self.dates.network.config.calendar.day_type
        if latest[day] in (latest.get(day - _WEEK), latest.get(day + _WEEK)):
            return True
        # In a feed's last week, only the neighbouring dates can tell.
        near = [each for each in (day - timedelta(1), day + timedelta(1)) if day_type(each) == day_type(day)]
        return day + _WEEK not in latest and any(latest.get(each) == latest[day] for each in near)

    def _broken_on(self, name: str, day: date, changes_on: date) -> list[BrokenConnection]:
        """What one source breaks on a date, against the usual date like it before a change."""
        network, (latest, superseded) = self.dates.network, self.timetables[name]
        if day not in latest or not network.config.calendar.day_type(day) or not self._lasts(name, day):
            return []
        earlier = {
            each: (latest[each], network.pattern_on(each).own) for each in self._earlier_dates(name, day, changes_on)
        }
        counts = Counter(earlier.values())
        usual = max(earlier, key=lambda each: counts[earlier[each]], default=day)
        before = latest[usual] if latest[usual] != latest[day] else superseded.get(usual, latest[day])
        if before == latest[day]:
            return []
        if usual < min(network.own.schedule.services, default=date.min):  # our feed starts with the change
            usual = day
        starts = [step.starts_on for step in self.unlisted]
        patterns = [(network.pattern_on(each)._replace(dates=()), bisect_right(starts, each)) for each in (usual, day)]
        key = name, before, patterns[0], patterns[1]
        if key not in self._compared:
            self._compared[key] = list(self._compare(name, before, usual, day))
        return self._compared[key]

    def _compare(self, name: str, before: Calls, usual: date, day: date) -> Iterator[BrokenConnection]:
        network, visits = self.dates.network, self.dates.visits_on(day)[name]
        moved = defaultdict(list)
        for before_s, call in moved_calls(before, frozenset(visits)):
            moved[call.terminal_id, call.direction].append((before_s, call))
        for terminal, direction in ((each, way) for each in network.config.terminals for way in DIRECTIONS):
            if not (calls := moved[terminal.id, direction]):
                continue
            then, now = (
                {line.line_id: line for line in self._lines(terminal, each, direction)} for each in (usual, day)
            )
            for before_s, call in calls:
                time_s, trip, _ = visits[call][1]
                place = (terminal.id, network.pattern_on(day).day_type, direction)
                named = FeederCall(*place, time_s, name, trip.id, trip.route_id, trip.direction_id)
                others_s = [each.time_s for each in visits if each[:3] == call[:3] and each != call]
                moved_call = MovedCall(network, terminal, named, *visits[call], before_s, others_s)
                margin_s = usual_margin_s(self.lateness_of(named))
                for line_id in sorted(then.keys() & now.keys()):
                    is_same_route = name in network.twin_sources and now[line_id].route_id == trip.route_id
                    if not is_same_route and (broken := moved_call.broken(then[line_id], now[line_id], margin_s)):
                        yield broken

    def _lines(self, terminal: Terminal, day: date, direction: Direction) -> Iterator[LineAtTerminal]:
        """Our lines as they run on a date, with the calls that have a time to be met at."""
        for line in self.lines_of(terminal, self.dates.network.pattern_on(day), direction):
            timed = (visit for visit in line.calls if visit.trip.headway_s is None)
            if calls := [
                each._replace(time_s=each.time_s + shift_on(self.unlisted, each.trip.id, day)) for each in timed
            ]:
                yield line._replace(calls=calls)
