"""Which listings of a feed are one vehicle. Feeds repeat a trip under two services, and list each part of a train."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple


class Listing(NamedTuple):
    """A trip or a call on one date. Those with the same `run` are of one route, at the same places and times."""

    run: Hashable
    service_id: str
    bus_block: str | None  # only buses are told apart by their blocks, since each part of a train may have its own


def first_listings(listings: Sequence[Listing]) -> list[int]:
    """For each listing, the position of the first that is the same vehicle.

    Listings of one run are one vehicle, unless one service has them as buses of different blocks.
    """
    blocks = defaultdict(set)
    for run, service_id, block in listings:
        if block is not None:
            blocks[run, service_id].add(block)
    firsts: dict[tuple[Hashable, int], int] = {}
    return [
        firsts.setdefault((run, 0 if block is None else sorted(blocks[run, service_id]).index(block)), position)
        for position, (run, service_id, block) in enumerate(listings)
    ]
