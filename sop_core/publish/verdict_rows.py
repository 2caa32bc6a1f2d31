"""Rows of verdicts. Each public function is named after the table that it fills."""

from collections.abc import Iterator

from sop_core.evaluation.verdict.judge import ADOPT, Judgement
from sop_core.publish.advice import Verdicts
from sop_core.publish.frames import Row

_GAIN_COLUMNS = ("cost_gain", "cost_gain_low", "cost_gain_high")


def verdicts(by_day_type: Verdicts) -> Iterator[Row]:
    for day_type, judged in by_day_type.items():
        for line in judged.lines:
            key = {"terminal_id": line.terminal_id, "line_id": line.line_id, "day_type": day_type}
            yield {**key, "judged_as": line.judged_as, **_columns(line.judgement)}


def verdict_checks(by_day_type: Verdicts) -> Iterator[Row]:
    for day_type, judged in by_day_type.items():
        # A retiming for whole journeys may have no line at any terminal.
        lines = [({"terminal_id": each.terminal_id, "line_id": each.line_id}, each.judgement) for each in judged.lines]
        for line, judgement in lines or [({}, judged.region)]:
            key = {**line, "day_type": day_type}
            for name, outcome, detail, remedy in judgement.checks:
                yield {**key, "check": name, "outcome": outcome, "detail": detail, "remedy": remedy}


def region_verdicts(by_day_type: Verdicts) -> Iterator[Row]:
    for day_type, judged in by_day_type.items():
        yield {"day_type": day_type, "lines": judged.region.lines, **_columns(judged.region)}


def recommended_gains(by_day_type: Verdicts) -> Iterator[Row]:
    for day_type, judged in by_day_type.items():
        if judged.recommended:
            lines = sum(line.judgement.verdict == ADOPT for line in judged.lines)
            yield {"day_type": day_type, "lines": lines, **dict(zip(_GAIN_COLUMNS, judged.recommended, strict=True))}


def _columns(judgement: Judgement) -> Row:
    row = {name: getattr(judgement, name) for name in ("verdict", "reason", "fit_days", "test_days")}
    if (gain := judgement.gain) is None:
        return row
    return {
        **row,
        **dict(zip(_GAIN_COLUMNS, gain.cost, strict=True)),
        **dict(zip(("wait_gain_min", "wait_gain_low_min", "wait_gain_high_min"), gain.wait_min, strict=True)),
        "opening_cost": gain.opening_cost,
        "compared_with": gain.compared_with,
        "extra_unserved": gain.extra_unserved,
        "gain_with_unserved": gain.with_unserved.mean,
        "lateness_wait_min": gain.lateness_wait_min,
        "cost_gain_pct": 100 * gain.cost.mean / gain.current_cost if gain.current_cost else None,
        "wait_gain_pct": 100 * gain.wait_min.mean / gain.current_wait_min if gain.current_wait_min else None,
    }


TABLES = (verdicts, verdict_checks, region_verdicts, recommended_gains)
