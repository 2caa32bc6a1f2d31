"""Released tables keep their columns. `released_columns.txt` has a line for each table, as it was last released."""

from pathlib import Path

from sop_core.publish.schema import published_tables


def test_released_columns_keep_their_names_types_and_places():
    for line in Path(__file__).with_name("released_columns.txt").read_text(encoding="utf-8").splitlines():
        table, _, columns = line.partition(": ")
        released = columns.split(", ")
        today = [f"{each.name} {each.type}".replace('"', "") for each in published_tables()[table].columns]
        assert today[: len(released)] == released, table
