"""Compiles the solver on another core, while this process has other things to do."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import loky

from sop_core.execution.children import exit_with_parent, start_main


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
    """Solves one line and then two together, which compiles the two largest searches. Ends with its parent."""
    exit_with_parent()
    from sop_core.solver import Problem
    from sop_core.solver.methods import find_plan
    from sop_core.solver.region import TerminalProblem, solve_terminal

    line = Problem([30, 0, 10, 5, 20, 0], capacity=25, departure_cost=15)
    # This needs the label search and none of its bounds, which leaves those to the parent.
    find_plan(replace(line, max_headway=3), "labels", math.inf, None)
    solve_terminal(TerminalProblem({"one": line, "other": line}, berths=1), time_limit=60)
