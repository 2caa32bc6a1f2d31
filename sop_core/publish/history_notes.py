"""Notes on the days that the proposals learn from, and on those that they do not."""

from collections.abc import Iterator, Mapping
from datetime import date
from statistics import median

from sop_core.config.day_types import day_in_words
from sop_core.errors import some_of
from sop_core.evaluation.verdict.line_checks import hours_without_passengers, in_words
from sop_core.notes import Note
from sop_core.planning.demand.history import History
from sop_core.publish.advice import Rebuild
from sop_core.transit.days import DaySummary, comparable, is_counted_along_line

_LEVEL_SHIFT = 0.3  # of the passengers; a judgement of what is worth a planner's attention


def history_notes(rebuild: Rebuild) -> Iterator[Note]:
    for (terminal_id, day_type), history in rebuild.plan.histories.items():
        days = {day: rebuild.summaries[terminal_id][day] for day in (*history.fitted, *history.final)}
        messages = (*_on_odd_days(history, day_type), *_on_passengers(history, day_type, days))
        yield from (Note("warning", message, None, terminal_id) for message in messages)


def _on_odd_days(history: History, day_type: str) -> Iterator[str]:
    if fall := history.fall:
        side = "since" if history.final and history.final[0] < fall.since else "before"
        yield f"{day_type.capitalize()} {fall.finding}. The days {side} the fall are not learnt from. {fall.remedy}"
    if history.changed_on:
        yield (
            f"The {day_type} arrival times changed on {history.changed_on}, so no earlier day is fitted or scored. "
            "Check that today's timetable is the one that runs since then."
        )
    if history.broken:
        yield (
            f"Left out of the {day_type} fit as broken or partial: {some_of(history.broken)}. See history. If such a "
            "day was real, [calendar] include brings it back."
        )
    if history.crowds:
        yield (
            f"A crowd far above the usual came on {some_of(history.crowds)}, as after a match. The {day_type} "
            "timetable is fitted to those days too. If they get service of their own, give them a day type with "
            "`dates`, or list them in [calendar] exclude."
        )
    if not history.final:
        yield f"No {day_in_words(day_type)} is left to learn from, so none is proposed."


def _on_passengers(history: History, day_type: str, days: Mapping[date, DaySummary]) -> Iterator[str]:
    counted = comparable(days)
    if hours := hours_without_passengers([counted[day] for day in history.final if day in counted]):
        yield (
            f"On a {day_in_words(day_type)}, the hours from {in_words(hours)} have records, but never a passenger. If "
            "that is a fault of the counters, the proposal leaves them short. Set max_headway_minutes to bound the gap."
        )
    ordinary = {day: summary.passengers for day, summary in counted.items() if day not in history.crowds}
    early, late = ([ordinary[day] for day in own if day in ordinary] for own in (history.fitted, history.scored))
    if early and len(late) > 1 and median(early) and abs(median(late) / median(early) - 1) > _LEVEL_SHIFT:
        where = "along the whole line" if is_counted_along_line(days.values()) else "at the terminal"
        yield (
            f"A {day_in_words(day_type)} had {median(early):,.0f} passengers on the earlier days and "
            f"{median(late):,.0f} on the later ones, {where}. If that lasts, set [calendar] first_date so that the fit "
            "forgets the earlier level. If it is a season, give it a day type with `dates`."
        )
