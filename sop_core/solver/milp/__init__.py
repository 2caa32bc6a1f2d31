"""The paper's two formulations in Pyomo, solved by HiGHS, and the pieces from which larger models are built."""

from sop_core.solver.milp.highs import HIGHS_TOLERANCE, STRICT_INTEGRALITY, USUAL_INTEGRALITY, run_highs
from sop_core.solver.milp.timetable import add_timetable, read_departures, set_departures

__all__ = [
    "HIGHS_TOLERANCE",
    "STRICT_INTEGRALITY",
    "USUAL_INTEGRALITY",
    "add_timetable",
    "read_departures",
    "run_highs",
    "set_departures",
]
