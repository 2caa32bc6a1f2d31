"""Timetables for transit terminals, at the least operating plus waiting cost.

The names in `__all__` are the public interface. Each loads on first use, so that importing one does not import all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sop_core.analytics import query
    from sop_core.errors import SopError, UsageError
    from sop_core.pipeline.result import RunResult
    from sop_core.pipeline.running import run
    from sop_core.pipeline.scoring import DraftScore, evaluate_timetable
    from sop_core.solver import Plan, Problem, Status, evaluate, solve, tradeoff
    from sop_core.solver.region import BudgetTooSmall, SharedDemand, TerminalProblem, share_budget, solve_terminal

__all__ = [
    "BudgetTooSmall",
    "DraftScore",
    "Plan",
    "Problem",
    "RunResult",
    "SharedDemand",
    "SopError",
    "Status",
    "TerminalProblem",
    "UsageError",
    "evaluate",
    "evaluate_timetable",
    "query",
    "run",
    "share_budget",
    "solve",
    "solve_terminal",
    "tradeoff",
]

_HOMES = {
    "analytics": ("query",),
    "errors": ("SopError", "UsageError"),
    "pipeline.result": ("RunResult",),
    "pipeline.running": ("run",),
    "pipeline.scoring": ("DraftScore", "evaluate_timetable"),
    "solver.region": ("BudgetTooSmall", "SharedDemand", "TerminalProblem", "share_budget", "solve_terminal"),
    "solver": ("Plan", "Problem", "Status", "evaluate", "solve", "tradeoff"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
