"""What a retiming hands back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.backtest.hold_out import HoldOut
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.connections.moved_calls import BrokenConnection
from sop_core.retiming.gaps import Gap, Tie


class Change(NamedTuple):
    """Trips that move together, and the minutes of waiting that they save once the changes before them are made."""

    trip_nos: list[int]
    saved_min: float
    needs: tuple[int, ...] = ()  # the positions of the earlier changes without which it would break a rule
    is_decided: bool = False  # a planner's decision forces it


def first_few(changes: Iterable[Change], most: int | None) -> list[Change]:
    """The changes that `max_changes` leaves. Those that are decided count towards it, and are never left out."""
    numbered = takewhile(lambda each: most is None or each[0] < most or each[1].is_decided, enumerate(changes))
    return [change for _, change in numbered]


def all_needs(changes: Sequence[Change]) -> list[list[int]]:
    """For each change, the positions of those that it needs, and of all that they need in turn."""
    needs: list[list[int]] = []
    for change in changes:
        needs.append(sorted({*change.needs}.union(*(needs[position] for position in change.needs))))
    return needs


class Obstacle(NamedTuple):
    """Why a trip moves no further: it is at the end of its range, a tie holds it, or that would gain nothing."""

    is_at_limit: bool
    tie: Tie | None  # one that a further minute would break
    gains_no_more: bool  # from that minute, with the other trips where they are


class LooserLimit(NamedTuple):
    """The shifts that a run would propose if one key of `[retime]` had another value."""

    key: str
    value: float
    shifts_min: Ints


@dataclass(frozen=True)
class ShiftPlan:
    """The proposed shift of each of the network's trips, in minutes, and what explains it."""

    shifts_min: Ints
    changes: Sequence[Change]  # all of them, also those past `max_changes`
    obstacles: Mapping[int, Obstacle]  # by the number of each trip that moves
    makes_room_for: Mapping[int, tuple[int, Tie]]  # by trip number: a trip that could not move without it
    held: Mapping[str, str]  # by trip id: why it may not move
    looser_limits: Sequence[LooserLimit]
    backtest: tuple[HoldOut, Ints] | None  # the shifts that the earlier days give
    ties: Sequence[Tie]  # all that the shifts had to keep
    is_draft: bool = False  # a planner's own shifts, which may break rules and are not split into changes
    given_up: Sequence[Gap] = ()  # what the shifts break of the rules that are off, or only priced
    if_kept: Mapping[str, Ints] = field(default_factory=dict)  # by the key of such a rule: the best shifts with it on
    stays_because: str | None = None  # why a day type that moves nothing keeps its timetable, if not for want of a gain
    unmended: Mapping[BrokenConnection, str] = field(default_factory=dict)  # what a repair leaves, and why

    @classmethod
    def unmoved(cls, trip_count: int, held: Mapping[str, str], ties: Sequence[Tie], because: str) -> "ShiftPlan":
        return cls(np.zeros(trip_count, dtype=int), (), {}, {}, held, (), None, ties, stays_because=because)

    @classmethod
    def of_draft(cls, shifts_min: Ints, held: Mapping[str, str], held_back: HoldOut | None) -> "ShiftPlan":
        backtest = (held_back, shifts_min) if held_back else None
        return cls(shifts_min, (), {}, {}, held, (), backtest, ties=(), is_draft=True)
