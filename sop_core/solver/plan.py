"""What solving one line returns: a timetable, its cost, and how the search ended."""

import math
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any

from sop_core.solver.causes import SLOTS, Cause, Units

# A bound this close to the cost, relatively, differs from it only by rounding.
PROOF_TOLERANCE = 1e-9


def amount(value: float) -> str:
    """With two decimals, or with three digits where those would show too little."""
    return f"{value:.3g}" if 1e-12 < abs(value) < 0.01 else f"{value:,.2f}"


class Status(StrEnum):
    """How a search ended. Each member equals its name in lower case, so `plan.status == "optimal"` works.

    Attributes:
        OPTIMAL: There is a timetable, and it is proved that none costs less.
        FEASIBLE: There is a timetable that keeps every rule, but a cheaper one may exist.
        INFEASIBLE: It is proved that no timetable keeps every rule. From `evaluate`, the given timetable breaks one.
        UNKNOWN: The search reached its limits with no timetable and no proof that there is none.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Outcome:
    """How a search ended. `cost` is infinite when there is no timetable, and no timetable costs less than `bound`."""

    status: Status
    cost: float = math.inf
    bound: float = 0.0
    cause: Cause | None = field(default=None, kw_only=True, repr=False, compare=False)

    @property
    def has_timetable(self) -> bool:
        """Whether the status is `optimal` or `feasible`."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def gap(self) -> float:
        """The share of the cost that a better timetable might save. Infinite when there is no timetable."""
        if not self.has_timetable:
            return math.inf
        return (self.cost - self.bound) / self.cost if self.cost > 0 else 0.0

    def reason_in(self, units: Units) -> str | None:
        """Why there is no timetable, with slots worded in the caller's units. None when there is a timetable."""
        return None if self.cause is None else self.cause.in_words(units)

    def _cost_in_words(self) -> str:
        proof = "" if self.status is Status.OPTIMAL else f", bound {amount(self.bound)}, gap {self.gap:.2%}"
        return f"cost {amount(self.cost)}{proof}"


@dataclass(frozen=True)
class Plan(Outcome):
    """A timetable, its cost, and how good it is known to be.

    Printing a plan gives a short summary. Over several days, `waiting_cost` and `unserved` are means per day.

    Attributes:
        status: How the search ended.
        cost: `operating_cost` plus `waiting_cost` plus the price of the `unserved`. Infinite without a timetable.
        bound: No timetable costs less than this. It equals `cost` when the plan is optimal.
        departures: The slot of each departure, in rising order. A slot is repeated if several vehicles leave in it.
        method: What gave the timetable: `labels`, `lsp` or `flp`, or `given` from `evaluate`.
        reason: Why there is no timetable, in words, or else None.
        operating_cost: The cost of the departures.
        waiting_cost: The cost of the passengers' waiting.
        unserved: The passengers who are left after the last slot.
    """

    departures: tuple[int, ...] = ()
    method: str = ""
    reason: str | None = None
    operating_cost: float = 0.0
    waiting_cost: float = 0.0
    unserved: float = 0.0

    def with_bound(self, bound: float, tolerance: float = PROOF_TOLERANCE) -> "Plan":
        """The plan with a further lower bound, and with the status that follows from it."""
        bound = max(bound, self.bound)
        if bound == math.inf and not self.has_timetable:
            return replace(self, status=Status.INFEASIBLE, bound=bound)
        if self.has_timetable and bound >= self.cost * (1 - tolerance):
            return replace(self, status=Status.OPTIMAL, bound=self.cost)
        return replace(self, bound=bound)

    def because(self, cause: Cause) -> "Plan":
        """The plan with this cause, and with the same in words as its `reason`."""
        return replace(self, cause=cause, reason=cause.in_words(SLOTS))

    def as_dict(self) -> dict[str, Any]:
        """The fields and the gap, ready for JSON: an infinite number becomes None."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "cause"}
        values |= {"status": self.status.value, "departures": list(self.departures), "gap": self.gap}
        return {name: None if value == math.inf else value for name, value in values.items()}

    def __str__(self) -> str:
        if not self.has_timetable:
            return f"{self.status} ({self.method}): {self.reason}"
        left = f", {self.unserved:,.2f} passengers unserved" if self.unserved else ""
        return (
            f"{self.status} ({self.method}): {self._cost_in_words()}\n"
            f"operating {amount(self.operating_cost)}, waiting {amount(self.waiting_cost)}{left}\n"
            f"departures ({len(self.departures)}) at slots: {', '.join(map(str, self.departures)) or 'none'}"
        )
