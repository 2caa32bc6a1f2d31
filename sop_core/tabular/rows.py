"""The one way from any file to rows of text.

for member in list_members(path):
    table = open_table(member, Layout(expected=("stop_id",)))
    for rows in table.rows({"stop": "stop_id"}, optional={"count": "alightings"}):
        rows.cells  # line, stop, count

Only `UnreadableFile` and `MappingMismatch` are raised.
"""

from sop_core.errors import UnreadableFile
from sop_core.tabular.delimited import DelimitedTable
from sop_core.tabular.members import DATABASE_HEAD_BYTES, Member, damage_reported, database_kind, list_members
from sop_core.tabular.parquet import PARQUET_MAGIC, ParquetTable
from sop_core.tabular.table import Layout, Table, TextRows
from sop_core.tabular.workbook import WORKBOOK_MAGICS, open_sheets

__all__ = ["Layout", "Member", "Table", "TextRows", "list_members", "open_table", "open_tables"]


def open_tables(member: Member, layout: Layout) -> list[Table]:
    """The file's table, or a workbook's sheets. The kind of file is told from its content."""
    with damage_reported():
        head = member.head(DATABASE_HEAD_BYTES)
        if kind := database_kind(head):
            raise UnreadableFile(
                f"it is a {kind} database. Give it a source of its own, unpacked, with "
                f'url = "{kind.lower()}:///{member.name}" and a table or a query'
            )
        magic = head[:4]
        if magic == PARQUET_MAGIC:
            return [ParquetTable(member)]
        if magic in WORKBOOK_MAGICS:
            return open_sheets(member, layout)
        return [DelimitedTable(member, layout)]


def open_table(member: Member, layout: Layout) -> Table:
    """The file's table, or a workbook's first sheet."""
    return open_tables(member, layout)[0]
