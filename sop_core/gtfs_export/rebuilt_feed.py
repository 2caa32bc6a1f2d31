"""Writes the planned trips as a feed, and reads it back for the operability check."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from sop_core.config.schema import Config
from sop_core.errors import UnreadableFile, some_of
from sop_core.evaluation.feeds.operability import CHECKS, Fault, Promise, find_faults
from sop_core.evaluation.feeds.service_span import SpanChange, span_changes
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed, FeedCheck, scratch_feed
from sop_core.gtfs_export.write import write_changed_feed, write_new_feed, write_with_other_dates
from sop_core.notes import Note
from sop_core.planning.workings.feed_plan import by_day_type
from sop_core.planning.workings.results import FeedPlan
from sop_core.transit.clock import format_clock
from sop_core.transit.schedule import Schedule

_LEAST_LOSS_S = 60
_FAULTS_SHOWN = 3


def rebuilt_feed(plan: FeedPlan, config: Config) -> CheckedFeed:
    """The plan's feed. It has no content if nothing can go in it, or if vehicles could not run it."""
    workings = plan.workings
    notes = [Note("warning", text) for text in workings.warnings]
    notes += [Note("assumption", text) for text in workings.assumptions]
    if not workings.days:
        return CheckedFeed(notes=notes, fault=plan.fault and f"{plan.fault}.")
    try:
        content, new, left_out = _write_and_read_back(plan, config)
    except UnreadableFile as error:
        return CheckedFeed(notes=[Note("warning", f"No GTFS feed was written: {error}."), *notes], fault=f"{error}.")
    notes += [Note("warning", text) for text in left_out]

    old = plan.base.in_feed.schedule if plan.base else Schedule((), {})
    faults = find_faults(old, new, workings.promises)
    by_check = {name: [fault for fault in faults if fault.check == name] for name in CHECKS}
    checks = [FeedCheck.of(name, len(own), _in_words(own) or None) for name, own in by_check.items()]
    if faults:
        message = f"The GTFS feed is not published, because it could not be run. {_in_words(faults)}"
        notes.insert(0, Note("warning", f"{message} The tables still hold the proposal."))
        return CheckedFeed(None, notes, checks, fault=_in_words(faults))
    if plan.base:
        notes += [Note("warning", text) for text in _lost_service(old, new, workings.promises, config)]
        return CheckedFeed(content, notes, checks)
    return CheckedFeed(content, notes, checks, new_day_types=[*dict.fromkeys(day.day_type for day in workings.days)])


def _write_and_read_back(plan: FeedPlan, config: Config) -> tuple[bytes, Schedule, list[str]]:
    """The zip, the schedule that it holds, and notes on what was left out of it."""
    with scratch_feed() as path:
        if plan.base:
            left_out = write_changed_feed(path, plan.workings, plan.base)
            return path.read_bytes(), plan.base.night_trips.redate(SourceFeed(path).schedule()).schedule, left_out
        assert config.agency is not None, "nothing is planned without one"
        write_new_feed(path, plan.workings, config.agency, config.timezone, plan.dates)
        return path.read_bytes(), SourceFeed(path).schedule(), []


def feed_again(earlier: Path, new_day_types: Sequence[str], config: Config, dates: Sequence[date]) -> bytes:
    """An earlier run's feed. A new feed, which has trips on these day types, gets the other dates."""
    if not new_day_types:
        return earlier.read_bytes()
    assert config.agency is not None, "there is no new feed without one"
    dates_by_type = by_day_type(dates, config.calendar)
    services = {day_type: dates_by_type[day_type] for day_type in new_day_types}
    with scratch_feed() as path:
        write_with_other_dates(path, earlier, services, config.agency, (dates[0], dates[-1]))
        return path.read_bytes()


def _in_words(faults: Sequence[Fault]) -> str:
    more = f" There are {len(faults) - _FAULTS_SHOWN} more faults." if len(faults) > _FAULTS_SHOWN else ""
    return " ".join(f"On {fault.day}, {fault.detail}." for fault in faults[:_FAULTS_SHOWN]) + more


def _lost_service(old: Schedule, new: Schedule, promises: Sequence[Promise], config: Config) -> Iterator[str]:
    """A warning for each line and day type whose stops lose their first or last service.

    Dates with other trips than the usual ones get a warning of their own, if they lose something else.
    """
    told: defaultdict[tuple[str, str | None], list[str]] = defaultdict(list)
    for line, dates, _, route_ids in promises:
        day_type = config.calendar.day_type(min(dates))
        losses = ", and ".join(_losses(span_changes(old, new, min(dates), route_ids, line.stops), old))
        earlier = told[line.label, day_type]
        if losses and losses not in earlier:
            when = f" on {some_of(sorted(dates), 2)}" if earlier else ""
            yield (
                f"With the {day_type} timetable of {line.label}{when}, {losses}. To keep today's first and last "
                "departures, put their times in `required`."
            )
        earlier.append(losses)


def _losses(changes: Sequence[SpanChange], schedule: Schedule) -> Iterator[str]:
    def name(change: SpanChange) -> str:
        return schedule.stop_name(change.side.stop_id) + ("" if change.side.is_out else " on the way back")

    for end, words in enumerate(("first trip comes later", "last trip comes earlier")):
        lost_s = {each: (each.opens_later_s, each.closes_earlier_s)[end] for each in changes}
        stop_ids = {each.side.stop_id for each in changes if lost_s[each] >= _LEAST_LOSS_S}
        if stop_ids and (worst := max(changes, key=lost_s.__getitem__)).proposed:
            times = f"{format_clock(worst.proposed[end])} in place of {format_clock(worst.current[end])}"
            yield f"the {words} at {len(stop_ids)} stop(s), most of all at {name(worst)} ({times})"
    if unserved := sorted({name(each) for each in changes if each.proposed is None}):
        yield f"no trip calls at {some_of(unserved, 3)}"
