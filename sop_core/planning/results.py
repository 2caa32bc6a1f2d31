"""What planning hands back. Proposals are stored between runs as JSON."""

from collections.abc import Mapping
from datetime import date
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from sop_core.evaluation.backtest.comparison import Interval
from sop_core.evaluation.backtest.replay import ReplayDay
from sop_core.evaluation.queues.kpis import Basis, DayScore
from sop_core.evaluation.verdict.checks import Doubt
from sop_core.planning.whole_line.loads import LineLoads
from sop_core.transit.clock import format_clock
from sop_core.transit.timetable import Timetable

# The backtest's fit sees only the earlier days, and is scored on the later ones. The final fit is the proposal.
Stage = Literal["backtest", "final"]
STAGES: tuple[Stage, ...] = ("final", "backtest")
FITTED = "fitted"  # the method of a line on which no simple rule did better
Step = Literal["one more departure", "one fewer departure", "one more vehicle", "one fewer vehicle"]
Question = Literal["same_departures", "same_waiting"]


class BudgetShare(NamedTuple):
    """A terminal's part of a regional budget."""

    departures: dict[str, int]  # by line
    most_operating_cost: float | None  # None where the budget is of departures
    is_settled: bool  # if not, lines that are planned together may share it differently
    may_give_back: bool  # whether the region can use what they leave


class LinePlan(NamedTuple):
    """The solver's answer for one line, with its departures in seconds."""

    status: str
    cost: float
    bound: float
    method: str
    reason: str | None
    departures_s: list[int]

    @property
    def has_timetable(self) -> bool:
        return self.status in ("optimal", "feasible")


def timetable_of(plans: Mapping[str, LinePlan]) -> Timetable:
    """The departures of those lines that have a timetable."""
    return Timetable.of({line_id: plan.departures_s for line_id, plan in plans.items() if plan.has_timetable})


def is_joint(plans: Mapping[str, LinePlan]) -> bool:
    """Whether the lines had to give way to each other, so that their own curves do not tell their cost."""
    return any(plan.method == "joint" for plan in plans.values())


class TradeoffPoint(NamedTuple):
    """The best timetable with so many departures, on the fitted demand."""

    departures: int
    mean_wait_min: float
    unserved: float
    operating_cost: float
    cost: float
    status: str


class Answer(NamedTuple):
    """The answer to one of the paper's two questions. Its departures are chosen before the scored days are seen."""

    line_id: str
    question: Question
    basis: Basis
    current_departures: float
    current_mean_wait_min: float
    departures: int
    mean_wait_min: float


class Move(NamedTuple):
    """One change to a line's timetable. An added departure has no `from_s`, and a removed one no `to_s`."""

    from_s: int | None
    to_s: int | None

    @property
    def action(self) -> str:
        return "add" if self.from_s is None else "remove" if self.to_s is None else "shift"

    def __str__(self) -> str:
        return f"{self.action} {' to '.join(format_clock(each) for each in self if each is not None)}"


class FewChanges(NamedTuple):
    """Some moves from a line's current timetable, chosen on the earlier days, and their gain on the scored ones."""

    line_id: str
    moves: list[Move]
    test_days: int
    cost_gain: Interval
    wait_gain_min: float
    fewer_unserved: float  # passengers a day
    share_of_gain: float | None  # of the whole proposal's, if that gains
    finding: Literal["beyond chance", "within chance"]


class MarginStep(NamedTuple):
    """One departure or vehicle more or fewer than today, with all else as it is, and what that changes in a day."""

    line_id: str
    change: Step
    period_s: tuple[int, int]  # a vehicle's is the window
    times_s: list[int]  # the departures that are added or removed
    vehicles: float  # NaN without a round trip
    operating_cost: float
    waiting_hours: Interval
    unserved: float
    net_gain: Interval  # money, with the price of the unserved
    breaks: list[str]  # the keys of the rules that it breaks, or breaks further than today
    basis: Basis
    days: int


class LastTrip(NamedTuple):
    """How long a line's last departure waits for the last feeder that it meets, and what decided that."""

    feeder_ready_s: float  # when that feeder's riders are ready, if it is on time
    wait_min: float
    missed_share: float  # of the days, as the feeder's lateness foretells
    stranded_price: float  # money for each rider who misses it
    is_price_assumed: bool


class Standing(NamedTuple):
    """Since when a proposal stands, and why it replaced the one before."""

    since: date  # the last day that it was fitted to
    reason: str
    settings_hash: str


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class FitResult(_Stored):
    """Timetables fitted to one set of days."""

    smoothing_minutes: float
    plans: dict[str, LinePlan]
    timetables: dict[str, Timetable]  # proposed, even_headway and even_load
    curves: dict[str, list[TradeoffPoint]]
    slot_wait_costs: dict[str, float]  # of the waiting until the next slot, which a curve includes and a plan does not
    clock_face_premium: dict[str, float]
    notes: list[str]
    rules_used: dict[str, str] = {}  # by line: the simple rule that did better than the fit, and is proposed
    last_trips: dict[str, LastTrip] = {}  # by line
    half_life_days: float | None = None  # of the records of lateness, if there are any; the shortest of the sources'

    @property
    def proposed(self) -> Timetable:
        return self.timetables["proposed"]

    @property
    def is_joint(self) -> bool:
        return is_joint(self.plans)


class Proposal(_Stored):
    """A terminal's timetables for one day type, and how they did."""

    final: FitResult
    backtest: FitResult | None
    scores: list[DayScore]
    answers: list[Answer]
    doubts: list[Doubt]
    changes: list[FewChanges]
    margin: list[MarginStep] = []
    current: Timetable  # the latest schedule of the lines that have one
    standing: Standing
    partly_recorded: dict[str, list[date]]  # by line: days on which the current timetable is not compared
    broken_by_current: dict[str, list[str]]  # by line: the rules that the current timetable does not keep
    loads: dict[str, LineLoads]  # by line
    replay: tuple[ReplayDay, ...] = ()  # the scored days, for the report's editor
    current_since: dict[str, date] = {}  # by line: the first day of today's timetable, if earlier days had another
    period_s: float | None = None  # the length of the periods that passengers are counted in, unless minutes are known

    def fit(self, stage: Stage) -> FitResult | None:
        return self.final if stage == "final" else self.backtest

    def is_unchanged(self, line_id: str) -> bool:
        """Whether the line's proposal is the timetable that runs today."""
        return self.final.proposed[line_id] == self.current.get(line_id)

    def with_curves_of(self, other: "Proposal") -> "Proposal":
        """This proposal with the other's trade-off curves, the answers that were read from them, and its margin."""
        final = self.final.model_copy(update={"curves": other.final.curves})
        return self.model_copy(update={"final": final, "answers": other.answers, "margin": other.margin})
