"""The report, the workbook, the summary and the paper of a retiming with no terminal and no feeder."""

import pytest
from openpyxl import load_workbook

import sop_core
from sop_core.config import load_config
from sop_core.pipeline.printing import print_sheets
from sop_core.report.connection_summary import connection_summary
from tests.published_rows import publish_rows
from tests.service_change.station import AUTUMN, STOPS, write_feed
from tests.small_region import published, write_config

pytestmark = pytest.mark.slow

CONFIG = """timezone = "America/New_York"
run = { workers = 1 }
sources = [{ name = "buses", path = "buses", format = "gtfs", role = "departures", late_minutes = 0 }]
retime = { objective = "journeys", hold_routes = ["1"], starts_on = 2025-10-06 }
"""
# Route 1 reaches the hub at 20 past, a minute after route 2 has left for the city.
BUSES = [f"in{hour} 1 WK a{hour} {hour}:00 BAY HUB" for hour in (10, 11)]
BUSES += [f"on{hour} 2 WK b{hour} {hour}:19 HUB CITY" for hour in (10, 11, 12)]
HUB = "Hub <img src=x>"
MARKS = """canvas => Object.fromEntries(Chart.getChart(canvas).getSortedVisibleDatasetMetas().map(meta => [
    meta.label, meta.data.map(point => ({x: point.x, y: point.y}))]))"""


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    stops = STOPS.replace("HUB,Hub", f"HUB,{HUB}").replace("41.000,-74.000", "40.750,-73.934")
    write_feed(folder / "buses", BUSES, {"WK": AUTUMN}, stops=stops)
    sop_core.run(write_config(folder, CONFIG))
    return folder


@pytest.mark.parametrize("width", [1280, 390])
def test_the_first_screen_says_who_gains_and_the_map_shows_where(town, open_report, width):
    [(saved_min, moved)] = published(town, "select saved_min, trips_moved from journey_summary")
    with open_report(town, viewport={"width": width, "height": 800}) as page:
        first = " ".join(page.inner_text("section.summary").split())
        assert f"move {moved} trips" in first
        assert f"{saved_min:.2f} min less" in first
        assert f"Route 2: the 10:19 leaves 3 min later from {HUB}" in first
        assert "best timetable found" in first
        assert not {"optimal", "money", "`"} & set(page.inner_text("main").split())
        assert page.locator(".meets.mended tbody tr").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") <= width

        # The hub is 5.6 km north of the bay, and the city as far east of the hub.
        canvas = page.locator('[data-chart="map"]')
        marks, size = canvas.evaluate(MARKS), canvas.bounding_box()
        (bay, hub, city), [mended] = marks["Routes"][:3], marks["Mended"]
        assert (mended["x"], mended["y"]) == pytest.approx((bay["x"], city["y"]))
        assert city["x"] - hub["x"] == pytest.approx(bay["y"] - hub["y"], rel=0.01)
        assert 0 < hub["x"] < city["x"] < size["width"]
        assert 0 < hub["y"] < bay["y"] < size["height"]
        assert any((each["x"], each["y"]) == (bay["x"], bay["y"]) for each in marks["Gains"])
        page.get_by_text("Show where").first.click()
        [mended] = canvas.evaluate(MARKS)["Mended"]
        assert (mended["x"], mended["y"]) == pytest.approx((size["width"] / 2, size["height"] / 2), abs=2)


def test_the_summary_and_the_workbook_have_the_journeys(town):
    summary = connection_summary(town / "out/published")
    assert "best retiming found" in summary.title
    assert [(row["day type"], row["connections"]) for row in summary.rows] == [("weekday", "2 mended, 0 lost")]
    headings, *rows = load_workbook(town / "out/published/timetables.xlsx")["Mended connections"].values
    assert sorted(row[headings.index("to_trip_id")] for row in rows) == ["on10", "on11"]


def test_the_paper_starts_on_its_date_and_the_hub_stands_in_for_a_terminal(town, tmp_path):
    print_sheets(load_config(town / "sop.toml"), tmp_path)
    page = (tmp_path / "departures.html").read_text(encoding="utf-8")
    assert page.count("<h2>") == page.count("<h2>Departures from Hub &lt;img src=x&gt;") == 1
    assert "Monday to Friday, 6 Oct 2025 to 19 Dec 2025." in page
    assert "<td>10:22</td>" in page


def test_the_summary_names_the_limit_that_holds_every_trip_still(tmp_path):
    publish_rows(
        tmp_path,
        """insert into publication (job) values ('retime');
           insert into journey_summary (day_type, objective, trips, trips_moved, connections_mended, connections_lost)
           values ('sunday', 'journeys', 40, 0, 0, 0);
           insert into retiming_limits (day_type, setting, looser_value, trips_moved, extra_gain_min)
           values ('sunday', 'max_shift_minutes', 10, 2, 0.1), ('sunday', 'keep_span', 0, 31, 0.32)""",
    )
    assert connection_summary(tmp_path / "out/published").doubts == [
        "sunday: No trip moves. With keep_span = false, moving 31 trips would save 0.32 minutes a journey."
    ]
