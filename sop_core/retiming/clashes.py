"""Follows bounds on shifts along the ties between trips, to the least shifts that keep them or to a clash."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.errors import UsageError, listing, plural
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.retiming.decided import Bounds, decided_bounds
from sop_core.retiming.gaps import FEEDER, Tie
from sop_core.transit.decisions import Decision

_CLASHES_SHOWN = 10


class Clash(NamedTuple):
    """Ties that lead from one trip's lowest shift to more than another's highest. Without ties it is the same trip."""

    first: int
    ties: Sequence[Tie]
    last: int


def pushed_later(lowest: Ints, highest: Ints, ties: Sequence[Tie]) -> tuple[Ints, list[Clash]]:
    """The least shifts from `lowest` on that keep the ties. They do so only if there is no clash with `highest`."""
    shifts, most = [*lowest.tolist(), 0], [*highest.tolist(), 0]
    following = defaultdict(list)
    for tie in ties:
        following[tie.first].append(tie)
    clashes = {no: Clash(no, (), no) for no in np.flatnonzero(lowest > highest).tolist()}
    pushed_by: dict[int, tuple[Tie, ...]] = {}
    waiting = deque(no for no in following if no not in clashes)
    while waiting:
        trip_no = waiting.popleft()
        for tie in following[trip_no]:
            if (needed := shifts[trip_no] - tie.slack_min) > shifts[tie.second]:
                chain = (*pushed_by.get(trip_no, ()), tie)
                if needed > most[tie.second]:
                    clashes.setdefault(tie.second if tie.second != FEEDER else trip_no, _clash_of(chain))
                else:
                    shifts[tie.second], pushed_by[tie.second] = needed, chain
                    waiting.append(tie.second)
    return np.array(shifts[:-1], dtype=int), list(clashes.values())


def pushed_earlier(lowest: Ints, highest: Ints, ties: Sequence[Tie]) -> Ints:
    """The greatest shifts up to `highest` that keep the ties."""
    return -pushed_later(*mirrored(lowest, highest, ties))[0]


def mirrored(lowest: Ints, highest: Ints, ties: Sequence[Tie]) -> tuple[Ints, Ints, list[Tie]]:
    """The same ranges and ties with the clock running backwards, so that earlier is later."""
    return -highest, -lowest, [tie._replace(first=tie.second, second=tie.first) for tie in ties]


def _clash_of(chain: Sequence[Tie]) -> Clash:
    return Clash(chain[0].first, chain, chain[-1].second)


def within_decisions(
    network: Network, lowest: Ints, highest: Ints, ties: Sequence[Tie], held: Mapping[str, str]
) -> tuple[Ints, Ints]:
    """The trips' ranges, narrowed by the decisions. Raises `UsageError` with each chain of trips that then clashes."""
    bounds, lowest, highest = decided_bounds(network), lowest.copy(), highest.copy()
    for trip_no, decided in bounds.items():
        lowest[trip_no], highest[trip_no] = max(lowest[trip_no], decided.lowest), min(highest[trip_no], decided.highest)
    if not bounds or not (clashes := pushed_later(lowest, highest, ties)[1]):
        return lowest, highest
    teller = _Teller(network, bounds, {1: [*lowest.tolist(), 0], -1: [*highest.tolist(), 0]}, held)
    faults = [" ".join(teller.sentences(clash)) for clash in sorted(clashes, key=lambda clash: len(clash.ties))]
    heading = f"The decisions in {network.config.limits.decisions} cannot all be kept"
    way_out = "Change or remove a row of each, or loosen the rule in [retime]."
    raise UsageError(f"{listing(heading, faults, _CLASHES_SHOWN)}\n{way_out}")


class _Teller(NamedTuple):
    """Tells a clash from the decision that starts it. A `way` is 1 where trips are pushed later, and else -1."""

    network: Network
    bounds: Mapping[int, Bounds]
    ends: Mapping[int, list[int]]  # by way: the end of each trip's range that pushes that way
    held: Mapping[str, str]

    def sentences(self, clash: Clash) -> Iterator[str]:
        is_pushed_later = self.ends[1][clash.first] > 0
        way, start, end = (1, clash.first, clash.last) if is_pushed_later else (-1, clash.last, clash.first)
        shift_min, decision = self.ends[way][start], self._decision(start, way)
        yield f"By {decision.place if decision else 'its limits'}, {self._trip(start)} {_must(shift_min, way)}."
        for tie in clash.ties[::way]:
            shift_min -= way * tie.slack_min
            rule = tie.rule.replace("_", " ")
            if (trip_no := tie.second if way == 1 else tie.first) == FEEDER:
                what = "its connection with a feeder" if tie.rule == "connection" else f"the {rule} rule"
                yield f"But for {what}, it {_must(way * tie.slack_min, -way)}."
                return
            yield f"By the {rule} rule, {self._trip(trip_no)} then {_must(shift_min, way)}."
        yield f"But {self._limit(end, -way)}."

    def _decision(self, trip_no: int, way: int) -> Decision | None:
        bounds = self.bounds.get(trip_no, Bounds())
        end, decision = (bounds.lowest, bounds.lowest_by) if way == 1 else (bounds.highest, bounds.highest_by)
        return decision if end == self.ends[way][trip_no] else None

    def _limit(self, trip_no: int, way: int) -> str:
        shift_min = self.ends[way][trip_no]
        if decision := self._decision(trip_no, way):
            return f"by {decision.place} it {_must(shift_min, way)}"
        if why := self.held.get(self.network.trips[trip_no].id):
            return f"it stays where it is, since it {why}"
        if abs(shift_min) == self.network.config.limits.max_shift_minutes:
            return f"max_shift_minutes is {abs(shift_min)}"
        return f"by the limits of [retime] it {_must(shift_min, way)}"

    def _trip(self, trip_no: int) -> str:
        return self.network.own.schedule.trip_in_words(self.network.trips[trip_no])


def _must(shift_min: int, way: int) -> str:
    """A bound in words: with `way` 1 the least shift, and with -1 the most."""
    onward, back = ("later", "earlier")[::way]
    minutes = plural(abs(shift_min), "minute")
    if way * shift_min > 0:
        return f"must run at least {minutes} {onward}"
    return f"may run at most {minutes} {back}" if shift_min else f"may run no {back}"
