"""Plans a whole region: upstream terminals first, and under one budget where there is one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Protocol

from sop_core.config.day_types import day_in_words
from sop_core.config.fields import for_day_type
from sop_core.config.inheritance import apply_scenario, in_scenario
from sop_core.config.links import feeders_by_terminal, upstream_first
from sop_core.config.schema import Config, Scenario
from sop_core.config.terminal import Terminal
from sop_core.errors import Failure, UsageError
from sop_core.fingerprints import code_digest, digest
from sop_core.planning.demand.history import History, choose_histories
from sop_core.planning.demand.linked_demand import LinkedDemand
from sop_core.planning.proposals.curves import curve_length
from sop_core.planning.proposals.proposing import FitOptions, ProposalJob
from sop_core.planning.proposals.standing import Incumbent, settings_hash
from sop_core.planning.region.allotment import Allotment, Settled, allot, has_budget
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.region.reuse import KnownProposals
from sop_core.planning.region.totals import total_of
from sop_core.planning.results import STAGES, FitResult, Proposal, Stage
from sop_core.solver.region import BudgetTooSmall
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import DaySource
from sop_core.transit.timetable import PlanKey, Timetable

RunJobs = Callable[[Sequence[ProposalJob]], list[Proposal | Failure]]
OptionsFor = Callable[[Terminal, str], FitOptions | None]  # by terminal and day type; None leaves it as it is
_JOBS_IN_MEMORY = 64  # a judgement: enough to keep the workers busy, without holding a whole region's days


class ProposalStore(Protocol):
    """Proposals that were fitted before, by the fingerprint of all that decides them."""

    def get(self, fingerprint: str) -> Proposal | None: ...
    def put(self, proposals: Mapping[str, Proposal]) -> None: ...


@dataclass(frozen=True)
class RegionPlanner:
    """Plans a region, or a scenario of it. It fits only the proposals that the store lacks."""

    config: Config
    days: DaySource
    stored: ProposalStore
    run_jobs: RunJobs
    last_good: Mapping[PlanKey, Timetable]
    incumbents: Mapping[PlanKey, Incumbent]  # the published proposals that may stand
    adoptions: Sequence[Adoption] = ()

    @cached_property
    def _histories(self) -> dict[bool, dict[PlanKey, History]]:
        """By whether there is a budget, which is all of a scenario that they depend on."""
        return {}

    @cached_property
    def _known(self) -> KnownProposals:
        return KnownProposals()

    def plan(self, scenario: Scenario | None = None) -> RegionPlan:
        """The plan of the config, or of one of its scenarios. Raises `UsageError` if the budget is too small.

        Plan the config first: a scenario takes from the plans before it all that it leaves alone.
        """
        self._refuse_double_counting()
        config = apply_scenario(self.config, scenario) if scenario else self.config
        changed = {terminal.id for terminal in self.config.terminals if scenario and in_scenario(scenario, terminal)}
        growth = dict.fromkeys(changed, scenario.demand_growth) if scenario else {}
        if (shares := bool(config.region.departures or config.region.budget)) not in self._histories:
            self._histories[shares] = choose_histories(config, self.days)
        recorded = LinkedDemand(self.days, config, self._histories[shares], growth, adoptions=self.adoptions)
        is_scenario, reach = scenario is not None, dict[PlanKey, int]()

        def free(terminal: Terminal, day_type: str) -> FitOptions:
            is_shared = has_budget(config, day_type)
            options = replace(_options(recorded, terminal, day_type, is_scenario), has_budget=is_shared)
            most = reach.get((terminal.id, day_type))
            if is_scenario:
                return replace(options, with_curves=is_shared, with_tested_curves=is_shared, most_departures=most)
            total = for_day_type(config.region.departures, day_type)
            regions = [config.region, *(each.region for each in config.scenarios if each.region)]
            return replace(
                options,
                with_tested_curves=any(each.total_on(day_type) is not None for each in regions),
                most_departures=total if isinstance(total, int) else most,
            )

        plan = RegionPlan(self._propose(recorded, free))
        if not any(has_budget(config, name) for name in config.calendar.names):
            return plan
        while further := _further_reach(plan, allotments := self._allot(plan, {}, is_scenario), free):
            reach |= further
            plan = RegionPlan(self._propose(recorded, free))
        return self._within_budgets(plan, allotments, is_scenario)

    def _within_budgets(self, free: RegionPlan, allotments: Mapping[str, Allotment], is_scenario: bool) -> RegionPlan:
        """The plan fitted again, each line to its share of the budget.

        Lines that must be planned together take what they can use of their share, and the rest is shared again.
        """
        settled: dict[tuple[PlanKey, Stage], FitResult] = {}
        plan = RegionPlan(free.demand, allotments)
        while True:
            plan = RegionPlan(
                self._propose(plan.demand, _to_shares(free, plan.allotments, is_scenario)), plan.allotments
            )
            fits = _fits_within_budget(plan)
            if not (joint := {key: fit for key, fit in fits.items() if fit.is_joint and key not in settled}):
                break
            settled |= joint
            plan = RegionPlan(plan.demand, {**plan.allotments, **self._allot(free, settled, is_scenario)})
            fits = _fits_within_budget(plan)
            if all(plan.share(*key).departures == fit.proposed.departure_counts for key, fit in fits.items()):
                break
        with_curves = {
            key: proposal.with_curves_of(free.proposals[key])
            for key, proposal in plan.proposals.items()
            if key[1] in plan.allotments and key in free.proposals
        }
        return RegionPlan(plan.demand.with_proposals(with_curves), plan.allotments)

    def _allot(self, free: RegionPlan, settled: Settled, is_scenario: bool) -> dict[str, Allotment]:
        config, allotments = free.demand.config, {}
        standing = {
            key: incumbent.timetable
            for key, incumbent in ({} if is_scenario else self.incumbents).items()
            if key in free.proposals and incumbent.standing.settings_hash == free.proposals[key].standing.settings_hash
        }
        for day_type in config.calendar.names:
            if has_budget(config, day_type):
                total = total_of(config.region, day_type, self.config, free.proposals, self.last_good)
                try:
                    if allotment := allot(config, day_type, total, free.proposals, self.last_good, settled, standing):
                        allotments[day_type] = allotment
                except BudgetTooSmall as error:
                    raise UsageError(f"[region] is too small for a {day_in_words(day_type)}. {error}") from None
        return allotments

    def _refuse_double_counting(self) -> None:
        for terminal_id, feeders in feeders_by_terminal(self.config.terminals).items():
            summaries = self.days.summaries[terminal_id].values()
            for source, line in feeders:
                if line.replaced_routes and summaries and not any(summary.names_routes for summary in summaries):
                    raise UsageError(
                        f'Line "{line.id}" of "{source.id}" feeds "{terminal_id}", but the arrivals there name no '
                        "route, so its riders would count twice. Map a `route` column in that source. If those "
                        "arrivals hold none of its riders, set replaces_routes = [] in `feeds`."
                    )

    def _propose(self, demand: LinkedDemand, options_for: OptionsFor) -> LinkedDemand:
        """The demand with every terminal's proposal in it. Each round's proposals feed the next round."""
        for terminals in upstream_first(demand.config.terminals):
            found: dict[PlanKey, Proposal | Failure] = {}
            asked: dict[PlanKey, tuple[str, FitOptions]] = {}
            missing: list[tuple[str, FitOptions]] = []
            for day_type in demand.config.calendar.names:
                for terminal in terminals:
                    history = demand.histories.get((terminal.id, day_type))
                    if history and history.final and (options := options_for(terminal, day_type)):
                        days_digest = _days_digest(demand, terminal.id, day_type)
                        if options.is_scenario and (proposal := self._known.find(days_digest, options)):
                            found[terminal.id, day_type] = proposal
                            continue
                        asked[terminal.id, day_type] = days_digest, options
                        if proposal := self.stored.get(fingerprint := _fingerprint(days_digest, options)):
                            found[terminal.id, day_type] = proposal
                        else:
                            missing.append((fingerprint, options))
            for start in range(0, len(missing), _JOBS_IN_MEMORY):
                found |= self._fit(demand, dict(missing[start : start + _JOBS_IN_MEMORY]))
            for key, request in asked.items():
                if isinstance(result := found[key], Proposal):
                    self._known.add(*request, result)
            demand = demand.with_proposals(found)
        return demand

    def _fit(self, demand: LinkedDemand, by_fingerprint: Mapping[str, FitOptions]) -> dict[PlanKey, Proposal | Failure]:
        keys = [(options.terminal.id, options.day_type) for options in by_fingerprint.values()]
        # Under a budget the free fits only draw the curves. The incumbent is not in the fingerprint: while the days and
        # the settings stay the same, so does the choice between it and a new fit.
        incumbents = [
            self.incumbents.get(key) if not options.is_scenario and (options.shares or not options.has_budget) else None
            for key, options in zip(keys, by_fingerprint.values(), strict=True)
        ]
        results = self.run_jobs(list(map(ProposalJob, by_fingerprint.values(), demand.backtest_days(keys), incumbents)))
        fitted = zip(by_fingerprint, results, strict=True)
        self.stored.put({fingerprint: each for fingerprint, each in fitted if isinstance(each, Proposal)})
        return dict(zip(keys, results, strict=True))


def _options(demand: LinkedDemand, terminal: Terminal, day_type: str, is_scenario: bool) -> FitOptions:
    config = demand.config
    counted = (
        each.counted_share for each in config.sources if each.role == "arrivals" and terminal.stops_in(each.name)
    )
    return FitOptions(
        terminal,
        day_type,
        config.planning,
        counted_share=min(counted, default=1.0),
        changed_on=demand.histories[terminal.id, day_type].changed_on,
        settings_hash="" if is_scenario else settings_hash(config, terminal),
        is_scenario=is_scenario,
    )


def _to_shares(free: RegionPlan, allotments: Mapping[str, Allotment], is_scenario: bool) -> OptionsFor:
    def options_for(terminal: Terminal, day_type: str) -> FitOptions | None:
        if day_type not in allotments or (terminal.id, day_type) not in free.proposals:
            return None
        shares = allotments[day_type].shares[terminal.id]
        fits = {stage: free.proposals[terminal.id, day_type].fit(stage) for stage in STAGES if is_scenario}
        smoothing = {stage: fit.smoothing_minutes for stage, fit in fits.items() if fit}
        options = _options(free.demand, terminal, day_type, is_scenario)
        return replace(options, with_curves=False, shares=shares, chosen_smoothing_minutes=smoothing)

    return options_for


def _fits_within_budget(plan: RegionPlan) -> dict[tuple[PlanKey, Stage], FitResult]:
    return {
        (key, stage): fit
        for key, proposal in plan.proposals.items()
        if key[1] in plan.allotments
        for stage in plan.allotments[key[1]].shares[key[0]]
        if (fit := proposal.fit(stage))
    }


def _further_reach(free: RegionPlan, allotments: Mapping[str, Allotment], asked: OptionsFor) -> dict[PlanKey, int]:
    """How far to draw the curves of the terminals where a line's share is as large as its curve let it be."""
    reach: dict[PlanKey, int] = {}
    for terminal, day_type, proposal in each_proposal(free):
        if day_type not in allotments or not (options := asked(terminal, day_type)):
            continue
        key, shares = (terminal.id, day_type), allotments[day_type].shares[terminal.id]
        if (options.most_departures or 0) >= allotments[day_type].final.total_departures:
            continue
        for fit, share in ((fit, shares[each]) for each in STAGES if each in shares and (fit := proposal.fit(each))):
            for line_id, count in share.departures.items():
                counts = [0, *(point.departures for point in fit.curves[line_id])]
                drawn = curve_length(len(fit.proposed[line_id]), len(proposal.current.get(line_id, ())))
                drawn = max(drawn, options.most_departures or 0)
                if count == counts[-1] and count + (count - counts[-2]) > drawn:  # a clock face grows in steps
                    reach[key] = max(reach.get(key, 0), 2 * drawn)
    return reach


def _days_digest(demand: LinkedDemand, terminal_id: str, day_type: str) -> str:
    """A digest of a terminal's config, its days, and all that is upstream of them."""
    history = demand.histories[terminal_id, day_type]
    final = [demand.fingerprint((terminal_id, day), "final") for day in history.final]
    backtest = [demand.fingerprint((terminal_id, day), "backtest") for day in history.fitted + history.scored]
    return digest(day_type, final, backtest, len(history.fitted), demand.adoptions_at((terminal_id, day_type)))


def _fingerprint(days_digest: str, options: FitOptions) -> str:
    settings = [getattr(options, each.name) for each in fields(options) if each.name != "terminal"]
    return digest(code_digest(), settings, days_digest)
