"""The scheduled vehicles that bring passengers to a terminal, and when those passengers can be expected."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from sop_core.transit.lateness import (
    ON_TIME,
    Lateness,
    LatenessModel,
    Observation,
    ScheduledCall,
    fit_lateness,
)

_MEMORY = timedelta(days=366)
_RARE_SHARE = 0.005  # so little of either tail is not worth a departure, and is drawn in
# Where the config has no `unserved_cost`, a rider whom a late feeder strands counts as so many hours of waiting.
# A judgement: about a taxi home, at the usual prices of waiting.
STRANDED_HOURS = 4


class DueFeeder(NamedTuple):
    """A scheduled feeder's arrival at a terminal on one day."""

    source_no: int
    call: ScheduledCall
    ready_s: float  # when its riders would be ready to board if it were on time


@dataclass(frozen=True)
class FeederRecord:
    """What is known of the lateness of a terminal's feeders. Both mappings are by the number of the source."""

    observations: Mapping[int, Sequence[Observation]]
    late_minutes: Mapping[int, int]  # a source that has neither this nor observations is on time
    last_day: date  # the terminal's last day with arrivals

    def forecast(self, known_until: date = date.max) -> "FeederForecast":
        """Learns from the observations up to a date. Those of the terminal's later days are left for scoring."""
        models = {}
        for source_no in {*self.observations, *self.late_minutes}:
            known = [
                each
                for each in self.observations.get(source_no, ())
                if not known_until < each.call.service_date <= self.last_day
            ]
            newest = max((each.call.service_date for each in known), default=date.max)
            recent = (each for each in known if newest - each.call.service_date <= _MEMORY)
            models[source_no] = fit_lateness(recent, self.late_minutes.get(source_no, 0), half_life_days=None)
        return FeederForecast(models)


class _Expected(NamedTuple):
    """The lateness of one call."""

    whole: Lateness
    usual: Lateness  # by minute, and without its rare values
    hold_s: float  # how long a last departure would wait for it


@dataclass(frozen=True)
class FeederForecast:
    """The lateness to expect of a terminal's feeders."""

    models: Mapping[int, LatenessModel]
    _known: dict[tuple[object, ...], _Expected] = field(default_factory=dict)

    @property
    def half_life_days(self) -> float | None:
        """The shortest half-life of any source's records. None if all lateness is assumed."""
        return min((each.half_life_days for each in self.models.values() if each.records), default=None)

    def lateness(self, feeders: Sequence[DueFeeder], *, with_last_tail: bool = False) -> list[Lateness]:
        """The distribution of each of one day's calls, with at most one value for each minute.

        No vehicle is held all night for a late feeder, so nobody comes after the time until which it pays to wait, at
        `STRANDED_HOURS` for each rider who is left. `with_last_tail` is for a caller that has its own price for them:
        it leaves the last feeder as late as it may ever be.
        """
        calls = [(self._of(each), each.ready_s) for each in feeders]
        if with_last_tail:
            last_s = max((ready_s for _, ready_s in calls), default=0.0)
            return [_drawn_in(each.whole, math.inf) if ready_s == last_s else each.usual for each, ready_s in calls]
        end_s = max((ready_s + each.hold_s for each, ready_s in calls), default=0.0)
        return [
            each.usual if ready_s + each.usual.late_s[-1] <= end_s else _drawn_in(each.usual, end_s - ready_s)
            for each, ready_s in calls
        ]

    def whole_lateness(self, feeder: DueFeeder) -> Lateness:
        """One call's distribution, with its rarest values."""
        return self._of(feeder).whole

    def _of(self, feeder: DueFeeder) -> _Expected:
        key = (feeder.source_no, feeder.call._replace(service_date=date.min), feeder.call.service_date.weekday())
        if key not in self._known:
            model = self.models.get(feeder.source_no)
            whole = model.of(feeder.call) if model else ON_TIME
            usual = _drawn_in(whole, whole.quantile_s(1 - _RARE_SHARE))
            self._known[key] = _Expected(whole, usual, usual.best_hold_s(3600 * STRANDED_HOURS))
        return self._known[key]


def _drawn_in(lateness: Lateness, latest_s: float) -> Lateness:
    """The distribution by minute, without its rare early values or any past the latest."""
    drawn_in = Lateness(lateness.late_s.clip(lateness.quantile_s(_RARE_SHARE), latest_s), lateness.shares).by_minute()
    return Lateness(drawn_in.late_s.round(3), drawn_in.shares)
