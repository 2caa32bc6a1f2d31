"""Days are summed up once and stored. After any change, they must equal those of a warehouse that is new."""

import pytest

from sop_core.warehouse.day_store import open_day_store
from tests.warehouse.loaded import load, source

COLUMNS = 'columns = { stop = "stop", time = "time", passengers = "count", id = "id" }\n'
TIMETABLE = 'constants = { stop = "HUB" }\ncolumns = { time = "time" }\nlate_minutes = 0\n'
LATENESS = 'constants = { stop = "HUB" }\ncolumns = { time = "time", scheduled_time = "due" }\nfeed = "due"\n'
START = {
    "counts": COLUMNS,
    "terminal": 'stops = ["HUB"]\nwindow = ["07:00", "09:00"]',
    "counts/a.csv": "HUB,2025-03-03 07:10,5,a1\nHUB,2025-03-03 08:50,7,a2\nHUB,2025-03-03 08:20,,a3",
    "counts/b.csv": "HUB,2025-03-04 07:10,6,b1\nSIDE,2025-03-04 07:20,1,b2",
    "due/a.csv": "2025-03-05 07:30\n2025-03-06 07:30",
    "late/a.csv": "2025-03-05 07:32,2025-03-05 07:30",
}
HEADERS = {"counts": "stop,time,count,id", "due": "time", "late": "time,due"}
# What changes, and the days of March that must be read again.
CHANGES = {
    "nothing": ({}, []),
    "a price": ({"terminal": START["terminal"] + "\ndeparture_cost = 7"}, []),
    "a new day": ({"counts/c.csv": "HUB,2025-03-07 07:10,9,c1"}, [7]),
    "a corrected file": ({"counts/b.csv": "HUB,2025-03-04 07:10,8,b1"}, [4]),
    "a file that leaves its day": ({"counts/b.csv": "HUB,2025-03-08 07:10,6,b1"}, [8]),
    "an id that moves to another day": ({"counts/c.csv": "HUB,2025-03-07 07:10,5,a1"}, [3, 7]),
    "an id that moves to another stop": ({"counts/c.csv": "ELSEWHERE,2025-03-03 07:10,5,a1"}, [3]),
    "a visit that is counted on another day": ({"counts/c.csv": "HUB,2025-03-07 08:20,4,a3"}, [3, 7]),
    "a lateness": ({"late/b.csv": "2025-03-06 07:39,2025-03-06 07:30"}, [6]),
    "the walk": ({"terminal": START["terminal"] + "\ntransfer_minutes = 15"}, [3, 4, 5, 6]),
    "the window": ({"terminal": 'stops = ["HUB"]\nwindow = ["07:00", "08:00"]'}, [3, 4, 5, 6]),
    "the counted share": ({"counts": COLUMNS + "counted_share = 0.5"}, [3, 4, 5, 6]),
}


def surveyed(folder, state, connection=None):
    for name, rows in state.items():
        if name.endswith(".csv"):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(f"{HEADERS[name.partition('/')[0]]}\n{rows}\n")
    sources = [source("counts", "counts/*.csv", keys=state["counts"]), source("due", "due/*.csv", keys=TIMETABLE)]
    sources.append(source("late", "late/*.csv", "lateness", LATENESS))
    loaded = load(folder, *sources, terminal=state["terminal"], connection=connection)
    return loaded, open_day_store(loaded.connection, loaded.config).summaries


@pytest.mark.parametrize(("change", "stale_days"), CHANGES.values(), ids=CHANGES)
def test_only_the_days_that_a_change_reaches_are_read_again(tmp_path, change, stale_days):
    first, before = surveyed(tmp_path, START)
    loaded, after = surveyed(tmp_path, START | change, first.connection)
    assert loaded.rows("select day(service_date) from stale_dates order by 1") == [(day,) for day in stale_days]
    assert after == surveyed(tmp_path, START | change)[1]
    assert (after != before) == bool(stale_days)


def test_a_change_of_pattern_is_found_again_when_its_days_change(tmp_path):
    def changed_on(minutes, connection=None):
        rows = [f"HUB,2025-03-{day:02} 07:{minute},9,{day}" for day, minute in enumerate(minutes, 3)]
        (tmp_path / "a.csv").write_text("\n".join([HEADERS["counts"], *rows]))
        loaded = load(tmp_path, source("a.csv", keys=COLUMNS), connection=connection)
        store = open_day_store(loaded.connection, loaded.config)
        [found] = store.pattern_changes([("hub", sorted(store.summaries["hub"]))])
        assert loaded.rows("select changed_on from pattern_cache") == [(found,)]
        return loaded.connection, found and found.day

    connection, day = changed_on([10] * 9)
    assert day is None
    assert [changed_on([10] * 6 + [40] * 3, connection)[1] for _ in range(2)] == [9, 9]
