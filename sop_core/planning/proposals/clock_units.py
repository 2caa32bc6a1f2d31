"""Words the solver's reasons, which speak of slots, in the clock times and minutes of the config."""

from collections.abc import Sequence
from dataclasses import dataclass

from sop_core.config.terminal import Terminal
from sop_core.transit.clock import format_clock


@dataclass(frozen=True)
class ClockUnits:
    """The solver's `Units` for one terminal."""

    terminal: Terminal

    def slot(self, slot: int) -> str:
        return f"slot {slot} ({self._clock(slot)})"

    def slot_range(self, first: int, last: int) -> str:
        return f"slots {first} to {last} ({self._clock(first)} to {self._clock(last)})"

    def slot_list(self, slots: Sequence[int], separator: str) -> str:
        return "slots " + separator.join(f"{slot} ({self._clock(slot)})" for slot in slots)

    def length(self, rule: str, slots: int) -> tuple[str, str]:
        return f"{rule}_minutes", f"{slots * self.terminal.slot_minutes:g}"

    def _clock(self, slot: int) -> str:
        return format_clock(self.terminal.window[0] + slot * self.terminal.slot_s)
