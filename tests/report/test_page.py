"""The report in a browser. Expected figures are read from the published tables."""

import re

import pytest

from tests.report.awkward_region import FORMULA, SCRIPT
from tests.small_region import published

SHOWN = "[data-day]:not([hidden])"
PAINTED = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let blue = 0;
    for (let i = 0; i < pixels.length && blue <= 30; i += 4)
        blue += pixels[i] === 0 && pixels[i + 1] === 114 && pixels[i + 2] === 178;
    return blue > 30;
}"""
STATION = "terminal_id = 'station' and day_type = 'weekday'"


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,]*\.?\d*", text.replace("\u2212", "-"))]


def cells(page, rows):
    return page.locator(rows).evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.innerText))")


def series(page, chart):
    script = """canvas => Object.fromEntries(
        Chart.getChart(canvas).data.datasets.map(each => [each.label, each.data.map(({x, y}) => [x, y])]))"""
    return page.locator(f'[data-chart="{chart}"]:visible').evaluate(script)


def tenths(*values):
    return pytest.approx(values, abs=0.0501)


def whole(*values):
    return pytest.approx(values, abs=0.501)


def test_only_the_charts_on_show_are_drawn_and_a_link_shows_another_line(demo, open_report):
    with open_report(demo) as page:
        assert page.evaluate("Object.keys(Chart.instances).length") == 6
        assert [each.evaluate(PAINTED) for each in page.locator("canvas:visible").all()] == [True] * 6
        page.get_by_role("link", name="Harbour, line 30").click()
        page.get_by_role("button", name="sunday").click()
        assert page.locator(".line:visible h2").inner_text().startswith("Harbour, line 30: Sunday")
        assert [each.evaluate(PAINTED) for each in page.locator("canvas:visible").all()] == [True] * 5
        assert page.evaluate("Object.keys(Chart.instances).length") == 5


def test_the_first_screen_equals_the_backtest_and_the_verdicts(demo, open_report):
    sql = """select t.departures, t.vehicles, c.departures, c.vehicles, c.mean_wait_min, t.mean_wait_min,
                 c.operating_cost, t.operating_cost, c.total_cost - c.unserved_cost, t.total_cost - t.unserved_cost,
                 cost_gain, cost_gain_low, cost_gain_high, verdict
             from proposals p join verdicts using (terminal_id, line_id, day_type)
             join (from backtest where timetable = 'current') c using (terminal_id, line_id, day_type)
             join (from backtest where timetable = 'proposed') t using (terminal_id, line_id, day_type)
             where day_type = '{}' order by line_id"""
    labels = {
        "adopt": "Adopt",
        "on paper": "On paper",
        "keep current": "Keep today's",
        "too little history": "Too little",
    }
    with open_report(demo) as page:
        for day_type in ("weekday", "saturday", "sunday"):
            page.get_by_role("button", name=day_type).click()
            shown, expected = (
                cells(page, f"{SHOWN} .cards tbody tr:not(.doubts)"),
                published(demo, sql.format(day_type)),
            )
            assert len(shown) == 5
            for (_, verdict, *figures), row in zip(shown, expected, strict=True):
                departures, vehicles, wait, operating, cost, saving = map(numbers, figures)
                assert verdict.startswith(labels[row[13]])
                assert departures[:2] + vehicles[:2] + wait[:2] == tenths(row[2], row[0], row[3], row[1], *row[4:6])
                assert operating[:2] + cost + saving == whole(*row[6:13])

            tiles = page.locator(f"{SHOWN} .summary .tiles dd").all_inner_texts()
            if not (adopted := [row for row in expected if row[13] == "adopt"]):
                assert tiles == []
                continue
            _, operating, saving = map(numbers, tiles)
            assert operating[:2] + saving[:1] == whole(*(sum(row[no] for row in adopted) for no in (6, 7, 10)))
            sql_range = f"select cost_gain_low, cost_gain_high from recommended_gains where day_type = '{day_type}'"
            assert saving[3:] == whole(*published(demo, sql_range)[0])


def test_a_lines_timetable_and_charts_equal_the_tables(demo, open_report):
    proposed = published(demo, f"select departure_s, departure_time from timetables where {STATION} order by 1")
    arrivals = published(
        demo,
        """select slot_s, avg(passengers) from demand
           where terminal_id = 'station' and isodow(service_date) < 6 group by all order by all""",
    )
    curve = dict(published(demo, f"select departures, mean_wait_min from tradeoff where {STATION}"))
    waits = dict(published(demo, f"select timetable, mean_wait_min from backtest where {STATION}"))
    with open_report(demo) as page:
        hours = cells(page, ".line:visible .timetable tbody tr")
        times = [f"{hour}:{minute}:00" for hour, minutes, _ in hours for minute in minutes.split()]
        assert times == [time for _, time in proposed]

        day = series(page, "arrivals")
        assert [x for x, _ in day["Proposed departures"]] == [time_s for time_s, _ in proposed]
        assert dict(day["Arrivals"]) == pytest.approx(dict(arrivals), abs=0.001)
        top = page.locator('[data-chart="arrivals"]:visible').evaluate("each => Chart.getChart(each).scales.y.max")
        assert top >= max(passengers for _, passengers in arrivals)

        page.locator("[data-choose-span]:visible").select_option("Whole day")
        cumulative, total = series(page, "cumulative"), sum(passengers for _, passengers in arrivals)
        assert cumulative["Arrived"][-1][1] == pytest.approx(total, abs=0.1)
        first = sum(passengers for slot_s, passengers in arrivals if slot_s <= proposed[0][0])
        assert cumulative["Left, proposed"][2] == pytest.approx([proposed[0][0], first], abs=0.01)

        drawn = dict(series(page, "tradeoff")["Best timetable"])
        assert len(drawn) > 10 and drawn == pytest.approx({count: curve[count] for count in drawn}, abs=0.0051)

        order = ("current", "proposed", "even_headway", "even_load", "hindsight")
        shown = [float(row[2]) for row in cells(page, ".line:visible .backtest tbody tr")]
        assert shown == tenths(*(waits[name] for name in order))


def test_the_regions_figures_equal_the_tables_and_fitted_ones_say_so(demo, open_report):
    allocation = published(demo, "select departures from allocation order by line_id")
    costs = published(demo, "select scenario, operating_cost from scenario_summary where day_type = 'weekday'")
    with open_report(demo) as page:
        assert [(numbers(row[1])[1],) for row in cells(page, ".allocation tbody tr")] == allocation
        scenarios = cells(page, f"{SHOWN} .scenarios > .scroll tbody tr")
        assert {row[0]: numbers(row[2])[0] for row in scenarios} == pytest.approx(dict(costs), abs=0.501)
        drawn = series(page, "service")
        assert drawn["Today"][0][0] == pytest.approx(dict(costs)["today"])
        assert drawn["Best sharing"][0][0] < drawn["5% less on weekdays"][0][0] < drawn["Best sharing"][-1][0]
        shown = cells(page, f'{SHOWN} [data-change="one more departure"] tbody tr')
        sql = "select net_gain from margin where (day_type, change) = ('weekday', 'one more departure') order by 1 desc"
        assert [numbers(row[3])[0] for row in shown] == whole(*(gain for (gain,) in published(demo, sql)[:5]))
        for part in (".allocation", 'figure:has([data-chart="tradeoff"]):visible'):
            assert "On the fitted demand, not tested" in page.locator(part).inner_text()


def test_it_fits_a_phone(demo, open_report):
    with open_report(demo, viewport={"width": 360, "height": 740}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_all_timetables_print_without_the_rest(demo, open_report):
    with open_report(demo) as page:
        page.evaluate("() => { window.print = () => {} }")
        page.get_by_role("button", name="Print all timetables").click()
        page.emulate_media(media="print")
        assert page.locator(".timetable:visible").count() == 15
        assert page.locator("canvas:visible, .summary:visible").count() == 0


@pytest.mark.parametrize(("button", "pages"), [("Print this timetable", 1), ("Print all timetables", 15)])
def test_a_timetable_prints_on_a_page_of_its_own(demo, open_report, button, pages):
    with open_report(demo) as page:
        page.evaluate("() => { window.print = () => {} }")
        page.get_by_role("button", name=button).click()
        page.emulate_media(media="print")
        assert page.locator(".timetable:visible").count() == page.locator("h2:visible").count() == pages
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == pages


def test_every_timetable_shows_where_scripts_are_blocked(demo, open_report):
    with open_report(demo, java_script_enabled=False) as page:
        assert page.locator(".timetable:visible").count() == 15


def test_users_text_stays_text(awkward, open_report):
    with open_report(awkward) as page:
        assert page.title() == SCRIPT
        assert page.locator(".line:visible h2").inner_text().startswith(f"{SCRIPT}, line {FORMULA}:")
        assert "<b>bad.csv" in page.locator(".rejections").inner_text()
        assert page.locator("img, i").count() == 0
        assert page.locator("script").count() == 5


def test_no_gain_is_shown_for_a_stale_an_uncompared_or_an_untested_line(awkward, open_report):
    with open_report(awkward) as page:
        assert "History was set aside in this run" in page.locator("main > .alert").inner_text()
        _, stale, uncompared, unused = cells(page, f"{SHOWN} .cards tbody tr:not(.doubts)")
        assert (stale[1], stale[-1]) == ("Stale timetable", "Kept from an earlier run")
        assert (uncompared[1], numbers(uncompared[-1])) == ("Nothing to compare", [])
        assert numbers(unused[3]) == [], "nobody rides it, so it has no mean wait"
        assert "Vehicles" not in page.locator(f"{SHOWN} .cards thead").inner_text()
        assert "in none of these totals" in page.locator(f"{SHOWN} .scenarios").inner_text()
        _, base, _, impossible = cells(page, f"{SHOWN} .scenarios > .scroll tbody tr")
        tested = "select sum(tested_departures) from scenarios where (scenario, day_type) = ('base', 'weekday')"
        assert [(numbers(base[1])[0],)] == published(awkward, tested)
        assert impossible[1].startswith("No result. [region] is too small")
        for index in (3, 1, 2):
            page.locator("[data-choose-line]:visible").select_option(index=index)
            assert page.locator('[data-chart="cumulative"]:visible').evaluate(PAINTED)

        page.get_by_role("button", name="saturday").click()
        [untested] = cells(page, f"{SHOWN} .cards tbody tr:not(.doubts)")
        assert untested[-1].startswith("Not tested")
        assert page.locator(f"{SHOWN} .tiles, {SHOWN} .answers").count() == 0
        assert "No timetable for this day type" in page.locator(f"{SHOWN} .summary").inner_text()


def test_a_departure_that_is_new_since_the_last_run_is_marked(awkward, open_report):
    with open_report(awkward) as page:
        assert page.locator(".line:visible .changes").inner_text().startswith("Added: 06:00")
        assert page.locator(".line:visible .timetable tbody tr:first-child ins").first.inner_text() == "00"
