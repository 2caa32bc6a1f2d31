"""Guesses which column says how many people, or else what a row is."""

import re
from collections.abc import Sequence

import numpy as np

from sop_core.errors import UnreadableFile
from sop_core.ingest import vocabulary
from sop_core.ingest.vocabulary import EXITS, IDENTIFIER, direction_of, fitness_as_arrivals, means, words_of
from sop_core.starter import words
from sop_core.starter.columns import HIDDEN_COUNT, MISSING_WORDS, Column
from sop_core.starter.draft import Draft
from sop_core.starter.questions import Keys, Question
from sop_core.starter.totals import parts_of_a_total
from sop_core.tabular.headers import shown

# Judgements.
_FEWEST_STOP_COLUMNS, _MOST_STOP_COLUMNS = 3, 10
_LEAST_CORRELATION = 0.3  # between the counts of two stops, which share the peaks of the day
_LOWEST_CARD_NUMBER = 1000


def has_direction(name: str) -> bool:
    """Whether the name tells people who come from people who go. "Entry / exit" does not."""
    return direction_of(name) is not None


def mark_boardings(name: str, subject: str, draft: Draft) -> None:
    """Says that the people were counted as they boarded, if the name of a column, value or table suggests it."""
    if vocabulary.looks_like_boardings(name) and not draft.get("recorded_at"):
        take_as_boardings(f'{subject} "{name}" looks like boardings.', draft)


def take_as_boardings(why: str, draft: Draft) -> None:
    draft.guess("recorded_at", "boarding", "they came at some time since the vehicle before")
    draft.warnings.append(
        f"{why} These can show how many departures to run, but not their minutes. Use alightings of feeders or gate "
        "entries if you have them."
    )


def exits_warning(subject: str) -> str:
    return f"{subject} looks like exits. These are arrivals only for an onward line outside the gates."


def may_count(column: Column) -> bool:
    """Whether it holds numbers that its name does not explain as something else than people."""
    if column.kind != "number" or column.means(words.NEVER_A_COUNT):
        return False
    return column.means(words.SURELY_A_COUNT) or not column.means(words.SELDOM_A_COUNT)


def is_named_as_count(column: Column) -> bool:
    return may_count(column) and fitness_as_arrivals(column.name) > 0


def is_shaped_like_a_count(column: Column) -> bool:
    """Counts come near to 0 at some time of the day, and ids seldom do."""
    is_other = column.means(words.STOP) or column.means(words.ROUTE)
    return may_count(column) and not is_other and 0 <= column.span[0] <= column.span[1] / 3 < 1e6 / 3


def names_people(columns: Sequence[Column]) -> bool:
    """Whether a column tells whose card or ticket a row is."""
    return any(
        each.means(words.CARD)
        and (each.kind != "number" or each.means(IDENTIFIER) or each.span[1] > _LOWEST_CARD_NUMBER)
        for each in columns
        if not is_named_as_count(each)
    )


def count_parts(columns: list[Column]) -> list[Column]:
    """The columns that add up to a column of counts, such as the riders by kind of ticket."""
    return parts_of_a_total(columns, list(filter(may_count, columns)))


def guess_count(
    columns: list[Column], parts: list[Column], time: Column, file_name: str, draft: Draft, *, wants_boardings: bool
) -> list[Column]:
    """Sets what counts the people, and returns the columns that may be counts, the chosen one first.

    `parts` add up to another column, which is the count unless they tell people who come from people who go. Raises
    `UnreadableFile` if the rows are not of people at all.
    """
    if not any(has_direction(column.name) for column in parts):
        columns = [column for column in columns if column not in parts]
    # Only a counter's readings run into millions.
    named = [each for each in columns if is_named_as_count(each) and (each.span[1] < 1e6 or has_direction(each.name))]
    if named:
        return _guess_among_named(named, columns, draft, wants_boardings=wants_boardings)
    if names_people(columns):
        draft.offer("columns.passengers", "...", "guess: a row has a card or a ticket, so it is one person")
        return []
    unnamed = list(filter(is_shaped_like_a_count, columns))
    if draft.has("columns.scheduled_time") or (not unnamed and _are_calls_of_trips(columns, time)):
        _take_as_vehicles(time, draft)
    elif unnamed:
        return _guess_among_unnamed(unnamed, columns, draft)
    elif shares := [each.name for each in columns if each.kind == "number" and each.means(words.LOAD_OR_SHARE)]:
        raise UnreadableFile(
            f"it counts no riders who come or go: {shown(shares, 3)} is a load or a share. Export the numbers of "
            "people who enter, board or alight"
        )
    elif means(file_name, words.DEPARTURE) and not time.means(words.ARRIVAL):
        draft.guess("role", "departures", "by the file's name a row is a vehicle that leaves, as in today's timetable")
    else:
        numeric = [column.name for column in columns if may_count(column)]
        others = f" If {shown(numeric, 6)} does, map it." if numeric else ""
        draft.offer("columns.passengers", "...", "guess: no column counts people, so a row is one person")
        draft.warnings.append(f"No column seems to count people, so each row is taken as one person.{others}")
    return []


def _guess_among_named(
    named: list[Column], columns: list[Column], draft: Draft, *, wants_boardings: bool
) -> list[Column]:
    def promise(column: Column) -> tuple[object, ...]:
        is_wanted = wants_boardings and vocabulary.looks_like_boardings(column.name)
        fitness = fitness_as_arrivals(column.name)
        return column.span[1] > 0, is_wanted, fitness, column.means("total"), column.numbers.sum()

    best = max(named, key=promise)
    parts = _with_its_like(best, named)
    rivals = [each for each in columns if each not in parts and (each in named or is_shaped_like_a_count(each))]
    others = f"; or {shown([each.name for each in rivals], 4)}" * bool(rivals)
    draft.guess("columns.passengers", best.name, f"people who arrive{others}")
    fitness = fitness_as_arrivals(best.name)
    equals = [each.name for each in rivals if fitness_as_arrivals(each.name) == fitness]
    if len(parts) > 1:
        _add_up(parts, draft)
    elif equals and not best.means("total"):
        draft.warnings.append(
            f'Only "{best.name}" is counted, not {shown(equals, 4)}. To add one, repeat the source with that column.'
        )
    elif direction_of(best.name) == vocabulary.ALIGHTINGS:
        _offer_boardings(best, named, draft)
    mark_boardings(best.name, "Column", draft)
    if means(best.name, EXITS):
        draft.warnings.append(exits_warning(f'Column "{best.name}"'))
    _guess_missing_values(best, draft)
    return parts


def _guess_missing_values(count: Column, draft: Draft) -> None:
    if hidden := [value for value in count.distinct if re.match(HIDDEN_COUNT, value)]:
        draft.warnings.append(
            f"Counts written as {shown(hidden, 3)} are taken as not counted, so the quiet hours will be wrong. If you "
            "can, get the real counts, or put a number in their place."
        )
    if found := [*(word for word in MISSING_WORDS if word in count.distinct), *hidden]:
        draft.guess("missing_values", found, "these mean that nobody counted")


def _with_its_like(best: Column, named: list[Column]) -> list[Column]:
    """The column, and those whose names differ from its own only in a door or a kind of fare."""

    def stem(column: Column) -> list[str]:
        return re.sub(words.PART_OF_THE_RIDERS, "", words_of(column.name)).split()

    parts = [each for each in named if each.means(words.PART_OF_THE_RIDERS) and stem(each) == stem(best)]
    return sorted(parts, key=lambda each: each is not best) if best in parts else [best]


def _add_up(parts: Sequence[Column], draft: Draft) -> None:
    draft.trip_columns = None  # a whole line is drafted only from one column of boardings
    draft.repeats = [{"columns.passengers": each.name} for each in parts[1:]]
    draft.warnings.append(f"{shown([each.name for each in parts], 6)} are added up, each as a source of its own.")


def _offer_boardings(alightings: Column, named: list[Column], draft: Draft) -> None:
    """Only the planner knows whether these vehicles are the feeders, or the line that is to be planned."""
    if not (ons := next((each.name for each in named if vocabulary.looks_like_boardings(each.name)), None)):
        return
    options: dict[str, Keys] = {
        f'an onward line, for the people who get off these vehicles ("{alightings.name}")': {},
        f'these vehicles\' own line, for the people who board them ("{ons}")': {
            "columns.passengers": ons,
            "recorded_at": "boarding",
        },
    }
    way = f'set columns.passengers = "{ons}" and recorded_at = "boarding", and name its first stop in `stops`'
    way = "start again with --line and its route" if draft.trip_columns else way
    warning = (
        f'The draft plans an onward line for the people who get off ("{alightings.name}"). To plan these vehicles\' '
        f"own line, {way}."
    )
    draft.doubt(Question("columns.passengers", "Which line do you want to plan?", options, warning))


def _guess_among_unnamed(unnamed: list[Column], columns: list[Column], draft: Draft) -> list[Column]:
    """No name is known here, so the language may be one that the vocabulary lacks."""
    best, *others = ranked = sorted(unnamed, key=lambda each: -each.by_row.sum())
    names = [each.name for each in unnamed]
    options: dict[str, Keys] = {name: {"columns.passengers": name} for name in names}
    options = {"none: each row is one person": {"columns.passengers": None}, **options}
    text = "Which column counts the people who arrive?"
    draft.is_vague = not any(each.means(words.STOP) for each in columns)
    if others and all(each.means(words.PART_OF_THE_RIDERS) for each in unnamed):
        draft.guess("columns.passengers", best.name, "one kind of the people who arrive")
        _add_up(ranked, draft)
    elif _are_stops(unnamed, columns):
        draft.guess("columns.passengers", best.name, "each column counts the people of one stop")
        draft.guess("constants.stop", best.name, "the column's name")
        busiest = others[: _MOST_STOP_COLUMNS - 1]
        draft.repeats = [{"columns.passengers": each.name, "constants.stop": each.name} for each in busiest]
        draft.warnings.append(
            f"{shown(names, 4)} were each taken as the counts of one stop, and the {len(busiest) + 1} busiest are a "
            "source each. If they count something else, keep one of those sources."
        )
    elif others:
        doubt = (
            f"no column is named like a count of people. Set columns.passengers to one of {shown(names, 6)}, or "
            "remove that line if each row is one person"
        )
        draft.leave_open(Question("columns.passengers", text, options), best.name, doubt)
    else:
        draft.guess("columns.passengers", best.name, "people who arrive")
        warning = f'Column "{best.name}" was taken to count people. If a row is one person, remove it.'
        draft.doubt(Question("columns.passengers", text, options, warning))
    _guess_missing_values(best, draft)
    return ranked


def _are_stops(counts: list[Column], columns: list[Column]) -> bool:
    """Whether the table has a column of counts for each stop: they rise and fall together, and nothing names a stop."""
    has_stop = any(each.means(words.STOP) or (each.kind == "text" and not each.means(words.DAY)) for each in columns)
    varied = [each.by_row for each in counts[:_MOST_STOP_COLUMNS] if each.by_row.std()]
    if has_stop or len(varied) < _FEWEST_STOP_COLUMNS:
        return False
    return bool(np.median(np.asarray(np.corrcoef(varied))[np.triu_indices(len(varied), 1)]) >= _LEAST_CORRELATION)


def _are_calls_of_trips(columns: list[Column], time: Column) -> bool:
    is_of_a_vehicle = any(map(time.means, (words.ARRIVAL, words.DEPARTURE, words.SCHEDULED)))
    return is_of_a_vehicle and any(column.means(f"{words.TRIP}|{words.VEHICLE}") for column in columns)


def _take_as_vehicles(time: Column, draft: Draft) -> None:
    """Vehicles that leave are today's timetable, and those that arrive are feeders."""
    draft.accept("columns.scheduled_time")
    if time.means(words.DEPARTURE):
        draft.guess("role", "departures", "a row is a vehicle that leaves, so this is today's timetable")
        return
    draft.guess("riders_per_trip", 1, "a row is a vehicle, and no column counts its riders")
    warning = (
        "It counts no riders: each row is a vehicle that arrives, and is taken to bring one person. A timetable for "
        "that is of no use. Set riders_per_trip to the people who change from a usual vehicle."
    )
    text = "It counts no riders, only vehicles that arrive. How many people change from a usual one?"
    draft.doubt(Question("riders_per_trip", text, {}, warning, _read_riders))


def _read_riders(answer: str) -> Keys | None:
    is_number = re.fullmatch(r"[0-9]{1,5}(\.[0-9]+)?", answer) and float(answer) > 0
    return {"riders_per_trip": float(answer)} if is_number else None
