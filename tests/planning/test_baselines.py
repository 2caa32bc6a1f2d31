import numpy as np

from sop_core.planning.proposals.baselines import even_headway, even_load

DEMAND = np.array([0, 30, 10, 10, 0, 0, 0, 5, 5.0])


def test_even_headways_run_from_the_first_passengers_to_the_last():
    assert even_headway(DEMAND, [1, 2, 3, 8], per_slot=1) == [2, 4, 6, 8]


def test_one_stray_passenger_does_not_start_the_service():
    assert even_headway(np.array([1, 0, 0, 0, 0, 999, 999, 999, 999.0]), [6, 8], per_slot=1) == [6, 8]


def test_even_loads_leave_each_time_a_share_has_come():
    assert even_load(DEMAND, [1, 2, 8], per_slot=1) == [1, 2, 8]
    assert even_load(DEMAND, [1, 2, 3, 8], per_slot=2) == [1, 1, 3, 8]
