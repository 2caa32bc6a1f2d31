"""What solving a terminal returns."""

from dataclasses import dataclass, field, replace

from sop_core.solver.causes import SLOTS, Cause
from sop_core.solver.plan import Outcome, amount


@dataclass(frozen=True)
class TerminalPlan(Outcome):
    """A timetable for each line, their total cost, and how good it is known to be.

    No timetables that fit together cost less than `bound`. Without a timetable, `cost` is infinite, the mappings are
    empty and `reason` says why. Over several days, costs and passengers are means.
    """

    method: str = "joint"
    reason: str | None = None
    departures: dict[str, tuple[int, ...]] = field(default_factory=dict)
    line_costs: dict[str, float] = field(default_factory=dict)
    """They add up to `cost`. Shared passengers' cost is divided in proportion to how many of them each line carries."""
    carried: dict[str, float] = field(default_factory=dict)
    unserved: float = 0.0

    def because(self, cause: Cause) -> "TerminalPlan":
        """The plan with this cause, and with the same in words as its `reason`."""
        return replace(self, cause=cause, reason=cause.in_words(SLOTS))

    def __str__(self) -> str:
        if not self.has_timetable:
            return f"{self.status} ({self.method}): {self.reason}"
        left = f", {self.unserved:,.2f} passengers unserved" if self.unserved else ""
        lines = [
            f"{name}: cost {amount(self.line_costs[name])}, departures at slots {', '.join(map(str, slots)) or 'none'}"
            for name, slots in self.departures.items()
        ]
        return "\n".join([f"{self.status} ({self.method}): {self._cost_in_words()}{left}", *lines])
