"""The checks that bear on a scenario's figures and on the margin. Unlike a verdict's, they hold whatever is gained."""

from collections.abc import Iterable
from statistics import fmean

import numpy as np

from sop_core.config.terminal import Line
from sop_core.evaluation.backtest.periods import are_frequent
from sop_core.evaluation.queues.kpis import CURRENT
from sop_core.evaluation.verdict.checks import Check
from sop_core.planning.results import Proposal

Cautions = dict[str, str]  # what was found, by the name of the check

_OF_THE_DATA = ("prices", "recorded_days", "counted_share")  # the others are of a proposal
_NOTABLE_DOUBT = 0.05  # of today's waiting cost; a judgement of what would change a reader's mind
_NO_MINUTES = (
    "the records do not give passengers' own minutes, so they are taken to come evenly. If they come in time for "
    "today's departures, more service saves less waiting than is shown, and other times add more"
)
_DOUBTS = {
    "same_delays": "today's schedule was worked out from departures as run, and its waits may be shorter than shown",
    "timed_riders": "some riders time their arrival, and their waiting at home is not in the figures",
    "counted_share": "the same few vehicles are counted each day, and the other riders may come between them",
}


def margin_cautions(line: Line, proposal: Proposal, checks: Iterable[Check]) -> Cautions:
    found = {each.name: each.detail for each in checks if each.outcome == "failed" and each.name in _OF_THE_DATA}
    return _unless_assumed(line, found | _minutes(line, proposal))


def scenario_cautions(line: Line, proposal: Proposal, checks: Iterable[Check]) -> Cautions:
    found = {each.name: each.detail for each in checks if each.outcome == "failed" and each.name != "arrival_minutes"}
    today = (each.kpis.waiting_cost for each in proposal.scores if (each.line_id, each.timetable) == (line.id, CURRENT))
    notable = _NOTABLE_DOUBT * fmean([*today] or [0.0]) + 1e-6
    for doubt in proposal.doubts:
        if (
            doubt.line_id == line.id
            and doubt.check in _DOUBTS
            and fmean([*doubt.daily_cost.values()] or [0.0]) > notable
        ):
            found.setdefault(doubt.check, _DOUBTS[doubt.check])
    return _unless_assumed(line, found | _minutes(line, proposal))


def _minutes(line: Line, proposal: Proposal) -> Cautions:
    """Where a line is frequent, people do come at random."""
    is_doubted = any((each.line_id, each.check) == (line.id, "arrival_minutes") for each in proposal.doubts)
    is_frequent = are_frequent(np.array(proposal.current.get(line.id, ()), float)).all()
    return {"arrival_minutes": _NO_MINUTES} if (is_doubted or proposal.period_s) and not is_frequent else {}


def _unless_assumed(line: Line, found: Cautions) -> Cautions:
    return {name: detail for name, detail in found.items() if name not in line.assume}
