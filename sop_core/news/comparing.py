"""Finds the news, by comparing a run's tables with those of the run that was published before it.

To add a kind of news, give it a heading in `items.py`, and add a function to `_COMPARISONS`.
"""

from collections import Counter
from collections.abc import Callable, Iterator

from sop_core.errors import some_of
from sop_core.evaluation.verdict.outcomes import TOO_EARLY
from sop_core.news.items import FAILURE, HEADINGS, LATE_DATA, OUTCOME, TIMETABLE, VERDICT, WARNING, News
from sop_core.news.standing import new_warnings
from sop_core.news.tables import LINE_KEY, Key, RunRows
from sop_core.notes import Note
from sop_core.publish.frames import Row
from sop_core.publish.source_notes import MAY_HAVE_STOPPED
from sop_core.transit.clock import format_clock


def find_news(now: RunRows, before: RunRows) -> list[News]:
    """In the order of the digest. A first run has nothing to differ from, so only its warnings are new."""
    found = [each for compare in _COMPARISONS for each in compare(now, before)] if before.run_id else []
    were_late = _late_sources(before)
    for note in new_warnings(now.warnings(), before.warnings()):
        if not _is_late(note):
            found.append(News.of_warning(WARNING, note))
        elif note.source not in were_late:  # one that always lags has another last day every night
            found.append(News.of_warning(LATE_DATA, note))
    return sorted(found, key=lambda each: list(HEADINGS).index(each.kind))


def _failed_runs(now: RunRows, before: RunRows) -> Iterator[News]:
    """Those since the last that was published. A run that was killed could tell nobody itself."""
    failed: list[Row] = []
    for run in now.rows("runs"):
        if run["run_id"] != now.run_id:
            is_published = run["status"] in ("ok", "partial") or run["run_id"] == before.run_id
            failed = [] if is_published else [*failed, run]
    if failed:
        last = failed[-1]
        how = "was stopped or killed." if last["status"] == "interrupted" else f"failed: {last['message']}"
        count = f"{len(failed):,} runs that were not" if len(failed) > 1 else "one that was not"
        when = f"{last['started_at']:%Y-%m-%d %H:%M} UTC"
        yield News(FAILURE, f"This run is published, after {count}. The run of {when} {' '.join(how.split())}")


def _sources_that_deliver_again(now: RunRows, before: RunRows) -> Iterator[News]:
    for source in sorted(
        {row["source"] for row in now.rows("ingest_log")} & (_late_sources(before) - _late_sources(now))
    ):
        yield News(LATE_DATA, f'Source "{source}" is no longer late.', source)


def _verdicts(now: RunRows, before: RunRows) -> Iterator[News]:
    lines, earlier = now.line_verdicts(), before.by_key("verdicts", *LINE_KEY)
    for key, row in lines.items():
        if change := _change_of_verdict(row, earlier.get(key)):
            yield _about_line(VERDICT, key, change)
    earlier = before.by_key("region_verdicts", "day_type")
    for (day_type,), row in now.by_key("region_verdicts", "day_type").items():
        is_one_lines = (row["lines"] or 0) < 2 and any(key[-1] == day_type for key in lines)  # and only repeats it
        if not is_one_lines and (change := _change_of_verdict(row, earlier.get((day_type,)))):
            yield News(VERDICT, f"All lines together, {day_type}: {change}", day_type=day_type)


def _change_of_verdict(row: Row, earlier: Row | None) -> str | None:
    if earlier is None:
        return f'its first verdict is "{row["verdict"]}": {_sentence_end(row["reason"])}'
    if earlier["verdict"] == row["verdict"]:
        return None
    return f'the verdict goes from "{earlier["verdict"]}" to "{row["verdict"]}": {_sentence_end(row["reason"])}'


def _timetables(now: RunRows, before: RunRows) -> Iterator[News]:
    if now.is_retiming and (shifts := _change_of_shifts(now, before)):
        yield News(TIMETABLE, shifts)
        return  # the lines' departures would only repeat it
    proposed_s, earlier_s = now.departures_s(), before.departures_s()
    fits, old_fits = (run.by_key("proposals", *LINE_KEY) for run in (now, before))
    verdicts = now.by_key("verdicts", *LINE_KEY)
    for key in proposed_s | earlier_s:
        times_s, old_s = proposed_s.get(key, []), earlier_s.get(key, [])
        if times_s != old_s:
            message = _change_of_times(times_s, old_s)
            if old_s and (reason := _why_refitted(fits.get(key, {}), old_fits.get(key, {}))):
                message += f" It changed because {_sentence_end(reason)}"
            if key in verdicts:
                message += f' The verdict is "{verdicts[key]["verdict"]}".'
            yield _about_line(TIMETABLE, key, message)


def _why_refitted(fit: Row, old_fit: Row) -> str | None:
    """None if the fit's reason is still that of an earlier change."""
    is_new = any(fit.get(name) != old_fit.get(name) for name in ("standing_since", "changed_because", "settings_hash"))
    return fit.get("changed_because") if is_new else None


def _change_of_times(times_s: list[int], old_s: list[int]) -> str:
    if not old_s:
        return f"there is a new proposal, with {len(times_s):,} departure(s)."
    if not times_s:
        return f"no departure is proposed any longer. There were {len(old_s):,}."
    new, old = Counter(times_s), Counter(old_s)
    differences = (
        f"{word}: {some_of(map(format_clock, differing.elements()))}."
        for word, differing in (("Added", new - old), ("Removed", old - new))
        if differing
    )
    size = f"goes from {len(old_s):,} to {len(times_s):,}" if len(old_s) != len(times_s) else f"keeps {len(old_s):,}"
    return f"the proposal {size} departure(s). {' '.join(differences)}"


def _change_of_shifts(now: RunRows, before: RunRows) -> str | None:
    new, old = ({row["trip_id"]: row["shift_s"] for row in run.rows("trip_shifts")} for run in (now, before))
    groups = {
        "Newly moved": new.keys() - old.keys(),
        "No longer moved": old.keys() - new.keys(),
        "Moved by another amount": {trip_id for trip_id in new.keys() & old.keys() if new[trip_id] != old[trip_id]},
    }
    trips = " ".join(f"{words}: {some_of(sorted(ids), 3)}." for words, ids in groups.items() if ids)
    return f"The retiming moves {len(new):,} trip(s), and moved {len(old):,} before. {trips}" if trips else None


def _outcomes(now: RunRows, before: RunRows) -> Iterator[News]:
    adoptions, earlier = (run.by_key("outcomes", *LINE_KEY, "adopted_on") for run in (now, before))
    for key, row in adoptions.items():
        was = earlier[key]["outcome"] if key in earlier else TOO_EARLY
        if row["outcome"] != was and row["superseded_on"] is None:
            turn = f'goes from "{was}" to' if key in earlier else "is"
            message = f'the outcome of the adoption of {row["adopted_on"]} {turn} "{row["outcome"]}":'
            yield _about_line(OUTCOME, key[:-1], f"{message} {_sentence_end(row['detail'])}")


def _late_sources(run: RunRows) -> set[str | None]:
    return {note.source for note in run.warnings() if _is_late(note)}


def _is_late(note: Note) -> bool:
    return note.message.startswith(MAY_HAVE_STOPPED)


def _about_line(kind: str, key: Key, message: str) -> News:
    terminal_id, line_id, day_type = key
    subject = f'Terminal "{terminal_id}", line "{line_id}", {day_type}' if line_id else f"All lines, {day_type}"
    return News(kind, f"{subject}: {message}", None, terminal_id, line_id, day_type)


def _sentence_end(text: str) -> str:
    return f"{text.rstrip('.')}."


_COMPARISONS: tuple[Callable[[RunRows, RunRows], Iterator[News]], ...] = (
    _failed_runs,
    _sources_that_deliver_again,
    _verdicts,
    _timetables,
    _outcomes,
)
