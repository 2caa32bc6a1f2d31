"""Keeps the published proposal until a new one is better beyond chance.

Many timetables cost nearly the same, and each night's fit picks another of them. A new fit also flatters itself on the
days that it has seen. So it must win on days that neither timetable was fitted to.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from statistics import fmean
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.config.source import LOCATION_KEYS
from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.comparison import mean_interval
from sop_core.evaluation.backtest.scoring import PlayedDay, play_timetable
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.fingerprints import digest
from sop_core.planning.proposals.fitting import Fit
from sop_core.planning.proposals.model import TerminalModel
from sop_core.planning.results import LinePlan, Standing, timetable_of
from sop_core.solver import Window
from sop_core.transit.timetable import Timetable

# Judgements. "Night after night" in docs/methods/benchmarks/verdicts.md says how often a proposal then changes.
_LEAST_GAIN_SHARE = 0.01  # of the cost; less is not worth a new timetable
_PLAIN_GAIN_SHARE = 0.1  # of the cost; more than a fit gains by flattering itself
_LEAST_NEW_DAYS = 6  # every other one is held back, and an interval on fewer than three tells little
_MOST_NEW_DAYS = 24  # so that a long steady past does not hide a recent change

# Keys that decide no departure, or that change as a matter of course while a proposal stands.
_NOT_FITTED = {"name", "current", "assume", "coordinates", "destination_name", "destination_coordinates", "route_type"}


class Incumbent(NamedTuple):
    """The published proposal of a terminal and day type, with its record."""

    timetable: Timetable
    standing: Standing
    rules_used: Mapping[str, str] = {}  # by line: the simple rule that made it


def settings_hash(config: Config, terminal: Terminal) -> str:
    """A digest of the settings that a terminal's proposal depends on. A proposal stands only while they do."""
    parts = [
        terminal.model_dump_json(exclude={*_NOT_FITTED, "lines"}, exclude_defaults=True),
        *(line.model_dump_json(exclude=_NOT_FITTED, exclude_defaults=True) for line in terminal.lines),
        config.planning.model_dump_json(exclude={"time_limit_seconds"}, exclude_defaults=True),
        config.calendar.model_dump_json(exclude={"last_date"}, exclude_defaults=True),
        config.region.model_dump_json(exclude_defaults=True),
        *(
            source.model_dump_json(exclude={*LOCATION_KEYS, "silent_after_days"}, exclude_defaults=True)
            for source in config.sources
            if source.role != "departures"
        ),
    ]
    return digest(parts, 0.0)  # the form that published proposals have, so that they stand after an upgrade


def reason_to_drop(
    incumbent: Incumbent, settings: str, days: Sequence[PlayedDay], changed_on: date | None
) -> str | None:
    """Why the published proposal no longer answers the question, however well it does."""
    if incumbent.standing.settings_hash != settings:
        return "the config changed"
    if days[-1].day.service_date < incumbent.standing.since:
        return "days that it was fitted to are gone"
    if changed_on and changed_on > incumbent.standing.since:
        return f"the arrival times changed on {changed_on}"
    return None


def held_plans(model: TerminalModel, fit: Fit, timetable: Timetable) -> dict[str, LinePlan] | None:
    """The timetable as plans of the fit's problem, with the fit's bound. None if it no longer keeps the rules."""
    forced = []
    for line, rules in zip(model.terminal.lines, fit.problem.rules, strict=True):
        counts = Counter(model.times_s.searchsorted(timetable[line.id]).tolist())
        together = tuple(Window(slot, slot, count, count) for slot, count in counts.items() if count > 1)
        closed = tuple(slot for slot in range(len(model.times_s)) if slot not in counts)
        held = replace(rules, required=tuple(counts), forbidden=closed, departures=counts.total(), repeats=())
        forced.append(replace(held, windows=rules.windows + together))
    plans = model.solve(fit.problem.demand, forced)
    if timetable_of(plans) != timetable:
        return None
    return {
        line_id: best._replace(
            status=best.status if plans[line_id].cost <= best.cost * (1 + 1e-9) else "feasible",
            cost=plans[line_id].cost,
            bound=min(best.bound, plans[line_id].cost),
            departures_s=plans[line_id].departures_s,
        )
        for line_id, best in fit.plans.items()
    }


def reason_to_replace(
    simulator: Simulator,
    incumbent: Incumbent,
    fresh: Timetable,
    days: Sequence[PlayedDay],
    fit_to: Callable[[Sequence[PlayedDay]], Timetable],
) -> str | None:
    """Why the fresh timetable is better beyond chance, if it is. `fit_to` fits another to some of the days."""

    def costs(timetable: Timetable, days: Sequence[PlayedDay]) -> list[float]:
        return [sum(each.kpis.total_cost for each in day if each) for day in play_timetable(simulator, timetable, days)]

    def clear_gain(timetable: Timetable, days: Sequence[PlayedDay], least_share: float) -> float | None:
        old, new = costs(incumbent.timetable, days), costs(timetable, days)
        gain = mean_interval([before - after for before, after in zip(old, new, strict=True)])
        return gain.mean / fmean(old) if gain.mean > least_share * fmean(old) and not gain.low <= 0 else None

    if share := clear_gain(fresh, days, _PLAIN_GAIN_SHARE):
        return f"a new timetable cost {share:.0%} less over the whole history"
    new_days = [day for day in days if day.day.service_date > incumbent.standing.since][-_MOST_NEW_DAYS:]
    if len(new_days) < _LEAST_NEW_DAYS or not clear_gain(fresh, new_days, _LEAST_GAIN_SHARE):
        return None
    held_back = new_days[::-2][::-1]
    dates = {day.day.service_date for day in held_back}
    refitted = fit_to([day for day in days if day.day.service_date not in dates])
    if share := clear_gain(refitted, held_back, _LEAST_GAIN_SHARE):
        return f"a new timetable cost {share:.0%} less on {len(held_back)} days that neither had seen"
    return None
