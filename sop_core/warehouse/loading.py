"""Brings the warehouse in line with the source files, reading only what is new or changed."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, fields, replace
from itertools import count
from pathlib import Path

import sop_sql
from sop_core.config import Project
from sop_core.config.schema import Config
from sop_core.config.source import KEYS_USED_AFTER_READING, Source
from sop_core.errors import UsageError, listing
from sop_core.fingerprints import code_digest, digest
from sop_core.ingest import find_inputs, read_file
from sop_core.ingest.reading import standard_of
from sop_core.ingest.records import Batch, Scope
from sop_core.transit.clock import DateRange
from sop_core.warehouse.database import Connection, set_temp_table, transaction
from sop_core.warehouse.doubtful_days import define_doubtful_days, latest_believable_date
from sop_core.warehouse.file_identity import content_hash, display_name, member_files, signature
from sop_core.warehouse.scopes import Inputs, dates_to_expand, feed_inputs, scope_of, stops_of, terminal_stops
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


def load_sources(
    connection: Connection,
    project: Project,
    *,
    reread: DateRange | None = None,
    on_progress: OnProgress | None = None,
    on_batch: OnBatch | None = None,
) -> int:
    """Loads every source in one transaction, defines `active_records`, and returns how many files it read.

    Files with records in `reread` are read again even if they have not changed.
    """
    config = project.config
    with transaction(connection), ThreadPoolExecutor(1) as background:
        loader = _Loader(connection, project, Stager(connection, config, background), reread, on_batch)
        inputs = loader.find_all_inputs()
        feeds = feed_inputs(config, inputs)
        done, total = 0, sum(map(len, inputs.values()))
        # Recorded arrivals come first: their dates say how much of a feed's calendar is needed.
        recorded = [source for source in config.sources if source.role == "arrivals" and source.name not in feeds]
        for sources in (recorded, [source for source in config.sources if source not in recorded]):
            dates = (
                None
                if sources is recorded or not sources
                else dates_to_expand(config, loader.dates_of(recorded), feeds)
            )
            for source in sources:
                scope = scope_of(config, source, dates, feeds)
                loader.settle_unmatched_files(source, inputs[source.name])
                for path in inputs[source.name]:
                    loader.load(source, path, scope)
                    done += 1
                    if on_progress:
                        on_progress(done, total)
        loader.save()
    define_active_records(connection, config)
    return loader.files_read


def define_active_records(connection: Connection, config: Config) -> None:
    """Creates the temporary views of the records that count under this config."""
    _define_sources(connection, config)
    connection.execute(sop_sql.read("ingest/source_files"))
    connection.execute(sop_sql.read("ingest/load_days"))
    define_doubtful_days(connection, config.calendar)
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


def forget_files(connection: Connection, project: Project, names: list[str]) -> list[str]:
    """Drops the records of archived files for good, and returns their names."""
    known = {row[0] for row in connection.execute("select file from files").fetchall()}
    found, faults = [], []
    for name in names:
        file = name if name in known else display_name(Path(name).absolute(), project.folder)
        if file not in known:
            faults.append(f'"{name}" is not in the warehouse. Use a name from the `file` column of ingest_log.')
        elif (project.folder / file).exists():
            faults.append(f'"{name}" is still there, so the next run would read it again. Move it away first.')
        else:
            found.append(file)
    if faults:
        raise UsageError(listing("Nothing was forgotten", faults))
    with transaction(connection):
        connection.execute("delete from files where list_contains(?, file)", [found])
        connection.execute(sop_sql.read("ingest/drop_unused_loads"))
    return found


def _mapping_key(config: Config, source: Source) -> str:
    mapping = source.model_dump_json(exclude=KEYS_USED_AFTER_READING, exclude_defaults=True)
    return digest(mapping, config.timezone, config.day_starts, sorted(stops_of(config, source)))


def _standard_code_key(config: Config, source: Source, scope: Scope) -> str:
    """A digest of the code, and of what the reading of a standard depends on beyond the mapping key."""
    terminals = [(sorted(terminal_stops(terminal, source)), terminal.window) for terminal in config.terminals]
    return digest(code_digest(), terminals, source.recorded_at, [sha256 for _, sha256 in scope.feeds])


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

    def find_all_inputs(self) -> Inputs:
        sources = self._project.config.sources
        owned = [self._project.workspace / name for name in ("published", "runs")]
        inputs = {
            source.name: [path for path in find_inputs(source, self._project.folder) if not _inside(path, owned)]
            for source in sources
        }
        with_history = {(file.source, file.pattern) for file in self._files.values()}
        faults = [
            f'sources["{source.name}"].path: "{source.path}" matches no file. Paths start from {self._project.folder}.'
            for source in sources
            if not inputs[source.name] and (source.name, source.path) not in with_history
        ]
        if faults:
            raise UsageError(listing(f"{self._project.path.name} cannot be used", faults))
        return inputs

    def settle_unmatched_files(self, source: Source, paths: Sequence[Path]) -> None:
        """A file that is gone from the disk is kept as archived. One that the config leaves out is dropped."""
        matched = {display_name(path, self._project.folder) for path in paths}
        for key, file in list(self._files.items()):
            if file.source != source.name or file.file in matched:
                continue
            if file.last_good_load_id is None or (self._project.folder / file.file).exists():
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

    def load(self, source: Source, path: Path, scope: Scope) -> None:
        name = display_name(path, self._project.folder)
        known = self._files.get((source.name, name))
        try:
            members = member_files(source, path)
            state = signature(members)
            is_unchanged = known is not None and known.signature == state
            sha256 = self._loads[known.load_id].sha256 if known and is_unchanged else content_hash(members)
            load = self._reading_of(source, path, sha256, scope)
        except OSError as error:
            state, load = "", self._new_load(source, sha256=name)
            load.fault, load.fault_exit_code = f"it cannot be opened ({error.strerror}). Check its permissions.", 1
        last_good = load.load_id if load.fault is None else known.last_good_load_id if known else None
        self._files[source.name, name] = _File(source.name, name, source.path, state, load.load_id, last_good, True)

    def _reading_of(self, source: Source, path: Path, sha256: str, scope: Scope) -> Load:
        key = (source.name, sha256, self._mapping_keys[source.name])
        load = self._reusable.get(key)
        is_current = load is not None and load.code_key == self._code_key(source, load.standard, scope)
        if load is None or not is_current or load.schedule_dates not in (None, repr(scope.dates)):
            load = self._reusable[key] = self._new_load(source, sha256)
            load.standard = standard_of(source, path)
            load.code_key = self._code_key(source, load.standard, scope)
            self._stager.add_file(load, source, self._batches(source, path, scope), repr(scope.dates))
            self.files_read += 1
        return load

    def _code_key(self, source: Source, standard: str | None, scope: Scope) -> str:
        return _standard_code_key(self._project.config, source, scope) if standard else code_digest()

    def _batches(self, source: Source, path: Path, scope: Scope) -> Iterator[Batch]:
        for batch in read_file(source, path, scope):
            if self._on_batch:
                self._on_batch(source, display_name(path, self._project.folder), batch)
            yield batch

    def _new_load(self, source: Source, sha256: str) -> Load:
        load_id = next(self._unused_ids)
        load = Load(load_id, source.name, sha256, self._mapping_keys[source.name], code_digest())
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


def _inside(path: Path, folders: list[Path]) -> bool:
    return any(path.is_relative_to(folder) for folder in folders)


def _insert(connection: Connection, table: str, rows: list[Load] | list[_File]) -> None:
    if rows:
        columns = [list(column) for column in zip(*map(astuple, rows), strict=True)]
        connection.execute(f"insert into {table} select {', '.join('unnest(?)' for _ in fields(rows[0]))}", columns)
