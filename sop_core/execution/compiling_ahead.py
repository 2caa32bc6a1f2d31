"""Compiles the solver on another core, while this process has other things to do."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import loky

from sop_core.execution.children import exit_with_parent, start_main
from sop_core.execution.interpreter import tune_interpreter


@contextmanager
def solver_compiled_ahead() -> Iterator[None]:
    """Fills the solver's cache in the background. Whatever is not there in time is compiled by whoever needs it."""
    if loky.cpu_count() == 1:
        yield
        return
    with start_main(__name__, dict(os.environ)) as child:
        try:
            yield
        finally:
            child.kill()


def main() -> None:
    """Compiles the largest searches first, while the parent compiles the smaller ones. Ends with its parent."""
    exit_with_parent()
    tune_interpreter()
    from sop_core.solver import Problem, Repeat, tradeoff
    from sop_core.solver.labels.patterns import list_patterns
    from sop_core.solver.methods import find_plan
    from sop_core.solver.region import TerminalProblem, share_budget
    from sop_core.solver.region.annealing import annealed
    from sop_core.solver.region.greedy_queues import build_queues, queues_after
    from sop_core.solver.region.terminal_arrays import build_arrays
    from sop_core.solver.tables import build_tables

    line = Problem([30, 0, 10, 5, 20, 0], capacity=25, departure_cost=15)
    find_plan(replace(line, max_headway=3), "labels", math.inf, None)  # which needs none of the search's bounds
    list_patterns(replace(line, repeats=(Repeat(0, 5, 2),)), build_tables(line), math.inf)
    terminal = build_arrays(TerminalProblem({"one": line, "other": line}, berths=1))
    annealed(terminal, nothing := terminal.vehicles([(), ()]), typical_cost=1.0, moves=0, deadline=0.0)
    queues_after(build_queues(terminal), nothing.ravel())
    # The rest, in case the parent is still waiting for Prefect.
    curve = tradeoff(line)
    _play_a_day()
    share_budget({"one": curve, "other": curve}, budget=200)


def _play_a_day() -> None:
    import numpy as np

    from sop_core.config.terminal import Line, Terminal
    from sop_core.evaluation.queues.simulation import Simulator
    from sop_core.transit.days import Arrivals

    simulator, ones, keys = Simulator(Terminal(id="one", lines=(Line(id="one"),))), np.ones(2), np.zeros(2, np.int16)
    simulator.play(simulator.timeline(Arrivals(ones, ones, ones, keys, keys)), simulator.service([ones]))
