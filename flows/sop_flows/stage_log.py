"""The line that each stage leaves in Prefect's log."""

from collections import Counter
from collections.abc import Callable

from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.news.digest import Digest
from sop_core.pipeline.daily import SolvedDays
from sop_core.pipeline.proposals import Proposals
from sop_core.publish.advice import Advice, Rebuild
from sop_core.retiming.results import ShiftPlan
from sop_core.warehouse.day_store import DayStore


def what_it_did(stage: Callable[..., object], result: object) -> str:
    """Told from what the stage returned."""
    match result:
        case int() if stage.__name__ == "ingest":
            return f"Read {result:,} file(s) that were new or changed."
        case DayStore(summaries=summaries):
            dates = {day for days in summaries.values() for day in days}
            span = f", from {min(dates)} to {max(dates)}" if dates else ""
            return f"Found {len(dates):,} date(s) with records{span}, for {len(summaries):,} terminal(s)."
        case Proposals():
            return f"Fitted {result.fitted:,} proposal(s) anew. Terminals set aside: {len(result.failed_terminals):,}."
        case SolvedDays():
            return f"Solved {result.line_days:,} line-day(s) that were new or changed."
        case Interchanges():
            return f"Found {len(result.connections):,} connection(s) with the feeders."
        case ShiftPlan():
            return f"Moved {(result.shifts_min != 0).sum():,} of {len(result.shifts_min):,} trips."
        case None if stage.__name__ == "retime":
            return "Moved no trip, since the config has no [retime] table."
        case Advice():
            return _judged(result)
        case Digest():
            return f"Published run {result.run_id}, with {len(result.news):,} piece(s) of news."
    return f"Finished the stage {stage.__name__}."


def _judged(advice: Advice) -> str:
    days = advice.verdicts.values()
    verdicts = Counter(line.judgement.verdict for day in days for line in day.lines)
    if not isinstance(advice.details, Rebuild):  # the lines stand or fall together
        verdicts = Counter(day.region.verdict for day in days)
    counts = verdicts.most_common()
    feed = "A checked feed is ready." if advice.feed and advice.feed.content else "There is no feed."
    return f"Verdicts: {', '.join(f'{name} ({count:,})' for name, count in counts) or 'none'}. {feed}"
