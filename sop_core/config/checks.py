"""The register of the checks that a verdict rests on. `evaluation/verdict/` carries them out."""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from sop_core.config.fields import Texts, nearest


class CheckKind(NamedTuple):
    """The jobs that have a check, and whether the key `assume` may vouch for it."""

    of_rebuild: bool = False
    of_retiming: bool = False
    may_be_assumed: bool = True


CHECKS = {
    "prices": CheckKind(of_rebuild=True),
    "same_delays": CheckKind(of_rebuild=True),
    "recorded_days": CheckKind(of_rebuild=True, of_retiming=True),
    "counted_share": CheckKind(of_rebuild=True),
    "arrival_minutes": CheckKind(of_rebuild=True),
    "timed_riders": CheckKind(of_rebuild=True),
    "stranded": CheckKind(of_rebuild=True),
    "steady_arrivals": CheckKind(of_rebuild=True),
    "season": CheckKind(of_rebuild=True),
    "empty_hours": CheckKind(of_rebuild=True),
    "rest_of_line": CheckKind(of_rebuild=True),
    "runnable": CheckKind(of_rebuild=True),
    "walk": CheckKind(of_retiming=True),
    "lateness": CheckKind(of_retiming=True),
    "range": CheckKind(of_retiming=True),
    "lost_journeys": CheckKind(of_retiming=True),
    "slower_pairs": CheckKind(of_retiming=True),
    "weights": CheckKind(of_retiming=True),
    "seats": CheckKind(of_retiming=True),
    "feeders": CheckKind(of_retiming=True),
    "feed": CheckKind(of_rebuild=True, of_retiming=True, may_be_assumed=False),
}


def _assumable(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if name not in CHECKS:
            raise ValueError(f'"{name}" is no check. {nearest(name, list(CHECKS))}')
        if not CHECKS[name].may_be_assumed:
            raise ValueError(f'the check "{name}" tests what the planner wrote, so nobody can vouch for it. Remove it')
    return names


AssumedChecks = Annotated[Texts, AfterValidator(_assumable)]
