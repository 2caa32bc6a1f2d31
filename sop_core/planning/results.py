"""What planning hands back. Proposals are stored between runs as JSON."""

from datetime import date
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from sop_core.demand.days import Timetable
from sop_core.replay.kpis import Kpis

# The trial fit sees only the earlier days and is what the backtest scores. The final fit is the proposal.
Stage = Literal["trial", "final"]
PlanKey = tuple[str, str]  # terminal id, day type


class Failure(NamedTuple):
    """Why a terminal has no result."""

    reason: str


class LinePlan(NamedTuple):
    status: str
    cost: float
    bound: float
    method: str
    reason: str | None
    departures_s: list[int]

    @property
    def has_timetable(self) -> bool:
        return self.status in ("optimal", "feasible")


class TradeoffPoint(NamedTuple):
    departures: int
    mean_wait_min: float
    unserved: float
    operating_cost: float
    cost: float
    status: str


class DayScore(NamedTuple):
    line_id: str
    service_date: date
    timetable: str
    basis: Literal["fitted", "scored"]
    kpis: Kpis


class Answer(NamedTuple):
    """One of the paper's two questions. The number of departures is chosen before the scored days are seen."""

    line_id: str
    question: Literal["same_departures", "same_waiting"]
    basis: Literal["fitted", "scored"]
    current_departures: float
    current_mean_wait_min: float
    departures: int
    mean_wait_min: float


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class FitResult(_Stored):
    """Timetables fitted to one set of days."""

    smoothing_minutes: float
    plans: dict[str, LinePlan]
    timetables: dict[str, Timetable]  # proposed, even_headway and even_load
    curves: dict[str, list[TradeoffPoint]]
    clock_face_premium: dict[str, float]
    notes: list[str]

    @property
    def proposed(self) -> Timetable:
        return self.timetables["proposed"]


class Proposal(_Stored):
    """A terminal's timetables for one day type, and how they did."""

    final: FitResult
    trial: FitResult | None
    scores: list[DayScore]
    answers: list[Answer]

    def fit(self, stage: Stage) -> FitResult | None:
        return self.final if stage == "final" else self.trial
