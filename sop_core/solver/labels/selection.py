"""Which of a slot's candidate labels go on: those that no other beats, and at most `width` of each state."""

from typing import NamedTuple

import numpy as np

from sop_core.solver.compiling import Floats, Ints, compiled_inner
from sop_core.solver.labels.state import Labels
from sop_core.solver.tables import Tables

# Fewer labels than this are compared sooner than they are marked.
_MARKED_FROM = 48
_MARK_BITS = 63
_BLOCK = 32


class Scratch(NamedTuple):
    """Work space, with an entry for each candidate (two in `buckets`)."""

    order: Ints
    group: Ints
    ends: Ints
    ranked: Ints
    buckets: Ints
    keys: Floats
    scores: Floats


@compiled_inner
def group_by_state(labels: Labels, size: int, scratch: Scratch) -> int:
    """Fill `order` so that equal states are adjacent, and `ends` with where each group stops. Returns the groups."""
    order, group, ends, buckets = scratch.order, scratch.group, scratch.ends, scratch.buckets
    mixed = False
    for index in range(size):
        order[index] = index
        mixed |= labels[index]["state"] != labels[0]["state"]
    if not mixed:
        ends[0] = size
        return 1

    mask = 1
    while mask < size:
        mask = 2 * mask + 1
    for bucket in range(mask + 1):
        buckets[bucket] = -1
    groups = 0
    for index in range(size):
        state = labels[index]["state"]
        bucket = ((state ^ (state >> 29)) * 0x2545F4914F6CDD1D >> 32) & mask
        while buckets[bucket] >= 0 and labels[buckets[bucket]]["state"] != state:
            bucket = (bucket + 1) & mask
        if buckets[bucket] < 0:
            buckets[bucket], group[index], ends[groups] = index, groups, 0
            groups += 1
        group[index] = group[buckets[bucket]]
        ends[group[index]] += 1
    start = 0
    for each in range(groups):
        start, ends[each] = start + ends[each], start
    for index in range(size):
        order[ends[group[index]]] = index
        ends[group[index]] += 1
    return groups


@compiled_inner
def sort_by_key(keys: Floats, items: Ints, start: int, end: int) -> None:
    """Shell sort of both arrays by `keys`. It is in place, and quick on the short, nearly sorted runs met here."""
    gap = 1
    while gap * 12 < end - start:
        gap = 3 * gap + 1
    while gap:
        for index in range(start + gap, end):
            key, item, place = keys[index], items[index], index
            while place - gap >= start and keys[place - gap] > key:
                keys[place], items[place] = keys[place - gap], items[place - gap]
                place -= gap
            keys[place], items[place] = key, item
        gap //= 3


@compiled_inner
def drop_beaten(
    tables: Tables, labels: Labels, pool: Floats, scratch: Scratch, start: int, end: int, slot: int, stop: Ints
) -> int:
    """Move the unbeaten labels of `order[start:end]` to its front, cheapest first, and return where they stop.

    A label beats another if it costs no more, has served as many on every day, and may depart whenever the other may.
    """
    order, keys, served, marks = scratch.order, scratch.keys, scratch.scores, scratch.ranked
    for place in range(start, end):
        keys[place], marks[place] = labels[order[place]]["cost"], 0
    sort_by_key(keys, order, start, end)
    if end - start >= _MARKED_FROM and tables.arrived.shape[1] > 1:
        _mark(tables, labels, pool, order, marks, start, end)
    kept, most = start, -1.0
    for place in range(start, end):
        if stop[0]:
            break
        index, mark = order[place], marks[place]
        needed = labels[index]["served"] - tables.rounding
        beaten = False
        if needed <= most:
            rival = _last_rival(marks, served, start, kept, mark, needed)
            while rival >= start and not _beats(tables, labels, pool, order[rival], index, slot):
                rival = _last_rival(marks, served, start, rival, mark, needed)
            beaten = rival >= start
        if beaten:
            continue
        while (
            kept > start
            and labels[order[kept - 1]]["cost"] == labels[index]["cost"]
            and _beats(tables, labels, pool, index, order[kept - 1], slot)
        ):
            kept -= 1
        order[place], order[kept], served[kept] = order[kept], index, labels[index]["served"]
        most, marks[kept] = max(most, served[kept]), mark
        kept += 1
    return kept


@compiled_inner
def _last_rival(marks: Ints, served: Floats, start: int, end: int, mark: int, needed: float) -> int:
    """The last place before `end` whose label has this mark's bits and has served enough, or else `start - 1`."""
    while end - start >= _BLOCK:
        # A whole block is ruled out with a few vector instructions, given unsigned indices and no early exit.
        first, found = np.uint64(end - _BLOCK), 0
        for offset in range(np.uint64(_BLOCK)):
            found += (mark & ~marks[first + offset] == 0) & (served[first + offset] >= needed)
        if found:
            break
        end -= _BLOCK
    for place in range(end - 1, start - 1, -1):
        if served[place] >= needed and not mark & ~marks[place]:
            return place
    return start - 1


@compiled_inner
def _mark(tables: Tables, labels: Labels, pool: Floats, order: Ints, marks: Ints, start: int, end: int) -> None:
    """Set a bit for each day on which a label has served as many as one of a few samples.

    A label that lacks one of another's bits is behind it on that day, which settles most comparisons in one step.
    """
    days = min(tables.arrived.shape[1], _MARK_BITS)
    samples = min(_MARK_BITS // days, 8)
    for sample in range(samples):
        other = labels[order[start + (end - start) * (2 * sample + 1) // (2 * samples)]]["row"]
        for place in range(start, end):
            row, bits = labels[order[place]]["row"], 0
            for day in range(days):
                bits |= (pool[row, day] >= pool[other, day] - tables.rounding) << day
            marks[place] = marks[place] << days | bits


@compiled_inner
def _beats(tables: Tables, labels: Labels, pool: Floats, winner: int, loser: int, slot: int) -> bool:
    slots, days = tables.arrived.shape
    last, other_last = labels[winner]["last"], labels[loser]["last"]
    if last > other_last and last + tables.min_headway > slot + 1:
        return False
    if last < other_last and last + tables.max_headway < slots:
        return False
    row, other = labels[winner]["row"], labels[loser]["row"]
    for column in range(days, days + tables.fleet):
        if pool[row, column] > max(pool[other, column], slot + 1):
            return False
    behind = False
    for day in range(days):
        behind |= pool[row, day] < pool[other, day] - tables.rounding
    return not behind


@compiled_inner
def keep_promising(labels: Labels, scratch: Scratch, start: int, end: int, width: int, guided: bool) -> None:
    """Move the `width` most promising labels of `order[start:end]` to its front, still cheapest first.

    What a shorter queue is worth is not known yet. So a label is judged by how far it lies from the lower convex hull
    of (served, cost), whose corners are each the best at some price. When `guided`, half the places go by bound.
    """
    order, ranked, keys, regret = scratch.order, scratch.ranked, scratch.keys, scratch.scores
    _score_by_hull(labels, order, ranked, keys, regret, start, end)
    if guided:
        for place in range(start, end):
            ranked[place], keys[place] = place, labels[order[place]]["bound"]
        sort_by_key(keys, ranked, start, end)
        for place in range(start, start + width // 2):
            regret[ranked[place]] = -np.inf
    for place in range(start, end):
        ranked[place], keys[place] = place, regret[place]
    sort_by_key(keys, ranked, start, end)
    for place in range(start, end):
        regret[ranked[place]] = place < start + width
    kept = start
    for place in range(start, end):
        if regret[place]:
            order[kept], order[place] = order[place], order[kept]
            kept += 1


@compiled_inner
def _score_by_hull(
    labels: Labels, order: Ints, hull: Ints, served: Floats, regret: Floats, start: int, end: int
) -> None:
    """A label's cost above the hull; or, for a corner, minus the cost that the hull would gain without it."""
    top = start
    for place in range(start, end):
        served[place] = labels[order[place]]["served"]
        if top > start and served[place] <= served[hull[top - 1]]:
            continue
        while top > start + 1 and _above(labels, order, hull[top - 2], hull[top - 1], place) >= 0:
            top -= 1
        hull[top] = place
        top += 1
    corner = start
    for place in range(start, end):
        if corner < top and hull[corner] == place:
            inner = start < corner < top - 1
            regret[place] = _above(labels, order, hull[corner - 1], place, hull[corner + 1]) if inner else -1e300
            corner += 1
            continue
        right = min(corner, top - 1)
        while right > start and served[hull[right - 1]] >= served[place]:
            right -= 1
        if right == start:
            regret[place] = labels[order[place]]["cost"] - labels[order[start]]["cost"]
        else:
            regret[place] = _above(labels, order, hull[right - 1], place, hull[right])


@compiled_inner
def _above(labels: Labels, order: Ints, left: int, middle: int, right: int) -> float:
    """How much dearer the middle label is than the line through the other two."""
    low, point, high = labels[order[left]], labels[order[middle]], labels[order[right]]
    slope = (high["cost"] - low["cost"]) / (high["served"] - low["served"])
    return float(point["cost"] - low["cost"] - slope * (point["served"] - low["served"]))
