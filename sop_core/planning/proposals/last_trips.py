"""How long each line's last departure waits for a late feeder, and how often it will still be missed."""

from collections.abc import Sequence

import numpy as np

from sop_core.config.by_time import unserved_price, values_at
from sop_core.config.terminal import Terminal
from sop_core.planning.demand.feeder_demand import has_own_stranded_price
from sop_core.planning.results import LastTrip
from sop_core.transit.days import Day
from sop_core.transit.feeders import STRANDED_HOURS, FeederForecast
from sop_core.transit.timetable import Timetable

_LEAST_MET_SHARE = 0.1  # of the days; a judgement of when a departure is meant for a feeder at all


def last_trips(
    terminal: Terminal, forecast: FeederForecast | None, days: Sequence[Day], timetable: Timetable
) -> dict[str, LastTrip]:
    """By line. A line is left out if its last departure is later than any feeder could be, as for other passengers."""
    if forecast is None:
        return {}
    by_time = {feeder.ready_s: feeder for day in days for feeder in day.feeder_calls}  # each as it last ran
    latest_first = [(ready_s, forecast.whole_lateness(by_time[ready_s])) for ready_s in sorted(by_time, reverse=True)]
    has_own_price, trips = has_own_stranded_price(terminal), {}
    for line in (line for line in terminal.lines if timetable[line.id]):
        last_s = timetable[line.id][-1]
        met = ((due_s, late) for due_s, late in latest_first if due_s + late.quantile_s(_LEAST_MET_SHARE) <= last_s)
        ready_s, lateness = next(met, (0.0, None))
        if lateness is None or last_s >= ready_s + lateness.late_s[-1] + terminal.slot_s:
            continue
        hour_price = float(values_at(terminal, line, "wait_cost_per_hour", np.array([float(last_s)]))[0])
        trips[line.id] = LastTrip(
            ready_s,
            (last_s - ready_s) / 60,
            lateness.share_later_than(last_s - ready_s),
            unserved_price(terminal, line) if has_own_price else STRANDED_HOURS * hour_price,
            is_price_assumed=not has_own_price,
        )
    return trips
