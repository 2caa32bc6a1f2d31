"""Notes on what a proposal keeps of today's service, and what it takes away."""

from collections.abc import Iterator

from sop_core.notes import Note
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.workings.breaks import LostBreaks, lost_breaks, work_in_blocks, work_in_turn
from sop_core.publish.advice import Rebuild


def service_notes(rebuild: Rebuild) -> Iterator[Note]:
    # Today's blocks are the best evidence of its breaks. Without a feed, the round trip gives each vehicle's work.
    in_feed = {
        (line.terminal_id, line.line_id, day_type): [work_in_blocks(pool, line) for pool in (day.current, day.proposed)]
        for (line, day_type), day in rebuild.workings.usual_days.items()
        if day.current and line in day.current.lines
    }
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line in terminal.lines:
            if line.keep_span and not proposal.current.get(line.id):
                message = f'keep_span does nothing for line "{line.id}" until today\'s timetable is known.'
                yield Note("assumption", f"{day_type}: {message}", None, terminal.id)
            work = in_feed.get((terminal.id, line.id, day_type))
            if not work and line.round_trip_minutes:
                work = [work_in_turn(terminal, each, line.id) for each in (proposal.current, proposal.final.proposed)]
            if work and (lost := lost_breaks(*work)):
                yield Note("warning", f"{day_type}: {_in_words(line.id, lost)}", None, terminal.id)


def _in_words(line_id: str, lost: LostBreaks) -> str:
    return (
        f'The proposal for line "{line_id}" takes away drivers\' breaks. Today no vehicle works for over '
        f"{lost.today_s / 3600:.1f} hours without a pause of {lost.break_s / 60:.0f} minutes, and in the proposal one "
        f"works for {lost.proposed_s / 3600:.1f}. Unless drivers change over, put the slots of the departures "
        "around each break in `required`, or set `fleet` with a longer round_trip_minutes."
    )
