"""The stages that publish a run. They take over from the published run whatever has not changed."""

from collections.abc import Sequence
from pathlib import Path

from sop_core.fingerprints import digest
from sop_core.gtfs_export.checked_feed import FEED_FILE, CheckedFeed
from sop_core.gtfs_export.rebuilt_feed import feed_again
from sop_core.ingest.stop_counts import StopCounts
from sop_core.news.comparing import find_news
from sop_core.news.digest import DIGEST_FILE, Digest, run_digest
from sop_core.news.tables import RunRows
from sop_core.notes import Note
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.decisions import project_decisions
from sop_core.pipeline.feed import dates_of_a_new_feed
from sop_core.pipeline.journeys import project_counts
from sop_core.planning.workings.feed_plan import by_day_type
from sop_core.publish.advice import Advice
from sop_core.publish.database.copying import publish_to_database
from sop_core.publish.day_tables import add_days, day_files
from sop_core.publish.export import export_tables, protect_day_files, take_over_files
from sop_core.publish.manifest import EarlierRun, Republication, SoundFeed, write_manifest
from sop_core.publish.reading import table_reader
from sop_core.publish.schema import small_tables
from sop_core.publish.snapshot import Snapshot, days_until, new_snapshot, with_same_days
from sop_core.publish.source_notes import silent_sources, source_notes
from sop_core.report import write_report, write_workbook
from sop_core.transit.decisions import Decision
from sop_core.warehouse.digests import DayHashes, day_hashes, feeds_digest, warehouse_digest
from sop_core.warehouse.run_log import RunOutcome, log_outcome
from sop_core.warehouse.stop_counts import update_stop_counts


def publish(run: RunContext, run_id: str, advice: Advice, outcome: RunOutcome, previous_run_id: str | None) -> Digest:
    """Fills a new folder, checks it, and makes it the published one.

    The agency's database is written last before that, so that if it fails, both still hold the run before.
    """
    run.on_progress("Publishing", 0, 1)
    connection, config, hashes = run.connection, run.project.config, day_hashes(run.connection)
    formats, days = config.publish.formats, days_until(hashes)
    earlier = with_same_days(hashes, _run_with_day_files(run))
    update_stop_counts(connection, config)
    lasting = _lasting_notes(run, advice)
    notes = [*silent_sources(connection, config), *lasting]
    with run.runs.new_run(run_id) as folder:
        with new_snapshot(connection, folder, earlier) as tables:
            if earlier and earlier.manifest.days == days:
                take_over_files(folder, earlier, day_files(formats))
            else:
                add_days(connection, folder, earlier, formats)
            tables.fill(advice, config, run_id, previous_run_id)
            _log_run(run, tables, run_id, outcome, notes)
            news = _add_news(run, tables, folder)
            export_tables(connection, folder, small_tables(), formats)
            _write_documents(tables, folder)
        feed = _write_feed(advice.feed, folder)
        protect_day_files(folder)
        repeat = Republication(
            _inputs_digest(run, hashes, advice.decisions, advice.stop_counts), lasting, outcome.set_aside
        )
        write_manifest(folder, days, feed, repeat if advice.may_repeat else None)
        publish_to_database(run.project, folder, anew=run.redo is not None)
    run.runs.switch_to(run_id)
    run.on_progress("Publishing", 1, 1)
    return news


def unchanged_run(run: RunContext) -> tuple[EarlierRun, Republication] | None:
    """The published run, if this one would only come to the same results. The sources must have been loaded."""
    earlier = run.reusable_run()
    if not earlier or not (repeat := earlier.manifest.repeat):
        return None
    inputs_digest = _inputs_digest(
        run, day_hashes(run.connection), project_decisions(run.project), project_counts(run.project)
    )
    return (earlier, repeat) if repeat.inputs_digest == inputs_digest else None


def republish(run: RunContext, run_id: str, earlier: EarlierRun, repeat: Republication, outcome: RunOutcome) -> Digest:
    """Publishes an unchanged run's results again, with today's notes, news and feed dates."""
    run.on_progress("Publishing", 0, 1)
    connection, config, feed = run.connection, run.project.config, earlier.manifest.feed
    notes = [*silent_sources(connection, config), *repeat.lasting_notes]
    with run.runs.new_run(run_id) as folder:
        with new_snapshot(connection, folder, earlier) as tables:
            renewed = tables.renew(run_id)
            _log_run(run, tables, run_id, outcome, notes)
            news = _add_news(run, tables, folder)
            export_tables(connection, folder, renewed, config.publish.formats)
            _write_documents(tables, folder)
        if feed:
            content = feed_again(earlier.folder / FEED_FILE, feed.new_day_types, config, dates_of_a_new_feed(config))
            (folder / FEED_FILE).write_bytes(content)
        take_over_files(folder, earlier, earlier.manifest.files)
        protect_day_files(folder)
        write_manifest(folder, earlier.manifest.days, feed, repeat)
        publish_to_database(run.project, folder, anew=run.redo is not None)
    run.runs.switch_to(run_id)
    run.on_progress("Publishing", 1, 1)
    return news


def settings_digest(run: RunContext) -> str:
    """Of the config and the input feeds. A new feed has trips only for the day types of the next year."""
    project, config = run.project, run.project.config
    coming_day_types = sorted(by_day_type(dates_of_a_new_feed(config), config.calendar))
    return digest(project.text, feeds_digest(run.connection, project), coming_day_types)


def _inputs_digest(run: RunContext, days: DayHashes, decisions: Sequence[Decision], counts: StopCounts) -> str:
    """Of all that decides the results, but the code."""
    return digest(
        run.project.path.name,
        settings_digest(run),
        warehouse_digest(run.connection, days),
        decisions,
        [*counts.items()],
    )


def _run_with_day_files(run: RunContext) -> EarlierRun | None:
    """The published run, if it may be used again and has its days in all the formats that are asked for."""
    earlier = run.reusable_run()
    return earlier if earlier and day_files(run.project.config.publish.formats) <= set(earlier.manifest.files) else None


def _lasting_notes(run: RunContext, advice: Advice) -> list[Note]:
    """The notes that hold on any date: warnings first, and those on the feed last."""
    notes = [*source_notes(run.connection, run.project.config), *advice.notes]
    by_level = sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")
    return [*by_level, *(advice.feed.notes if advice.feed else ())]


def _log_run(run: RunContext, tables: Snapshot, run_id: str, outcome: RunOutcome, notes: Sequence[Note]) -> None:
    tables.add("notes", (note._asdict() for note in notes))
    tables.add_runs()
    log_outcome(run.connection, "published.runs", run_id, outcome)


def _add_news(run: RunContext, tables: Snapshot, folder: Path) -> Digest:
    """Fills the table `news`, which comes after all the others, and writes the digest."""
    with table_reader(run.runs.published) as read_before:
        news = find_news(RunRows(tables.table), RunRows(read_before))
    tables.add("news", (each._asdict() for each in news))
    page = run_digest(run.project, RunRows(tables.table))
    (folder / DIGEST_FILE).write_text(page.as_markdown(), encoding="utf-8")
    return page


def _write_documents(tables: Snapshot, folder: Path) -> None:
    with tables.reader() as published:
        write_report(published, folder)
        write_workbook(published, folder)


def _write_feed(feed: CheckedFeed | None, folder: Path) -> SoundFeed | None:
    if feed is None or feed.content is None:
        return None
    (folder / FEED_FILE).write_bytes(feed.content)
    return SoundFeed(feed.inputs_digest, [*feed.notes], [*feed.checks], [*feed.new_day_types])
