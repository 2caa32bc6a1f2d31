"""What a retiming hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sop_core.evaluation.backtest.hold_out import HoldOut
from sop_core.evaluation.connections.model import Ints
from sop_core.retiming.gaps import Gap, Tie


class Change(NamedTuple):
    """Trips that move together, and the minutes of waiting that they save once the changes before them are made."""

    trip_nos: list[int]
    saved_min: float


class Obstacle(NamedTuple):
    """Why a trip moves no further: it is at the limit, or a tie holds it. With neither, further would gain nothing."""

    is_at_limit: bool
    tie: Tie | None


class LooserLimit(NamedTuple):
    """The best shifts if one key of `[retime]` had another value."""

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

    @classmethod
    def of_draft(cls, shifts_min: Ints, held: Mapping[str, str], held_back: HoldOut | None) -> "ShiftPlan":
        backtest = (held_back, shifts_min) if held_back else None
        return cls(shifts_min, (), {}, {}, held, (), backtest, ties=(), is_draft=True)
