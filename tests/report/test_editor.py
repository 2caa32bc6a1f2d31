"""The editor in a browser. Expected figures come from `sop score` and from the published tables."""

import random
import re
import shutil
import tomllib
from collections import Counter
from datetime import timedelta

import duckdb
import pytest

import sop_core
from sop_core.config import load_config
from sop_core.ingest.drafts.reading import read_draft
from sop_core.pipeline.scoring import score_draft
from sop_core.report import editor_contents, write_report
from sop_core.transit.clock import format_clock, parse_clock
from tests.report.hard_region import CLOSE_S, ODD_NAME, OPEN_S, hard_region
from tests.small_region import HEAD, MONDAY, published, write_arrivals, write_config

pytestmark = pytest.mark.slow
LINES = [("crowded", ODD_NAME), ("counted", "1"), ("shared", "1"), ("timed", "1"), ("along", "1")]
EDITOR = ".editor:visible"


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hard")
    sop_core.run(hard_region(folder))
    return folder


def number(text):
    return float(text.replace(",", "").replace("\u2212", "-"))


def figures(page):
    """Each tile's figure for the draft, and those for today and the proposal."""
    script = "all => all.map(b => [b.dataset.figure, [...b.parentElement.children].map(part => part.textContent)])"
    tiles = page.locator(f"{EDITOR} [data-figure]").evaluate_all(script)
    return {name: [number(text.split()[-1]) for text in texts] for name, texts in tiles}


def times(page):
    handles = page.locator(f"{EDITOR} .departure").evaluate_all("all => all.map(each => each.ariaValueNow)")
    return [format_clock(time_s) for time_s in sorted(map(int, handles))]


def handle(page, time):
    return page.locator(f'{EDITOR} .departure[aria-valuenow="{parse_clock(time)}"]')


def click(page, name):
    page.locator(EDITOR).get_by_role("button", name=name, exact=True).click()


def show_line(page, label):
    page.locator("[data-choose-line]:visible").select_option(label=label)


def saved(page, path):
    with page.expect_download() as download:
        click(page, "Save as CSV")
    download.value.save_as(path)
    return path


def test_the_page_scores_seeded_drafts_as_python_does(hard, open_report):
    assert published(hard, "select distinct terminal_id from replay_days where timed_arrivals > ''") == [("timed",)]
    seen = Counter()
    with open_report(hard) as page:
        for seed, (count, step_s) in enumerate([(3, 60), (7, 1), (12, 300)]):
            chance = random.Random(seed)
            choices_s = range(OPEN_S - 300, CLOSE_S + 600 * seed, step_s)
            drafts = {(*line, "weekday"): chance.choices(choices_s, k=count) for line in LINES}
            result = sop_core.evaluate_timetable(
                hard / "sop.toml", {key: list(map(format_clock, times_s)) for key, times_s in drafts.items()}
            )
            rows = result.scores.filter(timetable="draft").to_dicts()
            assert len(rows) == len(LINES)
            for row in rows:
                key = (row["terminal_id"], row["line_id"], row["day_type"])
                assert page.evaluate("args => sop.score(...args)", [*key, drafts[key]]) == pytest.approx(row, abs=1e-4)
                seen.update((key[0], name) for name in ("left_behind", "unserved", "later_passengers") if row[name])
        with pytest.raises(Exception, match='no proposal for line "9"'):
            page.evaluate("sop.score('timed', '9', 'weekday', [])")
    assert {(terminal_id, "left_behind") for terminal_id, _ in LINES} <= seen.keys()
    assert seen["along", "later_passengers"] and seen["crowded", "unserved"]


def test_a_draft_that_is_dragged_typed_and_undone_is_saved_and_scores_the_same(hard, open_report, tmp_path):
    today = ["06:20", "06:40", "07:00", "07:20", "07:40", "08:00"]
    with open_report(hard) as page:
        show_line(page, f"crowded, line {ODD_NAME}")
        assert "is not a backtest" in page.locator(EDITOR).inner_text()
        proposal = times(page)
        click(page, "Start from today's")
        assert times(page) == today
        [(wait_min,)] = published(
            hard, "select mean_wait_min from backtest where terminal_id = 'crowded' and timetable = 'current'"
        )
        assert figures(page)["mean_wait_min"][:2] == pytest.approx([wait_min] * 2, abs=0.0051)

        handle(page, "06:40").hover()
        box, next_box = handle(page, "06:40").bounding_box(), handle(page, "07:00").bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2 + (next_box["x"] - box["x"]) * 0.9, box["y"] + 30, steps=3)
        page.mouse.up()
        assert times(page)[1] == "06:58"
        page.keyboard.press("Control+z")
        assert times(page) == today, "one undo takes a whole drag back"
        click(page, "Undo")
        assert times(page) == proposal
        click(page, "Redo")
        click(page, "Redo")

        handle(page, "07:00").click(position={"x": 21, "y": 40})
        page.get_by_label("Leaves at").fill("7:01")
        page.keyboard.press("Enter")
        for text in ("soon", "09:00", "06:02"):
            page.get_by_label("Time of a new departure").fill(text)
            page.keyboard.press("Enter")
            assert ("is not a time" in page.get_by_role("status").inner_text()) == (text != "06:02")
        assert times(page) == ["06:02", "06:20", "06:58", "07:01", *today[3:]]
        shown, broken = figures(page), page.locator(f"{EDITOR} .rules li").all_inner_texts()
        loads = page.locator(f"{EDITOR} .trips tbody td:nth-child(3)").all_text_contents()

        show_line(page, "shared, line 1")
        click(page, "Start from today's")
        handle(page, "07:00").click()
        page.keyboard.press("Shift+ArrowRight")
        page.keyboard.press("Shift+ArrowRight")
        shared, shared_broken = figures(page), page.locator(f"{EDITOR} .rules li").all_inner_texts()
        path = saved(page, tmp_path / "draft.csv")

    project = load_config(hard / "sop.toml")
    result = score_draft(project, read_draft(path, project.config)).result
    drafts = {(row["terminal_id"], row["line_id"]): row for row in result.scores.filter(timetable="draft").to_dicts()}
    assert drafts.keys() == {("crowded", ODD_NAME), ("shared", "1"), ("shared", "2")}
    for key, tiles, rules in ((LINES[0], shown, broken), (LINES[2], shared, shared_broken)):
        row = drafts[key]
        assert tiles["mean_wait_min"][0] == pytest.approx(row["mean_wait_min"], abs=0.0051)
        assert tiles["cost"][0] == pytest.approx(row["operating_cost"] + row["waiting_cost"], abs=0.51)
        assert rules == [f"{each.rule} is broken: {each.detail}." for each in result.broken_rules if each[:2] == key]
    assert {each.split()[0] for each in broken} >= {
        "required",
        "forbidden",
        "min_headway_minutes",
        "max_headway_minutes",
    }
    assert (shown["vehicles"][0], shown["longest_gap_min"][0]) == (drafts[LINES[0]]["vehicles"], 38) == (3, 38)
    assert max(map(number, loads)) <= 30 and number(loads[1]) > number(loads[0]) > 0


def test_the_keyboard_alone_edits_and_pins(hard, open_report):
    with open_report(hard) as page:
        show_line(page, f"crowded, line {ODD_NAME}")
        page.get_by_role("button", name="Start from today's").focus()
        for key in (
            "Enter",
            *["Tab"] * 5,
            "ArrowRight",
            "ArrowDown",
            "Delete",
            "End",
            "ArrowUp",
            "a",
            "ArrowLeft",
            "p",
        ):
            page.keyboard.press(key)
        edited = ["06:21", "07:00", "07:20", "07:40", "07:49", "08:00"]
        assert times(page) == edited
        for key in ("ArrowLeft", "Delete"):
            page.keyboard.press(key)
            assert times(page) == edited and "is pinned" in page.get_by_role("status").inner_text()
        [pins] = tomllib.loads(page.locator(".pins pre").inner_text())["pins"]
        assert (pins["line"], pins["times"], pins["slot_minutes"]) == (ODD_NAME, ["07:49"], 1)

        page.reload()
        show_line(page, f"crowded, line {ODD_NAME}")
        assert times(page) == edited and "an earlier visit" in page.get_by_role("status").inner_text()
        click(page, "Start from the proposal")
        show_line(page, "timed, line 1")
        show_line(page, f"crowded, line {ODD_NAME}")
        proposed = published(hard, "select departure_time[:5] from timetables where terminal_id = 'crowded'")
        assert times(page) == sorted(["07:49", *(time for (time,) in proposed)])
        page.emulate_media(media="print")
        assert page.locator(".editor:visible, .prices:visible").count() == 0


def test_pins_of_two_lines_and_day_types_paste_as_one_block_and_a_run_keeps_each_on_its_day(open_report, tmp_path):
    for offset in (0, 5):
        for stop in "NS":
            write_arrivals(tmp_path, f"{stop}{offset}.csv", [(stop, f"{MONDAY + timedelta(offset)} 06:10:00", 30)])
    config = write_config(tmp_path, HEAD + "".join(f'[[terminals]]\nid = "{stop}"\n' for stop in "NS"))
    sop_core.run(config)
    with open_report(tmp_path) as page:
        for day_type, terminal_no, time in (
            ("weekday", 0, "06:43"),
            ("saturday", 0, "07:00"),
            ("saturday", 1, "07:20"),
        ):
            page.get_by_role("button", name=day_type).click()
            page.locator("[data-choose-line]:visible").select_option(index=terminal_no)
            page.get_by_label("Time of a new departure").fill(time)
            click(page, "Add")
            click(page, "Pin")
        config.write_text(config.read_text() + page.locator(".pins pre").text_content())
    sop_core.run(config)
    sql = "select terminal_id, day_type, departure_time[:5] from timetables where departure_time > '06:15' order by all"
    assert published(tmp_path, sql) == [
        ("N", "saturday", "07:00"),
        ("N", "weekday", "06:43"),
        ("S", "saturday", "07:20"),
    ]


def test_the_sliders_stay_within_the_regional_total_and_name_a_shared_fleet(demo, open_report):
    said = {}
    with open_report(demo) as page:
        for no in range(5):
            page.locator("[data-choose-line]:visible").select_option(index=no)
            page.locator('.line:visible .prices [name="wait"]').fill("1")
            said[no] = page.locator(".line:visible .prices [aria-live]").inner_text()
    # A run of the demo with wait_cost_per_hour = 24 gives these, and 4 to each line of Market Square.
    for no, departures in enumerate((32, 37, 46)):
        assert f"about {departures} departures. The limit is [region] departures = 123" in said[no]
    assert all("cannot tell" in said[no] and "shared_fleet = 3" in said[no] for no in (3, 4))


def test_the_sliders_name_a_fixed_number_a_most_and_a_budget(open_report, tmp_path):
    rows = [(stop, f"{MONDAY} 06:{minute:02}:00", 20) for stop in "ABC" for minute in range(0, 60, 5)]
    write_arrivals(tmp_path, "all.csv", rows)
    keys = {"A": "departures = 2", "B": "max_departures = 3", "C": ""}
    terminals = "".join(f'[[terminals]]\nid = "{stop}"\n{own}\n' for stop, own in keys.items())
    sop_core.run(write_config(tmp_path, f"{HEAD}{terminals}[region]\nbudget = 220\n"))  # eleven departures
    expected = [
        "about 2 departures. The config fixes departures = 2.",
        "cheapest with 3 departures, the most that max_departures allows.",
        "about 6 departures. The limit is [region] budget = 220",
    ]
    with open_report(tmp_path) as page:
        for no, words in enumerate(expected):
            page.locator("[data-choose-line]:visible").select_option(index=no)
            page.locator('.line:visible .prices [name="wait"]').fill("1")
            assert words in page.locator(".line:visible .prices").inner_text()


def test_on_a_phone_a_swipe_scrolls_and_a_tap_chooses(demo, open_report):
    with open_report(demo, viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True) as page:
        before = times(page)
        handle(page, before[3]).scroll_into_view_if_needed()
        box, screen = handle(page, before[3]).bounding_box(), page.context.new_cdp_session(page)
        finger = [{"x": box["x"] + 12 - 10 * step, "y": box["y"] + 40} for step in range(9)]
        for kind, points in (("Start", finger[:1]), *(("Move", [each]) for each in finger[1:]), ("End", [])):
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_function("document.querySelector('.strip').scrollLeft > 30")
        assert times(page) == before
        handle(page, before[5]).tap()
        page.get_by_role("button", name="A minute later").tap()
        assert parse_clock(times(page)[5]) == parse_clock(before[5]) + 60


def test_the_sliders_find_the_cheapest_point_and_the_price_at_which_the_gain_ends(hard, open_report):
    curve = "select arg_min(departures, total_cost + {} * operating_cost) from tradeoff where terminal_id = 'along'"
    [(operating, waiting)] = published(
        hard,
        """select sum(operating_cost * sign), sum(waiting_cost * sign) from backtest
           join (values ('current', 1), ('proposed', -1)) signs(timetable, sign) using (timetable)
           where terminal_id = 'along'""",
    )
    with open_report(hard) as page:
        show_line(page, "along, line 1")
        prices, counts = page.locator(".prices:visible"), set()
        limit = re.search(r"worth from ([\d.]+) to", prices.locator(".tested").inner_text())
        assert float(limit[1]) == pytest.approx(12 * -operating / waiting, rel=0.015)
        for doublings in (0, 2):
            prices.get_by_label("If a departure costs").fill(str(doublings))
            [(count,)] = published(hard, curve.format(2**doublings - 1))
            assert f"cheapest with {count} departures" in prices.inner_text()
            counts.add(count)
        assert len(counts) == 2 and "a departure costs 80" in prices.inner_text()


def test_the_best_changes_open_in_the_editor_and_an_outcome_stands_beside_its_promise(hard, open_report, tmp_path):
    sql = "select terminal_id, moves, wait_gain_min from best_changes where terminal_id in ('along', 'timed')"
    terminal_id, moves, gain_min = published(hard, f"{sql} order by wait_gain_min desc")[0]
    (tmp_path / "out/published").mkdir(parents=True)
    with duckdb.connect(shutil.copy(hard / "out/published/sop.duckdb", tmp_path)) as connection:
        connection.execute(
            """insert into outcomes by name select ? terminal_id, '1' line_id, 'weekday' day_type, 'gone' outcome,
               date '2025-03-10' adopted_on, 6 as days, 'it <i>left' detail, 2.5 promised_wait_gain_min,
               90 promised_cost_gain, 0.4 actual_wait_gain_min, 12 actual_cost_gain""",
            [terminal_id],
        )
        write_report(connection, tmp_path / "out/published")
    with open_report(tmp_path) as page:
        show_line(page, f"{terminal_id}, line 1")
        page.locator(f'[data-moves="{moves}"]:visible').click()
        draft_min, today_min, _ = figures(page)["mean_wait_min"]
        assert today_min - draft_min == pytest.approx(gain_min, abs=0.011) and gain_min > 0.1
        outcome = page.locator(".outcome.alert:visible").inner_text()
        assert "gone. It <i>left. On 6 new days, it saved 0.4 minutes" in outcome
        assert "The promise was 2.5 minutes and 90" in outcome


def test_days_that_are_too_large_are_left_to_sop_score(hard, open_report, tmp_path, monkeypatch):
    monkeypatch.setattr(editor_contents, "MOST_BYTES_OF_DAYS", 0)
    (tmp_path / "out/published").mkdir(parents=True)
    with duckdb.connect((hard / "out/published/sop.duckdb").resolve(), read_only=True) as connection:
        write_report(connection, tmp_path / "out/published")
    with open_report(tmp_path) as page:
        assert "run sop score" in page.locator(".caveats").inner_text()
        assert "mean_wait_min" not in figures(page) and "operating_cost" in figures(page)
