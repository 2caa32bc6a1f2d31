"""The rows of the tables about whole lines, each function named after its table, and the notes that go with them."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from sop_core.config.by_time import slot_times_s, values_at
from sop_core.evaluation.queues.line_waits import waits_by_part
from sop_core.notes import Note
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.whole_line.following import WholeLines
from sop_core.planning.whole_line.sections import TripSection
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row, Rows


def line_vehicles(rebuild: Rebuild) -> Iterator[Row]:
    for (line, day_type), day in rebuild.workings.usual_days.items():
        for timetable, pool in (("current", day.current), ("proposed", day.proposed)):
            if pool is not None:
                work = pool.lines[line]
                yield {
                    "terminal_id": line.terminal_id,
                    "line_id": line.line_id,
                    "day_type": day_type,
                    "timetable": timetable,
                    "trips_out": len(work.round_trips),
                    "trips_back": sum(each.back is not None for each in work.round_trips),
                    "vehicles": work.use.vehicles,
                    "vehicle_hours": work.use.hours,
                    "pool_routes": ", ".join(dict.fromkeys(route.name for route in day.routes)),
                    "pool_vehicles": pool.use.vehicles,
                    "pool_vehicle_hours": pool.use.hours,
                }


def trip_sections(rebuild: Rebuild) -> Iterator[Rows]:
    for terminal, line_no, day_type, timetable, days, sections in rebuild.lines.sections:
        if not sections:
            continue
        line, own = terminal.lines[line_no], dict(zip(TripSection._fields, zip(*sections, strict=True), strict=True))
        capacities = values_at(terminal, line, "capacity", np.array(own["departure_s"], float))
        loads_pct = np.where(capacities < np.inf, 100 * np.array(own["load"], float) / capacities, np.nan)
        key = {"terminal_id": terminal.id, "line_id": line.id, "day_type": day_type, "timetable": timetable}
        lists: dict[str, Sequence[object]] = {
            **own,
            "way": ["back" if is_back else "out" for is_back in own["is_back"]],
            "section_no": [no for _, trip in groupby(own["trip_no"]) for no, _ in enumerate(trip, start=1)],
            "from_stop_id": [stop.id for stop in own["from_stop"]],
            "from_stop_name": [stop.name for stop in own["from_stop"]],
            "to_stop_id": [stop and stop.id for stop in own["to_stop"]],
            "to_stop_name": [stop and stop.name for stop in own["to_stop"]],
            "load_pct": loads_pct.tolist(),
        }
        yield Rows({**key, "days": days}, lists)


def line_waits(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines:
            for wait in waits_by_part([score for score in proposal.scores if score.line_id == line.id]):
                yield {"terminal_id": terminal.id, "line_id": line.id, "day_type": day_type, **wait._asdict()}


def later_demand(rebuild: Rebuild) -> Iterator[Rows]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line_id, loads in proposal.loads.items():
            if loads.later:
                lists = {"slot_s": slot_times_s(terminal).astype(int).tolist(), "passengers": loads.later.by_slot}
                yield Rows({"terminal_id": terminal.id, "line_id": line_id, "day_type": day_type}, lists)


def line_notes(lines: WholeLines) -> list[Note]:
    warnings = [Note("warning", text) for text in lines.warnings]
    return warnings + [Note("assumption", text, None, terminal_id) for terminal_id, text in lines.assumptions]


TABLES = (line_vehicles, trip_sections, line_waits, later_demand)
