"""The stages that publish a run. They write only what differs from the run that is published now."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sop_core.fingerprints import digest
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.feed import dates_of_a_new_feed
from sop_core.planning.region_plan import RegionPlan
from sop_core.planning.workings.feed_plan import by_day_type
from sop_core.publish.export import DAY_FILES, export_days, export_tables, protect_day_files, take_over_files
from sop_core.publish.feed import FEED_FILE, PublishedFeed, publish_feed, publish_feed_again
from sop_core.publish.manifest import EarlierRun, Repeat, SoundFeed, earlier_run, write_manifest
from sop_core.publish.notes import lasting_notes, notes_of_today
from sop_core.publish.outputs import Note, RunOutputs
from sop_core.publish.run_store import RunStore
from sop_core.publish.schema import small_tables
from sop_core.publish.shifted_feed import publish_shifted_feed
from sop_core.publish.snapshot import Snapshot, new_snapshot, stored_days, with_same_days
from sop_core.report import restamp, write_report, write_workbook
from sop_core.warehouse.digests import feeds_digest, warehouse_digest
from sop_core.warehouse.run_log import RunOutcome, log_outcome


def publish(run: RunContext, outputs: RunOutputs, outcome: RunOutcome, runs: RunStore) -> list[Note]:
    """Writes the run to a new folder, checks it, and makes it the published one. Returns its notes."""
    connection, config = run.connection, outputs.project.config
    run.on_progress("Publishing", 0, 1)
    last = None if run.redo else earlier_run(runs.published)
    days, earlier, feed_digest = stored_days(connection), with_same_days(connection, last), _feed_digest(run, outputs)
    with runs.new_run(outputs.run_id) as folder:
        # This thread keeps Python busy, so what keeps DuckDB or the disk busy goes to the background, in order.
        with new_snapshot(connection, folder, earlier) as snapshot, ThreadPoolExecutor(1) as background:
            adding = background.submit(snapshot.add_days)
            has_grown = not earlier or earlier.manifest.days != days
            exporting = background.submit(export_days, connection, folder, earlier) if has_grown else adding
            feed = _write_feed(outputs, folder, last, feed_digest)
            today, lasting = notes_of_today(connection, config), lasting_notes(connection, outputs) + feed.notes
            snapshot.fill(outputs)
            adding.result()
            snapshot.check(outputs)
            snapshot.add("feed_checks", feed.checks)
            _finish_tables(run, snapshot, outputs.run_id, outcome, today + lasting)
            _write_files(run, snapshot, folder, small_tables())
            exporting.result()
        if earlier:
            take_over_files(folder, earlier, DAY_FILES)
        protect_day_files(folder)
        sound_feed = _sound_feed(outputs, feed, feed_digest) if (folder / FEED_FILE).exists() else None
        write_manifest(folder, days, sound_feed, _repeat(run, outputs, sound_feed, lasting, today))
    runs.switch_to(outputs.run_id)
    run.on_progress("Publishing", 1, 1)
    return today + lasting


def unchanged_run(run: RunContext, runs: RunStore) -> tuple[EarlierRun, Repeat] | None:
    """The published run, if this one would only come to the same results. The sources must have been loaded."""
    earlier = None if run.redo else earlier_run(runs.published)
    if earlier and (repeat := earlier.manifest.repeat) and repeat.inputs_digest == _inputs_digest(run):
        return earlier, repeat
    return None


def republish(
    run: RunContext, run_id: str, earlier: EarlierRun, repeat: Repeat, outcome: RunOutcome, runs: RunStore
) -> list[Note]:
    """Publishes an unchanged run's results again, with today's notes and feed dates. Returns the notes."""
    connection, config, feed = run.connection, run.project.config, earlier.manifest.feed
    run.on_progress("Publishing", 0, 1)
    with runs.new_run(run_id) as folder:
        if feed:
            publish_feed_again(earlier.folder, folder, feed.new_day_types, config, dates_of_a_new_feed(config))
        today = notes_of_today(connection, config)
        with new_snapshot(connection, folder, earlier) as snapshot:
            tables = snapshot.renew(run_id)
            _finish_tables(run, snapshot, run_id, outcome, today + repeat.lasting_notes)
            if today == repeat.notes_of_today:
                export_tables(connection, folder, tables)
                with snapshot.reader() as published:
                    restamp(published, earlier.folder, folder)
            else:
                _write_files(run, snapshot, folder, tables)
        take_over_files(folder, earlier, earlier.manifest.files)
        protect_day_files(folder)
        write_manifest(folder, earlier.manifest.days, feed, repeat._replace(notes_of_today=today))
    runs.switch_to(run_id)
    run.on_progress("Publishing", 1, 1)
    return today + repeat.lasting_notes


def _write_feed(outputs: RunOutputs, folder: Path, last: EarlierRun | None, feed_digest: str) -> PublishedFeed:
    config = outputs.project.config
    if (found := outputs.connections) and found.retiming:
        return publish_shifted_feed(found.scored.interchanges.network, found.retiming, folder)
    if last and (kept := last.manifest.feed) and kept.inputs_digest == feed_digest:
        publish_feed_again(last.folder, folder, kept.new_day_types, config, dates_of_a_new_feed(config))
        return PublishedFeed(kept.notes, kept.checks)
    return publish_feed(outputs.feed, config, folder)


def _finish_tables(
    run: RunContext, snapshot: Snapshot, run_id: str, outcome: RunOutcome, notes: Sequence[Note]
) -> None:
    snapshot.add("notes", (note._asdict() for note in notes))
    snapshot.add_runs()
    log_outcome(run.connection, "published.runs", run_id, outcome)


def _write_files(run: RunContext, snapshot: Snapshot, folder: Path, tables: Sequence[str]) -> None:
    with snapshot.reader() as for_report, snapshot.reader() as for_workbook, ThreadPoolExecutor(2) as background:
        export = background.submit(export_tables, run.connection, folder, tables)
        workbook = background.submit(write_workbook, for_workbook, folder)
        write_report(for_report, folder)
        export.result()
        workbook.result()


def _sound_feed(outputs: RunOutputs, feed: PublishedFeed, feed_digest: str) -> SoundFeed:
    new_days = () if outputs.feed.base else outputs.feed.workings.days
    return SoundFeed(feed_digest, feed.notes, feed.checks, list(dict.fromkeys(day.day_type for day in new_days)))


def _repeat(
    run: RunContext, outputs: RunOutputs, feed: SoundFeed | None, lasting: list[Note], today: list[Note]
) -> Repeat | None:
    """None after any failure. It may not happen again, and the account of a new feed's fault names a date."""
    has_scenarios = all(isinstance(plan, RegionPlan) and not plan.failures for plan in outputs.scenarios.values())
    lacks_new_feed = not feed and not outputs.feed.base and outputs.feed.workings.days
    if outputs.failed_terminals or not has_scenarios or lacks_new_feed:
        return None
    return Repeat(_inputs_digest(run), lasting, outputs.set_aside, today)


def _inputs_digest(run: RunContext) -> str:
    """Of all that decides the results, but the code."""
    return digest(run.project.path.name, _settings_and_feeds(run), warehouse_digest(run.connection))


def _feed_digest(run: RunContext, outputs: RunOutputs) -> str:
    """Of all that decides a rebuild's `gtfs.zip`, but the code and the dates of a new feed."""
    timetables = [(each.terminal.id, each.day_type, each.departures_s, each.vehicles) for each in outputs.timetables]
    return digest(_settings_and_feeds(run), timetables)


def _settings_and_feeds(run: RunContext) -> str:
    """A new feed has trips only for the day types of the next year."""
    project, config = run.project, run.project.config
    coming_day_types = sorted(by_day_type(dates_of_a_new_feed(config), config.calendar))
    return digest(project.text, feeds_digest(run.connection, project.folder), coming_day_types)
