"""Planning for scheduled feeders: their lateness in the days, in the fit, and in the rule that meets them."""

from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.lateness import backtest
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.planning.proposals.baselines import meet_feeders, simple_timetables
from sop_core.planning.proposals.fitting import fit_timetable
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from sop_core.planning.results import timetable_of
from sop_core.transit.clock import format_clock
from sop_core.warehouse.day_store import open_day_store
from tests.gtfs_export.feeds import CALLS, MONDAY, small_feed
from tests.warehouse.loaded import load, source

TERMINAL = 'stops = ["HUB"]\nwindow = ["07:00", "10:00"]\nslot_minutes = 1\ntransfer_minutes = 2\ndepartures = 3\n'
COLUMNS = 'constants = { stop = "HUB" }\ncolumns = { date = "date", time = "actual", scheduled_time = "due" }\n'
WEEKDAYS = [day for offset in range(28) if (day := MONDAY + timedelta(offset)).weekday() < 5]
HOURS = (7, 8, 9)


def trains(folder):
    """They are due at 07:00, 08:00 and 09:00 on the weekdays of March 2025."""
    small_feed(
        folder,
        trips="route_id,service_id,trip_id\n" + "\n".join(f"r1,wk,t{hour}" for hour in HOURS),
        stop_times=CALLS + "".join(f"t{hour},,6:00:00,A,1\nt{hour},,{hour}:00:00,H1,2\n" for hour in HOURS),
    )
    return source("feed", keys="riders_per_trip = 20")


def record(folder, days, late_minutes_of):
    rows = [f"{day},{hour}:00,{hour}:{late_minutes_of(no, hour):02}" for no, day in enumerate(days) for hour in HOURS]
    (folder / "record.csv").write_text("\n".join(["date,due,actual", *rows]))


def opened(folder, *sources):
    loaded = load(folder, *sources, terminal=TERMINAL)
    return open_day_store(loaded.connection, loaded.config)


def riders_by_time(store, day):
    arrivals = store.days([("hub", day)])["hub", day].arrivals
    return dict(sorted(zip(map(format_clock, arrivals.start_s), arrivals.passengers.round(6), strict=True)))


def fitted(store, dates, smoothing_minutes=None):
    """The clock times of the proposal and of the simple rules."""
    terminal, days = store.config.terminals[0], list(store.days([("hub", day) for day in dates]).values())
    model, timelines = (
        TerminalModel(terminal, SolverLimits(10, 64)),
        [Simulator(terminal).timeline(day.arrivals) for day in days],
    )
    fit = fit_timetable(model, "weekday", timelines, smoothing_minutes, None, days)
    proposed = timetable_of(fit.plans)
    timetables = {"proposed": proposed, **simple_timetables(model, fit.recorded, proposed, days)}
    return {name: [format_clock(time_s) for time_s in each["hub"]] for name, each in timetables.items()}


def test_a_timetables_riders_come_with_the_assumed_lateness(tmp_path):
    store = opened(tmp_path, trains(tmp_path))
    assert riders_by_time(store, MONDAY) == {f"0{hour}:0{minute}": 5 for hour in HOURS for minute in (2, 3, 4, 5)}
    assert store.summaries["hub"][MONDAY].scheduled_passengers == 60
    assert fitted(store, WEEKDAYS[:3])["proposed"] == ["07:05", "08:05", "09:05"]


def test_a_future_timetable_has_the_lateness_of_the_past_and_a_recorded_day_its_own(tmp_path):
    last_year = [date(2024, 3, 4) + timedelta(7 * week) for week in range(20)]
    record(tmp_path, [*last_year, MONDAY], lambda _, hour: 9 if hour == 8 else 1)
    store = opened(tmp_path, trains(tmp_path), source("past", "record.csv", "lateness", COLUMNS))
    assert (
        riders_by_time(store, WEEKDAYS[1]) == riders_by_time(store, MONDAY) == {"07:03": 20, "08:11": 20, "09:03": 20}
    )
    assert [store.summaries["hub"][day].scheduled_passengers for day in WEEKDAYS[:2]] == [0, 60]


def test_a_fit_pools_chance_delays_and_never_sees_later_days(tmp_path):
    def late_minutes(day_no, hour):
        # On the fitted days one train in twelve is 7 minutes late, and it happens to be twice the first.
        return 20 if day_no >= 12 else 7 * ((day_no, hour) in ((0, 7), (1, 7), (2, 9)))

    record(tmp_path, WEEKDAYS, late_minutes)
    store = opened(tmp_path, source("trains", "record.csv", keys=COLUMNS + "riders_per_trip = 20"))
    # Waiting 7 minutes pays if over 7 in 60 trains are that late. The last departure must wait in any case.
    assert fitted(store, WEEKDAYS[:12], smoothing_minutes=0)["proposed"] == ["07:09", "08:02", "09:09"]
    timetables = fitted(store, WEEKDAYS[:12])
    assert timetables["proposed"] == ["07:02", "08:02", "09:09"]
    assert timetables["meet_feeders"] == ["07:02", "08:02", "09:02"]


def test_a_new_days_lateness_leaves_the_earlier_days_as_they_were(tmp_path):
    def digests(days):
        record(tmp_path, days, lambda day_no, hour: (day_no + hour) % 4)
        store = opened(tmp_path, source("trains", "record.csv", keys=COLUMNS))
        return [store.summaries["hub"][day].digest for day in WEEKDAYS[:3]]

    assert digests(WEEKDAYS[:3]) == digests(WEEKDAYS[:4])


@pytest.mark.parametrize(
    ("count", "expected"), [(3, [10, 14, 40]), (2, [14, 40]), (1, [40]), (0, []), (4, [10, 14, 27, 40])]
)
def test_which_feeders_are_met(count, expected):
    due = np.zeros(60)
    due[[10, 14, 40]] = 20, 10, 5
    assert meet_feeders(due, count) == expected


@pytest.mark.slow
def test_on_real_trains_the_proposal_beats_the_best_single_buffer(ridership):
    [row] = backtest(ridership / "darwin-norwich", one_for_each_train=True, stations=("IPSWICH",)).iter_rows(named=True)
    assert row["departures"] == 35
    assert row["wait_min"] < row["rule_wait_min"]
    assert row["unserved"] < row["rule_unserved"]
