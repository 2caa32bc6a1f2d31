"""`sop init` on tables of unusual shapes: the draft reads them rightly, or marks what is left to decide."""

from datetime import time
from pathlib import Path

import pytest

from sop_core.config import load_config
from sop_core.errors import MappingMismatch, SopError
from sop_core.ingest import Scope, read_file
from sop_core.starter import write_starter
from tests.ingest.reading import write_workbook
from tests.starter.test_init import CONFIG, in_empty_folder, passengers, start, table  # noqa: F401


def written(text):
    Path("a.csv").write_text(text, encoding="utf-8")
    return Path("a.csv")


def records(config, path):
    return [row for batch in read_file(config.sources[0], path, Scope()) for row in batch.records.iter_rows(named=True)]


def decided():
    """The config once each open line is accepted as drafted."""
    lines = CONFIG.read_text().splitlines()
    CONFIG.write_text("\n".join(line.removeprefix("# ") if "# DECIDE" in line else line for line in lines))
    return load_config(CONFIG).config


@pytest.mark.parametrize(
    ("text", "total", "days"),
    [
        ("Stop,Date,07:00,08:00\nA,2025-03-17,10,20\nA,2025-03-18,10,20\n", 60, 2),
        ("Stop,Time,17/03/2025,18/03/2025\nA,07:00,10,20\nA,07:15,10,20\n", 60, 2),
        ("Stop,Time,Weekday,Saturday,Sunday\nA,07:00,10,20,1\nA,07:15,10,20,1\n", 62, 3),
        ("Stop,2025-03-17,,2025-03-18,\n,07:00,08:00,07:00,08:00\nA,1,2,3,4\n", 10, 2),
        ("Stop,Jour,07:00,08:00\nA,lundi,1,2\nA,samedi,1,2\nA,dimanche,1,2\n", 9, 3),
        ("Stop,Date,Time,Entries\n" + "".join(f"A,2025-03-17,{h}:00,{5000 + 10 * h}\n" for h in range(6, 16)), 90, 1),
    ],
    ids=["two hours", "dates", "typical days", "dates above hours", "French days", "running total"],
)
def test_the_draft_reads_every_count_on_its_day(text, total, days):
    config, _ = start(written(text))
    assert passengers(config) == total
    assert len({row["service_date"] for row in records(config, Path("a.csv"))}) == days


@pytest.mark.parametrize(
    "names", [("2025-03-17", "2025-03-18"), ("Mon 17 Mar 2025", "Tue 18 Mar 2025"), ("Monday", "Tuesday")]
)
def test_a_sheet_per_day_gives_every_day(names):
    path = write_workbook(Path("a.xlsx"), **{name: [["Stop", "Time", "Count"], ["A", time(7), 10]] for name in names})
    assert [row["service_date"].weekday() for row in records(start(path)[0], path)] == [0, 1]


@pytest.mark.parametrize(
    ("text", "key", "total"),
    [
        ("Stop,Date,07:00,,08:00,\n,,On,Off,On,Off\nA,2025-03-17,1,10,2,20\n", "period_columns", 30),
        ("Stop,Time,Offs\nA,2025-03-17 07:00,1\n,2025-03-17 07:20,2\n,2025-03-17 07:50,3\n", "fill_down", 6),
        (
            "loc,Time,Offs\n" + "".join(f"{s},2025-03-17 07:0{m},1\n" for s in (71, 72) for m in range(3)),
            "columns.stop",
            6,
        ),
    ],
    ids=["on and off", "written once", "numbered places"],
)
def test_a_real_choice_is_left_open_and_refuses_a_run(text, key, total):
    assert not write_starter([written(text)], CONFIG).is_runnable
    with pytest.raises(MappingMismatch, match=key):
        passengers(load_config(CONFIG).config)
    assert passengers(decided()) == total


def test_a_station_index_tells_the_stations_apart():
    config, warnings = start(table("a.csv", "station_index,time,entries", "{s},{t},3"))
    assert ([terminal.stop_ids for terminal in config.terminals], "station_index" in warnings) == (
        [("1",), ("2",)],
        True,
    )
    CONFIG.unlink()
    assert (
        start(table("b.csv", "stop_index,station,time,entries", "{s},S{s},{t},3"))[0].sources[0].columns.stop
        == "station"
    )


@pytest.mark.parametrize(
    ("times", "expected"),
    [(("06.05", "06.20", "6.5"), "%H.%M"), (("6.25", "6.5", "6.75"), "hours"), (("6", "6.5", "7"), "hours")],
)
def test_two_decimals_that_never_pass_59_are_clock_times(times, expected):
    text = "Stop;Date;Time;Count\n" + "".join(f"A;2025-03-17;{each};1\n" for each in times)
    assert start(written(text))[0].sources[0].time_format == expected


def test_a_log_of_trains_gives_their_actual_arrivals_and_not_their_passing_times():
    config, _ = start(
        table(
            "a.csv",
            "rid,tpl,pta,wtp,arr_at,pass_at,dep_at",
            "2025031471{i:05},S{s},{t:%H:%M},{t:%H:%M},{t:%H:%M},{t:%H:%M},{t:%H:%M}",
        )
    )
    expected = {"stop": "tpl", "date": "rid", "time": "arr_at", "scheduled_time": "pta"}
    assert config.sources[0].columns.model_dump(exclude_none=True) == expected


def test_typical_counts_on_a_dummy_date_give_one_day():
    rows = "".join(f"weekday,2024/01/0{stamp}:00+00,A,5\n" for stamp in ("1 05:30", "1 11:10", "2 04:00"))
    config, _ = start(written("day_type_name,stop_time,stop_id,average_offs\n" + rows), timezone="America/New_York")
    assert config.sources[0].typical_days == {"weekday": "2025-02-04"}
    assert config.terminals[0].window == (6 * 3600, 25 * 3600)


@pytest.mark.parametrize(("count", "recorded_at"), [("ons", "boarding"), ("offs", "arrival")])
def test_the_draft_has_a_longest_gap_and_says_when_people_were_counted(count, recorded_at):
    config, _ = start(table("a.csv", f"stop,time,{count}", "A,{t},2"))
    assert (config.sources[0].recorded_at, config.terminals[0].lines[0].max_headway_minutes) == (recorded_at, 60)
    assert "# guess" in next(line for line in CONFIG.read_text().splitlines() if line.startswith("max_headway"))


def test_the_readings_of_several_turnstiles_need_the_column_that_tells_them_apart():
    rows = (
        f"R51,{unit},A,2025-03-14 {hour:02}:00,{unit * 7_000_000 + 25 * hour}\n"
        for unit in (1, 2)
        for hour in range(4, 20, 2)
    )
    assert not write_starter([written("booth,scp,station,time,entries\n" + "".join(rows))], CONFIG).is_runnable
    assert passengers(decided()) == 2 * 25 * (18 - 4)


@pytest.mark.parametrize(
    ("names", "count"),
    [("Total,Event QR,Card", "Total"), ("Sum,Paper,App", "Sum"), ("Total,Entries,Exits", "Entries")],
)
def test_columns_that_add_up_to_another_are_counts_and_no_stops(names, count):
    parts = [(day, hour, hour % 3 or "", 20 + day * hour) for day in range(3, 8) for hour in range(6, 22)]
    rows = "".join(f"2025-03-0{day},{hour}:00,{(few or 0) + many},{few},{many}\n" for day, hour, few, many in parts)
    config, _ = start(written(f"Date,Hour,{names}\n{rows}"))
    assert (config.sources[0].columns.passengers, [each.stop_ids for each in config.terminals]) == (count, [("a",)])
    assert config.terminals[0].lines[0].keep_span


def tickets(names, times):
    return written(f"{names},station\n" + "".join(f"2025-03-03,{each},Harbour\n" for each in times))


def test_a_time_that_is_named_like_a_length_is_taken_beside_its_date():
    config, _ = start(tickets("travel_date,travel_time", ["7:05", "7:35", "8:10"]))
    assert (config.sources[0].columns.time, config.sources[0].columns.date) == ("travel_time", "travel_date")


def test_without_a_date_of_its_own_it_is_left_to_decide():
    assert not write_starter([tickets("date,travel_time", ["7:05", "7:35", "8:10"])], CONFIG, "UTC").is_runnable
    assert decided().sources[0].columns.time == "travel_time"


def test_a_length_of_time_that_is_passed_over_is_named():
    with pytest.raises(SopError, match='"travel_time" was passed over as a length of time'):
        write_starter([tickets("travel_date,travel_time", ["0:12", "0:35", "1:10"])], CONFIG, "UTC")
