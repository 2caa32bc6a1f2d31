"""Which column of a table serves what, by the keys of a source."""

from collections.abc import Iterator
from dataclasses import dataclass

from sop_core.config.source import UNDECIDED, Source
from sop_core.errors import MappingMismatch
from sop_core.ingest import vocabulary
from sop_core.ingest.account import Remarks
from sop_core.ingest.total_rows import columns_with_totals
from sop_core.ingest.wide import CountColumn, find_count_columns
from sop_core.tabular.headers import shown
from sop_core.tabular.table import Table

_PLAINLY_A_COUNT = r"^(n )?(passengers|pax|riders|ridership|count|alightings?|boardings?|entries)( count)?$"


@dataclass(frozen=True)
class ColumnRoles:
    """The positions of a table's columns, under the names that their cells are given while they are read."""

    mapped: dict[str, int]  # the keys of `columns`, and "where 0", "where 1" and so on
    counts: list[CountColumn]  # of a wide table
    unused: list[int]
    with_totals: dict[str, int]  # unused columns in which a word such as "Total" marks some rows

    @property
    def labels(self) -> dict[str, int]:
        """The mapped columns that say where and when, and which several rows may share."""
        return {alias: at for alias, at in self.mapped.items() if alias not in ("passengers", "alightings", "id")}

    @property
    def has_dated_counts(self) -> bool:
        return any(column.service_date for column in self.counts)

    def used_names(self, table: Table) -> dict[str, tuple[str, ...]]:
        """The columns that are read, by what they are read as."""
        used: dict[str, list[int]] = {}
        for alias, at in self.mapped.items():
            used.setdefault(alias.split()[0], []).append(at)
        if self.counts:
            used["passengers"] = [column.position for column in self.counts]
        return {role: tuple(table.columns[at] for at in positions) for role, positions in used.items()}

    def unused_names(self, table: Table) -> tuple[str, ...]:
        """The other columns. One with no name is listed only if it holds something."""
        names = (table.columns[at] or f"column {at + 1}" * bool(_first_values(table, at)) for at in self.unused)
        return tuple(filter(None, names))

    def varying_names(self, table: Table) -> list[str]:
        """The unused columns that tell the first rows apart, or all of them where those rows are not at hand."""
        return [table.columns[at] for at in self.unused if table.columns[at] and len(_first_values(table, at)) != 1]


def mapped_names(source: Source) -> dict[str, str]:
    """The columns that the source's keys name."""
    mapped: dict[str, str] = source.columns.model_dump(exclude_none=True)
    if not source.counts_riders:
        mapped.pop("passengers", None)
    return mapped | {f"where {at}": column for at, column in enumerate(source.where)}


def find_roles(source: Source, table: Table, remarks: Remarks) -> ColumnRoles:
    """Raises `MappingMismatch` if the table lacks a mapped column, a time of day or a stop."""
    _refuse_undecided(source, table)
    names = mapped_names(source)
    mapped = dict(zip(names, table.positions(list(names.values())), strict=True))
    counts = find_count_columns(table, source, remarks)
    if not (source.columns.time or counts):
        raise MappingMismatch(
            "there is no time of day to read: columns.time is not set, and no columns of counts are named after "
            'periods such as 08:00-09:00. If some are, in other words, choose them with "period_columns". '
            + table.columns_found()
        )
    if not (source.columns.stop or source.constants.stop):
        raise MappingMismatch(
            'no stop is given. Name its column in columns.stop, or set constants = { stop = "..." }. '
            + table.columns_found()
        )
    taken = {*mapped.values(), *(column.position for column in counts)}
    unused = [at for at in range(len(table.columns)) if at not in taken]
    with_totals = columns_with_totals(table.first_rows) if unused else set()
    roles = ColumnRoles(mapped, counts, unused, {f"label {at}": at for at in unused if at in with_totals})
    if source.role == "arrivals":
        counted = table.columns[counts[0].position] if counts else source.columns.passengers or source.columns.time
        if source.recorded_at == "arrival" and vocabulary.looks_like_boardings(counted or ""):
            remarks.notes.append(vocabulary.boardings_warning(counted or ""))
        if not vocabulary.direction_of(counted or ""):
            remarks.warnings += _both_directions(table, unused)
    is_a_row_a_person = source.counts_riders and not (counts or source.columns.passengers or source.riders_per_trip)
    if is_a_row_a_person and (likely := [name for name in table.columns if vocabulary.means(name, _PLAINLY_A_COUNT)]):
        remarks.warnings.append(f"Each row counts as one person. To use {shown(likely)}, set columns.passengers.")
    return roles


def _refuse_undecided(source: Source, table: Table) -> None:
    keys = [f"where.{column}" for column, values in source.where.items() if values == (UNDECIDED,)]
    keys += ["columns.passengers"] * (source.columns.passengers == UNDECIDED)
    if keys and UNDECIDED not in table.columns:
        raise MappingMismatch(f'{keys[0]} is still "{UNDECIDED}". The comment beside it says what to choose from')


def _first_values(table: Table, position: int) -> set[str]:
    return {row[position].strip() for row in table.first_rows if position < len(row)} - {""}


def columns_of_both_directions(table: Table, unused: list[int]) -> Iterator[int]:
    """The positions of the columns whose first rows hold words for two directions, such as "entry" and "exit"."""
    for at in unused:
        values = _first_values(table, at)
        if 1 < len(values) <= 3 and len(set(map(vocabulary.direction_of, values)) - {None}) > 1:
            yield at


def _both_directions(table: Table, unused: list[int]) -> Iterator[str]:
    """Rows of entries and rows of exits are different ends of the same journeys."""
    for at in columns_of_both_directions(table, unused):
        yield (
            f'Rows whose "{table.columns[at]}" is {shown(sorted(_first_values(table, at)))} are added up. If some '
            "count people who leave, keep the others with `where`. If all of them arrive, list them all there."
        )
