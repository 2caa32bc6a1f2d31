"""Puts given departures in a feed, by the steps that a run takes after it has planned them."""

from typing import NamedTuple

from sop_core.config import Project
from sop_core.config.inheritance import inherit
from sop_core.config.schema import Config
from sop_core.evaluation.queues.vehicles import assign_vehicles
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.rebuilt_feed import rebuilt_feed
from sop_core.pipeline.feed import FeedSurvey, feed_lines, find_in_feed, plan_feed
from sop_core.planning.region.plan import PlannedTimetable
from sop_core.transit.timetable import Timetable
from tests.gtfs_export.feeds import CALLS, clock, seconds, small_feed


class Outcome(NamedTuple):
    written: bool
    notes: list
    failed: list  # names of checks
    plan: object
    config: Config

    def vehicles(self):
        """Today's and the proposal's, in the first pool on its commonest dates."""
        day = self.plan.workings.days[0]
        return day.current and day.current.use.vehicles, day.proposed.use.vehicles


def rebuild(base, departures, *, folder=None, timezone="America/New_York", where=None, top=None, **keys):
    """One terminal with one line, unless `top` has others. Every line gets the same clock times by day type."""
    folder = folder or base.parent
    terminal = {"id": "hub", "stops": ["HUB"], "window": ["07:00", "19:00"], "lines": [{"id": "1"}], **keys}
    source = {"name": "feed", "path": str(base), "role": "departures", "where": where or {}}
    config = inherit(Config(**{"timezone": timezone, "sources": [source], "terminals": [terminal], **(top or {})}))
    project = Project(config, folder / "sop.toml", "")
    survey = (
        find_in_feed(project, config.sources[0], SourceFeed.of(config.sources[0], [base]))
        if base
        else FeedSurvey(project, feed_lines(config))
    )
    timetables = []
    for terminal in survey.project.config.terminals:
        for day_type, times in departures.items():
            timetable = Timetable.of({line.id: map(seconds, times) for line in terminal.lines})
            timetables.append(
                PlannedTimetable(terminal, day_type, timetable, assign_vehicles(terminal, timetable), False)
            )
    plan = plan_feed(survey, timetables)
    feed = folder / "gtfs.zip"
    feed.unlink(missing_ok=True)
    checked = rebuilt_feed(plan, config)
    if checked.content:
        feed.write_bytes(checked.content)
    notes, failed = checked.notes, [each.check_name for each in checked.checks if each.outcome == "failed"]
    return feed, Outcome(feed.exists(), [note.message for note in notes], failed, plan, survey.project.config)


def feed_of(folder, *trips, **tables):
    """A weekday feed. A trip is "id route block direction 07:00 H1 10 A", with minutes between stops; - is none."""
    rows, calls = ["route_id,service_id,trip_id,block_id,direction_id"], [CALLS.strip()]
    for trip in trips:
        trip_id, route, block, direction, start, *way = trip.split()
        rows.append(",".join([route, "wk", trip_id, block.strip("-"), direction.strip("-")]))
        time_s = seconds(start)
        for no, (minutes, stop) in enumerate(zip([0, *way[1::2]], way[::2], strict=True)):
            time_s += 60 * int(minutes)
            calls.append(f"{trip_id},{clock(time_s)},{clock(time_s)},{stop},{no + 1}")
    return small_feed(folder, trips="\n".join(rows), stop_times="\n".join(calls), **tables)
