"""Scores a planner's own draft beside today's timetable and the proposal. It publishes nothing."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sop_core.config import Project, load_config
from sop_core.config.terminal import Terminal
from sop_core.errors import UsageError, some_of
from sop_core.evaluation.backtest.drafts import DRAFT, TerminalDraft, score_drafts
from sop_core.evaluation.backtest.scoring import play_current
from sop_core.evaluation.queues.kpis import CURRENT, DayScore
from sop_core.evaluation.queues.rules import broken_max_wait, broken_rules, terminal_rules
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.vehicles import assign_vehicles
from sop_core.execution.progress import no_progress
from sop_core.execution.workers import Workers
from sop_core.ingest.drafts.rows import Draft, checked_draft, rows_of_mapping
from sop_core.pipeline.context import RunContext, Stages
from sop_core.pipeline.feed import FeedSurvey
from sop_core.pipeline.loading import ingest
from sop_core.pipeline.rebuild import fit_proposals
from sop_core.pipeline.running import locked_warehouse
from sop_core.planning.region.plan import PlannedTimetable, RegionPlan
from sop_core.publish.backtest_rows import backtest_frame
from sop_core.publish.previous import read_previous_run
from sop_core.transit.clock import DAY_S, format_clock
from sop_core.transit.timetable import Timetable

_TIMETABLES = (DRAFT, CURRENT, "proposed")


class DraftFault(NamedTuple):
    """A rule that a draft breaks. `rule` is the rule's key in the config."""

    terminal_id: str
    line_id: str
    day_type: str
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.terminal_id}, line {self.line_id}, {self.day_type}: {self.rule} is broken: {self.detail}."


@dataclass(frozen=True)
class DraftScore:
    """How a draft does on the backtest's days.

    Attributes:
        scores: A row for each drafted line and day type, and each of the timetables `draft`, `current` and `proposed`.
            It has the columns of the published table `backtest`.
        broken_rules: Each rule that the draft breaks, with `terminal_id`, `line_id`, `day_type`, `rule` and `detail`.
        notes: What else a reader of the scores should know, such as a line that has no day to be scored on.
    """

    scores: pl.DataFrame
    broken_rules: tuple[DraftFault, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        shown = self.scores.select(
            "terminal_id", "line_id", "day_type", "timetable", "departures", "mean_wait_min", "total_cost"
        )
        return "\n".join(map(str, [shown, *self.broken_rules, *self.notes]))


class ScoredDraft(NamedTuple):
    """A draft's scores, with all that is needed to write it as a feed or a workbook."""

    result: DraftScore
    timetables: list[PlannedTimetable]  # the drafted lines, inside their windows
    feed: FeedSurvey


def evaluate_timetable(
    config: Path | str | Mapping[str, object],
    timetables: Mapping[tuple[str, str, str], Iterable[str]],
    *,
    frames: Mapping[str, object] | None = None,
) -> DraftScore:
    """Scores your own timetables on the backtest's days, beside today's and the proposal. It publishes nothing.

    A draft may use any minute. The lines that it leaves out run as they do today.

    Args:
        config: The path of `sop.toml`, or a dictionary of its keys.
        timetables: Departure times such as `"06:30"`, by terminal id, line id and day type.
        frames: The frames of the sources that have no `path`, as `run` takes them.

    Raises:
        UsageError: A terminal, line, day type or time cannot be used, or the config is wrong.
    """
    project = load_config(config, frames)
    refuse_without_prices(project)
    draft = checked_draft(list(rows_of_mapping(timetables)), project.config, "The draft")
    return score_draft(project, draft).result


def refuse_without_prices(project: Project) -> None:
    """Raises `UsageError` unless the config is for a rebuild."""
    if project.config.job != "rebuild":
        raise UsageError(
            "Departure times are scored by their costs, so the config needs prices and no [retime]. To score shifted "
            "trips, give `sop score` a table of trip_id and shift_minutes, or a feed."
        )


def score_draft(project: Project, draft: Draft) -> ScoredDraft:
    """The draft's scores. What is new is loaded and fitted first, so they are of the files as they are now."""
    with locked_warehouse(project) as connection, closing(Workers(project.config.run)) as workers:
        context = RunContext(project, connection, workers, None, no_progress)
        ingest(context)
        _, feed, _, proposals = fit_proposals(context, Stages(), read_previous_run(context.runs))
        plan = proposals.plan
        scores = [each for day_type in plan.config.calendar.names for each in _scores(plan, draft, day_type)]
        rows = backtest_frame(connection, plan, scores)
    drafted = [
        (each, name, draft[each.id, name])
        for each in plan.config.terminals
        for name in plan.config.calendar.names
        if (each.id, name) in draft
    ]
    result = DraftScore(
        rows.sort("terminal_id", "line_id", "day_type", pl.col("timetable").cast(pl.Enum(_TIMETABLES))),
        tuple(fault for each in drafted for fault in _faults(plan, *each, rows)),
        tuple(note for each in drafted for note in _notes(plan, *each, proposals.failed_terminals)),
    )
    return ScoredDraft(result, [_planned(plan, *each) for each in drafted], feed)


def _running(plan: RegionPlan, terminal: Terminal, day_type: str, draft: Timetable) -> Timetable:
    """The terminal's departures inside the window: the draft's, and today's on the lines that it leaves out."""
    proposal, (start_s, end_s) = plan.proposals.get((terminal.id, day_type)), terminal.window
    inside_s = {line_id: [each for each in times_s if start_s <= each <= end_s] for line_id, times_s in draft.items()}
    return Timetable.of({**(proposal.current if proposal else {}), **inside_s})


def _planned(plan: RegionPlan, terminal: Terminal, day_type: str, draft: Timetable) -> PlannedTimetable:
    running = _running(plan, terminal, day_type, draft)
    vehicles = assign_vehicles(terminal, Timetable({line.id: running.get(line.id, ()) for line in terminal.lines}))
    drafted = Timetable({line.id: running[line.id] for line in terminal.lines if line.id in draft})
    return PlannedTimetable(terminal, day_type, drafted, vehicles, is_stale=False)


def _scores(plan: RegionPlan, draft: Draft, day_type: str) -> list[tuple[str, DayScore]]:
    """The scores of the drafted lines of one day type, with those of today's timetable and of the proposal."""
    tested = {
        key: (proposal, proposal.backtest.proposed)
        for key, proposal in plan.proposals.items()
        if key in draft and key[1] == day_type and proposal.backtest and plan.histories[key].scored
    }
    terminals = {terminal.id: terminal for terminal in plan.config.terminals}
    drafts = {
        key[0]: TerminalDraft(draft[key], play_current(Simulator(terminals[key[0]]), days), tested[key][1])
        for key, days in zip(tested, plan.demand.backtest_days(list(tested)), strict=True)
    }
    others = [
        (key[0], score)
        for key, (proposal, _) in tested.items()
        for score in proposal.scores
        if score.basis == "scored" and score.timetable in _TIMETABLES and score.line_id in draft[key]
    ]
    return [*score_drafts(plan.config.terminals, drafts), *others]


def _faults(
    plan: RegionPlan, terminal: Terminal, day_type: str, draft: Timetable, rows: pl.DataFrame
) -> Iterator[DraftFault]:
    """A rule that several lines share is checked with today's departures on the lines that are not drafted."""
    proposal = plan.proposals.get((terminal.id, day_type))
    rules = terminal_rules(terminal.keeping_spans(proposal.current if proposal else {}), day_type)
    broken = broken_rules(_running(plan, terminal, day_type, draft), rules)
    own = rows.filter(terminal_id=terminal.id, day_type=day_type, timetable=DRAFT)
    waits_min = dict(own.select("line_id", "max_wait_min").drop_nulls().iter_rows())
    broken += filter(
        None, (broken_max_wait(line, waits_min[line.id]) for line in terminal.lines if line.id in waits_min)
    )
    for each in broken:
        yield from (
            DraftFault(terminal.id, line_id, day_type, each.rule, each.detail)
            for line_id in each.lines
            if line_id in draft
        )


def _notes(
    plan: RegionPlan, terminal: Terminal, day_type: str, draft: Timetable, failed: Mapping[str, str]
) -> Iterator[str]:
    key, (start_s, end_s) = (terminal.id, day_type), terminal.window
    proposal = plan.proposals.get(key)
    if not (proposal and proposal.backtest and plan.histories[key].scored):
        reason = failed.get(terminal.id, "it has too few days for a backtest.")
        yield f"{terminal.id}, {day_type}: the draft is not scored, since {reason}"
    elif any(doubt.check == "arrival_minutes" for doubt in proposal.doubts):
        yield (
            f"{terminal.id}, {day_type}: the records do not give passengers' own minutes, so trust the scores only "
            "for the number of departures."
        )
    for line_id, times_s in draft.items():
        if proposal and tuple(times_s) == proposal.final.proposed[line_id] != proposal.current.get(line_id):
            yield (
                f"{terminal.id}, line {line_id}, {day_type}: the draft is the published proposal, which was fitted to "
                "the scored days too. The row `proposed` is the fair measure of it."
            )
        if outside_s := [each for each in times_s if not start_s <= each <= end_s]:
            late = f' If it is after midnight, write "{format_clock(outside_s[0] + DAY_S)}".'
            yield (
                f"{terminal.id}, line {line_id}, {day_type}: departures outside the window are not counted or charged: "
                f"{some_of(map(format_clock, outside_s))}.{late if outside_s[0] + DAY_S <= end_s else ''}"
            )
