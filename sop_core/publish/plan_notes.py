"""Notes on the proposals, and on how far their comparison with today can be trusted."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from sop_core.config.terminal import Line, Terminal
from sop_core.errors import some_of
from sop_core.evaluation.backtest.comparison import Pair, day_pairs
from sop_core.evaluation.queues.rules import broken_max_wait
from sop_core.evaluation.verdict.judge import KEEP_CURRENT
from sop_core.notes import Level, Note
from sop_core.planning.region.idle_limits import idle_total
from sop_core.planning.region.plan import each_proposal
from sop_core.planning.results import FitResult, Proposal
from sop_core.publish.advice import Rebuild
from sop_core.publish.history_notes import history_notes
from sop_core.transit.clock import format_clock
from sop_core.transit.feeders import STRANDED_HOURS

# The first four have warnings of their own. The last is no fault of the data, and stands beside the gain.
_NOT_WARNED = ("prices", "empty_hours", "runnable", "feed", "rest_of_line")
# Judgements of what is worth a planner's attention. They change no result.
_NOTABLE_SHARE = 0.1  # of a gain
_NOTABLE_UNSERVED = 0.005  # of the passengers


def plan_notes(rebuild: Rebuild) -> Iterator[Note]:
    yield from history_notes(rebuild)
    keeping = {
        (line.terminal_id, line.line_id, day_type)
        for day_type, judged in rebuild.verdicts.items()
        for line in judged.lines
        if line.judgement.verdict == KEEP_CURRENT
    }
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        messages = list(proposal.final.notes)
        pairs = day_pairs(proposal.scores, "scored")
        for line in terminal.lines:
            messages += _comparison_faults(terminal, line, proposal, list(pairs[line.id].values()))
            messages += _long_waits(line, proposal)
            if (terminal.id, line.id, day_type) in keeping and (rules := proposal.broken_by_current.get(line.id)):
                messages.append(
                    f'Today\'s timetable of line "{line.id}" breaks {" and ".join(rules)}. The verdict compares costs '
                    "alone, so keeping it may not be an option."
                )
        yield from (Note("warning", f"{day_type}: {message}", None, terminal.id) for message in messages)
        for line in terminal.lines:
            for message in _how_made(line, proposal.final):
                yield Note("assumption", f"{day_type}: {message}", None, terminal.id)
    yield from _check_notes(rebuild)
    for day_type in rebuild.plan.allotments:
        yield from _budget_notes(rebuild, day_type)


def _how_made(line: Line, final: FitResult) -> Iterator[str]:
    """What a planner should know of a line's method, and of its last trip."""
    if rule := final.rules_used.get(line.id):
        yield (
            f'The proposal for line "{line.id}" follows the simple rule {rule}. It keeps the line\'s rules, and did '
            "better than a fit when both were made from the earlier days and tried on the later ones."
        )
    if trip := final.last_trips.get(line.id):
        price = f"{trip.stranded_price:,.6g}"
        decided = (
            f"A stranded rider is taken to cost {price}, as {STRANDED_HOURS} hours of waiting do. Set unserved_cost to "
            "wait longer or less."
            if trip.is_price_assumed
            else f"That follows from unserved_cost = {price}."
        )
        yield (
            f'The last trip of line "{line.id}" leaves at {format_clock(final.proposed[line.id][-1])}. The riders of '
            f"its last feeder are due at {format_clock(trip.feeder_ready_s)}, and are expected to miss it on "
            f"{trip.missed_share:.1%} of days. {decided}"
        )


def _check_notes(rebuild: Rebuild) -> Iterator[Note]:
    """What the checks found in the data. A planner should know of it whatever the verdict is."""
    doubted = {
        (terminal.id, doubt.line_id, day_type, doubt.check)
        for terminal, day_type, proposal in each_proposal(rebuild.plan)
        for doubt in proposal.doubts
    }
    for day_type, judged in rebuild.verdicts.items():
        for line in judged.lines:
            for check in line.judgement.checks:
                is_doubted = (line.terminal_id, line.line_id, day_type, check.name) in doubted
                if check.name == "season" and rebuild.plan.histories[line.terminal_id, day_type].fall:
                    continue  # the terminal has a warning of its own
                if check.outcome == "failed" and check.name not in _NOT_WARNED:
                    message = f'{day_type}: On line "{line.line_id}", {check.detail}. {check.remedy}'
                    yield Note("warning", message, None, line.terminal_id)
                elif check.outcome == "assumed" or (is_doubted and check.outcome == "passed"):
                    level: Level = (
                        "warning" if (check.name, check.outcome) == ("timed_riders", "passed") else "assumption"
                    )
                    vouched = " The config vouches for it." if check.outcome == "assumed" else ""
                    message = f'{day_type}: On line "{line.line_id}", {check.detail}.{vouched}'
                    yield Note(level, message, None, line.terminal_id)


def _comparison_faults(terminal: Terminal, line: Line, proposal: Proposal, pairs: Sequence[Pair]) -> Iterator[str]:
    if dates := proposal.partly_recorded.get(line.id):
        yield f'Many departures of line "{line.id}" are missing on {some_of(dates)}, so it is not compared then.'
    if not pairs:
        return
    gain = fmean(pair.cost_gain for pair in pairs)
    if (opening := fmean(pair.opening_cost for pair in pairs)) > max(_NOTABLE_SHARE * abs(gain), 1e-6):
        yield (
            f'The proposal for line "{line.id}" starts later than today. That costs those who come before the window '
            f"opens {opening:,.0f} a day, which the saving leaves out. Open the window earlier, or set "
            "keep_span = true."
        )
    unserved = fmean(pair.current.unserved - pair.proposed.unserved for pair in pairs)
    if unserved > max(_NOTABLE_UNSERVED * fmean(pair.current.passengers for pair in pairs), 1e-6):
        yield (
            f'Today\'s timetable of line "{line.id}" strands {unserved:,.1f} passengers a day whom the proposal '
            f"carries. They count as waiting until {format_clock(terminal.window[1])}, so the saving and the verdict "
            "rest on them. Check that today's times are complete and `capacity` is right, or end the window earlier."
        )


def _long_waits(line: Line, proposal: Proposal) -> Iterator[str]:
    """A warning on waits past the maximum. A timetable can keep one only for the passengers that it was fitted to."""
    tested = (line.id, "proposed", "scored")
    waits = [each.kpis.max_wait_min for each in proposal.scores if (each.line_id, each.timetable, each.basis) == tested]
    if over := [wait for wait in waits if broken_max_wait(line, wait)]:
        yield (
            f'On {len(over)} of {len(waits)} unseen days, someone on line "{line.id}" waited past max_wait_minutes, '
            f"for up to {max(over):.0f} minutes."
        )


def _budget_notes(rebuild: Rebuild, day_type: str) -> Iterator[Note]:
    total = rebuild.plan.allotments[day_type].total
    proposals = [(terminal, each) for terminal, name, each in each_proposal(rebuild.plan) if name == day_type]
    yield from (Note("warning", message) for message in idle_total(rebuild.plan, day_type))
    today = np.zeros(2)
    for terminal, proposal in proposals:
        if rebuild.plan.share((terminal.id, day_type), "final").is_settled:
            message = f"Its lines give way to each other, so its part of the {day_type} budget is not proved the best."
            yield Note("assumption", message, None, terminal.id)
        for pairs in day_pairs(proposal.scores, "scored").values():
            today += np.median([(each.current.departures, each.current.operating_cost) for each in pairs.values()], 0)
    key, used = ("budget", today[1]) if total.is_money else ("departures", today[0])
    if used > total.amount + 0.5:
        yield Note(
            "warning",
            f"Today's {day_type} timetables use {used:,.0f}, over [region] {key} = {total.amount:,.0f}. The verdict "
            "compares costs alone, so keeping them may not be an option.",
        )
