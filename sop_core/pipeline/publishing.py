"""The stages that publish a run. They write only what differs from the run that is published now."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from sop_core.fingerprints import digest
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.feed import dates_of_a_new_feed
from sop_core.pipeline.unfinished_run import UnfinishedRun
from sop_core.planning.region.plan import RegionPlan
from sop_core.planning.workings.feed_plan import by_day_type
from sop_core.publish.day_tables import DAY_FILES
from sop_core.publish.export import export_tables, protect_day_files, take_over_files
from sop_core.publish.feed import FEED_FILE, PublishedFeed, publish_feed, publish_feed_again
from sop_core.publish.manifest import EarlierRun, Republication, SoundFeed, earlier_run, write_manifest
from sop_core.publish.notes import lasting_notes
from sop_core.publish.outputs import Note, RunOutputs
from sop_core.publish.run_store import RunStore
from sop_core.publish.schema import small_tables
from sop_core.publish.sheets import workbook_bytes
from sop_core.publish.shifted_feed import publish_shifted_feed
from sop_core.publish.snapshot import KPI_TABLES, Snapshot, days_until, new_snapshot
from sop_core.publish.source_notes import silent_sources
from sop_core.report import restamp
from sop_core.report.contents import read_contents
from sop_core.report.page import write_page
from sop_core.report.workbook import WORKBOOK_FILE, read_sheets
from sop_core.warehouse.digests import DayHashes, day_hashes, feeds_digest, warehouse_digest
from sop_core.warehouse.run_log import RunOutcome, log_outcome


def publish(
    run: RunContext, outputs: RunOutputs, outcome: RunOutcome, begun: Future[UnfinishedRun], runs: RunStore
) -> list[Note]:
    """Fills the run's folder, checks it, and makes it the published one. Returns its notes."""
    run.on_progress("Publishing", 0, 1)
    connection, settings, new = run.connection, _settings_and_feeds(run), begun.result()
    folder, snapshot, feed_digest = new.folder, new.snapshot, _feed_digest(settings, outputs)
    feed = _write_feed(outputs, folder, new.last, feed_digest)
    today = list(silent_sources(connection, outputs.project.config))
    lasting = lasting_notes(connection, outputs) + feed.notes
    snapshot.fill(outputs)
    snapshot.add("feed_checks", feed.checks)
    _finish_tables(run, snapshot, outputs.run_id, outcome, today + lasting)
    new.adding_kpis.result()
    others = [name for name in small_tables() if name not in KPI_TABLES]

    def check() -> None:
        new.adding_days.result()
        snapshot.check(outputs)

    with ThreadPoolExecutor(2) as background:
        checking = background.submit(check)
        exporting = background.submit(export_tables, connection, folder, others)
        inputs_digest = background.submit(_inputs_digest, run, settings, new.hashes)
        try:
            _write_documents(run, snapshot, folder, new.adding_days.result)
        finally:  # a failed check says more than a report that fails on the same tables
            checking.result()
    exporting.result()
    new.tidying.result()
    repeat = Republication(inputs_digest.result(), lasting, outputs.set_aside, today)
    new.close_database()

    if snapshot.earlier:
        take_over_files(folder, snapshot.earlier, DAY_FILES)
    protect_day_files(folder)
    sound_feed = _sound_feed(outputs, feed, feed_digest) if (folder / FEED_FILE).exists() else None
    write_manifest(folder, days_until(new.hashes), sound_feed, repeat if _may_repeat(outputs, sound_feed) else None)
    new.keep_folder()
    runs.switch_to(outputs.run_id)
    run.on_progress("Publishing", 1, 1)
    return today + lasting


def unchanged_run(run: RunContext, runs: RunStore) -> tuple[EarlierRun, Republication] | None:
    """The published run, if this one would only come to the same results. The sources must have been loaded."""
    earlier = None if run.redo else earlier_run(runs.published)
    if not earlier or not (repeat := earlier.manifest.repeat):
        return None
    inputs_digest = _inputs_digest(run, _settings_and_feeds(run), day_hashes(run.connection))
    return (earlier, repeat) if repeat.inputs_digest == inputs_digest else None


def republish(
    run: RunContext, run_id: str, earlier: EarlierRun, repeat: Republication, outcome: RunOutcome, runs: RunStore
) -> list[Note]:
    """Publishes an unchanged run's results again, with today's notes and feed dates. Returns the notes."""
    connection, config, feed = run.connection, run.project.config, earlier.manifest.feed
    run.on_progress("Publishing", 0, 1)
    with runs.new_run(run_id) as folder:
        if feed:
            publish_feed_again(earlier.folder, folder, feed.new_day_types, config, dates_of_a_new_feed(config))
        today = list(silent_sources(connection, config))
        with new_snapshot(connection, folder, earlier) as snapshot:
            tables = snapshot.renew(run_id)
            _finish_tables(run, snapshot, run_id, outcome, today + repeat.lasting_notes)
            export_tables(connection, folder, tables)
            if today == repeat.notes_of_today:
                with snapshot.reader() as published:
                    restamp(published, earlier.folder, folder)
            else:
                _write_documents(run, snapshot, folder)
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


def _write_documents(
    run: RunContext, snapshot: Snapshot, folder: Path, wait_for_days: Callable[[], None] = lambda: None
) -> None:
    with snapshot.reader() as published:
        workbook = run.workers.start_aside(workbook_bytes, read_sheets(published))
        contents = read_contents(published, wait_for_days)
    with ThreadPoolExecutor(1) as background:  # from here on, this thread needs only Python
        saving = background.submit(snapshot.save_early, "published")
        write_page(contents, folder)
        (folder / WORKBOOK_FILE).write_bytes(workbook())
        saving.result()


def _sound_feed(outputs: RunOutputs, feed: PublishedFeed, feed_digest: str) -> SoundFeed:
    new_days = () if outputs.feed.base else outputs.feed.workings.days
    return SoundFeed(feed_digest, feed.notes, feed.checks, list(dict.fromkeys(day.day_type for day in new_days)))


def _may_repeat(outputs: RunOutputs, feed: SoundFeed | None) -> bool:
    """Not after any failure. It may not happen again, and the account of a new feed's fault names a date."""
    has_scenarios = all(isinstance(plan, RegionPlan) and not plan.failures for plan in outputs.scenarios.values())
    lacks_new_feed = not feed and not outputs.feed.base and outputs.feed.workings.days
    return has_scenarios and not (outputs.failed_terminals or lacks_new_feed)


def _inputs_digest(run: RunContext, settings: str, days: DayHashes) -> str:
    """Of all that decides the results, but the code."""
    return digest(run.project.path.name, settings, warehouse_digest(run.connection, days))


def _feed_digest(settings: str, outputs: RunOutputs) -> str:
    """Of all that decides a rebuild's `gtfs.zip`, but the code and the dates of a new feed."""
    timetables = [(each.terminal.id, each.day_type, each.departures_s, each.vehicles) for each in outputs.timetables]
    return digest(settings, timetables)


def _settings_and_feeds(run: RunContext) -> str:
    """A new feed has trips only for the day types of the next year."""
    project, config = run.project, run.project.config
    coming_day_types = sorted(by_day_type(dates_of_a_new_feed(config), config.calendar))
    return digest(project.text, feeds_digest(run.connection, project.folder), coming_day_types)
