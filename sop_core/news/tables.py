"""The rows of one run's tables, as far as news is made of them."""

from functools import cache
from typing import Any

import polars as pl

from sop_core.notes import Note
from sop_core.publish.frames import Row
from sop_core.publish.reading import ReadTable

LINE_KEY = ("terminal_id", "line_id", "day_type")
Key = tuple[Any, ...]


class RunRows:
    """One run. A table that it lacks has no rows, and a run that is missing or damaged has none at all."""

    def __init__(self, read: ReadTable) -> None:
        self._read = cache(read)

    @property
    def run_id(self) -> str | None:
        return next((row["run_id"] for row in self.rows("publication")), None)

    @property
    def is_retiming(self) -> bool:
        return any(row.get("job") == "retime" for row in self.rows("publication"))

    def rows(self, table: str) -> list[Row]:
        frame = self._read(table)
        return [] if frame is None else frame.to_dicts()

    def by_key(self, table: str, *columns: str) -> dict[Key, Row]:
        return {tuple(map(row.get, columns)): row for row in self.rows(table)}

    def line_verdicts(self) -> dict[Key, Row]:
        """Those of the lines that have one of their own. A retiming's lines, or a budget's, repeat the region's."""
        if self.is_retiming:
            return {}
        return {key: row for key, row in self.by_key("verdicts", *LINE_KEY).items() if row.get("judged_as") != "region"}

    def departures_s(self) -> dict[Key, list[int]]:
        """The proposed times, by line and day type."""
        if (frame := self._read("timetables")) is None:
            return {}
        lines = frame.group_by(LINE_KEY, maintain_order=True).agg(pl.col("departure_s").sort())
        return {tuple(key): times_s for *key, times_s in lines.iter_rows()}

    def warnings(self) -> list[Note]:
        notes = (Note(**{name: row[name] for name in Note._fields}) for row in self.rows("notes"))
        return [note for note in notes if note.level == "warning"]
