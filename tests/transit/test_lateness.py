"""The model of lateness, on synthetic records."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

from sop_core.transit.feeders import FeederRecord
from sop_core.transit.lateness import Lateness, Observation, ScheduledCall, fit_lateness

WEEKDAYS = [day for offset in range(280) if (day := date(2025, 3, 3) + timedelta(offset)).weekday() < 5]
NEXT_YEAR = date(2026, 3, 2)


def call(minute, day=NEXT_YEAR, **keys):
    return ScheduledCall(**{"terminal_id": "hub", "service_date": day, "scheduled_s": 60 * minute, "route": "r"} | keys)


def records(days, late_minutes_of):
    """Twenty trips from 06:00, every half hour, with ids t0 to t19."""
    return [
        Observation(call(360 + 30 * no, day, trip_id=f"t{no}"), 60 * late_minutes_of(no))
        for day in WEEKDAYS[:days]
        for no in range(20)
    ]


def test_with_no_records_lateness_is_the_assumed_whole_minutes():
    lateness = fit_lateness([], 3).of(call(480))
    assert (lateness.late_s.tolist(), lateness.shares.tolist()) == ([0, 60, 120, 180], [0.25] * 4)


def test_one_record_is_no_certainty():
    lateness = fit_lateness([Observation(call(480), 600)], 0).of(call(480))
    assert (lateness.late_s.tolist(), lateness.shares.tolist()) == ([0, 600], [0.9, 0.1])


def test_trips_that_differ_only_by_chance_lose_most_of_their_difference():
    chance = random.Random(1)
    seen = records(20, lambda _: chance.choice([0, 0, 0, 8]))
    model = fit_lateness(seen, 3)
    own_means = [np.mean([each.late_s for each in seen[no::20]]) for no in range(20)]
    assert np.std([model.of(call(360 + 30 * no)).mean_s for no in range(20)]) < np.std(own_means) / 2


def test_a_trip_that_is_always_late_counts_more_as_its_record_grows():
    def expected_minutes(days):
        chance = random.Random(2)
        seen = records(days, lambda no: chance.randrange(6) + 5 * (no == 4))
        return fit_lateness(seen, 3).of(call(480)).mean_s / 60

    assert 2.5 < expected_minutes(5) < expected_minutes(25) < expected_minutes(200)
    assert expected_minutes(200) == pytest.approx(7.5, abs=0.6)


@pytest.mark.parametrize(
    ("future", "minutes"),
    [
        pytest.param(call(483, trip_id="new"), 10, id="moved a little"),
        pytest.param(call(505, trip_id="t4"), 10, id="moved far, with its id"),
        pytest.param(call(505, trip_id="new"), 0, id="nearer to the next trip"),
        pytest.param(call(900, trip_id="t4"), 0, id="its id given to another trip"),
        pytest.param(call(480, direction="1"), 10, id="a direction that the records lack"),
        pytest.param(call(480, date(2026, 3, 7)), 0.5, id="a weekend takes the line's mean"),
        pytest.param(call(480, terminal_id="other"), 0.5, id="an unknown terminal takes the overall mean"),
    ],
)
def test_which_record_a_future_trip_continues(future, minutes):
    model = fit_lateness(records(10, lambda no: 10 * (no == 4)), 3)
    assert model.of(future).mean_s == pytest.approx(60 * minutes)


def test_a_quantile_is_the_least_lateness_that_covers_its_share():
    lateness = Lateness(np.array([0.0, 300.0]), np.array([0.75, 0.25]))
    assert [lateness.quantile_s(share) for share in (0.75, 0.76, 1)] == [0, 300, 300]


def test_a_forecast_does_not_see_the_days_that_are_left_for_scoring():
    seen = [Observation(call(480, day), 60 if no < 10 else 540) for no, day in enumerate(WEEKDAYS[:20])]
    record = FeederRecord({0: seen}, {}, last_day=WEEKDAYS[19])
    assert record.forecast(known_until=WEEKDAYS[9]).models[0].of(call(480)).mean_s == 60
    assert 300 < record.forecast().models[0].of(call(480)).mean_s < 540


def test_a_record_counts_half_after_a_half_life():
    old, new = ([Observation(call(480, day), late_s)] * 3000 for day, late_s in ((WEEKDAYS[0], 0), (WEEKDAYS[10], 600)))
    assert fit_lateness(old + new, 3, half_life_days=14).of(call(480)).shares == pytest.approx([1 / 3, 2 / 3], abs=1e-3)


def test_the_memory_is_short_where_lateness_drifts_and_long_where_it_does_not():
    def fitted(usual_minutes_on):
        chance = random.Random(3)
        seen = [
            Observation(call(360 + 30 * no, day), 60 * (usual_minutes_on(day_no) + chance.randrange(5)))
            for day_no, day in enumerate(WEEKDAYS)
            for no in range(20)
        ]
        return fit_lateness(seen, 3, half_life_days=None)

    drifting, steady = fitted(lambda day_no: day_no // 20), fitted(lambda _: 4)
    assert drifting.half_life_days <= 14 < 56 <= steady.half_life_days
    # The last month is 11 minutes late on average, and the whole record 6.5.
    assert drifting.of(call(480)).mean_s / 60 == pytest.approx(11, abs=0.5)
    assert steady.of(call(480)).mean_s / 60 == pytest.approx(6, abs=0.2)


def test_one_record_after_a_long_gap_does_not_outweigh_the_rest():
    seen = [*records(20, lambda _: 1), Observation(call(480, WEEKDAYS[-1]), 3600)]
    assert fit_lateness(seen, 3, half_life_days=7).of(call(900)).quantile_s(0.85) == 60


@pytest.mark.parametrize(("missing_minutes", "hold_minutes"), [(80, 0), (100, 10)])
def test_a_departure_is_held_if_that_costs_the_punctual_less_than_it_saves_the_late(missing_minutes, hold_minutes):
    # Ten minutes on nine days of ten cost as much as 90 minutes on the tenth.
    lateness = Lateness(np.array([0.0, 600.0]), np.array([0.9, 0.1]))
    assert lateness.best_hold_s(60 * missing_minutes) == 60 * hold_minutes
