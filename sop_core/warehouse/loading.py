"""Brings the warehouse in line with the source files, reading only what is new or changed."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, fields, replace
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import sop_sql
from sop_core.config import Project
from sop_core.config.schema import Config
from sop_core.config.source import KEYS_USED_AFTER_READING, Source
from sop_core.errors import UsageError, listing
from sop_core.fetching import COPIES_FOLDER, Fetcher, Found, Input
from sop_core.fingerprints import digest, readers_digest
from sop_core.ingest import read_file
from sop_core.ingest.reading import read_rows, standard_of
from sop_core.ingest.records import Batch, Scope
from sop_core.transit.clock import DateRange
from sop_core.warehouse.database import Connection, set_temp_table, transaction
from sop_core.warehouse.doubtful_days import define_doubtful_days, latest_believable_date
from sop_core.warehouse.file_identity import content_hash, display_name, member_files, signature
from sop_core.warehouse.scopes import dates_to_expand, feed_inputs, scope_of, stops_of, terminal_stops
from sop_core.warehouse.staging import Load, Stager

OnProgress = Callable[[int, int], None]
OnBatch = Callable[[Source, str, Batch], None]  # with the name of the file


@dataclass(frozen=True)
class _File:
    """A row of the `files` table."""

    source: str
    file: str
    pattern: str
    signature: str
    load_id: int
    last_good_load_id: int | None
    is_present: bool
    origin: str  # as `Input.origin`
    copy_path: str | None  # of a file that was fetched

    def is_on_disk(self, folder: Path) -> bool:
        return (folder / (self.copy_path or self.file)).exists()


def load_sources(
    connection: Connection,
    project: Project,
    *,
    reread: DateRange | None = None,
    on_progress: OnProgress | None = None,
    on_batch: OnBatch | None = None,
    copies: Path | None = None,
) -> int:
    """Loads every source in one transaction, defines `active_records`, and returns how many files it read.

    Files with records in `reread` are read again even if they have not changed. What is fetched from a database or an
    address is kept in the folder `copies`, which is in the workspace unless another is given.
    """
    with TemporaryDirectory(prefix="sop-frames-") as scratch:
        fetcher = Fetcher(project, copies or project.workspace / COPIES_FOLDER, Path(scratch), reread)
        found = _find_all_inputs(connection, project, fetcher)
        with transaction(connection), ThreadPoolExecutor(1) as background:
            loader = _Loader(connection, project, Stager(connection, project.config, background), reread, on_batch)
            _load_all(loader, project.config, found, on_progress)
    remarks = [(name, each.remarks.notes, each.remarks.warnings) for name, each in found.items()]
    connection.execute("create or replace temp table fetch_remarks (source text, notes text[], warnings text[])")
    connection.executemany("insert into fetch_remarks values (?, ?, ?)", remarks)
    _define_active_records(connection, project.config)
    return loader.files_read


def _find_all_inputs(connection: Connection, project: Project, fetcher: Fetcher) -> dict[str, Found]:
    config = project.config
    sql = """select source, min(service_date) from files join records using (load_id)
             where origin = 'database' and source in (select unnest(?::varchar[])) group by all"""
    lost = fetcher.sources_without_copy([name for (name,) in _rows(connection, "source", "origin = 'database'")])
    history_from = dict(connection.execute(sql, [lost]).fetchall()) if lost else {}
    today = (date.today(), date.today())
    found = {
        source.name: fetcher.find(source, scope_of(config, source, today, {}), history_from.get(source.name))
        for source in config.sources
    }
    with_history = _rows(connection, "source, pattern", "origin in ('file', 'address')")
    faults = [
        f'sources["{source.name}"].path: "{source.path}" matches no file.'
        + f" Paths start from {project.folder}." * ("://" not in source.path)
        for source in config.sources
        if not found[source.name].inputs and (source.name, source.path) not in with_history
    ]
    if faults:
        raise UsageError(listing(f"{project.path.name} cannot be used", faults))
    return found


def _rows(connection: Connection, columns: str, condition: str) -> list[tuple[str, ...]]:
    return connection.execute(f"select distinct {columns} from files where {condition}").fetchall()


def _load_all(loader: "_Loader", config: Config, found: dict[str, Found], on_progress: OnProgress | None) -> None:
    feeds = feed_inputs(config, {name: each.file_paths for name, each in found.items()})
    done, total = 0, sum(len(each.inputs) for each in found.values())
    # Recorded arrivals come first: their dates say how much of a feed's calendar is needed.
    recorded = [source for source in config.sources if source.role == "arrivals" and source.name not in feeds]
    for sources in (recorded, [source for source in config.sources if source not in recorded]):
        needs_dates = sources and sources is not recorded
        dates = dates_to_expand(config, loader.dates_of(recorded), feeds) if needs_dates else None
        for source in sources:
            scope = scope_of(config, source, dates, feeds)
            loader.settle_unmatched_files(source, found[source.name].inputs)
            for each in found[source.name].inputs:
                loader.load(source, each, scope)
                done += 1
                if on_progress:
                    on_progress(done, total)
    loader.save()


def _define_active_records(connection: Connection, config: Config) -> None:
    """Creates the temporary views of the records that count under this config."""
    _define_sources(connection, config)
    connection.execute(sop_sql.read("ingest/source_files"))
    connection.execute(sop_sql.read("ingest/load_days"))
    define_doubtful_days(connection, config)
    connection.execute(sop_sql.read("ingest/active_records"))


def _define_sources(connection: Connection, config: Config) -> None:
    sources = [(each.name, rank, each.role, _mapping_key(config, each)) for rank, each in enumerate(config.sources)]
    columns = "source varchar, source_rank integer, role varchar, mapping_key varchar"
    set_temp_table(connection, "configured_sources", columns, sources)
    stops = [
        (rank, stop, terminal.id, *terminal.window)
        for rank, source in enumerate(config.sources)
        for terminal in config.terminals
        for stop in dict.fromkeys(terminal_stops(terminal, source))
    ]
    columns = "source_rank integer, stop varchar, terminal_id varchar, opens_s integer, closes_s integer"
    set_temp_table(connection, "source_stops", columns, stops)


def _mapping_key(config: Config, source: Source) -> str:
    mapping = source.model_dump_json(exclude=KEYS_USED_AFTER_READING, exclude_defaults=True)
    return digest(mapping, config.timezone, config.day_starts, sorted(stops_of(config, source)))


def _standard_code_key(config: Config, source: Source, scope: Scope) -> str:
    """A digest of the code, and of what the reading of a standard depends on beyond the mapping key."""
    terminals = [(sorted(terminal_stops(terminal, source)), terminal.window) for terminal in config.terminals]
    return digest(readers_digest(), terminals, source.recorded_at, [sha256 for _, sha256 in scope.feeds])


class _Loader:
    """Reads the files of one run, and keeps the tables `files` and `loads` in memory until `save`."""

    def __init__(
        self,
        connection: Connection,
        project: Project,
        stager: Stager,
        reread: DateRange | None,
        on_batch: OnBatch | None,
    ) -> None:
        self._on_batch = on_batch
        self._connection = connection
        self._project = project
        self._stager = stager
        self._mapping_keys = {source.name: _mapping_key(project.config, source) for source in project.config.sources}
        self._files = {row[:2]: _File(*row) for row in connection.execute("from files").fetchall()}
        self._loads = {row[0]: Load(*row) for row in connection.execute("from loads").fetchall()}
        self._files_before = dict(self._files)
        self._new_loads: list[Load] = []
        self._unused_ids = count(max(self._loads, default=0) + 1)
        distrusted = self._loads_within(reread) if reread else set()
        self._reusable = {
            (load.source, load.sha256, load.mapping_key): load
            for load in sorted(self._loads.values(), key=lambda load: load.load_id)
            if load.load_id not in distrusted
        }
        self.files_read = 0

    def _loads_within(self, dates: DateRange) -> set[int]:
        sql = """select distinct load_id from records where service_date between ? and ?
                 union select load_id from loads anti join records using (load_id)"""
        return {row[0] for row in self._connection.execute(sql, dates).fetchall()}

    def settle_unmatched_files(self, source: Source, inputs: Sequence[Input]) -> None:
        """A file that is gone from the disk is kept as archived. One that the config leaves out is dropped."""
        matched = {self._name_of(each) for each in inputs}
        for key, file in list(self._files.items()):
            if file.source != source.name or file.file in matched:
                continue
            can_be_archived = file.origin in ("file", "address")
            if file.last_good_load_id is None or not can_be_archived or file.is_on_disk(self._project.folder):
                del self._files[key]  # never read, or the config leaves it out on purpose
            else:
                self._files[key] = replace(file, load_id=file.last_good_load_id, is_present=False, pattern=source.path)

    def dates_of(self, sources: Sequence[Source]) -> DateRange | None:
        """The first and last date of these sources' records."""
        self._stager.flush()
        names = {source.name for source in sources}
        load_ids = [file.load_id for file in self._files.values() if file.source in names]
        sql = """select min(service_date), coalesce(max(service_date) filter (service_date <= ?), max(service_date))
                 from records where load_id in (select unnest(?::integer[]))"""
        first, last = self._connection.execute(sql, [latest_believable_date(), load_ids]).fetchall()[0]
        return (first, last) if first else None

    def _name_of(self, found: Input) -> str:
        return found.name or display_name(found.path, self._project.folder)

    def load(self, source: Source, found: Input, scope: Scope) -> None:
        name = self._name_of(found)
        known = self._files.get((source.name, name))
        try:
            state, sha256 = self._identity(source, found, known)
            load = self._reading_of(source, found, sha256, scope)
        except OSError as error:
            state, load = "", self._new_load(source, sha256=name)
            load.fault, load.fault_exit_code = f"it cannot be opened ({error.strerror}). Check its permissions.", 1
        last_good = load.load_id if load.fault is None else known.last_good_load_id if known else None
        copy_path = display_name(found.path, self._project.folder) if found.origin == "address" else None
        self._files[source.name, name] = _File(
            source.name, name, str(source.path), state, load.load_id, last_good, True, found.origin, copy_path
        )

    def _identity(self, source: Source, found: Input, known: _File | None) -> tuple[str, str]:
        """The input's signature, and the hash of its content."""
        if found.sha256:
            return "", found.sha256
        members = member_files(source, found.path)
        state = signature(members)
        return state, self._loads[known.load_id].sha256 if known and known.signature == state else content_hash(members)

    def _reading_of(self, source: Source, found: Input, sha256: str, scope: Scope) -> Load:
        key = (source.name, sha256, self._mapping_keys[source.name])
        load = self._reusable.get(key)
        is_current = load is not None and load.code_key == self._code_key(source, load.standard, scope)
        if load is None or not is_current or load.schedule_dates not in (None, repr(scope.dates)):
            load = self._reusable[key] = self._new_load(source, sha256)
            load.standard = None if found.open_table else standard_of(source, found.path)
            load.code_key = self._code_key(source, load.standard, scope)
            self._stager.add_file(load, source, self._batches(source, found, scope), repr(scope.dates))
            self.files_read += 1
        return load

    def _code_key(self, source: Source, standard: str | None, scope: Scope) -> str:
        return _standard_code_key(self._project.config, source, scope) if standard else readers_digest()

    def _batches(self, source: Source, found: Input, scope: Scope) -> Iterator[Batch]:
        table = found.open_table and found.open_table()
        for batch in read_rows(source, table, scope) if table else read_file(source, found.path, scope):
            if self._on_batch:
                self._on_batch(source, self._name_of(found), batch)
            yield batch

    def _new_load(self, source: Source, sha256: str) -> Load:
        load_id = next(self._unused_ids)
        load = Load(load_id, source.name, sha256, self._mapping_keys[source.name], readers_digest())
        self._new_loads.append(load)
        return load

    def save(self) -> None:
        self._stager.flush()
        self._drop_renamed_files()
        if self._files == self._files_before:
            return
        self._connection.execute("delete from files")
        _insert(self._connection, "loads", self._new_loads)
        _insert(self._connection, "files", list(self._files.values()))
        self._connection.execute(sop_sql.read("ingest/drop_unused_loads"))
        if load_ids := [load.load_id for load in self._new_loads if load.standard]:
            config = self._project.config
            _define_sources(self._connection, config)
            parameters = {"load_ids": load_ids, "zone": config.timezone, "day_starts_s": config.day_starts}
            self._connection.execute(sop_sql.read("ingest/move_night_records"), parameters)

    def _drop_renamed_files(self) -> None:
        loads = self._loads | {load.load_id: load for load in self._new_loads}
        present = {(file.source, loads[file.load_id].sha256) for file in self._files.values() if file.is_present}
        self._files = {
            key: file
            for key, file in self._files.items()
            if file.is_present or (file.source, loads[file.load_id].sha256) not in present
        }


def _insert(connection: Connection, table: str, rows: list[Load] | list[_File]) -> None:
    if rows:
        columns = [list(column) for column in zip(*map(astuple, rows), strict=True)]
        connection.execute(f"insert into {table} select {', '.join('unnest(?)' for _ in fields(rows[0]))}", columns)
