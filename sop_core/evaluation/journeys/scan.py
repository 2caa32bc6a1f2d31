"""The router: one backward pass over a date's hops gives the best journey to a destination from every stop and moment.

It is the Connection Scan Algorithm (Dibbelt, Pajor, Strasser and Wagner 2018), with each change looked up once for all
destinations. Riders set out at any moment, and no journey counts as longer than `LONGEST_S` from then.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.evaluation.connections.model import LONGEST_WAIT_S, Ints, spread
from sop_core.evaluation.journeys.service import NO_HOP, Hops
from sop_core.solver.compiling import compiled, compiled_inner
from sop_core.transit.changes import KEPT_SPARE_S
from sop_core.transit.days import Floats

LONGEST_S = 2 * 3600  # a judgement: few would make a longer journey by local transit
# Riders are also loaded on journeys that would count if one of their changes were mended.
_LONGEST_LOADED_S = LONGEST_S + LONGEST_WAIT_S
NEVER = 2**30
_WORTH_A_CHANGE_S = 5 * 60  # a judgement: riders change only if it saves this much
_APART_S = 2**24  # between the times of two queues in one sorted array
_Numbers = NDArray[np.int32]
# The columns of a tally of changes.
RIDERS, ENDING, LOSS_MIN, GAIN_MIN, COUNTING, STRANDED, CHANGE_COLUMNS = range(7)


class Scan(NamedTuple):
    """The hops in order of departure. A position one past the last stands for no hop."""

    hop: _Numbers  # its number among the `Hops`
    run: _Numbers
    end: _Numbers  # one past the last place where nobody may alight
    departure_s: _Numbers
    arrival_s: _Numbers
    onward: _Numbers  # the run's next hop
    behind: _Numbers  # the next in its queue
    earlier: _Numbers
    first_change: _Numbers  # its changes lie from here to the next hop's
    reached: _Numbers  # by change: the first hop of the queue that riders are in time for
    ready_s: _Numbers  # by change
    first_boarding: _Numbers  # by place: its hops lie in `boarding` from here to the next place's
    boarding: _Numbers
    first_walk: _Numbers  # by destination, in the same way
    walk_start: _Numbers
    walk_s: _Numbers


def in_scan_order(hops: Hops, late_s: Ints, *, is_quick: bool = False) -> Scan:
    """With each source's vehicles so late at every change. Quick riders need no more than the walk."""
    count, links = len(hops.run), hops.links
    order = np.lexsort((hops.arrival_s, hops.departure_s))
    position = np.append(np.argsort(order), count)
    run, departure_s, arrival_s, queue, landing = (
        each[order] for each in (hops.run, hops.departure_s, hops.arrival_s, hops.queue, hops.landing)
    )
    is_open = np.flatnonzero(queue != NO_HOP)
    queued = np.append(is_open[np.argsort(queue[is_open], kind="stable")], count)
    queue_of = np.append(queue, NO_HOP)[queued]
    behind = np.full(count + 1, count)
    behind[queued[:-1]] = np.where(np.diff(queue_of) == 0, queued[1:], count)

    first_link = np.searchsorted(links.landing, landing)
    sizes = np.searchsorted(links.landing, landing, "right") - first_link
    arriving, link = spread(sizes)
    link += first_link[arriving]
    ready_s = arrival_s[arriving] + (links.quickest_s if is_quick else links.change_s)[link]
    ready_s += late_s[hops.source_no[run[arriving]]] * ~links.waits[link]
    keys = queue_of[:-1] * _APART_S + departure_s[queued[:-1]]
    found = np.searchsorted(keys, links.queue[link] * _APART_S + ready_s)
    reached = np.where(queue_of[found] == links.queue[link], queued[found], count)
    # A change that takes no time or less could lead to a hop that has been passed, and so round in a circle.
    while (is_past := reached <= arriving).any():
        reached[is_past] = behind[reached[is_past]]

    start, places = hops.start[order], np.arange(hops.place_count + 1)
    boarding = is_open[np.argsort(start[is_open], kind="stable")]
    goes_on = np.append(np.diff(hops.run) == 0, False)[order] if count else order
    columns = (
        *(order, run, np.where(landing == NO_HOP, hops.place_count, hops.end[order]), departure_s, arrival_s),
        *(np.where(goes_on, position[order + 1], count), behind, position[hops.earlier[order]]),
        *(np.append(0, np.cumsum(sizes)), reached, ready_s, np.searchsorted(start[boarding], places), boarding),
        *(np.searchsorted(hops.walks.destination, places), hops.walks.start, hops.walks.walk_s),
    )
    return Scan(*(each.astype(np.int32) for each in columns))


@compiled_inner
def _set_walks(scan: Scan, destination: int, walk_s: _Numbers) -> None:
    for place in range(len(walk_s)):
        walk_s[place] = NEVER
    for walk in range(scan.first_walk[destination], scan.first_walk[destination + 1]):
        walk_s[scan.walk_start[walk]] = scan.walk_s[walk]


@compiled_inner
def _scan(scan: Scan, walk_s: _Numbers, riding_s: _Numbers, waiting_s: _Numbers) -> None:
    """When the destination is reached by someone who is aboard each hop, and by someone who waits in its queue."""
    count = len(scan.run)
    riding_s[count] = waiting_s[count] = NEVER
    for hop in range(count - 1, -1, -1):
        best_s = min(riding_s[scan.onward[hop]], scan.arrival_s[hop] + walk_s[scan.end[hop]])
        for change in range(np.uint32(scan.first_change[hop]), np.uint32(scan.first_change[hop + 1])):
            best_s = min(best_s, waiting_s[np.uint32(scan.reached[change])])
        riding_s[hop] = best_s
        waiting_s[hop] = min(best_s, waiting_s[scan.behind[hop]])


@compiled_inner
def _journeys_from(scan: Scan, place: int, riding_s: _Numbers, journeys: _Numbers) -> int:
    """Lists the first hops of the journeys from a place that no later one beats, latest first, and counts them."""
    count, best_s = 0, NEVER
    for at in range(scan.first_boarding[place + 1] - 1, scan.first_boarding[place] - 1, -1):
        hop = scan.boarding[at]
        if riding_s[hop] < best_s:
            best_s = riding_s[hop]
            count -= count > 0 and scan.departure_s[journeys[count - 1]] == scan.departure_s[hop]
            journeys[count] = hop
            count += 1
    return count


@compiled_inner
def _setting_out_s(scan: Scan, riding_s: _Numbers, journeys: _Numbers, number: int, count: int, most_s: int) -> int:
    """For how long before a journey leaves it is the one to take, and ends within `most_s`."""
    since_s = riding_s[journeys[number]] - most_s
    if number + 1 < count:
        since_s = max(since_s, scan.departure_s[journeys[number + 1]])
    return int(max(scan.departure_s[journeys[number]] - since_s, 0))


@compiled
def journey_minutes(scan: Scan, destinations: Ints) -> Floats:
    """[0, destination, origin]: in how many minutes of the day a journey can be begun that counts.

    [1, destination, origin]: the sum, over those minutes, of the minutes by which it is shorter than `LONGEST_S`.
    Both are 0 where the origin is a walk from the destination.
    """
    places, size = len(scan.first_boarding) - 1, len(scan.run) + 1
    totals = np.zeros((2, len(destinations), places))
    walk_s, riding_s = np.empty(places + 1, np.int32), np.empty(size, np.int32)
    waiting_s, journeys = np.empty(size, np.int32), np.empty(size, np.int32)
    for row in range(len(destinations)):
        _set_walks(scan, destinations[row], walk_s)
        _scan(scan, walk_s, riding_s, waiting_s)
        for place in range(places):
            count = _journeys_from(scan, place, riding_s, journeys) if walk_s[place] == NEVER else 0
            for number in range(count):
                span_s = _setting_out_s(scan, riding_s, journeys, number, count, LONGEST_S)
                mean_s = riding_s[journeys[number]] - scan.departure_s[journeys[number]] + span_s / 2
                totals[0, row, place] += span_s / 60
                totals[1, row, place] += span_s * (LONGEST_S - mean_s) / 3600
    return totals


@compiled
def lost_journeys(before: Scan, after: Scan, destinations: Ints, sooner_s: int) -> Floats:
    """[0, destination, origin]: how many best journeys there are before. [1, ...]: how many of them are lost.

    A journey is lost if someone who sets out `sooner_s` before it began then arrives over a quarter of an hour later.
    """
    places, size = len(before.first_boarding) - 1, max(len(before.run), len(after.run)) + 1
    totals = np.zeros((2, len(destinations), places))
    walk_s, waiting_s = np.empty(places + 1, np.int32), np.empty(size, np.int32)
    was_s, now_s = np.empty(size, np.int32), np.empty(size, np.int32)
    old, new = np.empty(size, np.int32), np.empty(size, np.int32)
    for row in range(len(destinations)):
        _set_walks(before, destinations[row], walk_s)
        _scan(before, walk_s, was_s, waiting_s)
        _scan(after, walk_s, now_s, waiting_s)
        for place in range(places):
            count = _journeys_from(before, place, was_s, old) if walk_s[place] == NEVER else 0
            new_count, caught, best_s = _journeys_from(after, place, now_s, new), 0, NEVER
            for number in range(count):
                leaves_s, arrives_s = before.departure_s[old[number]], was_s[old[number]]
                while caught < new_count and after.departure_s[new[caught]] >= leaves_s - sooner_s:
                    best_s = now_s[new[caught]]
                    caught += 1
                if arrives_s - leaves_s <= LONGEST_S:
                    totals[0, row, place] += 1
                    totals[1, row, place] += best_s > arrives_s + KEPT_SPARE_S
    return totals


class _Choices(NamedTuple):
    """What riders who are aboard each hop do. Times count `_WORTH_A_CHANGE_S` for each change."""

    riding_s: _Numbers
    alights: _Numbers  # the hop after which they get off
    boards: _Numbers  # the hop that they then board, or none if they have arrived
    spare_s: _Numbers
    otherwise_s: _Numbers  # when they arrive without the run that they board next
    taken: _Numbers  # for those who wait in its queue: the hop that they board


@compiled_inner
def _choose(scan: Scan, walk_s: _Numbers, choices: _Choices) -> None:
    """As `_scan`, with the way. Of the stops where two runs meet, riders use the one with most time to spare."""
    none = len(scan.run)
    riding_s, taken = choices.riding_s, choices.taken
    riding_s[none] = choices.otherwise_s[none] = NEVER
    taken[none] = choices.boards[none] = choices.alights[none] = none
    for hop in range(none - 1, -1, -1):
        onward = scan.onward[hop]
        best_s, other_s, spare_s = riding_s[onward], choices.otherwise_s[onward], choices.spare_s[onward]
        alights, boards = choices.alights[onward], choices.boards[onward]
        walking_s = scan.arrival_s[hop] + walk_s[scan.end[hop]]
        if walking_s <= best_s:
            best_s, other_s, spare_s, alights, boards = walking_s, NEVER, NEVER, hop, none
        other_s = min(other_s, walking_s) if boards != none else other_s
        for change in range(scan.first_change[hop], scan.first_change[hop + 1]):
            option = taken[scan.reached[change]]
            arrives_s = riding_s[option] + _WORTH_A_CHANGE_S
            if arrives_s > other_s or arrives_s >= NEVER or scan.run[option] == scan.run[hop]:
                continue
            is_same_run = boards != none and scan.run[option] == scan.run[boards]
            in_hand_s = scan.departure_s[option] - scan.ready_s[change]
            if arrives_s < best_s or (arrives_s == best_s and in_hand_s > spare_s):
                other_s = other_s if is_same_run else best_s
                best_s, spare_s, alights, boards = arrives_s, in_hand_s, hop, option
            elif not is_same_run:
                other_s = arrives_s
            following = taken[scan.behind[option]]
            if following != none and boards != none and scan.run[following] != scan.run[boards]:
                other_s = min(other_s, riding_s[following] + _WORTH_A_CHANGE_S)
        riding_s[hop], choices.otherwise_s[hop], choices.spare_s[hop] = best_s, other_s, spare_s
        choices.alights[hop], choices.boards[hop] = alights, boards
        later = taken[scan.behind[hop]]
        taken[hop] = hop if best_s <= riding_s[later] else later


class Tally(NamedTuple):
    """Sums for pairs of hops. The rows of one first hop are chained, so that a pair is found without hashing."""

    pairs: _Numbers  # [row]: the first hop, the second, and the next row of that first hop
    sums: Floats
    first_row: _Numbers  # by hop; its last entry counts the rows

    @classmethod
    def empty(cls, scan: Scan, columns: int) -> "Tally":
        """Row 0 is never used, and ends every chain."""
        return cls(np.zeros((1, 3), np.int32), np.zeros((1, columns)), np.zeros(len(scan.run) + 1, np.int32))

    def with_room(self, rows: int) -> "Tally":
        if (needed := self.first_row[-1] + rows) < len(self.pairs):
            return self
        more = ((0, needed), (0, 0))
        return Tally(np.pad(self.pairs, more), np.pad(self.sums, more), self.first_row)

    def rows(self, scan: Scan) -> tuple[Ints, Floats]:
        """The pairs, by their numbers among the `Hops`, and their sums."""
        used = slice(1, self.first_row[-1] + 1)
        return scan.hop[self.pairs[used, :2]].astype(np.int64), self.sums[used]


@compiled_inner
def _row(tally: Tally, first: int, second: int) -> int:
    row = tally.first_row[first]
    while row and tally.pairs[row, 1] != second:
        row = tally.pairs[row, 2]
    if not row:
        row = tally.first_row[-1] + 1
        tally.pairs[row, 0], tally.pairs[row, 1], tally.pairs[row, 2] = first, second, tally.first_row[first]
        tally.first_row[first] = tally.first_row[-1] = row
    return int(row)


@compiled
def load_riders(scan: Scan, destination: int, rates: Floats, changes: Tally, gaps: Tally, cost_by_run: Floats) -> float:
    """Adds the riders to one destination, who set out from each place at so many a minute. Returns those who count.

    `changes` gets each change's riders, those who make no later one, the minutes that all lose without it, and those
    that they gain with the line's trip before. It also gets the riders who count, and those of them who lose over a
    quarter of an hour without it. `gaps` gets the rate at which riders who make no change gather between two
    departures. `cost_by_run` gets the minutes that riders lose if a run is a minute later and all of them keep their
    changes. Each tally needs room for a row for each hop.
    """
    places, none = len(scan.first_boarding) - 1, len(scan.run)
    labels = np.zeros((7, none + 1), np.int32)
    choices, journeys = _Choices(labels[0], labels[1], labels[2], labels[3], labels[4], labels[5]), labels[6]
    walk_s, boarders, riding_s = np.empty(places + 1, np.int32), np.zeros(none + 1), choices.riding_s
    _set_walks(scan, destination, walk_s)
    _choose(scan, walk_s, choices)
    total, counting = 0.0, np.zeros(none + 1)  # those of the boarders whose journeys count as they are
    for place in range(places):
        count = _journeys_from(scan, place, riding_s, journeys) if walk_s[place] == NEVER and rates[place] else 0
        for number in range(count):
            hop, rate = journeys[number], rates[place] / 60
            boarders[hop] = rate * _setting_out_s(scan, riding_s, journeys, number, count, _LONGEST_LOADED_S)
            counting[hop] = rate * _setting_out_s(scan, riding_s, journeys, number, count, LONGEST_S)
            total += counting[hop]
            # A later start shortens the journey of each boarder. Some then wait longer, and others just catch it.
            cost_by_run[scan.run[hop]] -= boarders[hop]
            # But riders of the day's first and last journey go by the timetable, so stretching the day gains nothing.
            if 0 < number < count - 1:
                next_s = min(riding_s[journeys[number - 1]], scan.departure_s[hop] + LONGEST_S)
                cost_by_run[scan.run[hop]] += counting[hop] - rate * max(next_s - riding_s[hop], 0)
            if number < count - 1 and choices.boards[hop] == none:
                before = journeys[number + 1]
                if riding_s[hop] - scan.departure_s[before] < LONGEST_S:
                    gaps.sums[_row(gaps, hop, before), 0] += rates[place]
    for hop in range(none):
        riders, boards = boarders[hop], choices.boards[hop]
        if riders and boards == none:
            cost_by_run[scan.run[hop]] += riders
        elif riders:
            boarders[boards] += riders
            counting[boards] += counting[hop]
            row, loss_s = _row(changes, choices.alights[hop], boards), choices.otherwise_s[hop] - riding_s[hop]
            gain_s = max(riding_s[boards] - riding_s[scan.earlier[boards]], 0)
            changes.sums[row, RIDERS] += riders
            changes.sums[row, COUNTING] += counting[hop]
            changes.sums[row, ENDING] += riders * (choices.boards[boards] == none)
            changes.sums[row, STRANDED] += counting[hop] * (loss_s > KEPT_SPARE_S)
            changes.sums[row, LOSS_MIN] += riders * min(loss_s, LONGEST_WAIT_S) / 60
            changes.sums[row, GAIN_MIN] += riders * min(gain_s, LONGEST_WAIT_S) / 60
    return total
