"""The scheduled vehicles that bring passengers to a terminal, and when those passengers can be expected."""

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
_LAST_FEEDER_SHARE = 0.98  # of the days, on which the last departure is to meet the last feeder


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
            models[source_no] = fit_lateness(recent, self.late_minutes.get(source_no, 0))
        return FeederForecast(models)


@dataclass(frozen=True)
class FeederForecast:
    """The lateness to expect of a terminal's feeders."""

    models: Mapping[int, LatenessModel]
    _known: dict[tuple[object, ...], Lateness] = field(default_factory=dict)

    def lateness(self, feeders: Sequence[DueFeeder]) -> list[Lateness]:
        """The distribution of each of one day's calls, with at most one value for each minute.

        No vehicle is held all night for a late feeder, so nobody comes after the time by which all usually have.
        """
        calls = [(self._of(each), each.ready_s) for each in feeders]
        end_s = max((ready_s + late.quantile_s(_LAST_FEEDER_SHARE) for late, ready_s in calls), default=0.0)
        return [
            late if ready_s + late.late_s[-1] <= end_s else _drawn_in(late, end_s - ready_s) for late, ready_s in calls
        ]

    def _of(self, feeder: DueFeeder) -> Lateness:
        key = (feeder.source_no, feeder.call._replace(service_date=date.min), feeder.call.service_date.weekday())
        if key not in self._known:
            model = self.models.get(feeder.source_no)
            late = model.of(feeder.call) if model else ON_TIME
            self._known[key] = _drawn_in(late, late.quantile_s(1 - _RARE_SHARE))
        return self._known[key]


def _drawn_in(lateness: Lateness, latest_s: float) -> Lateness:
    """The distribution by minute, without its rare early values or any past the latest."""
    drawn_in = Lateness(lateness.late_s.clip(lateness.quantile_s(_RARE_SHARE), latest_s), lateness.shares).by_minute()
    return Lateness(drawn_in.late_s.round(3), drawn_in.shares)
