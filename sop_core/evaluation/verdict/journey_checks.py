"""The checks that hold a retiming to what it does to whole journeys."""

from collections.abc import Iterator

from sop_core.evaluation.journeys.scoring import OTHER_WEIGHTINGS, DayTypeJourneys, ScoredJourneys
from sop_core.evaluation.verdict.checks import Check, failed, passed

# All are judgements. A timetable that passes them harms few, and helps several for each of those.
_MOST_LOST_PER_1000 = 5
_MOST_SLOWER_SHARE = 0.05
_FASTER_FOR_EACH_SLOWER = 4
_LEAST_GAINING_SHARE = 0.9  # of the other weightings
VANISHED = 0.1  # of the planned gain: with so little left, the assumptions made the gain, and not the timetable
_ROUNDING_MIN = 0.005


def journey_checks(scored: ScoredJourneys, day_type: str) -> Iterator[Check]:
    """Under any objective the harm must be small. Where journeys are the objective, their gain must also be sure."""
    if (own := scored.by_day_type.get(day_type)) is None:
        return
    is_aim = scored.journeys.network.config.limits.objective == "journeys"
    yield _lost(own)
    yield _slower(own, is_aim)
    if is_aim and own.figures.saved_min > 0:
        yield _weights(own)
        yield _range(own)


def _lost(own: DayTypeJourneys) -> Check:
    lost = own.figures.lost_per_1000
    detail = f"{lost:.1f} in 1,000 of today's best journeys end over 15 minutes later"
    if lost <= _MOST_LOST_PER_1000:
        return passed("lost_journeys", detail)
    remedy = "Raise `protected_share`, or put both trips of the first rows of lost_connections in `hold_trips`."
    return failed("lost_journeys", detail, remedy)


def _slower(own: DayTypeJourneys, is_aim: bool) -> Check:
    figures = own.figures
    detail = (
        f"{figures.slower_share:.1%} of the journeys are between stops that lose over a minute, and "
        f"{figures.faster_share:.1%} between stops that gain over a minute"
    )
    remedy = "Take only the best changes with `max_changes`" + ("." if is_aim else ', or set objective = "journeys".')
    if figures.slower_share > max(_MOST_SLOWER_SHARE, figures.faster_share / _FASTER_FOR_EACH_SLOWER):
        return failed("slower_pairs", detail, remedy)
    if not is_aim and max(figures.saved_min, own.everywhere.saved_min) < -_ROUNDING_MIN:
        return failed("slower_pairs", f"the mean whole journey takes {-figures.saved_min:.2f} minutes longer", remedy)
    return passed("slower_pairs", detail)


def _weights(own: DayTypeJourneys) -> Check:
    saved_min = own.reweighted_saved_min
    gaining = sum(each > 0 for each in saved_min)
    detail = (
        f"it gains under {gaining} of {OTHER_WEIGHTINGS} random weightings of the stops, which save "
        f"{min(saved_min):z.2f} to {max(saved_min):z.2f} minutes a journey"
    )
    if gaining >= _LEAST_GAINING_SHARE * OTHER_WEIGHTINGS:
        return passed("weights", detail)
    return failed("weights", detail, "Say where riders really travel, with `ridership` in [journeys].")


def _range(own: DayTypeJourneys) -> Check:
    saved_min, case = own.punctual_saved_min, "with no lateness, and no more time for a change than its walk,"
    if saved_min > VANISHED * own.figures.saved_min:
        return passed("range", f"{case} it still saves {saved_min:.2f} minutes a journey")
    outcome = f"saves only {saved_min:.2f} minutes" if saved_min >= 0 else f"adds {-saved_min:.2f} minutes to"
    return failed(
        "range",
        f"{case} it {outcome} a journey",
        "Find out whether riders really miss the changes in the table mended_connections today: ask whether drivers "
        "wait for each other, and set `late_minutes` and `change_minutes` from what you learn.",
    )
