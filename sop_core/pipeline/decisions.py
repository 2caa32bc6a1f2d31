"""Reads the file that `[retime] decisions` names, and refuses rows that do not fit our feed."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sop_core.config import Project
from sop_core.errors import UsageError, listing
from sop_core.evaluation.feeds.network import Network
from sop_core.ingest.drafts.decisions import read_decisions
from sop_core.ingest.drafts.rows import FAULTS_SHOWN
from sop_core.notes import Note
from sop_core.retiming.decided import decided_bounds, idle_decisions
from sop_core.transit.decisions import Decision


def project_decisions(project: Project) -> tuple[Decision, ...]:
    """The decisions that bind a run, as the file has them now."""
    if (name := project.config.limits.decisions) is None:
        return ()
    return tuple(each for each in read_decisions(project.folder / Path(name).expanduser()) if each.binds)


def with_decisions(network: Network, file: str | None, decisions: tuple[Decision, ...]) -> Network:
    """The network under these decisions. Raises `UsageError` for each that is about no trip."""
    refuse_idle(network, file, decisions)
    return replace(network, decisions=decisions) if decisions else network


def refuse_idle(network: Network, file: str | None, decisions: tuple[Decision, ...]) -> None:
    if faults := list(idle_decisions(network, decisions)):
        raise UsageError(listing(f"{file} does not fit the feed", faults, FAULTS_SHOWN))


def decision_notes(network: Network) -> Iterator[Note]:
    if (file := network.config.limits.decisions) is not None:
        bounds = decided_bounds(network).values()
        fixed = sum(each.lowest == each.highest for each in bounds)
        yield Note(
            "assumption",
            f"The decisions in {file} fix the shifts of {fixed:,} trip(s), and bound those of {len(bounds) - fixed:,}.",
        )
