"""Records that a retiming, or a planner's draft of one, was put into service, and takes such a record back."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sop_core.config import Project
from sop_core.errors import UsageError, some_of
from sop_core.evaluation.verdict.judge import ADOPT
from sop_core.execution.progress import no_progress
from sop_core.execution.workers import Workers
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.loading import ingest
from sop_core.pipeline.running import locked_warehouse
from sop_core.pipeline.shift_drafts import ScoredShifts, judge_draft
from sop_core.publish.draft_rows import BREAKS_RULES
from sop_core.publish.offers import published_job, published_start
from sop_core.publish.retiming_offers import RetimingOffer, adoptions_known_to, read_retiming_offer
from sop_core.publish.run_store import RunStore
from sop_core.transit.adopted_retimings import JOURNEY, WAIT, AdoptedRetiming, AdoptedTrip, Promise
from sop_core.warehouse.adopted_retimings import add_retiming, read_retimings, take_back_retiming

_BROKEN_RULES_SHOWN = 10


class AdoptedShifts(NamedTuple):
    """The adoption that was recorded or withdrawn, and what the planner should know about it."""

    adoption: AdoptedRetiming
    warnings: Sequence[str] = ()


def adopt_retiming(project: Project, adopted_on: date, draft: Path | None = None) -> AdoptedShifts:
    """Records that the published retiming, or else a draft, is in service from that date."""
    with locked_warehouse(project) as connection, closing(Workers(project.config.run)) as workers:
        runs, earlier = RunStore(project.workspace), read_retimings(connection)
        if published_job(runs) != "retime":
            raise UsageError("The published run retimed nothing, so there is nothing to adopt. Run `sop run` first.")
        offer = read_retiming_offer(runs, adopted_on)
        if earlier and earlier[-1].adopted_on >= adopted_on:
            raise UsageError(
                f"A retiming was adopted on {earlier[-1].adopted_on}, so nothing was adopted now. Give a later date "
                f"with --on, or withdraw that one with `sop adopt --on {earlier[-1].adopted_on} --undo`."
            )
        warnings = list(_other_date(published_start(runs), adopted_on))
        if draft:
            run = RunContext(project, connection, workers, None, no_progress)
            ingest(run)
            scored = judge_draft(run, draft)
            offer = _of_draft(scored, offer.adoption)
            warnings += scored.broken_rules[:_BROKEN_RULES_SHOWN]
        elif adoptions_known_to(runs) != {each.adopted_on for each in earlier}:
            raise UsageError(
                "A retiming was adopted or taken back since the published run, so its shifts are not from today's "
                "timetable. Run `sop run` first."
            )
        if not offer.adoption.moved_trips:
            raise UsageError(f"There is nothing to adopt: the {'draft' if draft else 'published run'} moves no trip.")
        add_retiming(connection, offer.adoption)
    return AdoptedShifts(offer.adoption, [*warnings, *_doubts(offer)])


def take_back_shifts(project: Project, adopted_on: date) -> AdoptedShifts:
    """Withdraws the retiming that was adopted on that date, as if it had never been recorded."""
    with locked_warehouse(project) as connection:
        every = {each.adopted_on: each for each in read_retimings(connection)}
        if adopted_on not in every:
            dates = some_of(sorted(every, reverse=True))
            raise UsageError(f"No retiming was adopted on {adopted_on}. " + (f"Choose from: {dates}." if dates else ""))
        if max(every) > adopted_on:
            raise UsageError(f"The retiming adopted on {max(every)} builds on that one. Take that back first.")
        take_back_retiming(connection, adopted_on)
    return AdoptedShifts(every[adopted_on])


def _of_draft(scored: ScoredShifts, proposal: AdoptedRetiming) -> RetimingOffer:
    """The draft with its own promise. It keeps the proposal's times too, which are thereby turned down."""
    retiming, proposed = scored.retiming, {each.trip_id: each for each in proposal.trips}
    network, trips = retiming.network, []
    for number, trip in enumerate(network.trips):
        if trip.id in retiming.shifts_s or trip.id in proposed:
            start_s, first_stop = round(trip.start_s), network.own.schedule.stop_name(trip.calls[0].stop_id)
            day_types = ", ".join(name for name, days in network.days_by_day_type.items() if days[number])
            place = (trip.id, trip.route_id, first_stop, day_types)
            proposed_s = proposed[trip.id].proposed_start_s if trip.id in proposed else start_s
            trips.append(AdoptedTrip(*place, start_s, start_s + retiming.shifts_s.get(trip.id, 0), proposed_s))
    judged = {day_type: each.region for day_type, each in retiming.verdicts.items()}
    promises = []
    for name, each in judged.items():
        verdict = BREAKS_RULES if scored.broken_rules else each.verdict
        if network.config.limits.objective == "journeys":
            promises.append(Promise(name, verdict, retiming.journeys.by_day_type[name].figures.saved_min, JOURNEY))
        else:
            promises.append(Promise(name, verdict, each.gain.wait_min.mean if each.gain else None, WAIT))
    recorded_until = max(retiming.scored.interchanges.records.dates, default=None)
    adoption = proposal._replace(fitted_until=recorded_until, promises=promises, trips=trips)
    return RetimingOffer(adoption, {name: each.reason for name, each in judged.items()})


def _other_date(starts_on: date | None, adopted_on: date) -> Iterator[str]:
    if starts_on and starts_on != adopted_on:
        yield (
            f"The published gtfs.zip starts its shifts on {starts_on}, and not on {adopted_on}. To have both agree, "
            f"set starts_on = {adopted_on} in [retime], and write the feed again before you adopt."
        )


def _doubts(offer: RetimingOffer) -> Iterator[str]:
    moved = offer.adoption.moved_trips
    for day_type, verdict, *_ in offer.adoption.promises:
        if verdict not in (ADOPT, BREAKS_RULES) and any(trip.runs_on(day_type) for trip in moved):
            yield f'{day_type}: the verdict was "{verdict}", and not "{ADOPT}": {offer.reasons[day_type]}.'
