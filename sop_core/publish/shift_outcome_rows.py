"""Rows and notes about adopted retimings. Each function in `TABLES` is named after the table that it fills."""

from collections.abc import Iterator, Sequence

from sop_core.evaluation.verdict.shift_outcomes import ShiftOutcome
from sop_core.notes import Note
from sop_core.publish.advice import Retiming
from sop_core.publish.frames import Row
from sop_core.publish.outcome_rows import SHORTFALLS
from sop_core.transit.adopted_retimings import WAIT


def outcomes(retiming: Retiming) -> Iterator[Row]:
    for adoption, promise, superseded_on, finding, detail, days, gain in retiming.outcomes:
        has_interval = days and promise.measure == WAIT
        yield {
            "day_type": promise.day_type,
            "adopted_on": adoption.adopted_on,
            "superseded_on": superseded_on,
            "days": days,
            "outcome": finding,
            f"promised_{promise.measure}_gain_min": promise.gain_min,
            f"actual_{promise.measure}_gain_min": gain.mean if gain else None,
            "actual_wait_gain_low_min": gain.low if gain and has_interval else None,
            "actual_wait_gain_high_min": gain.high if gain and has_interval else None,
            "detail": detail,
            "verdict": promise.verdict,
            "judged_as": "region",
            "adopted_run_id": adoption.run_id,
        }


def adopted_shifts(retiming: Retiming) -> Iterator[Row]:
    for adopted_on, adoption in {each.adoption.adopted_on: each.adoption for each in retiming.outcomes}.items():
        for trip in adoption.moved_trips:
            kept = ("trip_id", "route_id", "day_types", "replaced_start_s", "adopted_start_s", "shift_s")
            yield {"adopted_on": adopted_on, **{name: getattr(trip, name) for name in kept}}


def shift_outcome_notes(followed: Sequence[ShiftOutcome]) -> Iterator[Note]:
    """Warnings about the retiming that is still in force."""
    for each in followed:
        if each.superseded_on is None and each.finding in SHORTFALLS:
            yield Note(
                "warning",
                f"The {each.promise.day_type} gain of the retiming adopted on {each.adoption.adopted_on} "
                f"{SHORTFALLS[each.finding]}: {each.detail}. See whether a feeder has moved, and what is proposed now.",
            )


TABLES = (outcomes, adopted_shifts)
