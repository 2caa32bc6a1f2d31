"""Splits a terminal's passengers into streams: people who can take the same lines."""

from dataclasses import dataclass

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.transit.days import Floats

UNRECORDED_DESTINATION = 0
OTHER_DESTINATION = 1


@dataclass(frozen=True)
class Streams:
    """A terminal's passengers, grouped by the lines that they can take.

    Stream i is line i's own passengers. Those who have a choice of lines come after.
    """

    lines: tuple[tuple[int, ...], ...]  # per stream
    destination_keys: dict[str, int]
    shares: Floats  # [destination key, stream]; what a row lacks of 1 has no line
    line_parts: Floats  # [line, stream]; a stream counts in equal parts towards its lines

    @property
    def overlap(self) -> bool:
        return len(self.lines) > len(self.line_parts)


def split_passengers(terminal: Terminal) -> Streams:
    """The streams of a terminal.

    Lines with a share take it of everyone. The rest go by destination, and else to a line that names neither.
    """
    lines = terminal.lines
    named = [*(name for line in lines for name in line.destinations), *terminal.destination_shares]
    keys = {name: key for key, name in enumerate(dict.fromkeys(named), start=OTHER_DESTINATION + 1)}
    catch_all = tuple(no for no, line in enumerate(lines) if line.share is None and not line.destinations)
    choices = {OTHER_DESTINATION: catch_all}
    for name, key in keys.items():
        choices[key] = tuple(no for no, line in enumerate(lines) if name in line.destinations) or catch_all
    streams = tuple(dict.fromkeys([*((no,) for no in range(len(lines))), *filter(None, choices.values())]))

    shares = np.zeros((len(choices) + 1, len(streams)))
    shares[:, : len(lines)] = [line.share or 0.0 for line in lines]
    rest = max(0.0, 1 - sum(line.share or 0.0 for line in lines))
    for key, choice in choices.items():
        if choice:
            shares[key, streams.index(choice)] += rest
    assumed = terminal.destination_shares
    shares[UNRECORDED_DESTINATION] = max(0.0, 1 - sum(assumed.values())) * shares[OTHER_DESTINATION]
    for name, share in assumed.items():
        shares[UNRECORDED_DESTINATION] += share * shares[keys[name]]

    line_parts = np.array([[(no in stream) / len(stream) for stream in streams] for no in range(len(lines))])
    return Streams(streams, keys, shares, line_parts)


def is_coupled(terminal: Terminal) -> bool:
    """Whether one line's timetable limits another's, through shared vehicles, berths or passengers."""
    return bool(terminal.shared_fleet or terminal.berths or split_passengers(terminal).overlap)
