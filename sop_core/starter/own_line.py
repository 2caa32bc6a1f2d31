"""Drafts one whole line from counts by trip and stop: where it starts, and how long it takes to each later stop."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from sop_core.config.fields import nearest
from sop_core.errors import UsageError
from sop_core.ingest import Scope, read_file
from sop_core.starter.draft import Draft, OwnLine, TripColumns
from sop_core.starter.questions import Ask, Keys, Question
from sop_core.starter.survey import on_service_days
from sop_core.tabular.headers import shown

# Judgements.
_MOST_ROWS = 2_000_000  # enough to find a line's stops
_USUAL = 0.5  # of a line's trips start at its first stop
_NEARLY_ALL = 0.9
_LONGEST_TRIP_S = 6 * 3600  # if a "trip" lasts longer, the column names something else, such as a duty
_TRIP = ("label", "day", "trip_id")


def guess_own_line(draft: Draft, paths: list[Path], zone: str, wanted: str | None, ask: Ask | None) -> None:
    """Keeps the rows of one route in one direction, and sets `draft.own_line`, if the rows show whole trips.

    The stops of one route must not become terminals of their own, since one vehicle cannot keep several timetables.
    """
    if not (columns := draft.trip_columns):
        return
    calls = _calls(draft, columns, paths, zone)
    lines = calls.group_by("label", "route", "direction").agg(pl.col("passengers").sum())
    ways = {label: (route, way) for label, route, way, _ in lines.sort("passengers", "label", descending=True).rows()}
    if not ways:
        return
    patterns = ((each, _pattern(calls.filter(label=each), ways[each][0])) for each in _chosen(ways, wanted, ask))
    label, line = next((pair for pair in patterns if pair[1]), ("", None))
    if not line:
        return
    if line.starting_share < _NEARLY_ALL:
        draft.warnings.append(
            f'Only {line.starting_share:.0%} of the trips of "{label}" start at "{line.first_stop}". Today\'s '
            "timetable is taken to be those alone, which overstates the gain. Check that before you quote it."
        )
    draft.own_line = line
    draft.guess(f"where.{draft.get('columns.route')}", line.id, "the line that is planned")
    if columns.direction and (way := ways[label][1]):
        draft.guess(f"where.{columns.direction}", way, "each direction has a timetable of its own")
    others = [each for each, (route, _) in ways.items() if each != label and wanted in (None, route)]
    if others and not ask:
        draft.warnings.append(
            f'Only "{label}" is planned, and not {shown(others, 4)}. To choose, start again with --line.'
        )


def along_the_line(draft: Draft) -> Draft:
    """The source of the riders who board after the first stop."""
    along = replace(draft.copy(), warnings=[])
    if draft.trip_columns and draft.trip_columns.alightings:
        along.guess("columns.alightings", draft.trip_columns.alightings, "they make room for others")
    along.state("role", "along_line", "the riders who board at the later stops")
    return along


def _calls(draft: Draft, columns: TripColumns, paths: list[Path], zone: str) -> pl.DataFrame:
    """The first rows, each with the `label` of its route and direction, as in "12/Outbound"."""
    trial = draft.copy()
    trial.change({"columns.trip": columns.trip, "columns.direction": columns.direction}, "")
    parts: list[pl.DataFrame] = []
    for batch in (each for path in paths for each in read_file(trial.source(), path, Scope(timezone=zone))):
        absent = [pl.lit(None, pl.String).alias(name) for name in ("trip_id", "direction") if name not in batch.records]
        timed = on_service_days(batch.records.with_columns(absent), zone)
        parts.append(timed.select("route", "direction", "trip_id", "day", "start_s", "stop", "passengers"))
        if sum(part.height for part in parts) >= _MOST_ROWS:
            break
    label = pl.concat_str("route", "direction", separator="/", ignore_nulls=True)
    return pl.concat(parts).drop_nulls(["route", "trip_id"]).with_columns(label=label)


def _chosen(ways: dict[str, tuple[str, str | None]], wanted: str | None, ask: Ask | None) -> list[str]:
    """The labels to try. `ways` has each label's route and direction, the busiest first."""
    labels = [label for label, (route, _) in ways.items() if wanted in (None, label, route)]
    if not labels:
        raise UsageError(f'--line: no rows are of a route "{wanted}". {nearest(wanted or "", list(ways))}'.strip())
    options: dict[str, Keys] = {label: {"line": label} for label in labels}
    question = Question("line", "Which route do you want to plan? These are the busiest, or type another.", options)
    answer = question.put(ask) if ask and len(labels) > 1 else None
    return [str(answer["line"])] if answer else labels


def _pattern(calls: pl.DataFrame, route: str) -> OwnLine | None:
    """None unless most trips start at one stop, and go on to others."""
    calls = calls.sort("start_s", maintain_order=True).with_columns(
        first_stop=pl.col("stop").first().over(_TRIP),
        after_s=pl.col("start_s") - pl.col("start_s").first().over(_TRIP),
    )
    trips = calls.group_by(_TRIP).agg(pl.col("first_stop").first(), pl.col("after_s").max())
    first_stop, count = trips.group_by("first_stop").len().sort("len", "first_stop").row(-1)
    later = (
        calls.filter(pl.col("stop") != first_stop, first_stop=first_stop)
        .group_by("stop")
        .agg(minutes=(pl.col("after_s").median() / 60).round(1))
        .sort("minutes", "stop")
    )
    too_long = (trips["after_s"] > _LONGEST_TRIP_S).sum()
    if later.is_empty() or count < _USUAL * trips.height or too_long > _USUAL * trips.height:
        return None
    return OwnLine(route, first_stop, dict(later.rows()), count / trips.height)
