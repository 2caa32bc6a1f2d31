"""Follows each adoption over the days that have come since."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from sop_core.config.schema import Config
from sop_core.evaluation.backtest.comparison import measure_gain
from sop_core.evaluation.backtest.in_force import lists_replaced
from sop_core.evaluation.verdict.outcomes import (
    NOT_COMPARED,
    Outcome,
    TerminalDays,
    compare_with_replaced,
    judge_outcome,
    recent,
    standing_together,
)
from sop_core.planning.demand.screening import unsound_days
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import DaySource
from sop_core.transit.timetable import LineDayType

_EARLIER_DAYS = 10


def follow_adoptions(config: Config, adoptions: Sequence[Adoption], source: DaySource) -> list[Outcome]:
    """The outcome of each adoption, by terminal, line, day type and date."""
    lines = {(terminal.id, line.id) for terminal in config.terminals for line in terminal.lines}
    next_dates: dict[LineDayType, date] = {}
    batches: dict[tuple[str, date, date | None], list[Adoption]] = defaultdict(list)
    outcomes = []
    for each in sorted(adoptions, key=lambda each: each.adopted_on, reverse=True):
        superseded_on, next_dates[each.key] = next_dates.get(each.key), each.adopted_on
        if each.key[:2] not in lines or each.day_type not in config.calendar.names:
            outcomes.append(Outcome(each, superseded_on, NOT_COMPARED, "the config no longer has it"))
        elif each.replaced_s is None:
            outcomes.append(Outcome(each, superseded_on, NOT_COMPARED, "the timetable that it replaced is unknown"))
        else:
            batches[each.day_type, each.adopted_on, superseded_on].append(each)
    for (*_, superseded_on), batch in batches.items():
        outcomes += _follow(config, batch, superseded_on, adoptions, source)
    return sorted(outcomes, key=lambda each: (each.adoption.key, each.adoption.adopted_on))


def _follow(
    config: Config, batch: Sequence[Adoption], superseded_on: date | None, every: Sequence[Adoption], source: DaySource
) -> Iterator[Outcome]:
    """The outcomes of adoptions for one day type that began and ended together."""
    dates = {each.terminal_id: _dates(config, each, superseded_on, source) for each in batch}
    dates = {key: own for key, own in dates.items() if own[1]}
    found = source.days([(key, day) for key, own in dates.items() for part in own for day in part])
    days = {
        key: TerminalDays(
            [found[key, day] for day in earlier],
            [found[key, day] for day in since],
            [each for each in every if (each.terminal_id, each.day_type) == (key, batch[0].day_type)],
        )
        for key, (earlier, since) in dates.items()
    }
    pairs = compare_with_replaced(config.terminals, batch, days)
    for group in standing_together(config, batch):
        lines = [pairs.get(each.key[:2], {}) for each in group]
        finding, detail = judge_outcome(group, lines)
        for each, own in zip(group, lines, strict=True):
            is_unlisted = not superseded_on and each.terminal_id in days and _is_unlisted(config, each, days)
            gains = measure_gain([own]), measure_gain([recent(own)])
            yield Outcome(each, superseded_on, finding, detail, *gains, is_unlisted)


def _dates(
    config: Config, adoption: Adoption, superseded_on: date | None, source: DaySource
) -> tuple[list[date], list[date]]:
    """Some sound days before the adoption, and the latest since that its fit never saw.

    A day on which the pattern of arrivals had changed counts, since that is what an outcome must show.
    """
    calendar, summaries = config.calendar, source.summaries[adoption.terminal_id]
    same_type = [day for day in sorted(summaries) if calendar.day_type(day) == adoption.day_type]
    usable = [day for day in same_type if day < (superseded_on or date.max) and not calendar.excludes(day)]
    earlier = [day for day in usable if day < adoption.adopted_on][-_EARLIER_DAYS:]
    since = [day for day in usable if day >= adoption.adopted_on and day > adoption.fitted_until]
    since = since[-config.planning.history_days :]
    unsound = unsound_days({day: summaries[day] for day in earlier + since}, summaries) if since else {}
    return [day for day in earlier if day not in unsound], [day for day in since if day not in unsound]


def _is_unlisted(config: Config, adoption: Adoption, days: dict[str, TerminalDays]) -> bool:
    """Whether today's timetable, on the latest day, is more like the replaced one than the adopted."""
    terminal = next(each for each in config.terminals if each.id == adoption.terminal_id)
    line_no = [line.id for line in terminal.lines].index(adoption.line_id)
    listed_s = days[terminal.id].since[-1].current_s[line_no]
    return listed_s is not None and lists_replaced(terminal, adoption, listed_s)
