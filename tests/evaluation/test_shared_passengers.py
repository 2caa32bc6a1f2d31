"""The simulation of lines that share passengers, against boarding people one by one."""

import random

import pytest

from sop_core.evaluation.queues.simulation import Simulator
from tests.paper_days import arrivals_of, terminal_of

SERVES = {"a": ["x", "y"], "b": ["y", "z"], "c": ["z"]}


@pytest.mark.parametrize("seed", range(30))
def test_each_passenger_takes_the_first_vehicle_with_room_that_goes_their_way(seed):
    chance = random.Random(seed)
    people = [
        (second / 60, chance.choice("xyz")) for second in sorted(chance.sample(range(3000), chance.randint(3, 30)))
    ]
    seats = {line: chance.randint(1, 6) for line in SERVES}
    departures = sorted(zip(chance.sample(range(1, 61), 9), [*SERVES] * 3, strict=True))

    queue, loads, waited = list(people), {line: [] for line in SERVES}, dict.fromkeys(SERVES, 0.0)
    for minute, line in departures:
        boarding = [each for each in queue if each[0] <= minute and each[1] in SERVES[line]][: seats[line]]
        queue = [each for each in queue if each not in boarding]
        loads[line].append(len(boarding))
        waited[line] += sum(minute - ready for ready, _ in boarding)
    for ready, destination in queue:  # whoever is left counts in equal parts towards the lines that go their way
        lines = [line for line in SERVES if destination in SERVES[line]]
        for line in lines:
            waited[line] += (60 - ready) / len(lines)

    simulator = Simulator(
        terminal_of(lines=[{"id": line, "destinations": to, "capacity": seats[line]} for line, to in SERVES.items()])
    )
    keys = [simulator.streams.destination_keys[destination] for _, destination in people]
    timetable = {line: [60 * minute for minute, own in departures if own == line] for line in SERVES}
    results = simulator.play(
        simulator.timeline(arrivals_of([(ready, 1) for ready, _ in people], keys)), simulator.planned(timetable)
    )
    assert [each.boardings.tolist() for each in results] == [pytest.approx(own) for own in loads.values()]
    assert [each.kpis.waiting_cost for each in results] == pytest.approx(list(waited.values()))
    assert sum(each.kpis.unserved for each in results) == pytest.approx(len(queue))
