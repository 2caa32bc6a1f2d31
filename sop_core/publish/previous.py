"""The timetables of the run that is published now."""

from dataclasses import dataclass, field

from sop_core.evaluation.queues.vehicles import VehicleNumbers
from sop_core.planning.proposals.standing import Incumbent
from sop_core.planning.results import FITTED, Standing
from sop_core.publish.reading import read_table
from sop_core.publish.run_store import RunStore
from sop_core.transit.timetable import PlanKey, Timetable


@dataclass(frozen=True)
class PreviousRun:
    """The run that is published now, or no run if `run_id` is None."""

    run_id: str | None = None
    timetables: dict[PlanKey, Timetable] = field(default_factory=dict)
    vehicles: dict[PlanKey, VehicleNumbers] = field(default_factory=dict)
    incumbents: dict[PlanKey, Incumbent] = field(default_factory=dict)


def read_previous_run(runs: RunStore) -> PreviousRun:
    """The published run. A damaged run counts as none."""
    departures, fits = (read_table(runs.published, name) for name in ("timetables", "proposals"))
    if departures is None or fits is None:
        return PreviousRun()
    rows, proposals = departures.to_dicts(), fits.to_dicts()
    departures_s: dict[PlanKey, dict[str, list[int]]] = {}
    vehicles: dict[PlanKey, VehicleNumbers] = {}
    for row in rows:
        key, line_id = (row["terminal_id"], row["day_type"]), row["line_id"]
        departures_s.setdefault(key, {}).setdefault(line_id, []).append(row["departure_s"])
        vehicles.setdefault(key, {}).setdefault(line_id, []).append(row["vehicle"])
    timetables = {key: Timetable.of(by_line) for key, by_line in departures_s.items()}
    incumbents: dict[PlanKey, Incumbent] = {}
    for row in (row for row in proposals if row.get("settings_hash")):  # a run of format 1 has none
        key, line_id = (row["terminal_id"], row["day_type"]), row["line_id"]
        standing = Standing(row["standing_since"], row["changed_because"], row["settings_hash"])
        so_far = incumbents.get(key, Incumbent(Timetable(), standing))
        timetable = so_far.timetable.with_line(line_id, departures_s.get(key, {}).get(line_id, ()))
        rule = {} if row.get("chosen_method", FITTED) == FITTED else {line_id: row["chosen_method"]}
        incumbents[key] = Incumbent(timetable, standing, {**so_far.rules_used, **rule})
    return PreviousRun(runs.published_run_id(), timetables, vehicles, incumbents)
