"""Which terminals feed which."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

from sop_core.config.terminal import Line, Terminal


def feeders(terminals: Sequence[Terminal], terminal_id: str) -> list[tuple[Terminal, Line]]:
    """The lines that feed a terminal, each with the terminal that it leaves from."""
    return [
        (terminal, line)
        for terminal in terminals
        for line in terminal.lines
        if line.feeds and line.feeds.terminal == terminal_id
    ]


def upstream_first(terminals: Sequence[Terminal]) -> list[list[Terminal]]:
    """Rounds of terminals, each fed only from earlier rounds. Raises `graphlib.CycleError`."""
    order = TopologicalSorter({each.id: [source.id for source, _ in feeders(terminals, each.id)] for each in terminals})
    order.prepare()
    rounds = []
    while ready := order.get_ready():
        rounds.append([terminal for terminal in terminals if terminal.id in ready])
        order.done(*ready)
    return rounds


def linked_groups(terminals: Sequence[Terminal]) -> list[list[Terminal]]:
    """The terminals, split into groups with no link between them."""
    group_of = {terminal.id: terminal.id for terminal in terminals}
    for terminal in terminals:
        for source, _ in feeders(terminals, terminal.id):
            merged, kept = group_of[source.id], group_of[terminal.id]
            group_of = {member: kept if group == merged else group for member, group in group_of.items()}
    return [[each for each in terminals if group_of[each.id] == group] for group in dict.fromkeys(group_of.values())]
