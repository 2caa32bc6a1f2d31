"""What a planner has decided about a retiming: shifts that are fixed or bounded, and times that trips must keep."""

from typing import NamedTuple


class Decision(NamedTuple):
    """One row of a planner's file. It is about one trip, or about those of a route, a stop and a period.

    Whatever is None is left open. A shift that is fixed has the same least and most.
    """

    place: str  # such as "row 4", for messages
    trip_id: str | None = None
    route: str | None = None  # its id or its short name
    stop_id: str | None = None  # by default each trip's first stop
    period_s: tuple[float, float] | None = None  # of today's times there, with both ends
    min_shift_min: int | None = None
    max_shift_min: int | None = None
    not_before_s: float | None = None
    not_after_s: float | None = None
    current_start_s: float | None = None  # the start that its shifts are measured from, if that may not be today's
    proposed_shift_min: int | None = None  # part of a draft, and binding on no run
    note: str | None = None  # the planner's own words

    @property
    def binds(self) -> bool:
        """Whether it limits a run at all."""
        limits = (self.min_shift_min, self.max_shift_min, self.not_before_s, self.not_after_s)
        return any(limit is not None for limit in limits)
