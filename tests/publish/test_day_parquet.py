"""A Parquet file that has grown night by night must read as one table, in each library that analysts use."""

from datetime import date, timedelta

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

from sop_core.publish.day_parquet import parquet_writer

SCHEMA = pa.schema({"line_id": pa.string(), "service_date": pa.date32(), "slot_s": pa.int32(), "people": pa.float64()})


@pytest.mark.parametrize("sizes", [(500, 3, 0, 70), (0, 4), (0, 0)], ids=str)
def test_rows_that_are_added_on_later_nights_follow_the_earlier_ones(tmp_path, sizes):
    expected, path = [], None
    for night, size in enumerate(sizes):
        day = date(2025, 3, 3) + timedelta(night)
        rows = [(f"línea {night} {no % 3}", day, no, no / 4 if no % 5 else None) for no in range(size)]
        table = pa.Table.from_pylist([dict(zip(SCHEMA.names, row, strict=True)) for row in rows], SCHEMA)
        start, path = path, tmp_path / f"{night}.parquet"
        with parquet_writer(path, SCHEMA, start) as writer:
            for batch in table.to_reader(64):
                writer.write_batch(batch)
        expected += rows

        assert [tuple(row.values()) for row in parquet.read_table(path).to_pylist()] == expected
        assert pl.read_parquet(path).rows() == expected
        assert duckdb.read_parquet(str(path)).fetchall() == expected
        assert duckdb.read_parquet(str(path)).filter(f"service_date = '{day}'").fetchall() == rows
