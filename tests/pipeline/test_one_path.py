"""A rebuild and a retiming read one awkward synthetic feed, and must agree on what it holds."""

import os
import pathlib
import shutil
import zipfile

import pytest

import sop_core
from sop_core import fingerprints, run
from tests.gtfs_export.feeds import CALENDAR, CALLS, SMALL_FEED, write_tables, zipped
from tests.small_region import published, small_region, write_config

pytestmark = pytest.mark.slow

STATION = "Вокзал"
LICENCE = "© Синтетика, 2025\r\nShare it, change it, and name us.\r\n"
TWO_SERVICES = CALENDAR + "wk,1,1,1,1,1,0,0,20250303,20250330\nagain,1,1,1,1,1,0,0,20250303,20250330"


def trips(*rows):
    """Each row is "route service trip block stop time stop time ...", and - is no block."""
    heads, calls = ["route_id,service_id,trip_id,block_id"], [CALLS.strip()]
    for route, service, trip, block, *way in map(str.split, rows):
        heads.append(f"{route},{service},{trip},{block.strip('-')}")
        for no, (stop, time) in enumerate(zip(way[::2], way[1::2], strict=True)):
            calls.append(f"{trip},{time}:00,{time}:00,{stop},{no}")
    return {"trips": "\n".join(heads), "stop_times": "\n".join(calls), "calendar": TWO_SERVICES}


# Four trains: one under two services, one in two parts that join before the station, and a frequency's two runs.
TRAINS = trips(
    "r1 wk early - A 06:50 H1 07:00",
    "r1 again early-again - A 06:50 H1 07:00",
    "r1 wk front 1 B 07:30 A 07:50 H1 08:00",
    "r1 wk rear 2 C 07:25 A 07:50 H1 08:00",
    "r1 wk shuttle - A 00:00 H1 00:10",
) | {
    "routes": "route_id,agency_id,route_short_name,route_type\nr1,a,Rail,2",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\nshuttle,08:50:00,10:00:00,3600,1",
}
# One bus makes four round trips, and the feed lists the second twice.
BUSES = trips(
    *(f"r1 wk out{hour} - H2 {hour - 1:02}:59 A {hour:02}:15" for hour in (7, 8, 9, 10)),
    *(f"r1 wk back{hour} - A {hour:02}:25 H2 {hour:02}:40" for hour in (7, 8, 9, 10)),
    "r1 again out-again - H2 07:59 A 08:15",
    "r1 again back-again - A 08:25 H2 08:40",
) | {"stops": SMALL_FEED["stops"].replace("Hub bay 2", STATION)}
CONFIG = """timezone = "America/New_York"
slot_minutes = 1
[[sources]]
name = "trains"
path = "trains"
late_minutes = 0
silent_after_days = 36500
{riders}
[[sources]]
name = "buses"
role = "departures"
path = "{buses}"
encoding = "cp1251"
late_minutes = 0
[[terminals]]
id = "hub"
stops = ["HUB"]
transfer_minutes = 2
window = ["06:00", "11:00"]
{job}
"""
JOBS = {
    "retime": {"riders": "", "job": "[retime]"},
    "rebuild": {
        "riders": "riders_per_trip = 30",
        "job": 'capacity = 50\ndeparture_cost = 20\nwait_cost_per_hour = 12\nassume = ["recorded_days"]',
    },
}


def project(folder, job, *, as_zip=False, **bus_tables):
    write_tables(folder / "trains", SMALL_FEED | TRAINS)
    buses = write_tables(folder / "buses", SMALL_FEED | BUSES | bus_tables)
    for file in buses.iterdir():
        file.write_bytes(file.read_text("utf-8").encode("cp1251"))
    (buses / "License.txt").write_bytes(LICENCE.encode("cp1251"))
    (buses / "README.md").write_bytes(b"\xff any bytes")
    (buses / "riders.csv").write_text("card,name\n1,private\n")
    return write_config(folder, CONFIG.format(buses=(zipped(buses) if as_zip else buses).name, **JOBS[job]))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folders = {job: tmp_path_factory.mktemp(job) for job in JOBS}
    for job, folder in folders.items():
        run(project(folder, job, as_zip=job == "retime"))
    return folders


def test_both_jobs_count_the_same_vehicles(folders):
    def column(job, sql):
        return [value for (value,) in published(folders[job], sql)]

    met = """select left(feeder_time, 5) from connections
             where timetable = 'current' and direction = 'from_feeder' order by 1"""
    for job in JOBS:
        assert column(job, met) == ["07:00", "08:00", "09:00", "10:00"]
        assert published(folders[job], "select trips, vehicles from connection_days") == [(8, 1)]
    assert column("rebuild", "select distinct recorded from passenger_counts") == [4 * 30]
    today = "select trips_out, trips_back, vehicles from line_vehicles where timetable = 'current'"
    assert published(folders["rebuild"], today) == [(4, 4, 1)]
    for job in JOBS:
        assert column(job, "select left(departure_time, 5) from timetables order by 1") == [
            "07:02",
            "08:02",
            "09:02",
            "10:02",
        ]


@pytest.mark.parametrize("job", JOBS)
def test_the_written_feed_keeps_its_names_and_its_other_files(folders, job):
    assert published(folders[job], "select verdict from region_verdicts") == [("adopt",)]
    with zipfile.ZipFile(folders[job] / "out/published/gtfs.zip") as feed:
        assert feed.read("stops.txt").decode() == (folders[job] / "buses/stops.txt").read_bytes().decode("cp1251")
        assert STATION.encode() in feed.read("stops.txt")
        assert (feed.read("License.txt").decode(), feed.read("README.md")) == (LICENCE, b"\xff any bytes")
        assert "riders.csv" not in feed.namelist()
        assert b"07:59" not in feed.read("stop_times.txt")


@pytest.mark.parametrize("job", JOBS)
def test_nothing_is_adopted_without_its_feed(tmp_path, job):
    config = project(tmp_path, job)
    # Byte 0x98 is no letter of cp1251, and no source reads the shapes.
    (tmp_path / "buses/shapes.txt").write_bytes(b"shape_id,shape_pt_lat\n\x98,40\n")
    assert not (run(config).published / "gtfs.zip").exists()
    assert published(tmp_path, "select verdict from verdicts union select verdict from region_verdicts") == [
        ("on paper",)
    ]
    failed = """select distinct "check", remedy like 'shapes.txt:%' from verdict_checks where outcome = 'failed'"""
    assert published(tmp_path, failed) == [("feed", True)]


def test_a_change_is_seen_where_files_have_no_time_of_change(tmp_path, monkeypatch):
    real_stat = pathlib.Path.stat

    class AsWindows:
        st_ctime_ns = 1

        def __init__(self, state):
            self.state = state

        def __getattr__(self, name):
            return getattr(self.state, name)

    monkeypatch.setattr(pathlib.Path, "stat", lambda path, **keys: AsWindows(real_stat(path, **keys)))
    config, file = small_region(tmp_path, days=1), tmp_path / "arrivals/2025-03-03.csv"
    for count in (11, 22):
        file.write_text(f"stop,time,count\nN,2025-03-03 07:00,{count}\nS,2025-03-03 07:00,10\n")
        os.utime(file, (315532800, 315532800))
        run(config)
        assert published(tmp_path, "select sum(passengers) from demand") == [(count + 10,)]


def test_shared_files_stay_read_only_where_only_writable_ones_can_be_deleted(tmp_path, monkeypatch):
    real_unlink = os.unlink

    def unlink(path, *, dir_fd=None):
        if not os.stat(path, dir_fd=dir_fd, follow_symlinks=False).st_mode & 0o200:
            raise PermissionError
        real_unlink(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "unlink", unlink)
    config = small_region(tmp_path, days=1)
    config.write_text(config.read_text() + "[run]\nkeep_runs = 1\n")
    run(config)
    assert not (run(config).published / "demand.csv").stat().st_mode & 0o222
    assert len(list((tmp_path / "out/runs").iterdir())) == 1


@pytest.mark.parametrize("name", ["static/charts.js", "static/report.css", "templates/line.html"])
def test_a_release_that_changes_only_the_page_counts_as_new_code(tmp_path, monkeypatch, name):
    shutil.copytree(pathlib.Path(sop_core.__file__).parent / "report", tmp_path / "report")
    monkeypatch.setattr(fingerprints, "__file__", str(tmp_path / "fingerprints.py"))
    before = fingerprints.code_digest.__wrapped__()
    with (tmp_path / "report" / name).open("a") as file:
        file.write("\n")
    assert fingerprints.code_digest.__wrapped__() != before
