"""Guesses which rows must not be added to the others."""

from collections.abc import Sequence

from sop_core.ingest.total_rows import is_plain_total
from sop_core.ingest.vocabulary import fitness_as_arrivals, means
from sop_core.starter.columns import Column
from sop_core.starter.count_column import has_direction, mark_boardings
from sop_core.starter.draft import Draft
from sop_core.starter.questions import Keys, Question
from sop_core.starter.words import DAY, ROUTE, SEASON, STOP, VEHICLE
from sop_core.tabular.headers import shown

_MOST_CATEGORIES = 8
_AVERAGE = r"\bavg|average|mean|typical|daily|moyen|promedio|\bmedia\b|mittel|schnitt"
_KINDS_OF_RIDER = (
    rf"fare|payment|ticket|product|card|transfer|operator|mode|name|{DAY}|{SEASON}|{STOP}|{ROUTE}|{VEHICLE}"
)
_NO_JOURNEY = (
    r"top ?up|add value|reload|recharge|recarga|refund|declined|rejected|\bvoid|failed|inspection|cancel|no show"
)


def guess_filters(columns: list[Column], count: Column | None, draft: Draft) -> None:
    """Rows of entries beside rows of exits, or of totals beside their parts, must not be added up."""
    for column in columns:
        values = sorted(column.distinct)
        if column.kind != "text" or not 1 < len(values) <= _MOST_CATEGORIES or draft.has(f"where.{column.name}"):
            continue
        parts = [value for value in values if not is_plain_total(value) and value.lower() not in ("all", "both")]
        parts = [value for value in parts if not means(value, _NO_JOURNEY)]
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
        elif len(values) == 2 and not (ranks or column.means(_KINDS_OF_RIDER) or (count and has_direction(count.name))):
            draft.warnings.append(
                f'Rows whose "{column.name}" is {shown(values)} are added up. If one of the two is of people who '
                "leave, keep the other with `where`."
            )


def keep_days_apart(columns: list[Column], count: Column | None, draft: Draft) -> None:
    """Without real dates, the rows of several months or kinds of day would pile up on one stand-in date."""
    month = next((column.name for column in columns if column.means(SEASON)), None)
    if month and count and not count.means(_AVERAGE) and (count.numbers % 1 == 0).all():
        draft.warnings.append(
            f'"{count.name}" is taken as the people of one day, but the rows have a "{month}" and no date. If it is '
            "the total of many days, divide it by their number first, or the timetable will be far too dense."
        )
    for column in columns:
        is_of_days = column.means(SEASON) or (column.means(DAY) and draft.has("constants.date"))
        if is_of_days and column.kind in ("text", "number") and 1 < len(column.distinct) <= column.values.len() / 2:
            why = f'the rows have no dates, so those of each "{column.name}" would be added up as one day'
            keep_one(column, column.distinct, f'Which "{column.name}" do you want to plan for?', why, draft)


def keep_one(column: Column, values: Sequence[str], question: str, why: str, draft: Draft) -> None:
    """Leaves open which value's rows are read. Until then the first stands in."""
    key = f"where.{column.name}"
    options: dict[str, Keys] = {value: {key: value} for value in values}
    draft.leave_open(Question(key, question, options), values[0], f"{why}. Give `where` one of {shown(values, 7)}")


def offer_id(columns: list[Column], draft: Draft) -> None:
    """Never set unasked: a row number that starts anew in each export would make different people one."""
    for column in columns:
        is_record_id = column.means(r"^(id|uuid)$|(transaction|txn|event|record|tap) ?(id|no|number)$")
        if is_record_id and len(column.distinct) == column.values.len():
            draft.offer("columns.id", column.name, "if a record keeps this id in exports that overlap")
            return
