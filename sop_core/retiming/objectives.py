"""What a retiming is for: the waits at the terminals, which one cut solves exactly, or whole journeys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from sop_core.config.retime import Retime
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import RunJobs
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.gaps import Gap, find_gaps
from sop_core.retiming.problem import ShiftProblem, shift_problem
from sop_core.retiming.protection import ChangesAtRisk
from sop_core.retiming.search import best_found, fit_journeys


@dataclass(frozen=True)
class Rules:
    """What a network's shifts must keep, under the config's limits or others."""

    interchanges: Interchanges
    gaps: Sequence[Gap]
    held: Mapping[str, str]
    at_risk: ChangesAtRisk

    @classmethod
    def of(cls, interchanges: Interchanges, limits: Retime, journeys: Journeys | None, run_jobs: RunJobs) -> "Rules":
        """Without `journeys`, no change is protected away from the terminals."""
        network = interchanges.network
        gaps, held = find_gaps(network, limits), held_trips(network, limits)
        if journeys and limits.objective == "journeys":
            # Naming a terminal must not change the result: its changes are protected by their riders, as all are.
            gaps = [gap for gap in gaps if gap.rule not in ("connection", "rare_connection")]
            unrouted = (trip.id for trip in network.trips if trip.id not in journeys.routed_trip_ids)
            held = dict.fromkeys(unrouted, "runs only on dates that are too rare to be routed") | held
        at_risk = ChangesAtRisk.of(journeys, run_jobs) if journeys and limits.protected_share else ChangesAtRisk()
        return cls(interchanges, gaps, held, at_risk)

    def protected(self, limits: Retime) -> list[Gap]:
        widest_min = self.interchanges.network.widest_shift_min(limits.max_shift_minutes)
        return self.at_risk.protected(limits.protected_share, widest_min)

    def problem(self, limits: Retime, interchanges: Interchanges) -> ShiftProblem:
        """With the waits of these connections."""
        gaps = [*self.gaps, *self.protected(limits)]
        return shift_problem(
            interchanges.network, limits, gaps, self.held, interchanges.connections, interchanges.conditions
        )


class Objective(Protocol):
    """A network's problem under the config's limits, and the best shifts that are known for it."""

    problem: ShiftProblem[Any]
    shifts_min: Ints

    def problem_under(self, limits: Retime) -> ShiftProblem[Any]: ...

    def solve(self, problems: Sequence[ShiftProblem[Any]]) -> list[Ints]: ...


class TerminalWaits:
    """The waits between our lines and the feeders at the terminals."""

    def __init__(self, rules: Rules, limits: Retime, run_jobs: RunJobs) -> None:
        self._rules, self._run_jobs = rules, run_jobs
        self.problem: ShiftProblem[Any] = self.problem_under(limits)
        [self.shifts_min] = self.solve([self.problem])

    def problem_under(self, limits: Retime) -> ShiftProblem[Any]:
        return self._rules.problem(limits, self._rules.interchanges)

    def solve(self, problems: Sequence[ShiftProblem[Any]]) -> list[Ints]:
        return self._run_jobs(best_shifts, problems)


class WholeJourneys:
    """The minutes of all the journeys. Other limits are searched from the best shifts on, with the same riders."""

    def __init__(self, rules: Rules, limits: Retime, journeys: Journeys, run_jobs: RunJobs) -> None:
        self._rules, self._run_jobs, connections = rules, run_jobs, rules.interchanges.connections
        self._nobody = replace(rules.interchanges, connections=connections.where(np.zeros(len(connections), bool)))
        self.problem: ShiftProblem[Any]
        self.problem, self.shifts_min = fit_journeys(journeys, rules.problem(limits, self._nobody), run_jobs)

    def problem_under(self, limits: Retime) -> ShiftProblem[Any]:
        return replace(self._rules.problem(limits, self._nobody), waiting=self.problem.waiting)

    def solve(self, problems: Sequence[ShiftProblem[Any]]) -> list[Ints]:
        return best_found(problems, self.shifts_min, self._nobody.network.days_run, self._run_jobs, is_brief=True)
