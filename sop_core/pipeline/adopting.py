"""Records that published proposals were put into service, and takes such a record back."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sop_core.config import Project
from sop_core.config.fields import nearest
from sop_core.config.schema import Config
from sop_core.errors import UsageError, listing, some_of
from sop_core.evaluation.backtest.drafts import DRAFT
from sop_core.evaluation.backtest.in_force import is_nearer
from sop_core.evaluation.queues.kpis import CURRENT
from sop_core.evaluation.verdict.judge import ADOPT
from sop_core.evaluation.verdict.outcomes import standing_together
from sop_core.ingest.drafts.reading import read_draft
from sop_core.pipeline.running import locked_warehouse
from sop_core.pipeline.scoring import ScoredDraft, score_draft
from sop_core.publish.offers import Offer, published_start, read_offers
from sop_core.publish.run_store import RunStore
from sop_core.transit.adoptions import Adoption, in_force, line_label
from sop_core.transit.timetable import LineDayType
from sop_core.warehouse.adoptions import add_adoptions, read_adoptions, take_back_adoptions

_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class Choice:
    """The terminals, lines and day types that the planner named. Where none is named, all are meant."""

    terminal_ids: Sequence[str] = ()
    line_ids: Sequence[str] = ()
    day_types: Sequence[str] = ()

    def among(self, keys: Collection[LineDayType], has: str) -> set[LineDayType]:
        """The chosen keys. Raises `UsageError` for a name that matches none."""
        chosen = set(keys)
        named = {"terminal": self.terminal_ids, "line": self.line_ids, "day type": self.day_types}
        for place, (kind, names) in enumerate(named.items()):
            known = sorted({key[place] for key in chosen})
            if unknown := [name for name in names if name not in known]:
                raise UsageError(f'"{unknown[0]}" is no {kind} that {has}. {nearest(unknown[0], known)}')
            chosen = {key for key in chosen if not names or key[place] in names}
        return chosen


class Adopted(NamedTuple):
    """The adoptions that were recorded, and what the planner should know about them."""

    adoptions: list[Adoption]
    warnings: list[str]


def start_of_published(project: Project) -> date:
    """The date on which the published proposal is to start. Raises `UsageError` if it has none."""
    if (starts_on := published_start(RunStore(project.workspace))) is None:
        raise UsageError("Give the first day of the new timetable with --on, as in --on 2025-03-17.")
    return starts_on


def adopt(project: Project, adopted_on: date, choice: Choice, draft: Path | None = None) -> Adopted:
    """Records that the chosen proposals of the published run, or a draft's lines, are in service from that date."""
    scored = (
        score_draft(project, read_draft(draft, project.config)) if draft and project.config.job == "rebuild" else None
    )
    with locked_warehouse(project) as connection:
        offers, earlier = read_offers(RunStore(project.workspace), adopted_on), read_adoptions(connection)
        offers = list(_drafted(offers, scored)) if scored else offers
        chosen = choice.among(
            {each.adoption.key for each in offers}, "is drafted" if scored else "has a published proposal"
        )
        running, adoptions = in_force(earlier, date.max), []
        warnings = [str(each) for each in (scored.result.broken_rules if scored else ()) if each[:3] in chosen]
        _refuse_earlier_dates([running[key] for key in sorted(chosen & running.keys())], adopted_on)
        for offer in (each for each in offers if each.adoption.key in chosen):
            new, before = offer.adoption, running.get(offer.adoption.key)
            if new.adopted_s == (before.adopted_s if before else new.replaced_s):
                warnings.append(f"{new} is left out, since it is the timetable that runs already.")
                continue
            adoptions.append(_after(before, offer))
            warnings += _cautions(offer, adoptions[-1])
        if not adoptions:
            raise UsageError(
                "There is nothing to adopt: every chosen proposal is the timetable that runs already. If today's "
                "timetable was changed before the adoption was recorded, use `sop rollback` to publish a run from "
                "before that, and adopt from it."
            )
        add_adoptions(connection, adoptions)
    chosen |= {each.key for each in earlier if each.adopted_on == adopted_on}
    return Adopted(adoptions, [*warnings, *_split_groups(project.config, offers, chosen)])


def take_back(project: Project, adopted_on: date, choice: Choice) -> Adopted:
    """Withdraws the chosen adoptions of that date, as if they had never been recorded."""
    with locked_warehouse(project) as connection:
        every = read_adoptions(connection)
        if not (dated := [each for each in every if each.adopted_on == adopted_on]):
            dates = some_of(sorted({each.adopted_on for each in every}, reverse=True))
            raise UsageError(f"Nothing was adopted on {adopted_on}. " + (f"Choose from: {dates}." if dates else ""))
        chosen = choice.among({each.key for each in dated}, f"was adopted on {adopted_on}")
        if later := [each for each in every if each.key in chosen and each.adopted_on > adopted_on]:
            faults = [f"{each} was adopted again on {each.adopted_on}. Take that back first." for each in later]
            raise UsageError(listing("Nothing was taken back", faults[:_FAULTS_SHOWN]))
        withdrawn = [each for each in dated if each.key in chosen]
        take_back_adoptions(connection, withdrawn)
    return Adopted(withdrawn, [])


def _drafted(offers: Sequence[Offer], scored: ScoredDraft) -> Iterator[Offer]:
    """The drafted lines in place of their proposals. Each promises what it saves on the backtest's days."""
    by_key = {each.adoption.key: each for each in offers}
    scores = scored.result.scores.rows_by_key(
        ["terminal_id", "line_id", "day_type", "timetable"], named=True, unique=True
    )
    for timetable in scored.timetables:
        for line_id, times_s in timetable.departures_s.items():
            if (offer := by_key.get(key := (timetable.terminal.id, line_id, timetable.day_type))) is None:
                raise UsageError(f"The published run has not planned {line_label(key)}. Run `sop run` first.")
            today, drafted = (scores.get((*key, name), {}) for name in (CURRENT, DRAFT))
            wait_min, cost = (
                None if today.get(name) is None or drafted.get(name) is None else today[name] - drafted[name]
                for name in ("mean_wait_min", "total_cost")
            )
            adoption = offer.adoption._replace(
                adopted_s=[round(each) for each in times_s],
                verdict=DRAFT,
                promised_wait_gain_min=wait_min,
                promised_cost_gain=cost,
            )
            yield offer._replace(adoption=adoption)


def _refuse_earlier_dates(running: Sequence[Adoption], adopted_on: date) -> None:
    if faults := [f"{each} was adopted on {each.adopted_on}." for each in running if each.adopted_on >= adopted_on]:
        raise UsageError(
            f"{listing('Nothing was adopted', faults[:_FAULTS_SHOWN])}\nGive a later date, choose other lines, or "
            "withdraw that adoption with `sop adopt --on DATE --undo`."
        )


def _after(before: Adoption | None, offer: Offer) -> Adoption:
    """The adoption, which replaces the line's earlier one if there is one.

    The promise then stands only if the backtest compared with that earlier one on all its days.
    """
    new = offer.adoption
    if before is None:
        return new
    is_listed = new.replaced_s and not (
        before.replaced_s and is_nearer(new.replaced_s, before.replaced_s, before.adopted_s)
    )
    if not (is_listed and offer.first_scored and offer.first_scored >= before.adopted_on):
        new = new._replace(promised_wait_gain_min=None, promised_cost_gain=None)
    return new._replace(replaced_s=before.adopted_s)


def _cautions(offer: Offer, new: Adoption) -> Iterator[str]:
    if new.verdict == DRAFT and (loss := -(new.promised_cost_gain or 0)) > 0:
        yield f"{new}: on the backtest's days, the draft costs {loss:,.0f} a day more than today."
    if new.verdict not in (ADOPT, DRAFT):
        yield f'{new}: the verdict was "{new.verdict}", and not "{ADOPT}": {offer.reason}.'
    if new.replaced_s is None:
        yield f"{new}: no timetable from before {new.adopted_on} is known, so its outcome cannot be measured."
    elif new.promised_cost_gain is None and offer.adoption.promised_cost_gain is not None:
        yield f"{new}: no gain is promised, since the backtest did not compare with the line's last adoption."
    if new.adopted_on <= new.fitted_until:
        yield f"{new}: it was fitted to days up to {new.fitted_until}, so only later days count for its outcome."


def _split_groups(config: Config, offers: Sequence[Offer], chosen: Collection[LineDayType]) -> Iterator[str]:
    for group in standing_together(config, [each.adoption for each in offers]):
        taken = [each for each in group if each.key in chosen]
        if taken and len(group) > 1:
            left = "; ".join(line_label(each.key) for each in group[:_FAULTS_SHOWN] if each.key not in chosen)
            yield (
                f"{taken[0]} stands or falls with {len(group) - 1} more, which were judged as one {group[0].judged_as}."
                + (
                    f" The promise holds only if all are adopted, and {len(group) - len(taken)} are not: {left}."
                    if len(taken) < len(group)
                    else " All are adopted, and must run together."
                )
            )
