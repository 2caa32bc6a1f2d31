"""Finds a scenario's proposal among those that the run already has, so that nothing is fitted twice."""

from collections import defaultdict
from dataclasses import dataclass, field

from sop_core.evaluation.queues.streams import is_coupled
from sop_core.planning.proposals.proposing import FitOptions
from sop_core.planning.region.totals import operating_cost
from sop_core.planning.results import STAGES, Proposal, Stage
from sop_core.solver.region.knapsack import spending_limit


@dataclass(frozen=True)
class KnownProposals:
    """This run's proposals, by the digest of their terminal's config and its days."""

    _by_days: dict[str, list[tuple[FitOptions, Proposal]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, days_digest: str, options: FitOptions, proposal: Proposal) -> None:
        self._by_days[days_digest].append((options, proposal))

    def find(self, days_digest: str, wanted: FitOptions) -> Proposal | None:
        """The first that answers what `wanted` asks. The base's come first."""
        return next((each for options, each in self._by_days[days_digest] if _answers(options, each, wanted)), None)


def _answers(options: FitOptions, proposal: Proposal, wanted: FitOptions) -> bool:
    if wanted.shares is None:
        has_curves = options.with_tested_curves and (options.most_departures or 0) >= (wanted.most_departures or 0)
        return options.shares is None and (has_curves or not wanted.with_curves)
    if is_coupled(wanted.terminal):  # its lines may pass their shares to each other
        return options.shares == wanted.shares
    return all(_takes_its_share(proposal, wanted, stage) for stage in STAGES)


def _takes_its_share(proposal: Proposal, wanted: FitOptions, stage: Stage) -> bool:
    share, fit, terminal = (wanted.shares or {}).get(stage), proposal.fit(stage), wanted.terminal
    if share is None or fit is None:
        return share is None and fit is None
    cost = sum(operating_cost(terminal, line, fit.proposed[line.id]) for line in terminal.lines)
    is_affordable = share.most_operating_cost is None or cost <= spending_limit(share.most_operating_cost)
    return is_affordable and fit.proposed.departure_counts == share.departures
