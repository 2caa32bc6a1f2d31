"""The loaded sources that are GTFS feeds."""

from collections.abc import Mapping

from sop_core.config import Project
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.warehouse.database import Connection
from sop_core.warehouse.scopes import stops_of


def source_feeds(connection: Connection, project: Project, role: str | None = None) -> Mapping[str, SourceFeed]:
    """The feeds of one role, or of any, by their source's name and in the config's order. Each has a readable file."""
    sql = """select source_rank, list(path order by file), list(file order by file) from source_files
             where schedule_dates is not null and role = coalesce(?, role) and fault is null and is_present
             group by all order by source_rank"""
    config, feeds = project.config, {}
    for rank, paths, names in connection.execute(sql, [role]).fetchall():
        source = config.sources[rank]
        on_disk = [project.folder / path for path in paths]
        feeds[source.name] = SourceFeed.of(source, on_disk, stops_of(config, source), names)
    return feeds
