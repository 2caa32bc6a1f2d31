"""Which days a proposal learns from, and which are held back to score it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from sop_core.config.links import linked_groups
from sop_core.config.schema import Config
from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.falls import Fall, lasting_fall
from sop_core.evaluation.backtest.hold_out import HoldOut
from sop_core.planning.demand.screening import days_with_crowds, unsound_days
from sop_core.transit.days import DaySource, DaySummary, comes_from_a_timetable, comparable
from sop_core.transit.timetable import PlanKey


@dataclass(frozen=True)
class History:
    """The recent days of one terminal and day type, oldest first."""

    final: list[date]  # what the proposal is fitted to; with none there is no proposal
    fitted: list[date]  # what the backtest's timetable is fitted to
    scored: list[date]
    left_out: dict[date, str]
    changed_on: date | None = None  # the first day of a new pattern of arrivals; the days before it are left out
    rescheduled_on: date | None = None  # the same for arrivals from a timetable, however long before the recent days
    broken: list[date] = field(default_factory=list)  # those that are left out for a fault of their own
    crowds: list[date] = field(default_factory=list)  # those that stay, though they have a peak far above the usual
    fall: Fall | None = None  # the days on one side of it are left out


def choose_histories(config: Config, source: DaySource) -> dict[PlanKey, History]:
    """The history of each terminal and day type that has any days.

    Terminals that affect each other hold back the same dates, so that no scored day reaches any of their fits.
    """
    summaries = source.summaries
    by_type = _dates_by_type(config, {day for days in summaries.values() for day in days})
    every_date = {
        (terminal.id, day_type): own
        for terminal in config.terminals
        for day_type, dates in by_type.items()
        if (own := [day for day in dates if day in summaries[terminal.id]])
    }
    recent = {key: dates[-config.planning.history_days :] for key, dates in every_date.items()}
    falls = {key: _fall_within(recent[key], dates, summaries[key[0]]) for key, dates in every_date.items()}
    at_other_level = {key: _other_level(recent[key], fall, summaries[key[0]]) for key, fall in falls.items()}
    days = {
        key: {day: summaries[key[0]][day] for day in dates if day not in at_other_level[key]}
        for key, dates in recent.items()
    }
    unsound = {key: unsound_days(own, summaries[key[0]]) for key, own in days.items()}
    crowds = {key: [day for day in days_with_crowds(own) if day not in unsound[key]] for key, own in days.items()}
    # Two matches in a row are no new pattern.
    sound = {
        key: [day for day in own if day not in unsound[key] and day not in crowds[key]] for key, own in days.items()
    }
    scheduled = {key: every_date[key] for key, own in days.items() if comes_from_a_timetable(own.values())}
    found = source.pattern_changes([(key[0], dates) for key, dates in (*sound.items(), *scheduled.items())])
    changes = {key: day for key, day in zip(sound, found, strict=False) if day}
    rescheduled = dict(zip(scheduled, found[len(sound) :], strict=True))
    histories = {}
    for group in _groups(config):
        for day_type in config.calendar.names:
            keys = [key for terminal in group if (key := (terminal.id, day_type)) in days]
            # The newest change in a group leaves days to fit on both sides of the split, for all its terminals.
            first = max((changes[key] for key in keys if key in changes), default=date.min)
            dates = sorted({day for key in keys for day in days[key] if day >= first})
            held = HoldOut.of(dates[-config.planning.history_days :], config.planning.scored_share)
            for key in keys:
                history = _split(days[key], summaries[key[0]], unsound[key], changes.get(key), held.first_scored)
                histories[key] = replace(
                    history,
                    left_out=history.left_out | at_other_level[key],
                    rescheduled_on=rescheduled.get(key),
                    broken=sorted(day for day in unsound[key] if day >= changes.get(key, date.min)),
                    crowds=[day for day in crowds[key] if day in history.final],
                    fall=falls[key],
                )
    return histories


def _fall_within(recent: Sequence[date], dates: Sequence[date], summaries: Mapping[date, DaySummary]) -> Fall | None:
    """A lasting fall among the recent dates. As many older ones show whether the level before it was the usual one."""
    days = comparable({day: summaries[day] for day in dates[-2 * len(recent) :]})
    fall = lasting_fall({day: each.passengers for day, each in days.items() if not each.is_vouched_for})
    return fall if fall and fall.since > recent[0] else None


def _other_level(recent: Sequence[date], fall: Fall | None, summaries: Mapping[date, DaySummary]) -> dict[date, str]:
    """The days on the shorter side of a fall, each with its reason. No one timetable suits both levels."""
    if fall is None:
        return {}
    before, since = [day for day in recent if day < fall.since], [day for day in recent if day >= fall.since]
    side, words = (before, "before") if len(since) > len(before) else (since, "part of")
    reason = f"{words} the lasting fall in ridership since {fall.since}"
    return {day: reason for day in side if not summaries[day].is_vouched_for}


def _groups(config: Config) -> Sequence[Sequence[Terminal]]:
    has_budget = config.region.departures or config.region.budget
    return [config.terminals] if has_budget else linked_groups(config.terminals)


def _dates_by_type(config: Config, dates: Iterable[date]) -> dict[str, list[date]]:
    by_type: dict[str, list[date]] = {name: [] for name in config.calendar.names}
    for day in sorted(dates):
        if not config.calendar.excludes(day) and (day_type := config.calendar.day_type(day)):
            by_type[day_type].append(day)
    return by_type


def _split(
    summaries: Mapping[date, DaySummary],
    every_day: Mapping[date, DaySummary],
    unsound: Mapping[date, str],
    changed_on: date | None,
    first_scored: date,
) -> History:
    outdated = {
        day: f"the arrival times changed on {changed_on}" for day in summaries if day < (changed_on or date.min)
    }
    left_out = outdated | dict(unsound)
    final = [day for day in summaries if day not in left_out]
    # Judged among themselves: even which days look broken must not depend on the scored ones.
    earlier = {day: summary for day, summary in summaries.items() if day < first_scored and day not in outdated}
    broken_earlier = unsound_days(earlier, every_day, before=first_scored)
    fitted = [day for day in earlier if day not in broken_earlier]
    return History(final, fitted, [day for day in final if day >= first_scored] if fitted else [], left_out, changed_on)
