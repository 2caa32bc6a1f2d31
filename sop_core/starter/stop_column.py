"""Guesses which columns say where, and how many."""

from sop_core.ingest import vocabulary
from sop_core.ingest.total_rows import is_plain_total
from sop_core.ingest.vocabulary import EXITS, IDENTIFIER, fitness_as_arrivals, means
from sop_core.starter.columns import MISSING_WORDS, Column
from sop_core.starter.draft import Draft
from sop_core.starter.totals import parts_of_a_total
from sop_core.tabular.counts import AmbiguousValue
from sop_core.tabular.headers import is_quotable, shown

_STOP = (
    r"stop|station|\bstn\b|esta[cz]|parad[ae]|\bponto|\bgare\b|\barret|halte|bahnhof|fermata|stazion|przystan"
    r"|zastav|\bnode\b|terminal|\bhub\b|\bpier\b|wharf|location|\bsite\b|\borigin|駅|站|정류"
)
_DESTINATION = r"\bdest|\bto\b|\bziel|\bexit|alight"
_ROUTE = r"route|\bline\b|linha|ligne|linie|linea|\blijn|\bruta\b|線|线路"
_NOT_A_PLACE = r"time|\blat|\blon|\blng|\bcounts?\b|type|\bzone|dist|\b[xy]$"
_POSITION = r"\bseq|order|index"
_NOT_A_COUNT = (
    rf"{IDENTIFIER}|\bseq|order|index|load|occup|on ?board|capac|balance|\blat|\blon|\blng|time|\bmin(ute)?s?\b"
    r"|\bsec|hour|\byear|month|\bday|week|\bdir|type|categ|class|status|\b(stop|station|gate|door|zone)( number)?$"
    r"|route|\bline|\btrips? ?(n|$)|\bveh|\bbus(es)?\b|card|\bfare|price|amount|revenue|cost|\bage\b|dist|\bkm|mile"
    r"|speed|delay|dwell|percent|\bpct|ratio\b|cumul|bike|bicycle|wheelchair|platform"
)
_DESCRIPTION = r"card|type|categ|class|\bdir|mode|\bday|status|\bveh|\btrip|user|rider|passenger|comment|note|\bfare"
_NO_STOP = r"gate|door|turnstile|lane|platform|hour|year|month|week|\b(bus|train|run|block|seq|temp)|price|amount"
_MOST_CATEGORIES = 8
_MOST_ZEROS = 0.8  # a judgement: of two stops that are numbered 0 and 1, each has about half the rows


def has_direction(name: str) -> bool:
    """Whether the name tells people who come from people who go. "Entry / exit" does not."""
    return vocabulary.direction_of(name) is not None


def mark_boardings(name: str, subject: str, draft: Draft) -> None:
    """Says that the people were counted as they boarded, if the name of a column, value or table suggests it."""
    if vocabulary.looks_like_boardings(name) and not draft.get("recorded_at"):
        draft.guess("recorded_at", "boarding", "they came at some time since the vehicle before")
        draft.warnings.append(
            f'{subject} "{name}" looks like boardings. These can show how many departures to run, but not their '
            "minutes. Use alightings of feeders or gate entries if you have them."
        )


def count_parts(columns: list[Column]) -> list[Column]:
    """The columns that add up to a column of counts, such as the riders by kind of ticket."""
    totals = [column for column in columns if column.kind == "number" and not column.means(_NOT_A_COUNT)]
    return parts_of_a_total(columns, totals)


def guess_count(columns: list[Column], parts: list[Column], draft: Draft) -> Column | None:
    """`parts` add up to another column, which is the count unless they tell people who come from people who go."""
    if not any(has_direction(column.name) for column in parts):
        columns = [column for column in columns if column not in parts]
    numeric = [
        column
        for column in columns
        if column.kind == "number"
        and not column.means(_NOT_A_COUNT)
        and (column.span[1] < 1e6 or has_direction(column.name))  # a counter's readings run high
    ]
    named = [column for column in numeric if fitness_as_arrivals(column.name)]
    unnamed = [column for column in numeric if not column.means(_STOP) and 0 <= column.span[0] <= column.span[1] / 3]
    if not named and draft.has("columns.scheduled_time"):
        draft.accept("columns.scheduled_time")
        draft.guess("riders_per_trip", 1, "a row is a vehicle, and no column counts its riders")
        draft.warnings.append("No column counts people, so each vehicle brings one. Set riders_per_trip to its riders.")
        return None
    if not named and len(unnamed) != 1:
        others = f" If {shown([column.name for column in numeric], 6)} does, map it." if numeric else ""
        others += " If each counts another stop, repeat the source for each, with constants.stop." * (len(unnamed) > 1)
        draft.offer("columns.passengers", "...", "guess: no column counts people, so a row is one person")
        draft.warnings.append(f"No column seems to count people, so each row is taken as one person.{others}")
        return None
    best = max(
        named or unnamed,
        key=lambda each: (each.span[1] > 0, fitness_as_arrivals(each.name), each.means("total"), each.numbers.sum()),
    )
    rivals = [column.name for column in dict.fromkeys([*named, *unnamed]) if column is not best]
    draft.guess("columns.passengers", best.name, "people who arrive" + f"; or {shown(rivals, 4)}" * bool(rivals))
    if not named:
        draft.warnings.append(f'Column "{best.name}" was taken to count people. If a row is one person, remove it.')
    elif equals := [name for name in rivals if fitness_as_arrivals(name) == fitness_as_arrivals(best.name)]:
        draft.warnings.append(
            f'Only "{best.name}" is counted, not {shown(equals, 4)}. To add one, repeat the source with that column.'
        )
    mark_boardings(best.name, "Column", draft)
    if means(best.name, EXITS):
        draft.warnings.append(exits_warning(f'Column "{best.name}"'))
    if words := [word for word in MISSING_WORDS if word in best.distinct]:
        draft.guess("missing_values", words, "these mean that nobody counted")
    return best


def exits_warning(subject: str) -> str:
    return f"{subject} looks like exits. These are arrivals only for an onward line outside the gates."


def guess_places(columns: list[Column], stand_in: str, draft: Draft) -> list[Column]:
    """Sets the stop, and the route and destination if there are any. Returns the columns that this takes."""
    labels = [
        column
        for column in columns
        if column.kind in ("text", "number") and not column.means(_NOT_A_PLACE) and _is_discrete(column)
    ]
    routes = [column for column in labels if column.means(_ROUTE) and not column.means(_STOP)]
    places = [column for column in labels if column.means(_STOP) and not _is_named_as_count(column)]
    taken = _guess_stop(places, [column for column in labels if column not in routes], stand_in, draft)
    ends = [each for each in labels if each not in taken and each.means(_DESTINATION) and each.means(f"{_STOP}|dest")]
    for key, found, why in (("route", routes, "the line people came on"), ("destination", ends, "where people go")):
        if found:
            taken.append(found[0])
            draft.guess(f"columns.{key}", found[0].name, why)
    return taken


def _guess_stop(places: list[Column], labels: list[Column], stand_in: str, draft: Draft) -> list[Column]:
    """`places` are named like stops. Taking a file of several stops for one would add them up, so doubt is marked."""
    origins = [column for column in places if not column.means(_DESTINATION)] or places
    if origins:
        best = max(
            origins, key=lambda each: (not each.means(_POSITION), each.means("stop|station"), each.means(IDENTIFIER))
        )
        others = [column.name for column in places if column is not best]
        draft.guess("columns.stop", best.name, f"or {shown(others, 4)}" if others else "where people arrive")
        if best.means(_POSITION):
            draft.warnings.append(
                f'Column "{best.name}" was taken as the stop. If it is a position along a route, the stops of '
                "different routes and directions are added up: keep one with `where`."
            )
        return [best]
    groups = [each for each in labels if len(each.distinct) <= each.values.len() / 2 and not _is_named_as_count(each)]
    groups = [each for each in groups if all(map(is_quotable, each.distinct))]
    likely = [each for each in groups if not each.means(_DESCRIPTION) and not all(map(has_direction, each.distinct))]
    names = [column.name for column in groups if len(column.distinct) > 1]
    if best_text := next((column for column in likely if column.kind == "text"), None):
        others = [name for name in names if name != best_text.name]
        draft.guess("columns.stop", best_text.name, f"or {shown(others, 6)}" if others else "where people arrive")
        draft.warnings.append(f'Column "{best_text.name}" was taken as the stop for want of a better.')
        return [best_text]
    varied = [column for column in likely if len(column.distinct) > 1 and not _is_mostly_zero(column)]
    if numbered := [column for column in varied if not column.means(_NO_STOP)]:
        doubt = (
            f"no column is named like a stop, but {shown(names, 6)} could number several. Set columns.stop to one, or, "
            f'if the file is of one terminal, set constants.stop = "{stand_in}" and list that in `stops`'
        )
        draft.leave_open(AmbiguousValue(doubt, "columns.stop", numbered[0].name))
        return numbered[:1]
    draft.guess("constants.stop", stand_in, "no column names a stop, so the file is one terminal")
    if names:
        draft.warnings.append(f"All rows are taken as one stop. If {shown(names, 6)} tells stops apart, map it.")
    return []


def _is_named_as_count(column: Column) -> bool:
    return column.kind == "number" and fitness_as_arrivals(column.name) > 0 and not column.means(_NOT_A_COUNT)


def _is_mostly_zero(column: Column) -> bool:
    """So is a count of something rare, and hardly a column of stops."""
    return column.kind == "number" and (column.numbers == 0).sum() > _MOST_ZEROS * column.numbers.len()


def _is_discrete(column: Column) -> bool:
    return column.kind == "text" or bool((column.numbers % 1 == 0).all())


def guess_filters(columns: list[Column], count: Column | None, draft: Draft) -> None:
    """Rows of entries beside rows of exits, or of totals beside their parts, must not be added up."""
    for column in columns:
        values = sorted(column.distinct)
        if column.kind != "text" or not 1 < len(values) <= _MOST_CATEGORIES:
            continue
        parts = [value for value in values if not is_plain_total(value) and value.lower() not in ("all", "both")]
        ranks = {value: fitness_as_arrivals(value) for value in parts if has_direction(value)}
        # Beside a column of alightings, "In" and "Out" are the directions of a route.
        are_directions = len(set(ranks.values())) > 1 and len(ranks) >= len(parts) / 2
        if are_directions and not (count and has_direction(count.name)):
            parts = [value for value, rank in ranks.items() if rank == max(ranks.values())]
        if parts and len(parts) < len(values):
            left_out = shown([value for value in values if value not in parts])
            draft.guess(f"where.{column.name}", parts[0] if len(parts) == 1 else parts, f"leaves out {left_out}")
            draft.warnings.append(f'Rows whose "{column.name}" is {left_out} are left out. Check that this is right.')
            mark_boardings(parts[0], "The value", draft)


def offer_id(columns: list[Column], draft: Draft) -> None:
    """Never set unasked: a row number that starts anew in each export would make different people one."""
    for column in columns:
        is_record_id = column.means(r"^(id|uuid)$|(transaction|txn|event|record|tap) ?(id|no|number)$")
        if is_record_id and len(column.distinct) == column.values.len():
            draft.offer("columns.id", column.name, "if a record keeps this id in exports that overlap")
            return
