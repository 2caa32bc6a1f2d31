"""Judges a planner's own draft of a retiming, as a run judges its proposal. It publishes nothing."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sop_core.config import Project
from sop_core.errors import UnreadableFile, UsageError, listing
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.shift_rules import BrokenShiftRule
from sop_core.execution.progress import no_progress
from sop_core.execution.workers import Workers
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.drafts.decisions import read_decisions
from sop_core.ingest.drafts.rows import FAULTS_SHOWN
from sop_core.ingest.standards import detect_standard
from sop_core.pipeline.connecting import connect
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.decisions import refuse_idle
from sop_core.pipeline.journeys import job_runner, journeys_of
from sop_core.pipeline.loading import ingest, survey
from sop_core.pipeline.retime import broken_rules, judge
from sop_core.pipeline.running import locked_warehouse
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.draft_rows import broken_in_words, draft_notes, draft_scores
from sop_core.retiming.drafts import immovable, shifts_of_feed, shifts_of_rows
from sop_core.retiming.gaps import FEEDER
from sop_core.retiming.protection import ChangesAtRisk
from sop_core.retiming.results import ShiftPlan
from sop_core.transit.decisions import Decision


class ShiftDraft(NamedTuple):
    """The shift of each of a network's trips in minutes, and the decisions that the same file holds."""

    shifts_min: Ints
    decisions: tuple[Decision, ...] = ()


class ScoredShifts(NamedTuple):
    """A draft as a run would advise it. Its feed is there even if it breaks rules."""

    advice: Advice
    retiming: Retiming
    scores: pl.DataFrame  # a row for each day type, of the draft and of today's timetable
    broken_rules: tuple[str, ...]
    notes: tuple[str, ...]


def read_shift_draft(path: Path, network: Network) -> ShiftDraft:
    """The draft in a table of shifts or decisions, or in a feed. Raises `UsageError` with every fault."""
    rows: tuple[Decision, ...] = ()
    way_out = ""
    if path.exists() and detect_standard(path):
        try:
            shifts_min, faults = shifts_of_feed(network, SourceFeed(path).schedule())
        except UnreadableFile as error:
            raise UsageError(f"{path.name} cannot be scored: {error}.") from None
        way_out = "\nA retiming only moves whole trips. For any other feed, use `sop compare`." if faults else ""
    else:
        rows = read_decisions(path)
        refuse_idle(network, path.name, rows)
        shifts_min, faults = shifts_of_rows(network, rows)
    if faults := list(dict.fromkeys([*faults, *immovable(network, shifts_min)])):
        raise UsageError(listing(f"{path.name} cannot be scored", faults, FAULTS_SHOWN) + way_out)
    return ShiftDraft(shifts_min, tuple(row for row in rows if row.binds))


def score_shifts(project: Project, path: Path) -> ScoredShifts:
    """The scores of the draft in a file. What is new is loaded first, so they are of the sources as they are now."""
    with locked_warehouse(project) as connection, closing(Workers(project.config.run)) as workers:
        run = RunContext(project, connection, workers, None, no_progress)
        ingest(run)
        return judge_draft(run, path)


def judge_draft(run: RunContext, path: Path) -> ScoredShifts:
    """The same, in a warehouse that is open and loaded."""
    survey(run)
    found = connect(run)
    if found.journeys is None:  # without [retime], a run routes none
        found = found._replace(journeys=journeys_of(run.project, found.interchanges))
    network, held_back = found.interchanges.network, found.interchanges.hold_out()
    shifts_min, decisions = read_shift_draft(path, network)
    plan = ShiftPlan.of_draft(shifts_min, held_trips(network, network.config.limits), held_back)
    advice = judge(run, found, plan)
    retiming = advice.details
    assert isinstance(retiming, Retiming)
    broken = broken_rules(network, retiming.shifts_s, (*network.decisions, *decisions))
    broken += _unprotected(run, retiming, broken)
    remarks = tuple(broken_in_words(retiming, each) for each in broken)
    scores = draft_scores(retiming, keeps_rules=not broken)
    warnings = (str(note) for note in advice.notes if note.level == "warning")
    return ScoredShifts(advice, retiming, scores, remarks, (*warnings, *draft_notes(retiming)))


def _unprotected(run: RunContext, retiming: Retiming, named: Sequence[BrokenShiftRule]) -> list[BrokenShiftRule]:
    """The changes that a run would protect for their riders and that the draft breaks, if they are not named yet."""
    network, limits, shifts_min = retiming.network, retiming.network.config.limits, [*retiming.plan.shifts_min, 0]
    if not (limits.protected_share and retiming.shifts_s):
        return []
    at_risk = ChangesAtRisk.of(retiming.journeys.journeys, job_runner(run, "Routing journeys"))
    broken = {
        tuple(network.trips[trip_no].id for trip_no in (gap.first, gap.second) if trip_no != FEEDER)
        for gap in at_risk.protected(limits.protected_share, network.widest_shift_min(limits.max_shift_minutes))
        if 60 * (shifts_min[gap.first] - shifts_min[gap.second]) > gap.gap_s
    }
    known = [set(each.trip_ids) for each in named if each.rule == "connection"]
    return [BrokenShiftRule("connection", ids) for ids in sorted(broken) if not any({*ids} <= each for each in known)]
