"""The named queries of `sop_sql/queries`, and the parameters that they share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import duckdb

import sop_sql
from sop_core.config.fields import nearest
from sop_core.errors import UsageError


@dataclass(frozen=True)
class Parameter:
    meaning: str
    default: str | int | None = None
    choices_sql: str | None = None  # without it, the value is a whole number


PARAMETERS = {
    "terminal": Parameter("Only this terminal id.", None, "select terminal_id from terminals"),
    "line": Parameter(
        "Only this line id.",
        None,
        "select line_id from lines union select line_name from dashboard_lines where line_id is null "
        "union select route from stop_counts where line_id is null",
    ),
    "day_type": Parameter(
        "Only this day type.",
        None,
        "select day_type from daily_kpis union select day_type from timetables union select day_type from connections "
        "union select day_type from dashboard_day_types",
    ),
    "timetable": Parameter(
        "current, proposed, or another timetable of the backtest, such as even_headway or hindsight.",
        "current",
        "select unnest(['current', 'proposed', 'even_headway', 'even_load', 'meet_feeders', 'hindsight', "
        "'current_as_run', 'current_scheduled', 'current_evened'])",
    ),
    "period": Parameter("week or month.", "week", "values ('week'), ('month')"),
    "top": Parameter("The most rows to return.", 20),
}


@dataclass(frozen=True)
class NamedQuery:
    """Its file opens with a line that says what it shows, a line that gives its grain, and maybe one on no rows."""

    name: str
    sql: str

    @property
    def summary(self) -> str:
        return self.sql.partition("\n")[0].removeprefix("-- ")

    @property
    def why_empty(self) -> str:
        """A sentence on what it needs to have any rows, or nothing."""
        found = re.search(r"^-- Empty: (.)(.*)", self.sql, re.MULTILINE)
        return found[1].upper() + found[2] if found else ""

    @property
    def defaults(self) -> dict[str, str | int | None]:
        used = set(re.findall(r"\$(\w+)", self.sql))
        return {name: parameter.default for name, parameter in PARAMETERS.items() if name in used}

    def values(self, connection: duckdb.DuckDBPyConnection, given: Mapping[str, object]) -> dict[str, object]:
        """A value for each parameter. A mistyped id is refused, since an empty result would pass for an answer."""
        values: dict[str, object] = dict(self.defaults)
        for name, value in given.items():
            if name not in values:
                raise UsageError(f'{self.name} has no parameter "{name}". {nearest(name, list(values))}')
            if value is not None:
                values[name] = _checked(connection, name, str(value))
        return values


@cache
def named_queries() -> dict[str, NamedQuery]:
    return {name: NamedQuery(name, sop_sql.read(f"queries/{name}")) for name in sop_sql.names("queries")}


def _checked(connection: duckdb.DuckDBPyConnection, name: str, text: str) -> str | int:
    if (choices_sql := PARAMETERS[name].choices_sql) is None:
        if not re.fullmatch(r"[0-9]{1,9}", text):
            raise UsageError(f'{name} should be a whole number of up to nine digits, such as 20, not "{text}".')
        return int(text)
    choices = sorted({choice for (choice,) in connection.execute(choices_sql).fetchall() if choice is not None})
    if text not in choices:
        raise UsageError(f'There is no {name} "{text}". {nearest(text, choices)}')
    return text
