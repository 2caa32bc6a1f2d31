"""The two questions are answered from a part of the curve. They must be the answers that the whole curve gives."""

import numpy as np
import pytest

from sop_core.evaluation.backtest.scoring import BacktestDays, play_current, play_timetable
from sop_core.evaluation.queues.kpis import mean_wait_min
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.planning.proposals.curves import answer_questions
from sop_core.planning.proposals.fitting import fit_timetable
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from sop_core.solver import tradeoff
from sop_core.transit.timetable import Timetable
from tests.paper_days import day_of, terminal_of

MOST = 13


@pytest.mark.parametrize("seed", range(30))
def test_the_answers_are_those_of_the_whole_curve(seed):
    chance = np.random.default_rng(seed)
    terminal = terminal_of(window=["00:00", "02:00"], capacity=int(chance.integers(12, 40)), assume=["timed_riders"])
    minutes, simulator = chance.choice(119, 9, replace=False) + 1, Simulator(terminal)
    # A current timetable at the feeders' own minutes can beat every one on the slots with as many departures.
    today = sorted([*chance.choice(minutes if seed % 2 else 119, chance.integers(1, 9), replace=False).tolist(), 120])
    days = [day_of(no, {int(minute): chance.uniform(1, 9) for minute in minutes}, today) for no in range(4)]
    played = play_current(simulator, BacktestDays(days, [], [])).final
    model = TerminalModel(terminal, SolverLimits(30, 4096))
    fit = fit_timetable(model, "weekday", [day.timeline for day in played], [0, 8, 15][seed % 3])

    def service(kpis):
        return mean_wait_min(kpis), np.mean([each.unserved for each in kpis])

    wait_min, unserved = service([day.current[0].kpis for day in played])
    as_good = []
    for plan in tradeoff(fit.problem.rules[0].problem(fit.problem.demand[:, 0]), max_departures=MOST):
        results = play_timetable(simulator, Timetable.of({"t": model.departure_times_s(plan.departures)}), played)
        its_wait_min, its_unserved = service([each[0].kpis for each in results])
        if its_wait_min <= wait_min + 1e-6 and its_unserved <= unserved + 0.5:
            as_good.append(("same_waiting", len(plan.departures)))

    answers = answer_questions(model, fit, 0, MOST, played, [])
    assert [(each.question, each.departures) for each in answers] == [("same_departures", len(today)), *as_good[:1]]
