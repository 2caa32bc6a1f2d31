"""Whether a feeder's call at a new time still connects with one of our lines."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.connections.lines import LineAtTerminal
from sop_core.evaluation.connections.model import LONGEST_WAIT_S, FeederCall, clock_sign
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.changes import KEPT_SPARE_S
from sop_core.transit.days import Floats
from sop_core.transit.visits import Visit


class BrokenConnection(NamedTuple):
    """A feeder's call and one of our lines, between which riders could change until the feeder's times changed."""

    call: FeederCall  # at its new time
    feeder_name: str
    before_s: float  # the call's old time
    line_id: str
    route_id: str
    trip_id: str  # our trip that served it; empty where no feed has the line
    trip_s: float
    spare_before_s: float
    spare_s: float  # negative if it is missed on schedule
    needed_s: float  # the spare time with which it is usually made, or its old one if that was less
    others: tuple[tuple[str, float], ...]  # the line's other trips near it, each with its spare time

    def is_mended_by(self, shifts_s: Mapping[str, int]) -> bool:
        sign, options = clock_sign(self.call.direction), ((self.trip_id, self.spare_s), *self.others)
        return any(self.needed_s <= spare_s + sign * shifts_s.get(key, 0) <= KEPT_SPARE_S for key, spare_s in options)


class MovedCall(NamedTuple):
    """A feeder's call that has moved, and the times of the other calls of its line."""

    network: Network
    terminal: Terminal
    call: FeederCall
    feeder: SourceSchedule
    visit: Visit
    before_s: float
    others_s: Sequence[float]

    def broken(self, then: LineAtTerminal, now: LineAtTerminal, margin_s: float) -> BrokenConnection | None:
        """The connection with a line, if it worked and neither side has another trip that riders can take for it."""
        spares_before_s = self._spares_s(self.before_s, then.calls)
        if not (working := np.flatnonzero((spares_before_s >= 0) & (spares_before_s <= KEPT_SPARE_S))).size:
            return None
        taken = working[spares_before_s[working].argmin()]
        needed_s, spares_s = min(float(spares_before_s[taken]), margin_s), self._spares_s(self.call.time_s, now.calls)
        apart_s = np.abs([visit.time_s - then.calls[taken].time_s for visit in now.calls])
        same, sign = int(apart_s.argmin()), clock_sign(self.call.direction)
        if apart_s[same] > KEPT_SPARE_S or not -np.inf < spares_s[same] < needed_s:
            return None
        with_other_calls_s = spares_s[same] + sign * (self.call.time_s - np.array(self.others_s))
        if any(needed_s <= each <= KEPT_SPARE_S for each in (*spares_s, *with_other_calls_s)):
            return None
        near = (no for no in np.flatnonzero(np.abs(spares_s) <= LONGEST_WAIT_S).tolist() if no != same)
        return BrokenConnection(
            call=self.call,
            feeder_name=self.feeder.schedule.route(self.visit.trip.route_id).name,
            before_s=self.before_s,
            line_id=now.line_id,
            route_id=now.route_id,
            trip_id=now.calls[same].trip.id,
            trip_s=now.calls[same].time_s,
            spare_before_s=float(spares_before_s[taken]),
            spare_s=float(spares_s[same]),
            needed_s=needed_s,
            others=tuple((now.calls[no].trip.id, float(spares_s[no])) for no in near),
        )

    def _spares_s(self, time_s: float, ours: Sequence[Visit]) -> Floats:
        """With each of our calls, if the feeder called at this time."""
        theirs, own = [self.visit._replace(time_s=time_s)], self.network.own
        if self.call.direction == "from_feeder":
            return self.network.changes(self.terminal, theirs, ours, (self.feeder, own)).spare_s.ravel()
        return self.network.changes(self.terminal, ours, theirs, (own, self.feeder)).spare_s.ravel()
