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
_Seconds = NDArray[np.int32]
_Positions = NDArray[np.uint32]  # unsigned, which spares Numba a test at each look-up
# The columns of a list of journeys: the first hop, its place, the times, when the place's next journey arrives, and the
# row of its journey before and when that leaves.
_HOP, _PLACE, _LEAVES, _ARRIVES, _NEXT_ARRIVES, _BEFORE, _BEFORE_LEAVES, _JOURNEY_COLUMNS = range(8)
# The columns of a tally of changes.
RIDERS, ENDING, LOSS_MIN, GAIN_MIN, COUNTING, STRANDED, CHANGE_COLUMNS = range(7)


class Scan(NamedTuple):
    """The hops in order of departure. A position one past the last hop, or place, stands for none."""

    departure_s: _Seconds
    arrival_s: _Seconds
    ready_s: _Seconds  # by change
    walk_s: _Seconds  # by walk
    hop: _Positions  # its number among the `Hops`
    run: _Positions
    start: _Positions  # no place where nobody may board
    end: _Positions  # no place where nobody may alight
    onward: _Positions  # the run's next hop
    behind: _Positions  # the next in its queue
    earlier: _Positions
    first_change: _Positions  # its changes lie from here to the next hop's
    reached: _Positions  # by change: the first hop of the queue that riders are in time for
    first_walk: _Positions  # by destination, in the same way
    walk_start: _Positions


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

    goes_on, nowhere = np.append(np.diff(hops.run) == 0, False)[order], hops.place_count
    ends = (
        np.where(side == NO_HOP, nowhere, place[order]) for side, place in ((queue, hops.start), (landing, hops.end))
    )
    positions = (
        *(order, run, *ends, np.where(goes_on, position[order + 1], count), behind, position[hops.earlier[order]]),
        *(np.append(0, np.cumsum(sizes)), reached),
        *(np.searchsorted(hops.walks.destination, np.arange(nowhere + 1)), hops.walks.start),
    )
    seconds = (each.astype(np.int32) for each in (departure_s, arrival_s, ready_s, hops.walks.walk_s))
    return Scan._make((*seconds, *(each.astype(np.uint32) for each in positions)))


@compiled_inner
def _set_walks(scan: Scan, destination: int, walk_s: _Seconds) -> None:
    for place in range(len(walk_s)):
        walk_s[place] = NEVER
    for walk in range(scan.first_walk[destination], scan.first_walk[destination + 1]):
        walk_s[scan.walk_start[walk]] = scan.walk_s[walk]


@compiled_inner
def _scan(scan: Scan, walk_s: _Seconds, riding_s: _Seconds, waiting_s: _Seconds) -> None:
    """When the destination is reached by someone who is aboard each hop, and by someone who waits in its queue."""
    count = len(scan.run)
    riding_s[count] = waiting_s[count] = NEVER
    for back in range(count):
        hop = np.uint32(count - 1 - back)
        best_s = min(riding_s[scan.onward[hop]], scan.arrival_s[hop] + walk_s[scan.end[hop]])
        for change in range(scan.first_change[hop], scan.first_change[hop + 1]):
            best_s = min(best_s, waiting_s[scan.reached[np.uint32(change)]])
        riding_s[hop] = best_s
        waiting_s[hop] = min(best_s, waiting_s[scan.behind[hop]])


@compiled_inner
def _list_journeys(scan: Scan, walk_s: _Seconds, riding_s: _Seconds, journeys: _Seconds, places: _Seconds) -> int:
    """Lists the journeys that no later one from their place beats, latest first, and counts them.

    A row of `journeys` has the columns that are named above. None starts within a walk of the destination.
    """
    for place in range(len(walk_s)):
        places[place, 0], places[place, 1] = NEVER if walk_s[place] == NEVER else 0, -1  # its best arrival, and row
    places[len(walk_s) - 1, 0] = count = 0
    for back in range(len(scan.run)):
        hop = np.uint32(len(scan.run) - 1 - back)
        place, leaves_s = scan.start[hop], scan.departure_s[hop]
        if riding_s[hop] < places[place, 0]:
            row = places[place, 1]
            if row < 0 or journeys[row, _LEAVES] != leaves_s:
                journeys[count, _NEXT_ARRIVES], row, later = places[place, 0], count, row
                journeys[row, _LEAVES], journeys[row, _BEFORE], journeys[row, _BEFORE_LEAVES] = leaves_s, -1, -NEVER
                if later >= 0:
                    journeys[later, _BEFORE], journeys[later, _BEFORE_LEAVES] = row, leaves_s
                count += 1
            journeys[row, _HOP], journeys[row, _PLACE], journeys[row, _ARRIVES] = hop, place, riding_s[hop]
            places[place, 0], places[place, 1] = riding_s[hop], row
    return count


@compiled_inner
def _setting_out_s(journeys: _Seconds, row: int, most_s: int) -> int:
    """For how long before a journey leaves it is the one to take, and ends within `most_s`."""
    return int(max(journeys[row, _LEAVES] - max(journeys[row, _ARRIVES] - most_s, journeys[row, _BEFORE_LEAVES]), 0))


@compiled
def journey_minutes(scan: Scan, destinations: Ints) -> Floats:
    """[0, destination, origin]: in how many minutes of the day a journey can be begun that counts.

    [1, destination, origin]: the sum, over those minutes, of the minutes by which it is shorter than `LONGEST_S`.
    """
    place_count, size = len(scan.first_walk) - 1, len(scan.run) + 1
    totals, places = np.zeros((2, len(destinations), place_count)), np.empty((place_count + 1, 2), np.int32)
    walk_s, times_s = np.empty(place_count + 1, np.int32), np.empty((2, size), np.int32)
    journeys = np.empty((size, _JOURNEY_COLUMNS), np.int32)
    for no in range(len(destinations)):
        _set_walks(scan, destinations[no], walk_s)
        _scan(scan, walk_s, times_s[0], times_s[1])
        for row in range(_list_journeys(scan, walk_s, times_s[0], journeys, places)):
            span_min = _setting_out_s(journeys, row, LONGEST_S) * (1 / 60)
            least_min = (LONGEST_S - journeys[row, _ARRIVES] + journeys[row, _LEAVES]) * (1 / 60)
            totals[0, no, journeys[row, _PLACE]] += span_min
            totals[1, no, journeys[row, _PLACE]] += span_min * (least_min - span_min / 2)
    return totals


@compiled
def lost_journeys(before: Scan, after: Scan, destinations: Ints, sooner_s: int) -> Floats:
    """[0, destination, origin]: how many best journeys there are before. [1, ...]: how many of them are lost.

    A journey is lost if someone who sets out `sooner_s` before it began then arrives over a quarter of an hour later.
    """
    place_count, size = len(before.first_walk) - 1, max(len(before.run), len(after.run)) + 1
    totals, places = np.zeros((2, len(destinations), place_count)), np.empty((place_count + 1, 2), np.int32)
    walk_s, times_s = np.empty(place_count + 1, np.int32), np.empty((3, size), np.int32)
    journeys, best_s = np.empty((size, _JOURNEY_COLUMNS), np.int32), np.empty(place_count + 1, np.int32)
    for no in range(len(destinations)):
        _set_walks(before, destinations[no], walk_s)
        _scan(before, walk_s, times_s[0], times_s[2])
        _scan(after, walk_s, times_s[1], times_s[2])
        best_s[:], hop = NEVER, len(after.run) - 1
        for row in range(_list_journeys(before, walk_s, times_s[0], journeys, places)):
            place, leaves_s, arrives_s = journeys[row, _PLACE], journeys[row, _LEAVES], journeys[row, _ARRIVES]
            while hop >= 0 and after.departure_s[hop] >= leaves_s - sooner_s:
                best_s[after.start[hop]] = min(best_s[after.start[hop]], times_s[1, hop])
                hop -= 1
            if arrives_s - leaves_s <= LONGEST_S:
                totals[0, no, place] += 1
                totals[1, no, place] += best_s[place] > arrives_s + KEPT_SPARE_S
    return totals


class _Choices(NamedTuple):
    """What riders who are aboard each hop do. Times count `_WORTH_A_CHANGE_S` for each change."""

    riding_s: _Seconds
    spare_s: _Seconds
    otherwise_s: _Seconds  # when they arrive without the run that they board next
    alights: _Positions  # the hop after which they get off
    boards: _Positions  # the hop that they then board, or none if they have arrived
    taken: _Positions  # for those who wait in its queue: the hop that they board


@compiled_inner
def _choose(scan: Scan, walk_s: _Seconds, choices: _Choices) -> None:
    """As `_scan`, with the way. Of the stops where two runs meet, riders use the one with most time to spare."""
    none = np.uint32(len(scan.run))
    riding_s, taken = choices.riding_s, choices.taken
    riding_s[none] = choices.otherwise_s[none] = NEVER
    taken[none] = choices.boards[none] = choices.alights[none] = none
    for back in range(none):
        hop = np.uint32(len(scan.run) - 1 - back)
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

    pairs: NDArray[np.int32]  # [row]: the first hop, the second, and the next row of that first hop
    sums: Floats
    first_row: NDArray[np.int32]  # by hop; its last entry counts the rows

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
def _row(tally: Tally, first: np.int32, second: np.int32) -> int:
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
    place_count, none = len(scan.first_walk) - 1, len(scan.run)
    times_s, hops = np.zeros((3, none + 1), np.int32), np.zeros((3, none + 1), np.uint32)
    choices, riding_s = _Choices(times_s[0], times_s[1], times_s[2], hops[0], hops[1], hops[2]), times_s[0]
    walk_s, places = np.empty(place_count + 1, np.int32), np.empty((place_count + 1, 2), np.int32)
    journeys, boarders = np.empty((none + 1, _JOURNEY_COLUMNS), np.int32), np.zeros(none + 1)
    total, counting = 0.0, np.zeros(none + 1)  # those of the boarders whose journeys count as they are
    _set_walks(scan, destination, walk_s)
    _choose(scan, walk_s, choices)
    for row in range(_list_journeys(scan, walk_s, riding_s, journeys, places)):
        hop, before, rate = journeys[row, _HOP], journeys[row, _BEFORE], rates[journeys[row, _PLACE]] / 60
        boarders[hop] = rate * _setting_out_s(journeys, row, _LONGEST_LOADED_S)
        counting[hop] = rate * _setting_out_s(journeys, row, LONGEST_S)
        total += counting[hop]
        # A later start shortens the journey of each boarder. Some then wait longer, and others just catch it.
        cost_by_run[scan.run[hop]] -= boarders[hop]
        # But riders of the day's first and last journey go by the timetable, so stretching the day gains nothing.
        if before >= 0 and journeys[row, _NEXT_ARRIVES] != NEVER:
            next_s = min(journeys[row, _NEXT_ARRIVES], journeys[row, _LEAVES] + LONGEST_S)
            cost_by_run[scan.run[hop]] += counting[hop] - rate * max(next_s - riding_s[hop], 0)
        if rate and choices.boards[hop] == none and riding_s[hop] - journeys[row, _BEFORE_LEAVES] < LONGEST_S:
            gaps.sums[_row(gaps, hop, journeys[before, _HOP]), 0] += 60 * rate
    for hop in range(none):
        riders, boards = boarders[hop], choices.boards[hop]
        if riders and boards == none:
            cost_by_run[scan.run[hop]] += riders
        elif riders:
            boarders[boards] += riders
            counting[boards] += counting[hop]
            row, loss_s = (
                _row(changes, np.int32(choices.alights[hop]), np.int32(boards)),
                choices.otherwise_s[hop] - riding_s[hop],
            )
            gain_s = max(riding_s[boards] - riding_s[scan.earlier[boards]], 0)
            changes.sums[row, RIDERS] += riders
            changes.sums[row, COUNTING] += counting[hop]
            changes.sums[row, ENDING] += riders * (choices.boards[boards] == none)
            changes.sums[row, STRANDED] += counting[hop] * (loss_s > KEPT_SPARE_S)
            changes.sums[row, LOSS_MIN] += riders * min(loss_s, LONGEST_WAIT_S) / 60
            changes.sums[row, GAIN_MIN] += riders * min(gain_s, LONGEST_WAIT_S) / 60
    return total
