"""Rows of today's timetable and the best few changes to it.

Each public function is named after the table that it fills.
"""

from collections.abc import Iterator

from sop_core.evaluation.verdict.judge import ON_PAPER
from sop_core.planning.region.plan import each_proposal
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row, Rows


def current_timetables(rebuild: Rebuild) -> Iterator[Rows]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        for line_id, times_s in proposal.current.items():
            key = {"terminal_id": terminal.id, "line_id": line_id, "day_type": day_type}
            yield Rows({**key, "compared_since": proposal.current_since.get(line_id)}, {"departure_s": times_s})


def best_changes(rebuild: Rebuild) -> Iterator[Row]:
    doubted = {
        (line.terminal_id, line.line_id, day_type)
        for day_type, judged in rebuild.verdicts.items()
        for line in judged.lines
        if any(check.outcome == "failed" for check in line.judgement.checks)
    }
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        # A proposal that gains nothing has no check for its doubts, but they hold for a part of it that does.
        checked = {
            (line.line_id, check.name)
            for line in rebuild.verdicts[day_type].lines
            for check in (line.judgement.checks if line.terminal_id == terminal.id else ())
        }
        assumed = {(line.id, name) for line in terminal.lines for name in line.assume}
        unchecked = (each for each in proposal.doubts if (each.line_id, each.check) not in checked | assumed)
        doubted |= {(terminal.id, each.line_id, day_type) for each in unchecked if each.matters}
        for each in sorted(proposal.changes, key=lambda each: (each.line_id, len(each.moves))):
            is_doubted = each.finding == "beyond chance" and (terminal.id, each.line_id, day_type) in doubted
            yield {
                "terminal_id": terminal.id,
                "line_id": each.line_id,
                "day_type": day_type,
                "moves": len(each.moves),
                "test_days": each.test_days,
                **dict(zip(("cost_gain", "cost_gain_low", "cost_gain_high"), each.cost_gain, strict=True)),
                "wait_gain_min": each.wait_gain_min,
                "fewer_unserved": each.fewer_unserved,
                "share_of_gain_pct": each.share_of_gain and 100 * each.share_of_gain,
                "finding": ON_PAPER if is_doubted else each.finding,
                "changes": "; ".join(map(str, each.moves)),
            }


def best_moves(rebuild: Rebuild) -> Iterator[Row]:
    for terminal, day_type, proposal in each_proposal(rebuild.plan):
        longest = {each.line_id: each.moves for each in proposal.changes}  # a line's last has all its moves
        for line_id, moves in sorted(longest.items()):
            key = {"terminal_id": terminal.id, "line_id": line_id, "day_type": day_type}
            for number, move in enumerate(moves, start=1):
                yield {**key, "move": number, "action": move.action, **move._asdict()}


TABLES = (current_timetables, best_changes, best_moves)
