"""The named checks that a verdict rests on. A gain beyond chance is only "on paper" if one of them fails."""

import math
from collections.abc import Collection, Iterable
from datetime import date
from typing import Literal, NamedTuple

from sop_core.config.checks import CHECKS

CheckOutcome = Literal["passed", "failed", "assumed", "untested"]


class Check(NamedTuple):
    """One condition for a measured gain to be real, and whether it holds.

    `detail` says in a planner's words what was found. `remedy` says what to do if it failed.
    """

    name: str
    outcome: CheckOutcome
    detail: str
    remedy: str | None = None


class Doubt(NamedTuple):
    """A part of a line's gain that the data may have invented. Its check fails if the gain does not hold without it."""

    line_id: str
    check: str
    daily_cost: dict[date, float]  # by scored day
    found: str  # the check's detail if the gain holds
    risk: str  # and if it does not
    remedy: str

    @property
    def matters(self) -> bool:
        return math.fsum(self.daily_cost.values()) > 1e-6


def passed(name: str, detail: str) -> Check:
    assert name in CHECKS, "every check is in the register"
    return Check(name, "passed", detail)


def failed(name: str, detail: str, remedy: str) -> Check:
    vouching = f' To vouch for it yourself, add "{name}" to `assume`.' if CHECKS[name].may_be_assumed else ""
    return Check(name, "failed", detail, remedy + vouching)


def feed_checks(fault: str | None) -> tuple[Check, ...]:
    """The check that fails if a feed was to be written and is not. `fault` says why."""
    return (failed("feed", "no GTFS feed that can be run was written", fault),) if fault else ()


def with_assumed(checks: Iterable[Check], assumed: Collection[str]) -> tuple[Check, ...]:
    """The checks, with the failed ones that the planner vouches for marked as assumed."""
    return tuple(
        check._replace(outcome="assumed") if check.outcome == "failed" and check.name in assumed else check
        for check in checks
    )
