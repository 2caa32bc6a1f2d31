"""Reads the riders of stops, or of pairs of stops, that weigh a retiming's journeys."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from sop_core.config.retime import RidershipColumns
from sop_core.errors import UnreadableFile, UsageError
from sop_core.tabular.rows import Layout, Table, list_members, open_tables
from sop_core.tabular.values import CountParser

StopCounts = Mapping[tuple[str, str | None], float]  # by the stop, and the destination if the file has one
_WAY_OUT = (
    'Name its columns in [journeys], as in columns = { stop = "from", destination = "to", passengers = "riders" }.'
)


def read_stop_counts(path: Path, columns: RidershipColumns) -> StopCounts:
    """The sum of all the rows of each stop or pair. Raises `UsageError` if a row cannot be used."""
    if not path.is_file():
        raise UsageError(f"journeys.ridership: there is no file {path}. Correct the path, or remove the key.")
    names, counts = columns.model_dump(), defaultdict[tuple[str, str | None], float](float)
    optional = {} if "destination" in columns.model_fields_set else {"destination": names.pop("destination")}
    try:
        layout = Layout(expected=(*names.values(), *optional.values()))
        tables = [table for member in list_members(path) for table in open_tables(member, layout)]
        if not (fitting := [table for table in tables if all(map(table.has, names.values()))]):
            found = tables[0].columns_found() if tables else ""
            raise UnreadableFile(f"it needs the columns {' and '.join(names.values())}. {found} {_WAY_OUT}")
        for table in fitting:
            for stop, destination, riders in _rows(table, names, optional).iter_rows():
                counts[stop, destination] += riders
    except UnreadableFile as error:
        raise UsageError(f"journeys.ridership: {path.name} cannot be used: {str(error).rstrip('.')}.") from None
    return {key: riders for key, riders in counts.items() if riders}


def _rows(table: Table, names: dict[str, str], optional: dict[str, str]) -> pl.DataFrame:
    """A row with no stop, such as a total, or with no count, is passed over."""
    parser, parts = CountParser(names["passengers"]), []
    has_pairs = "destination" in names or table.has(optional["destination"])
    for batch in table.rows(names, optional=optional):
        if batch.rejected.height:
            raise UnreadableFile("row {}: {}".format(*batch.rejected.row(0)))
        cells = batch.cells.drop_nulls(["stop", "passengers", *["destination"] * has_pairs])
        cells = cells.with_columns(riders=parser.numbers(cells["passengers"]))
        if (bad := cells.filter(~(pl.col("riders").is_finite() & (pl.col("riders") >= 0)).fill_null(False))).height:
            raise UnreadableFile(f'row {bad["line"][0]}: "{bad["passengers"][0]}" is no number of riders. Correct it')
        parts.append(cells.group_by("stop", "destination", maintain_order=True).agg(pl.col("riders").sum()))
    return pl.concat(parts) if parts else pl.DataFrame()
