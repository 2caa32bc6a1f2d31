"""Guesses the source keys of one input."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from sop_core.config.source import Source
from sop_core.errors import UnreadableFile
from sop_core.ingest import vocabulary
from sop_core.ingest.periods import timed_columns
from sop_core.ingest.reading import standard_of
from sop_core.ingest.tables import data_members
from sop_core.ingest.wide import dated_columns
from sop_core.starter import count_column, row_filters, stop_column, time_column
from sop_core.starter.columns import Column, sample_columns
from sop_core.starter.draft import Draft
from sop_core.starter.encodings import guess_encoding
from sop_core.starter.trip_rows import TripRows
from sop_core.tabular.date_words import month_number
from sop_core.tabular.dates import split_off_date
from sop_core.tabular.headers import TOTAL_LABEL, is_label, is_quotable, shown
from sop_core.tabular.members import damage_reported
from sop_core.tabular.rows import Layout, Member, Table, open_tables

_MOST_TABLES_TRIED = 12
_SURELY_WIDE = 4  # period columns; fewer count only where no column holds times
_DATE_OR_TIME = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+([T ][0-9]+:.*)?|[0-9]+:[0-9:]+")


def slug(text: str) -> str:
    """A name that is safe as an id."""
    return "-".join(vocabulary.words_of(text).split())[:40].strip("-")


def stem_of(path: Path) -> str:
    """A file's name without its endings and the numbers that change from one export to the next."""
    return slug(re.sub(r"[0-9]{2,}", " ", path.name.split(".")[0])) or "ridership"


def guess_keys(path: Path) -> Draft:
    """Raises `UnreadableFile` if the input cannot give arrivals or departures."""
    with damage_reported():
        if standard := standard_of(Source(name="draft", path="*"), path):
            draft = Draft()
            draft.guess("format", standard, "from the names of its tables and columns")
            if standard == "gtfs":
                draft.state("role", "departures", "today's timetable")
            return draft
        return guess_best_table(path)


def guess_best_table(path: Path) -> Draft:
    """The keys for the input's most likely table, whether or not it follows a standard."""
    members = data_members(path)
    found: list[tuple[Table, Draft]] = []
    faults: list[tuple[int, UnreadableFile]] = []
    for member in members[:_MOST_TABLES_TRIED]:
        try:
            layout = Layout(encoding=guess_encoding(member))
            tables = open_tables(member, layout)
        except UnreadableFile as error:
            faults.append((0, error))
            continue
        for table in tables[:_MOST_TABLES_TRIED]:
            try:
                found.append((table, _guess_table(table, member, layout, path)))
            except UnreadableFile as error:
                faults.append((len(table.columns), error))
    if not found:
        raise max(faults, key=lambda fault: fault[0])[1]
    table, draft = max(found, key=lambda pair: (bool(pair[1].get("columns.stop")), promise_of(pair[0].name)))
    others = [other.name for other, _ in found if other is not table]
    if others:
        _guess_sheets(table, others, draft)
    elif table.sheet and len(members) == 1 and faults:
        draft.guess("sheet", table.name, "the only sheet with times")
    if not count_column.has_direction(draft.get("columns.passengers") or ""):
        _warn_of_name(table.name, draft)
    return draft


def _without_day(name: str) -> str:
    """What is left of a sheet's name without its numbers, weekday and month."""
    words = vocabulary.words_of(re.sub("[0-9]", " ", split_off_date(name)[1])).split()
    return " ".join(word for word in words if not (month_number(word) or time_column.typical_labels([word])))


def _guess_sheets(table: Table, others: list[str], draft: Draft) -> None:
    """Sheets, or files in a zip, are parts of one whole if only their dates differ."""
    parts = [table.name, *(name for name in others if _without_day(name) == _without_day(table.name))]
    rest = [name for name in others if name not in parts]
    is_one_place = draft.get("columns.stop") or all(split_off_date(name)[0] for name in parts)
    numbered = re.sub("[0-9]+", "*", table.name)
    is_told_apart = all(fnmatchcase(name, numbered) == (name in parts) for name in others)
    pattern = numbered if is_told_apart else "*" if all(re.search(TOTAL_LABEL, name) for name in rest) else None
    is_whole = is_one_place or draft.source().typical_days
    if pattern and len(parts) > 1 and is_whole and not draft.get("constants.date"):
        draft.guess("sheet", pattern, f"adds up {shown(parts, 3)}")
        draft.warnings += [f'Not read: {shown(rest, 4)}. The key "sheet" chooses.'] * bool(rest)
        return
    draft.guess("sheet", table.name, f'or {shown(others, 4)}; "*" adds them up')
    draft.warnings.append(f'Only "{table.name}" is read, not {shown(others, 4)}. The key "sheet" chooses.')


def promise_of(name: str) -> int:
    """How likely a table of this name is to hold arrivals. More is likelier."""
    return vocabulary.fitness_as_arrivals(name) if count_column.has_direction(name) else 3


def _warn_of_name(name: str, draft: Draft) -> None:
    if count_column.has_direction(name) and vocabulary.looks_like_boardings(name):
        count_column.mark_boardings(name, "By its name,", draft)
    elif count_column.has_direction(name) and vocabulary.means(name, vocabulary.EXITS):
        draft.warnings.append(count_column.exits_warning("By its name, the table"))


def _has_header(table: Table) -> bool:
    """A first row is data if it has a date or a time where the rows below have one too."""
    if _repeats_below(table):
        return False
    if len(timed_columns(table.columns)) >= _SURELY_WIDE:
        return True
    return any(map(is_label, table.columns)) and all(is_quotable(split_off_date(name)[1]) for name in table.columns)


def _repeats_below(table: Table) -> bool:
    timed = [at for at, name in enumerate(table.columns) if _DATE_OR_TIME.fullmatch(name)]
    below = [row[at].strip() for row in table.first_rows[:5] for at in timed if at < len(row)]
    return any(map(_DATE_OR_TIME.fullmatch, below))


def _day_columns(table: Table) -> dict[int, str]:
    """The columns that are named after a date, or else after a typical day."""
    dated = dated_columns(table.columns)
    if not dated and len(labels := time_column.typical_labels(table.columns)) > 1:
        dated = dated_columns(table.columns, labels)
    return {at: label for at, (label, _) in dated.items()}


def _guess_table(table: Table, member: Member, layout: Layout, path: Path) -> Draft:
    draft = Draft()
    if layout.encoding:
        draft.guess("encoding", layout.encoding, "the code page in which the header spells known words")
    if not _has_header(table):
        names = tuple(f"column {at + 1}" for at in range(len(table.columns)))
        draft.guess("column_names", list(names), "the file has no header")
        table = open_tables(member, replace(layout, column_names=names, sheet=table.sheet))[0]
    periods, days = timed_columns(table.columns), _day_columns(table)
    columns = sample_columns(table, leave_out=frozenset(periods))
    day_counts = [each for each in columns if table.columns.index(each.name) in days and each.kind == "number"]
    time = time_column.guess_time(columns, draft) if len(periods) < _SURELY_WIDE else None
    if not columns and not periods:
        raise UnreadableFile(f"it has no rows under a header. {table.columns_found()}")
    if not time and not periods and not (time := time_column.guess_doubtful_time(columns, draft)):
        why = time_column.why_no_time(columns, table.columns)
        raise UnreadableFile(f"it has no time of day: {why}. {table.columns_found()}")
    taken: list[Column | None] = [time]
    draft.has_dated_columns = bool(time and time.kind != "moment" and day_counts)
    if draft.has_dated_columns and not any(column.kind == "date" for column in columns):
        taken += day_counts
        time_column.guess_stand_in_dates(time_column.typical_labels([column.name for column in day_counts]), draft)
    elif time or not any(name.date for name in periods.values()):
        draft.has_dated_columns = False
        taken += _guess_date(columns, time, table, member, draft)
    rest = [column for column in columns if column not in taken]
    if time and not draft.has_dated_columns:
        trips = TripRows(rest, time, [column for column in taken if column and column is not time])
        _guess_counted_rows(trips, stem_of(path), draft)
    else:
        if len(kinds := {name.words for name in periods.values() if not name.open_end}) == 1:
            count_column.mark_boardings(kinds.pop(), "In the columns' names,", draft)
        _guess_places_and_filters(rest, [], count_column.count_parts(rest), stem_of(path), draft)
    if time and time.kind == "moment":
        draft.stamps = time.distinct
    return draft


def _guess_counted_rows(trips: TripRows, stand_in: str, draft: Draft) -> None:
    """For a table whose rows each hold one count, one person or one vehicle."""
    columns = list(trips.columns)
    parts = count_column.count_parts(columns)
    draft.trip_columns = trips.trip_columns()
    counts = count_column.guess_count(
        columns, parts, trips.time, stand_in, draft, wants_boardings=trips.has_only_start_times
    )
    if draft.get("role") == "departures" and draft.has_stand_in_dates:
        raise UnreadableFile("it counts no riders, and looks like a timetable. List its times as a line's `current`")
    trips.guess_place(draft)
    _guess_places_and_filters(columns, counts, parts, stand_in, draft)
    trips.guess_boarding(draft)


def _guess_places_and_filters(
    columns: list[Column], counts: list[Column], parts: list[Column], stand_in: str, draft: Draft
) -> None:
    rest = [column for column in columns if column not in (*counts, *parts)]
    places = stop_column.guess_places(rest, stand_in, draft)
    rest, count = [column for column in rest if column not in places], counts[0] if counts else None
    if draft.has_stand_in_dates:
        row_filters.keep_days_apart(rest, count, draft)
    row_filters.guess_filters(rest, count, draft)
    row_filters.offer_id(rest, draft)


def _guess_date(columns: list[Column], time: Column | None, table: Table, member: Member, draft: Draft) -> list[Column]:
    """With no date in the rows, a sheet or a zipped file may be named after its day."""
    typical_sheets = time_column.typical_labels(table.sheet_names) if len(table.sheet_names) > 1 else []
    names = filter(None, (table.sheet, member.entry and Path(member.name).stem))
    is_named = table.sheet in typical_sheets or any(split_off_date(name)[0] for name in names)
    taken = time_column.guess_date(columns, time, None if is_named else member.name, draft)
    if table.sheet in typical_sheets and not taken and not (time and time.kind == "moment"):
        time_column.guess_stand_in_dates(typical_sheets, draft)
    return taken
