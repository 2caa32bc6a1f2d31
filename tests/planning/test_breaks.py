"""Drivers' breaks, from each vehicle's trips. Times are minutes."""

import pytest

from sop_core.planning.workings.breaks import lost_breaks, work_in_turn
from sop_core.transit.timetable import Timetable
from tests.paper_days import terminal_of

RESTED = [0, 60, 120, 200, 260, 320]


def work(minutes):
    terminal = terminal_of(window=["00:00", "12:00"], round_trip_minutes=60)
    return work_in_turn(terminal, Timetable.of({"t": [60 * each for each in minutes]}), "t")


@pytest.mark.parametrize(
    ("today", "proposed", "hours"),
    [
        (RESTED, [0, 60, 120, 180, 240], (3, 5)),
        (RESTED, [0, 60, 130, 200, 270], (3, 5.5)),  # ten minutes are not today's twenty
        (RESTED, [0, 60, 150, 210, 270], None),  # the break has only moved
        ([0, 65, 130, 195], [0, 60, 120, 180, 240, 300], None),  # today has layovers, and no break
        (sorted([*RESTED, *(each + 30 for each in RESTED)]), range(0, 331, 30), (3, 6)),  # two vehicles
    ],
)
def test_breaks_are_lost_when_a_vehicle_works_notably_longer_without_one(today, proposed, hours):
    lost = lost_breaks(work(today), work(proposed))
    assert (lost and (lost.today_s / 3600, lost.proposed_s / 3600)) == hours
