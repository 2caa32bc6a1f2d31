"""Drafts the sources that are not files on this disk. Each is guessed from a stand-in on disk, as a file would be."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from pyarrow.parquet import ParquetWriter

from sop_core.config.addresses import Address
from sop_core.config.source import Source
from sop_core.errors import SopError, UnreadableFile, UsageError, listing
from sop_core.fetching.databases.driver import Driver, StatementRefused
from sop_core.fetching.databases.relation import (
    MOST_TABLES_TRIED,
    Relation,
    named_relation,
    open_database,
    tables_in_words,
)
from sop_core.fetching.places import Place, database_file_kind, place_of, scheme_of
from sop_core.fetching.remote.copies import download_all
from sop_core.starter.draft import Draft
from sop_core.starter.grouping import Group, group_inputs, relative_to
from sop_core.starter.tables import guess_best_table, promise_of, slug
from sop_core.tabular.headers import shown

_ROWS_TO_CHOOSE_A_TABLE = 2_000
_MOST_ROWS = 10_000_000


@dataclass
class Named:
    """What the arguments of `sop init` come to."""

    groups: list[Group] = field(default_factory=list)
    faults: dict[Path, UnreadableFile] = field(default_factory=dict)  # why each other file cannot be a source
    warnings: list[str] = field(default_factory=list)


def gather(arguments: Sequence[Path | str], folder: Path, scratch: Path, table: str | None, query: str | None) -> Named:
    """`folder` is that of the config. The stand-ins are written to `scratch`."""
    addresses = [Address(str(argument)) for argument in arguments]
    places = [Place.DISK if Path(str(each)).is_dir() else place_of(each.reveal(), Path.cwd()) for each in addresses]
    if (table or query) and (places.count(Place.DATABASE) != 1 or (table and query)):
        raise UsageError("--table and --query choose the rows of a database. Give one of them, and one database.")
    files = [Path(argument) for argument, place in zip(arguments, places, strict=True) if place is Place.DISK]
    named = Named(*group_inputs(files, folder))
    for no, (address, place) in enumerate(zip(addresses, places, strict=True)):
        own = scratch / str(no)
        own.mkdir()
        if place is Place.DATABASE:
            named.groups.append(_database_group(address, folder, own, table, query, named))
        elif place is not Place.DISK:
            _add_remote_files(address, place, own, named)
    return named


def _as_written(address: Address, label: str, named: Named) -> str:
    """The address for the config, with a variable in place of each secret that was typed."""
    prefix = slug(label).encode("ascii", "ignore").decode().replace("-", "_").upper().lstrip("0123456789_") or "SOURCE"
    text, variables = address.with_variables(prefix)
    if variables:
        named.warnings.append(
            f"The config holds no secret, so before a run set the environment variable {' and '.join(variables)} to "
            "what you typed in its place."
        )
    return text


def _add_remote_files(address: Address, place: Place, scratch: Path, named: Named) -> None:
    server = download_all(Source(name="draft", path=address), place, scratch)
    groups, faults = group_inputs([scratch / server.pattern], scratch)
    written = _as_written(address, Path(server.label).stem, named)
    for group in groups:
        is_whole = place is Place.WEB or (len(groups) == 1 and not faults)
        root = "/".join(written.split("/")[:3])
        group.location = {"path": written if is_whole else f"{root}/{group.pattern}"}
        group.pattern = str(Address(group.location["path"]))
    named.groups += groups
    named.faults |= faults


def _database_group(
    address: Address, folder: Path, scratch: Path, table: str | None, query: str | None, named: Named
) -> Group:
    driver, others = open_database(address, Path.cwd()), []
    if not (table or query):
        table, *others = _tables_by_promise(driver, scratch)
    relation = named_relation(driver, table, query)
    path = scratch / f"{slug((table or 'ridership').rpartition('.')[2]) or 'ridership'}.parquet"
    is_cut = _write_rows(relation, path, _MOST_ROWS) == _MOST_ROWS
    try:
        draft = guess_best_table(path)
    except UnreadableFile as fault:
        raise SopError(f"No config was written, as {relation.name} of {address} cannot be used: {fault}.") from None
    if others:
        draft.warnings.append(f"Not read: {shown(others, 6)}. To draft one of those, start again with --table.")
    if is_cut:
        draft.warnings.append(f"The stops, the hours and the figures here are those of its first {_MOST_ROWS:,} rows.")
    location = {"url": _url(address, folder, path.stem, named), "query" if query else "table": query or table or ""}
    return Group(draft, [path], relation.name, location)


def _url(address: Address, folder: Path, label: str, named: Named) -> str:
    """The file of a database is named from the config's folder."""
    scheme = scheme_of(address)
    file = Path(address.partition(":///")[2] if scheme else address)
    if kind := database_file_kind(file):
        return f"{kind.lower()}:///{relative_to(file, folder)}"
    return _as_written(address, label, named)


def _tables_by_promise(driver: Driver, scratch: Path) -> list[str]:
    """The tables that have times, with the one that looks most like ridership first."""
    names = driver.table_names()
    if not names or len(names) > MOST_TABLES_TRIED:
        raise UsageError(f"Choose what to read from {driver.address} with --table or --query. {tables_in_words(names)}")
    ranks: dict[str, tuple[object, ...]] = {}
    faults = []
    for name in names:
        with suppress(StatementRefused):
            rows = _write_rows(Relation(driver, name), scratch / "sample.parquet", _ROWS_TO_CHOOSE_A_TABLE)
            try:
                ranks[name] = _rank(guess_best_table(scratch / "sample.parquet"), name, rows)
            except UnreadableFile as fault:
                faults.append(f"{name}: {fault}.")
    if not ranks:
        raise SopError(listing(f"No config was written, as no table of {driver.address} has times", faults))
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def _rank(draft: Draft, name: str, rows: int) -> tuple[object, ...]:
    has_dates = not draft.has("constants.date")  # which a table of scheduled times lacks
    return has_dates, bool(draft.get("columns.stop")), promise_of(name), bool(draft.get("columns.passengers")), rows


def _write_rows(relation: Relation, path: Path, most: int) -> int:
    """Writes the first rows as Parquet, and returns how many they are."""
    names = relation.columns
    positions = [at for at, name in enumerate(names) if name and names.count(name) == 1]
    # As a number, 1.234 cannot be taken for a thousand and more.
    fractions = [
        at for at in positions if relation.is_numeric(at) and any("." in row[at] for row in relation.first_rows)
    ]
    schema = pl.Schema({names[at]: pl.Float64 if at in fractions else pl.String for at in positions})
    count = 0
    with ParquetWriter(path, schema.to_frame().to_arrow().schema, compression="lz4") as writer:
        for rows in relation.fetch(relation.select(positions).limit(most)):
            cells = rows.cells.rename(dict(zip(rows.cells.columns, schema, strict=True)))
            writer.write_table(cells.cast(schema, strict=False).to_arrow())
            count += cells.height
    return count
