"""The table and the notes of the connections that a feeder's new times break."""

from collections.abc import Iterator, Sequence
from datetime import date

from sop_core.errors import plural, some_of
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.model import clock_sign
from sop_core.evaluation.connections.moved_calls import BrokenConnection
from sop_core.evaluation.feeds.network import Network
from sop_core.notes import Note
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.frames import Row
from sop_core.transit.clock import format_clock


def broken_connections(advice: Advice) -> Iterator[Row]:
    if advice.connections is None:
        return
    network = advice.connections.interchanges.network
    retiming = advice.details if isinstance(advice.details, Retiming) else None
    for changes_on, broken in advice.feeder_changes:
        for each, dates in broken.items():
            call, shift_s = each.call, retiming.shifts_s.get(each.trip_id, 0) if retiming else None
            yield {
                "changes_on": changes_on,
                **{name: getattr(call, name) for name in ("day_type", "terminal_id", "direction")},
                "line_id": each.line_id,
                "route_name": _route_name(network, each),
                "trip_id": each.trip_id or None,
                "trip_s": each.trip_s,
                "source": call.source,
                "feeder_name": each.feeder_name,
                "feeder_trip_id": call.trip_id,
                "feeder_before_s": each.before_s,
                "feeder_s": call.time_s,
                "spare_before_min": each.spare_before_s / 60,
                "spare_min": each.spare_s / 60,
                "needed_spare_min": each.needed_s / 60,
                "proposed_spare_min": None
                if shift_s is None
                else (each.spare_s + clock_sign(call.direction) * shift_s) / 60,
                "is_mended": each.is_mended_by(retiming.shifts_s) if retiming else None,
                "left_because": retiming.plan.unmended.get(each) if retiming else None,
                "days": len(dates),
                "first_date": dates[0],
            }


def feeder_change_notes(
    network: Network, changes: Sequence[FeederChange], retiming: Retiming | None = None
) -> Iterator[Note]:
    """A warning for each change, which brings it into the digest on the night that finds it."""
    last_planned = max(network.all_planned_dates, default=date.min)
    for changes_on, broken in changes:
        first, count = min(dates[0] for dates in broken.values()), len(broken)
        works = "worked before" if changes_on <= network.today <= last_planned else f"work{'s' * (count == 1)} today"
        sources = some_of(sorted({f'"{each.call.source}"' for each in broken}))
        sentences = [
            f"The times of {sources} change: from {first}, {plural(count, 'connection')} that {works} "
            f"{'is' if count == 1 else 'are'} missed."
        ]
        if usually := sum(each.spare_s >= 0 for each in broken):
            sentences.append(f"Of these, {usually:,} can still be made on schedule, but not with the usual lateness.")
        worst = min(broken, key=lambda each: (-len(broken[each]), each.spare_s))
        sentences.append(f"{'It is' if count == 1 else 'One is'} {_in_words(network, worst)}.")
        yield Note("warning", " ".join([*sentences, *_what_to_do(network, list(broken), retiming)]))


def _what_to_do(network: Network, broken: Sequence[BrokenConnection], retiming: Retiming | None) -> Iterator[str]:
    is_repair = network.config.limits.objective == "repair"
    if retiming:
        mended, moved = sum(each.is_mended_by(retiming.shifts_s) for each in broken), len(retiming.shifts_s)
        yield f"The {'repair' if is_repair else 'proposal'} mends {mended:,}, and moves {moved:,} trip(s)."
    if not is_repair:
        yield 'To mend only these with the fewest moves, set objective = "repair" in [retime].'
    elif retiming and retiming.plan.unmended:
        yield "Open the table broken_connections, which says what holds each of the others."


def _route_name(network: Network, broken: BrokenConnection) -> str:
    return network.own.schedule.route(broken.route_id).name


def _in_words(network: Network, broken: BrokenConnection) -> str:
    call = broken.call
    terminal = next(each.name or each.id for each in network.config.terminals if each.id == call.terminal_id)
    ours = f"the {format_clock(broken.trip_s)} of route {_route_name(network, broken)}"
    theirs = f"the {format_clock(call.time_s)} of {broken.feeder_name}, which was at {format_clock(broken.before_s)}"
    way = f"to {ours} from {theirs}" if call.direction == "from_feeder" else f"from {ours} to {theirs}"
    return f"at {terminal}, {way}"
