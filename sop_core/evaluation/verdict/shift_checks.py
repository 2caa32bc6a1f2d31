"""The named checks that the verdict on a retiming rests on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.config import Project
from sop_core.errors import some_of
from sop_core.evaluation.backtest.hold_out import LEAST_FIT_DAYS, LEAST_SCORED_DAYS
from sop_core.evaluation.connections.gain_range import RangePoint
from sop_core.evaluation.connections.interchanges import (
    CURRENT,
    PROPOSED,
    Interchanges,
    ScoredConnections,
    ScoredTimetable,
)
from sop_core.evaluation.connections.lines import line_keys
from sop_core.evaluation.connections.model import NO_TRIP, Direction, Meeting
from sop_core.evaluation.connections.recorded import late_source
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.evaluation.verdict.checks import Check, failed, passed, with_assumed
from sop_core.evaluation.verdict.journey_checks import VANISHED, journey_checks
from sop_core.transit.lateness import ENOUGH_RECORDS


def retiming_checks(
    project: Project, scored: ScoredConnections, day_type: str, points: Sequence[RangePoint], *, is_backtested: bool
) -> tuple[Check, ...]:
    """The checks of one day type. The range comes first, since its failure says the most.

    A repair has none: it gives back time that a feeder took, whatever the walk and the lateness really are.
    """
    interchanges = scored.interchanges
    meetings = [each for each in interchanges.connections.meetings if each.day_type == day_type]
    checks = [
        *([] if project.config.limits.objective == "repair" else [_range(scored, day_type, points)]),
        _walk(project, meetings),
        _lateness(interchanges, day_type),
        *_recorded_days(interchanges, is_backtested),
        *_seats(scored, day_type),
    ]
    return with_assumed(checks, _assumed(project))


def feeder_checks(project: Project, lacking: Sequence[str]) -> tuple[Check, ...]:
    """The check that fails if a feeder's file, which holds on some of our dates, is gone or cannot be read."""
    detail = f"the connections with {some_of(lacking, 3)} are neither scored nor kept, since it is gone or unreadable"
    remedy = "Put the file back or mend it. If that feeder no longer runs, remove it and drop it with `sop forget`."
    return with_assumed([failed("feeders", detail, remedy)] if lacking else [], _assumed(project))


def seat_checks(project: Project, scored: ScoredConnections, day_type: str) -> tuple[Check, ...]:
    return with_assumed(_seats(scored, day_type), _assumed(project))


def whole_journey_checks(project: Project, scored: ScoredJourneys | None, day_type: str) -> tuple[Check, ...]:
    return with_assumed(journey_checks(scored, day_type) if scored else (), _assumed(project))


def _assumed(project: Project) -> set[str]:
    by_terminal = [set(terminal.assume) for terminal in project.config.terminals]
    return {*project.config.limits.assume, *set.intersection(*by_terminal or [set()])}


def _range(scored: ScoredConnections, day_type: str, points: Sequence[RangePoint]) -> Check:
    """The walk and the lateness may be less than was assumed. Recorded lateness is taken as it is."""
    is_measured = not _unrecorded_sources(scored.interchanges, day_type, feeders_only=True)
    milder = [each for each in points if each.day_type == day_type and each.is_milder]
    cases = [each for each in milder if each.lateness == "as planned" or not is_measured]
    planned = next(each for each in cases if each.walk == each.lateness == "as planned")
    worst = min(cases, key=lambda each: each.weighted_gain_min)
    gain_min = worst.current_wait_min - worst.proposed_wait_min
    if planned.weighted_gain_min <= 0:
        return passed("range", "it saves no waiting as planned, so no gain rests on the walk or the lateness")
    if worst.weighted_gain_min > VANISHED * planned.weighted_gain_min:
        less = "a shorter walk" if is_measured else "a shorter walk or less lateness"
        kept = f"saves {gain_min:.1f} minutes of waiting" if gain_min >= 0 else "gains under your `wait_weights`"
        return passed("range", f"with {less} than planned for, it still {kept}")
    walk = {"none": "no walk", "half": "half the walk"}.get(worst.walk, "the same walk")
    late = " and no lateness" if worst.lateness == "none" else ""
    outcome = f"saves only {gain_min:.1f} minutes" if gain_min >= 0 else f"adds {-gain_min:.1f} minutes of waiting"
    narrow, total = _missed_by_assumption(scored, day_type)
    cause = f": {narrow:,} of today's {total:,} connections are missed only through the assumed walk and lateness"
    return failed(
        "range",
        f"with {walk}{late} it {outcome}{cause if narrow else ''}",
        "Find out whether riders really miss these connections today: time the walk, record the feeder's lateness, "
        "and ask whether drivers wait for it.",
    )


def _missed_by_assumption(scored: ScoredConnections, day_type: str) -> tuple[int, int]:
    """Of the commonest day's connections, those that have a trip after the feeder which riders would often miss."""
    interchanges, waits = scored.interchanges, scored.timetables[CURRENT].waits
    connections = interchanges.connections
    of_feeders = connections.of_meetings(each.direction != "walk_in" for each in connections.meetings)
    usual = connections.is_usual & interchanges.on_day_type(day_type) & of_feeders
    within_walk = (waits.gone_s <= connections.walk_s(interchanges.conditions)) & ~connections.is_walk_stated
    through_lateness = (waits.call_no >= 0) & (waits.miss_share > 0)
    return int((usual & (within_walk | through_lateness)).sum()), int(usual.sum())


def _walk(project: Project, meetings: Sequence[Meeting]) -> Check:
    changing = {
        meeting.terminal_id for meeting in meetings if meeting.direction != "walk_in" and not meeting.is_walk_stated
    }
    guessed = [
        terminal.name or terminal.id
        for terminal in project.config.terminals
        if terminal.id in changing
        and ("transfer_minutes" not in terminal.model_fields_set or project.guessed.has_walk(terminal))
    ]
    if not guessed:
        return passed("walk", "the config or the feed gives the walk at every terminal")
    return failed(
        "walk",
        f"the walk at {some_of(guessed, 3)} is our guess",
        "Time the walk between the platforms, set it as `transfer_minutes`, and remove any `# guess` comment from it.",
    )


def _unrecorded_sources(interchanges: Interchanges, day_type: str, *, feeders_only: bool) -> set[str]:
    calls = (interchanges.connections.feeder_calls[no] for no in np.unique(interchanges.connections.feeder_no))
    names = {
        late_source(interchanges.network, call)
        for call in calls
        if call.day_type == day_type and (call.direction == "from_feeder" or not feeders_only)
    }
    return {name for name in names if name and len(interchanges.records.lateness.get(name, ())) < ENOUGH_RECORDS}


def _lateness(interchanges: Interchanges, day_type: str) -> Check:
    unrecorded = _unrecorded_sources(interchanges, day_type, feeders_only=False)
    sources = [each for each in interchanges.network.config.sources if each.name in unrecorded]
    if not (guessed := [source for source in sources if source.late_minutes is None]):
        return passed("lateness", "the lateness is recorded, or the config gives it")
    names = " and ".join(f'"{source.name}"' for source in guessed)
    return failed(
        "lateness",
        f"the lateness of {names}, 0 to {guessed[0].assumed_late_minutes} minutes, is our default",
        "Set `late_minutes` on the source from what you know of it, or add a source of recorded lateness.",
    )


def _recorded_days(interchanges: Interchanges, is_backtested: bool) -> Iterator[Check]:
    if interchanges.records.dates:
        if is_backtested:
            yield passed("recorded_days", "the gain is measured on recorded days that the fit did not see")
        else:
            yield failed(
                "recorded_days",
                "it is measured on the records that it was fitted to, since they have too few days to hold any back",
                f"Add more days of records. Each day type needs {LEAST_FIT_DAYS} to fit, and {LEAST_SCORED_DAYS} in "
                "its `scored_share`.",
            )


def _seats(scored: ScoredConnections, day_type: str) -> Iterator[Check]:
    """Whether riders whom the shifts bring together still fit, where both riders and capacities are known."""
    interchanges, network = scored.interchanges, scored.interchanges.network
    terminals = {terminal.id: terminal for terminal in network.config.terminals}
    places = {
        (each.terminal_id, each.route_id) for each in interchanges.connections.meetings if each.day_type == day_type
    }
    seats = {
        (terminal_id, route_id): line_keys(terminals[terminal_id], network.own.schedule.route(route_id)).capacity
        or np.inf
        for terminal_id, route_id in places
    }
    if np.isinf([*seats.values()]).all() or np.isnan(interchanges.conditions.riders).all():
        return
    before, after = (_loads(interchanges, scored.timetables[name], day_type) for name in (CURRENT, PROPOSED))
    too_full = (
        call.trip_no
        for call, riders in after.items()
        if riders > max(seats[call.terminal_id, network.trips[call.trip_no].route_id], before.get(call, 0)) + 1e-6
    )
    if trip_ids := sorted({network.trips[number].id for number in too_full}):
        yield failed(
            "seats",
            f"more riders than fit would change to or from trip {some_of(trip_ids, 3)}",
            "Run a larger vehicle on it, or put it and its neighbours in `hold_trips`.",
        )
    else:
        yield passed("seats", "no trip gets more riders at a terminal than it has room for, unless it does today")


class _OwnCall(NamedTuple):
    terminal_id: str
    direction: Direction
    trip_no: int
    today_s: float


def _loads(interchanges: Interchanges, timetable: ScoredTimetable, day_type: str) -> dict[_OwnCall, float]:
    """For each of our calls, the mean riders from or to all the feeders who take it when all is on time."""
    connections, calls, waits = interchanges.connections, timetable.calls, timetable.waits
    is_counted = (waits.call_no >= 0) & ~np.isnan(interchanges.conditions.riders[connections.feeder_no])
    today_s = calls.time_s - (0 if calls.shifts_min is None else 60 * calls.shifts_min[calls.trip_no])
    days_run = interchanges.network.days_by_day_type[day_type]
    loads = defaultdict[_OwnCall, float](float)
    for no in np.flatnonzero(is_counted & interchanges.on_day_type(day_type)):
        meeting, call_no = connections.meetings[connections.meeting_no[no]], waits.call_no[no]
        if (trip_no := int(calls.trip_no[call_no])) != NO_TRIP:
            call = _OwnCall(meeting.terminal_id, meeting.direction, trip_no, round(today_s[call_no]))
            loads[call] += waits.riders[no] * connections.days[no] / max(days_run[trip_no], connections.days[no])
    return dict(loads)
