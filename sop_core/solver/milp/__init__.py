"""The paper's two formulations in Pyomo, solved by HiGHS, and the pieces from which larger models are built."""

from sop_core.solver.milp.highs import HighsResult, run_highs
from sop_core.solver.milp.timetable import add_timetable, read_departures, set_departures

__all__ = ["HighsResult", "add_timetable", "read_departures", "run_highs", "set_departures"]
