"""The days as planning sees them: grown for a scenario, and with linked feeders running their proposals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sop_core.config.links import feeders_by_terminal
from sop_core.config.schema import Config
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import Failure
from sop_core.evaluation.backtest.drafts import with_feeders_as_recorded
from sop_core.evaluation.backtest.scoring import BacktestDays
from sop_core.evaluation.queues.feeding import fed, feeder_trips
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.fingerprints import digest
from sop_core.planning.demand.history import History
from sop_core.planning.results import Proposal, Stage
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import Day, DayKey, DaySource
from sop_core.transit.timetable import PlanKey, Timetable


class _Feeder(NamedTuple):
    """A line that feeds another terminal, with the timetable that its own terminal runs."""

    number: int
    terminal: Terminal
    line: Line
    timetable: Timetable
    ran_so: bool  # whether the line really ran that timetable on the day


@dataclass(frozen=True)
class LinkedDemand:
    """The recorded days of a region, with each linked feeder's proposed trips in place of its recorded ones.

    A feeder's recorded arrivals stay on a day for which its own terminal has no sound data or no proposal.
    """

    source: DaySource
    config: Config
    histories: Mapping[PlanKey, History]
    growth: Mapping[str, float]  # by terminal id; 0.2 is a fifth more passengers
    proposals: Mapping[PlanKey, Proposal | Failure] = field(default_factory=dict)
    adoptions: Sequence[Adoption] = ()

    @cached_property
    def _terminals(self) -> dict[str, Terminal]:
        return {terminal.id: terminal for terminal in self.config.terminals}

    @cached_property
    def _linked_lines(self) -> dict[str, list[tuple[Terminal, Line]]]:
        return feeders_by_terminal(self.config.terminals)

    @cached_property
    def _digests(self) -> dict[str, str]:
        # The feeders' routes decide which records give way, so they are part of a terminal's definition.
        return {
            terminal.id: digest(
                terminal.model_dump_json(),
                self.growth.get(terminal.id, 0.0),
                [line.replaced_routes for _, line in self._linked_lines[terminal.id]],
            )
            for terminal in self.config.terminals
        }

    def with_proposals(self, proposals: Mapping[PlanKey, Proposal | Failure]) -> "LinkedDemand":
        """The same demand once these proposals run too. Each replaces any earlier one of its terminal and day type."""
        return replace(self, proposals={**self.proposals, **proposals})

    def published_stage(self, key: DayKey) -> Stage:
        """Whose feeders a published day has. A scored day is shown as the backtest saw it."""
        if not self._linked_lines[key[0]]:
            return "final"
        history = self.histories.get((key[0], self.config.calendar.day_type(key[1]) or ""))
        return "backtest" if history and key[1] in history.scored else "final"

    def fingerprint(self, key: DayKey, stage: Stage) -> str:
        """A digest of the day's records, its terminal's config, and everything upstream."""
        recorded = f"{self._digests[key[0]]} {key[1].toordinal()} {self.source.summaries[key[0]][key[1]].digest}"
        if not self._linked_lines[key[0]]:
            return recorded
        upstream = [
            (feeder.number, feeder.timetable, feeder.ran_so, self.fingerprint((feeder.terminal.id, key[1]), stage))
            for feeder in self._feeders(key, stage)
        ]
        return digest(recorded, upstream) if upstream else recorded

    def days(self, keys: Sequence[DayKey], stage: Stage) -> dict[DayKey, Day]:
        """The days, met by the feeders' timetables of that stage."""
        days = {key: _grown(day, self.growth.get(key[0], 0.0)) for key, day in self.source.days(keys).items()}
        feeding = [(key, feeder) for key in keys for feeder in self._feeders(key, stage)]
        if not feeding:
            return days
        upstream = self.days(list({(feeder.terminal.id, key[1]): None for key, feeder in feeding}), stage)
        simulators = {feeder.terminal.id: Simulator(feeder.terminal) for _, feeder in feeding}
        for key, (number, origin, line, timetable, _) in feeding:
            simulator, day, line_no = simulators[origin.id], upstream[origin.id, key[1]], origin.lines.index(line)
            result = simulator.play(simulator.timeline(day.arrivals), simulator.planned(timetable))[line_no]
            assert result is not None
            trips = feeder_trips(number, origin, line_no, day, result, self._terminals[key[0]])
            # Riders grow once: upstream, or else here.
            growth = 0.0 if self.growth.get(origin.id) else self.growth.get(key[0], 0.0)
            days[key] = fed(self._terminals[key[0]], days[key], replace(trips, riders=trips.riders * (1 + growth)))
        # Where no feeder changes, all timetables meet them as they came, so that none gains from the model.
        changed = {key for key, feeder in feeding if not feeder.ran_so}
        for key in {key for key, _ in feeding} - changed if stage == "backtest" else ():
            day = days[key]
            more = float(day.current_arrivals.passengers.sum() - day.arrivals.passengers.sum())  # outside the window
            days[key] = replace(with_feeders_as_recorded(day), fed=day.fed + more)
        return days

    def backtest_days(self, keys: Sequence[PlanKey]) -> list[BacktestDays]:
        """The history of each terminal and day type. They are fetched together, since each fetch has a fixed cost."""
        histories = [(key[0], self.histories[key]) for key in keys]
        final = self.days([(terminal_id, day) for terminal_id, each in histories for day in each.final], "final")
        wanted = [(terminal_id, day) for terminal_id, each in histories for day in each.fitted + each.scored]
        tested = final | self.days(
            [key for key in wanted if self._linked_lines[key[0]] or key not in final], "backtest"
        )
        return [
            BacktestDays(
                final=[final[terminal_id, day] for day in history.final],
                fitted=[tested[terminal_id, day] for day in history.fitted],
                scored=[tested[terminal_id, day] for day in history.scored],
                adoptions=self.adoptions_at(key),
            )
            for key, (terminal_id, history) in zip(keys, histories, strict=True)
        ]

    def adoptions_at(self, key: PlanKey) -> list[Adoption]:
        """Those of a terminal's lines for one day type, and those of the lines that feed it."""
        feeders = {(terminal.id, line.id) for terminal, line in self._linked_lines[key[0]]}
        same_type = (each for each in self.adoptions if each.day_type == key[1])
        return [each for each in same_type if each.terminal_id == key[0] or each.key[:2] in feeders]

    def _feeders(self, key: DayKey, stage: Stage) -> Iterator[_Feeder]:
        for number, (terminal, line) in enumerate(self._linked_lines[key[0]]):
            plan_key = (terminal.id, self.config.calendar.day_type(key[1]) or "")
            proposal = self.proposals.get(plan_key)
            if not isinstance(proposal, Proposal) or key[1] not in self.source.summaries[terminal.id]:
                continue
            history = self.histories[plan_key]
            in_backtest = key[1] in history.fitted + history.scored
            is_sound = in_backtest if stage == "backtest" else key[1] not in history.left_out
            if is_sound and (fit := proposal.fit(stage)):
                is_todays = fit.proposed[line.id] == proposal.current.get(line.id)
                ran_so = is_todays and key[1] >= proposal.current_since.get(line.id, date.min)
                yield _Feeder(number, terminal, line, fit.proposed, ran_so)


def _grown(day: Day, growth: float) -> Day:
    if not growth:
        return day
    later = {no: riders.scaled(1 + growth) for no, riders in day.later.items()}
    return replace(day, arrivals=day.arrivals.scaled(1 + growth), later=later)
