"""Publishes the planned trips as `gtfs.zip`, if the file passes the operability check when it is read back."""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.errors import UnreadableFile, some_of
from sop_core.evaluation.feeds.operability import CHECKS, Fault, Promise, find_faults
from sop_core.evaluation.feeds.service_span import SpanChange, span_changes
from sop_core.planning.workings.feed_plan import by_day_type
from sop_core.planning.workings.results import FeedPlan
from sop_core.publish.outputs import Note, Row
from sop_core.transit.clock import format_clock
from sop_core.transit.schedule import Schedule

FEED_FILE = "gtfs.zip"
_LEAST_LOSS_S = 60


class PublishedFeed(NamedTuple):
    notes: list[Note]
    checks: list[Row]  # of the table `feed_checks`


def publish_feed(plan: FeedPlan, config: Config, folder: Path) -> PublishedFeed:
    """Writes the feed into the folder, and takes it away again if vehicles could not run it."""
    workings, path = plan.workings, folder / FEED_FILE
    notes = [Note("warning", text) for text in workings.warnings]
    notes += [Note("assumption", text) for text in workings.assumptions]
    if not workings.days:
        return PublishedFeed(notes, [])
    # Imported here so that a run without a feed does not wait for the file readers to load.
    from sop_core.gtfs.trips import read_trips
    from sop_core.gtfs_export.write import write_changed_feed, write_new_feed

    old = plan.base.in_feed.schedule if plan.base else Schedule((), {})
    try:
        if plan.base:
            notes += [Note("warning", text) for text in write_changed_feed(path, workings, plan.base)]
        else:
            assert config.agency is not None, "nothing is planned without one"
            write_new_feed(path, workings, config.agency, config.timezone, plan.dates)
        new = plan.base.night_trips.redate(read_trips(path)).schedule if plan.base else read_trips(path)
    except UnreadableFile as error:
        path.unlink(missing_ok=True)
        return PublishedFeed([Note("warning", f"No GTFS feed was written: {error}."), *notes], [])

    if faults := find_faults(old, new, workings.promises):
        path.unlink()
        message = f"The GTFS feed is not published, because it could not be run. {_in_words(faults)}"
        notes.insert(0, Note("warning", f"{message} The tables still hold the proposal."))
    elif plan.base:
        notes += [Note("warning", text) for text in _lost_service(old, new, workings.promises, config)]
    return PublishedFeed(
        notes, [_check_row(name, [fault for fault in faults if fault.check == name]) for name in CHECKS]
    )


def publish_feed_again(
    earlier_folder: Path, folder: Path, new_day_types: Sequence[str], config: Config, dates: Sequence[date]
) -> None:
    """Writes an earlier run's feed again. A new feed, which has trips on these day types, gets the other dates."""
    if not new_day_types:
        shutil.copyfile(earlier_folder / FEED_FILE, folder / FEED_FILE)
        return
    from sop_core.gtfs_export.write import write_with_other_dates

    assert config.agency is not None, "there is no new feed without one"
    dates_by_type = by_day_type(dates, config.calendar)
    services = {day_type: dates_by_type[day_type] for day_type in new_day_types}
    write_with_other_dates(
        folder / FEED_FILE, earlier_folder / FEED_FILE, services, config.agency, (dates[0], dates[-1])
    )


def _check_row(name: str, faults: Sequence[Fault]) -> Row:
    return {
        "check_name": name,
        "outcome": "failed" if faults else "passed",
        "faults": len(faults),
        "detail": _in_words(faults) or None,
    }


def _in_words(faults: Sequence[Fault]) -> str:
    more = f" There are {len(faults) - 3} more faults." if len(faults) > 3 else ""
    return " ".join(f"On {fault.day}, {fault.detail}." for fault in faults[:3]) + more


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
        stop = schedule.stops.get(change.side.stop_id)
        return (stop.name if stop else change.side.stop_id) + ("" if change.side.is_out else " on the way back")

    for end, words in enumerate(("first trip comes later", "last trip comes earlier")):
        lost_s = {each: (each.opens_later_s, each.closes_earlier_s)[end] for each in changes}
        stop_ids = {each.side.stop_id for each in changes if lost_s[each] >= _LEAST_LOSS_S}
        if stop_ids and (worst := max(changes, key=lost_s.__getitem__)).proposed:
            times = f"{format_clock(worst.proposed[end])} in place of {format_clock(worst.current[end])}"
            yield f"the {words} at {len(stop_ids)} stop(s), most of all at {name(worst)} ({times})"
    if unserved := sorted({name(each) for each in changes if each.proposed is None}):
        yield f"no trip calls at {some_of(unserved, 3)}"
