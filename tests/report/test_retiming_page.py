"""The report of the demo's retiming, in a browser."""

import pytest

from tests.small_region import published

MARKS = "canvas => Chart.getChart(canvas).data.datasets.reduce((sum, each) => sum + each.data.length, 0)"
SHOWN_TRIPS = "rows => rows.filter(row => row.checkVisibility()).map(row => row.dataset.trip)"
EVERY_TOOLTIP = """canvases => canvases.map(canvas => {
    const chart = Chart.getChart(canvas), tip = chart.tooltip;
    let [text, cut] = ["", 0];
    chart.data.datasets.forEach(({data}, datasetIndex) => data.forEach((_, index) => {
        tip.setActiveElements([{datasetIndex, index}], {x: 0, y: 0});
        text += ` ${tip.body[0].lines.join(" ")}`;
        cut += tip.x < 0 || tip.y < 0 || tip.x + tip.width > chart.width || tip.y + tip.height > chart.height;
    }));
    const names = chart.scales.bands.ticks.map(tick => tick.label);
    return {text, cut, names, onTop: chart.getSortedVisibleDatasetMetas()[0].label};
})"""


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 375])
def test_it_speaks_in_minutes_and_draws_every_connection(demo, open_report, tmp_path, width):
    (tmp_path / "out").symlink_to(demo / "out-retime")
    with open_report(tmp_path, viewport={"width": width, "height": 800}) as page:
        for day_type, terminal_id, name in (("weekday", "station", "Rail Station"), ("saturday", "harbour", "Harbour")):
            page.get_by_role("button", name=day_type, exact=True).click()
            page.locator("[data-choose-terminal]:visible").select_option(label=name)
            sql = f"select avg(wait_min) from connections where day_type = '{day_type}' group by timetable"
            (today,), (proposed,) = published(tmp_path, sql + " order by timetable")
            assert f"{today:.1f} → {proposed:.1f}" in page.locator(".summary .tiles:visible").inner_text()
            sql = f"select count(*) from connections where (day_type, terminal_id) = ('{day_type}', '{terminal_id}')"
            drawn = sum(canvas.evaluate(MARKS) for canvas in page.locator('[data-chart="connections"]:visible').all())
            assert [(drawn,)] == published(tmp_path, sql)
        assert "money" not in page.locator("main").inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_a_print_lists_every_moved_trip(demo, open_report, tmp_path):
    (tmp_path / "out").symlink_to(demo / "out-retime")
    moved = sorted(trip_id for (trip_id,) in published(tmp_path, "select trip_id from trip_shifts"))
    with open_report(tmp_path) as page:
        rows = page.locator(".shifts tr[data-trip]")
        assert len(rows.evaluate_all(SHOWN_TRIPS)) < len(moved)  # the screen folds some away
        page.emulate_media(media="print")
        assert sorted(rows.evaluate_all(SHOWN_TRIPS)) == moved
        assert page.get_by_text("This is one of the day types").is_visible()


@pytest.mark.slow
def test_a_phone_shows_whole_names_and_tooltips_and_missed_marks_on_top(demo, open_report, tmp_path):
    (tmp_path / "out").symlink_to(demo / "out-retime")
    with open_report(tmp_path, viewport={"width": 390, "height": 800}) as page:
        charts = page.locator('[data-chart="connections"]:visible').evaluate_all(EVERY_TOOLTIP)
        assert "`" not in page.locator("main").inner_text()
    sql = "select distinct line_name from connection_waits where (terminal_id, day_type) = ('station', 'weekday')"
    assert {name for chart in charts for name in chart["names"]} == {name for (name,) in published(tmp_path, sql)}
    assert [chart["cut"] for chart in charts] == [0, 0]
    assert {chart["onTop"] for chart in charts if "Missed" in chart["text"]} == {"Missed"}
    text = " ".join(chart["text"] for chart in charts)
    assert " min too " in text
    assert " 0%" not in text
