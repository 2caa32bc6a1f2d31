"""Loads a project's sources into a warehouse in memory, without planning anything."""

from dataclasses import dataclass
from pathlib import Path

from sop_core.config import load_config
from sop_core.config.schema import Config
from sop_core.pipeline.inputs import refuse_unreadable_sources
from sop_core.publish.source_notes import notes_on_lines_in_sources, silent_sources, source_notes
from sop_core.warehouse.database import Connection, open_warehouse
from sop_core.warehouse.loading import load_sources


@dataclass
class Loaded:
    connection: Connection
    config: Config
    files_read: int

    def rows(self, sql):
        return self.connection.execute(sql).fetchall()

    def times(self, day, kind="not is_arrival"):
        sql = f"select time_s::int from active_records where service_date = '{day}' and {kind} order by 1"
        return [f"{time_s // 3600:02}:{time_s // 60 % 60:02}" for (time_s,) in self.rows(sql)]

    def notes(self, level=None):
        kinds = (source_notes, notes_on_lines_in_sources, silent_sources)
        notes = [note for kind in kinds for note in kind(self.connection, self.config)]
        return " ".join(note.message for note in notes if level in (None, note.level))


def load(folder, *sources, terminal='stops = ["HUB"]', more="", zone="America/New_York", connection=None):
    """Each source is the text of its keys."""
    text = f'timezone = "{zone}"\n{more}\n[defaults]\ncapacity = 50\ndeparture_cost = 20\nwait_cost_per_hour = 12\n'
    text += "".join(f"[[sources]]\n{source}\n" for source in sources) + f'[[terminals]]\nid = "hub"\n{terminal}\n'
    (folder / "sop.toml").write_text(text, encoding="utf-8")
    project, connection = load_config(folder / "sop.toml"), connection or open_warehouse(Path(":memory:"))
    files_read = load_sources(connection, project)
    refuse_unreadable_sources(connection, project.config)
    return Loaded(connection, project.config, files_read)


def source(name, path=None, role="arrivals", keys=""):
    return f'name = "{name}"\npath = "{path or name}"\nrole = "{role}"\n{keys}'
