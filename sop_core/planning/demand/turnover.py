"""How many riders one place carries on a departure, since those who alight make room for others.

The solver's model has one queue and one capacity. With riders along the line, it is given all of them as that queue,
and a capacity that is the vehicle's times this turnover. That is the one approximation in the fit: the simulation
applies the true capacity to every section.
"""

from collections.abc import Sequence

import numpy as np

from sop_core.config.by_time import slot_times_s
from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues import pieces
from sop_core.evaluation.queues.along_line import section_flows
from sop_core.evaluation.queues.boarding import NEGLIGIBLE
from sop_core.evaluation.queues.streams import split_passengers
from sop_core.evaluation.queues.timeline import Timeline, ready_by
from sop_core.transit.days import Floats

# A departure's riders are taken to be like those of so long before it. A judgement: about one headway. The note on
# capacity in `whole_line/following.py` gives it in words.
_SPAN_S = 1200
_MOST_TURNOVER = 1000.0  # stands for no limit, where nobody is known to take up a place


def turnover(terminal: Terminal, timelines: Sequence[Timeline]) -> dict[int, Floats]:
    """By line number, for each slot: all the riders over those on the busiest section. Only lines with later riders."""
    line_nos = sorted({no for timeline in timelines for no in timeline.later})
    if not line_nos:
        return {}
    times_s, parts = slot_times_s(terminal), split_passengers(terminal).line_parts
    steps = max(_SPAN_S // terminal.slot_s, 1)

    def lately(ready: Floats) -> Floats:
        """From the riders who are ready by each slot, those who came in the span before it."""
        return ready - np.pad(ready, [(0, 0), (steps, 0)])[:, : len(times_s)]

    by_line = {}
    for no in line_nos:
        riders, sections = np.zeros(len(times_s)), dict[int, Floats]()
        for timeline in timelines:
            at_terminal = parts[no] @ pieces.ready_by(timeline.at_terminal, times_s)
            queues = timeline.later.get(no)
            flows = lately(section_flows(queues, at_terminal, times_s) if queues else at_terminal[np.newaxis])
            riders += lately((parts[no] @ ready_by(timeline, times_s))[np.newaxis])[0]
            # Days on which loads are known along the whole line add up section by section, and the others apart.
            sections[len(flows)] = sections.get(len(flows), 0) + flows
        busiest = sum(flows.max(axis=0) for flows in sections.values())
        ratios = (riders / np.maximum(busiest, NEGLIGIBLE)).clip(1, _MOST_TURNOVER)
        # A slot that nobody has lately come for serves those who were left waiting from before.
        last_with_riders = np.maximum.accumulate(np.where(riders > NEGLIGIBLE, np.arange(len(times_s)), 0))
        by_line[no] = ratios[last_with_riders].round(6)
    return by_line
