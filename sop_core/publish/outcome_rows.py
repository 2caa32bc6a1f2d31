"""Rows and notes about adoptions. Each function in `TABLES` is named after the table that it fills."""

from collections.abc import Iterator, Sequence

from sop_core.evaluation.verdict.outcomes import GONE, SMALLER, Outcome
from sop_core.notes import Note
from sop_core.publish.advice import Rebuild
from sop_core.publish.frames import Row

_KEY = ("terminal_id", "line_id", "day_type", "adopted_on")
SHORTFALLS = {GONE: "has gone", SMALLER: "is less than half of what was promised"}
_WAIT_COLUMNS = ("actual_wait_gain_min", "actual_wait_gain_low_min", "actual_wait_gain_high_min")
_COST_COLUMNS = ("actual_cost_gain", "actual_cost_gain_low", "actual_cost_gain_high")


def outcomes(rebuild: Rebuild) -> Iterator[Row]:
    for adoption, superseded_on, finding, detail, gain, recent_gain, _ in rebuild.outcomes:
        kept = (*_KEY, "promised_wait_gain_min", "promised_cost_gain", "verdict", "judged_as")
        actual = zip(_WAIT_COLUMNS + _COST_COLUMNS, (*gain.wait_min, *gain.cost), strict=True) if gain else ()
        yield {
            **{name: getattr(adoption, name) for name in kept},
            **dict(actual),
            "superseded_on": superseded_on,
            "days": gain.days if gain else 0,
            "outcome": finding,
            "recent_cost_gain": recent_gain.cost.mean if recent_gain else None,
            "detail": detail,
            "adopted_run_id": adoption.run_id,
        }


def adopted_timetables(rebuild: Rebuild) -> Iterator[Row]:
    for adoption in (each.adoption for each in rebuild.outcomes):
        key = {name: getattr(adoption, name) for name in _KEY}
        for name, times_s in (("adopted", adoption.adopted_s), ("replaced", adoption.replaced_s or [])):
            yield from ({**key, "timetable": name, "departure_s": time_s} for time_s in times_s)


def outcome_notes(followed: Sequence[Outcome]) -> Iterator[Note]:
    """Warnings about the adoptions that are still in force."""
    for each in (each for each in followed if each.superseded_on is None):
        new = each.adoption
        subject = f'the {new.day_type} timetable that line "{new.line_id}" adopted on {new.adopted_on}'
        if each.finding in SHORTFALLS:
            message = (
                f"The gain of {subject} {SHORTFALLS[each.finding]}: {each.detail}. See whether a feeder has moved, and "
                "what is proposed now."
            )
            yield Note("warning", message, terminal_id=new.terminal_id)
        if each.is_unlisted:
            message = (
                f"Today's timetable is still the one from before {subject}, so the verdict compares with that. Update "
                f"`current` or the source of departures. If it never ran, use `sop adopt --on {new.adopted_on} --undo`."
            )
            yield Note("warning", message, terminal_id=new.terminal_id)


TABLES = (outcomes, adopted_timetables)
