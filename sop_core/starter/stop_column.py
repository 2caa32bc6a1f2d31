"""Guesses which columns say where."""

from collections.abc import Sequence

from sop_core.errors import UnreadableFile
from sop_core.ingest.vocabulary import IDENTIFIER
from sop_core.starter.columns import Column
from sop_core.starter.count_column import has_direction, is_named_as_count
from sop_core.starter.draft import Draft
from sop_core.starter.questions import Keys, Question
from sop_core.starter.words import DAY, DESTINATION, LOAD_OR_SHARE, POSITION, ROUTE, SEASON, STOP
from sop_core.tabular.headers import is_quotable, shown

_NOT_A_PLACE = r"time|\blat|\blon|\blng|\bcounts?\b|type|\bzone|dist|\b[xy]$"
_DESCRIPTION = (
    rf"card|type|categ|class|\bdir|mode|status|\bveh|\btrip|user|rider|passenger|comment|note|\bfare|{DAY}|{SEASON}"
    r"|driver|operator|agency|company|product|payment|weather"
)
_NO_STOP = (
    r"gate|door|turnstile|lane|platform|hour|minute|week|\b(bus|train|run|block|seq|temp)|price|amount|humid|\bwind\b"
    rf"|{LOAD_OR_SHARE}"
)
_SPOT = r"address|^lat(itude)?$|\blatitude\b"
_MOST_SPOTS = 20  # a judgement: one terminal has no more bays or doors
_MOST_ZEROS = 0.8  # a judgement: of two stops that are numbered 0 and 1, each has about half the rows
_FEWEST_TALLIES = 6  # a judgement: routes are not numbered 0, 1, 2, 3, 4, 5


def labels_of(columns: Sequence[Column]) -> list[Column]:
    """The columns that could name a place or a route."""
    return [
        column
        for column in columns
        if column.kind in ("text", "number") and not column.means(_NOT_A_PLACE) and _is_discrete(column)
    ]


def named_stop(columns: Sequence[Column]) -> Column | None:
    """The column that is most plainly named as the stop where people start."""
    places = _places(columns)
    origins = [column for column in places if not column.means(DESTINATION)] or places
    return max(
        origins,
        key=lambda each: (not each.means(POSITION), each.means("stop|station"), each.means(IDENTIFIER)),
        default=None,
    )


def named_route(columns: Sequence[Column]) -> Column | None:
    return next((each for each in _routes(columns) if not _is_a_tally(each)), None)


def _routes(columns: Sequence[Column]) -> list[Column]:
    return [each for each in labels_of(columns) if each.means(ROUTE) and not each.means(STOP)]


def _places(columns: Sequence[Column]) -> list[Column]:
    return [column for column in labels_of(columns) if column.means(STOP) and not is_named_as_count(column)]


def guess_places(columns: list[Column], stand_in: str, draft: Draft) -> list[Column]:
    """Sets the stop, and the route and destination if there are any. Returns the columns that this takes."""
    labels = labels_of(columns)
    taken = [] if draft.has("constants.stop") or draft.has("columns.stop") else _guess_stop(columns, stand_in, draft)
    ends = (each for each in labels if each not in taken and each.means(DESTINATION) and each.means(f"{STOP}|dest"))
    for key, found, why in (
        ("route", named_route(columns), "the line people came on"),
        ("destination", next(ends, None), "where people go"),
    ):
        if found:
            taken.append(found)
            draft.guess(f"columns.{key}", found.name, why)
    return taken


def _guess_stop(columns: list[Column], stand_in: str, draft: Draft) -> list[Column]:
    """Taking a file of several stops for one would add them up, so doubt is marked."""
    if best := named_stop(columns):
        others = [column for column in _places(columns) if column is not best]
        why = f"or {shown([each.name for each in others], 4)}" if others else "where people arrive"
        draft.guess("columns.stop", best.name, why)
        draft.stop_names = _names_of(best, others)
        if best.means(POSITION):
            draft.warnings.append(
                f'Column "{best.name}" was taken as the stop. If it is a position along a route, the stops of '
                "different routes and directions are added up: keep one with `where`."
            )
        return [best]
    labels = [each for each in labels_of(columns) if each not in _routes(columns)]
    groups = [each for each in labels if len(each.distinct) <= each.values.len() / 2 and not is_named_as_count(each)]
    groups = [each for each in groups if all(map(is_quotable, each.distinct))]
    likely = [each for each in groups if not each.means(_DESCRIPTION) and not all(map(has_direction, each.distinct))]
    names = [column.name for column in groups if len(column.distinct) > 1]
    options: dict[str, Keys] = {name: {"columns.stop": name} for name in names}
    options = {"none: the file is of one terminal": {"columns.stop": None, "constants.stop": stand_in}, **options}
    question = Question("columns.stop", "Which column tells the stops apart?", options)
    texts = [column for column in likely if column.kind == "text"]
    if best := next((each for each in texts if each.name in names), texts[0] if texts else None):
        rivals = [name for name in names if name != best.name]
        draft.guess("columns.stop", best.name, f"or {shown(rivals, 6)}" if rivals else "where people arrive")
        draft.doubt(question._replace(warning=f'Column "{best.name}" was taken as the stop for want of a better.'))
        return [best]
    varied = [column for column in likely if len(column.distinct) > 1 and not _is_mostly_zero(column)]
    if numbered := [column for column in varied if not column.means(_NO_STOP)]:
        doubt = (
            f"no column is named like a stop, but {shown(names, 6)} could number several. Set columns.stop to one, or, "
            f'if the file is of one terminal, set constants.stop = "{stand_in}" and list that in `stops`'
        )
        draft.leave_open(question, numbered[0].name, doubt)
        return numbered[:1]
    if spots := [each.name for each in columns if each.means(_SPOT) and len(each.distinct) > _MOST_SPOTS]:
        raise UnreadableFile(
            f"its rows are at many places, by {shown(spots, 2)}, and name no stop. Add a column with each row's stop"
        )
    draft.guess("constants.stop", stand_in, "no column names a stop, so the file is one terminal")
    if names:
        draft.warnings.append(f"All rows are taken as one stop. If {shown(names, 6)} tells stops apart, map it.")
    return []


def _names_of(stop: Column, others: Sequence[Column]) -> dict[str, str]:
    """The stops' names by their ids, if another column has one name for each."""
    for column in (each for each in others if each.kind == "text" and not each.means(f"{DESTINATION}|{IDENTIFIER}")):
        pairs = {pair for pair in zip(stop.cells, column.cells, strict=True) if all(pair)}
        if len(dict(pairs)) == len(pairs) and (stop.kind == "number" or stop.means(IDENTIFIER)):
            return dict(pairs)
    return {}


def _is_a_tally(column: Column) -> bool:
    """Such as the number of routes that called in a period."""
    return column.kind == "number" and set(range(_FEWEST_TALLIES)) <= set(column.numbers)


def _is_mostly_zero(column: Column) -> bool:
    """So is a count of something rare, and hardly a column of stops."""
    return column.kind == "number" and (column.numbers == 0).sum() > _MOST_ZEROS * column.numbers.len()


def _is_discrete(column: Column) -> bool:
    return column.kind == "text" or bool((column.numbers % 1 == 0).all())
