"""Deciding on a retiming in a browser. Expected figures come from the published tables and from `sop score`."""

import random
import shutil

import pytest

import sop_core
from sop_core.config import load_config
from sop_core.pipeline.shift_drafts import score_shifts
from tests.report.deciding import EDITOR, broken_rules, load, press, save, states, type_in
from tests.report.test_editor import figures, number
from tests.service_change.station import AUTUMN, station, write_feed
from tests.small_region import published, write_config

pytestmark = pytest.mark.slow
# Each bus leaves five minutes after its train's riders can be there, but for the first two. Those leave too soon, and
# the vehicle of "one" then runs "two" with no layover to spare.
BUSES = [
    "one 1 WK x 07:59 BAY HUB BAY",
    "two 2 WK x 08:44 BAY HUB",
    "=three 3 WK - 10:07 BAY HUB",
    "école 4 WK - 12:07 BAY HUB",
]
TRAINS = (*AUTUMN, "07:58", "08:45", "10:00", "12:00")


def test_decisions_last_through_a_reload_a_file_and_a_new_run(tmp_path, open_report):
    config = station(tmp_path, BUSES, TRAINS, keys='[retime]\ndecisions = "decisions.csv"')
    (tmp_path / "decisions.csv").write_text("stop_id,not_before,note\nBAY,06:00,the gate opens")
    sop_core.run(config)
    shifts = dict(published(tmp_path, "select trip_id, shift_s // 60 from trip_shifts"))
    assert shifts == {"one": 1, "two": 3, "=three": -5, "école": -5}
    change = dict(published(tmp_path, "select trip_id, change_no from trip_shifts"))
    with open_report(tmp_path) as page:
        press(page, f"Accept change {change['one']}")
        assert states(page) == {"one": "accepted", "two": "accepted", "=three": "open", "école": "open"}
        press(page, f"Reject change {change['two']}")
        assert (states(page)["one"], states(page)["two"], broken_rules(page)) == ("blocked", "rejected", [])

        press(page, "Edit trip one")
        page.keyboard.press("ArrowRight")
        assert broken_rules(page) == [
            "The layover rule is broken: it is 1 min out between the 07:59 of route 1 (1 min later) and the 08:44 of "
            "route 2 (as today)."
        ]
        page.keyboard.press("Control+z")
        press(page, "Edit trip école")
        type_in(page, "not_before", "noon")
        assert "is not a time" in page.locator(EDITOR).inner_text()
        type_in(page, "not_before", "1205")
        type_in(page, "note", '<b>bell</b>, "loud"')
        decided = {"one": "blocked", "two": "rejected", "=three": "open", "école": "out of bounds"}
        page.reload()
        assert states(page) == decided

        assert save(page, tmp_path / "decisions.csv") == {
            "": {"stop_id": "BAY", "not_before": "06:00", "note": "the gate opens"},
            "two": {"shift_minutes": "0"},
            "école": {"not_before": "12:05", "note": '<b>bell</b>, "loud"'},
            "'=three": {"proposed_shift_minutes": "-5"},
        }
        scored = score_shifts(load_config(config), tmp_path / "decisions.csv")
        assert (scored.retiming.shifts_s, scored.broken_rules) == ({"=three": -300}, ())
        assert figures(page)["connection_wait_min"][0] == pytest.approx(scored.scores["mean_wait_min"][0], abs=0.0051)

        (tmp_path / "theirs.csv").write_text("Trip ID;Shift minutes\r\n'=three;1,5\r\n")
        assert "in row 2, shift_minutes is not in whole minutes" in load(page, tmp_path / "theirs.csv")
        (tmp_path / "other.csv").write_text("\ufeffTrip ID;Shift minutes\r\n'=three;-5,0\r\n", encoding="utf-8")
        load(page, tmp_path / "other.csv")
        assert states(page) == {"one": "open", "two": "open", "=three": "accepted", "école": "open"}
        load(page, tmp_path / "decisions.csv")
        assert states(page) == decided

        press(page, f"Reject change {change['=three']}")  # and it is never saved
        sop_core.run(config)
        page.reload()
        shifts = dict(published(tmp_path, "select trip_id, shift_s // 60 from trip_shifts"))
        assert (shifts, states(page)) == ({"=three": -5, "école": -2}, {"=three": "rejected", "école": "open"})
        page.locator(f"{EDITOR} .decisions summary").click()
        assert 'not before 12:05, “<b>bell</b>, "loud"”' in page.locator(f"{EDITOR} .decisions").inner_text()
        assert save(page, tmp_path / "again.csv").keys() == {"", "two", "école", "'=three"}


def test_the_page_scores_and_checks_drafts_of_all_day_types_as_python_does(demo, open_report, tmp_path):
    sql = """select sum(wait_min * riders) / sum(riders), count(*) filter (status = 'missed') from connections
             where day_type = 'weekday' group by timetable order by timetable"""
    today, proposed = published(demo, sql, "out-retime")
    shifts = dict(published(demo, "select trip_id, (shift_s // 60)::varchar from trip_shifts", "out-retime"))
    shutil.copytree(demo, tmp_path / "demo", ignore=shutil.ignore_patterns("out", "out-retime"))
    with open_report(demo, workspace="out-retime", viewport={"width": 375, "height": 700}) as page:
        shown = figures(page)
        assert shown["connection_wait_min"] == pytest.approx([proposed[0], today[0], proposed[0]], abs=0.0051)
        assert shown["connections_missed"] == [proposed[1], today[1], proposed[1]]
        saved = save(page, tmp_path / "proposal.csv")
        assert {trip_id: cells["proposed_shift_minutes"] for trip_id, cells in saved.items()} == shifts

        chance = random.Random(1)
        for button in chance.sample(page.locator(".choices [aria-pressed]").all(), 12):
            button.dispatch_event("click")
            assert broken_rules(page) == []
        page.locator(f'{EDITOR} [name="undecided"]').uncheck()
        assert broken_rules(page) == []
        page.locator(f'{EDITOR} [name="trip"]').select_option(index=5)
        page.locator(f'{EDITOR} [name="shift"]').fill("0")
        layovers = page.locator(f"{EDITOR} .layovers td:nth-child(3)")
        before, after = map(number, layovers.all_inner_texts())
        page.locator(f'{EDITOR} [name="shift"]').press("End")
        assert list(map(number, layovers.all_inner_texts())) == [before + 10, after - 10]
        save(page, tmp_path / "draft.csv")
        scored = score_shifts(load_config(tmp_path / "demo/retime.toml"), tmp_path / "draft.csv")
        on_page, in_python = (
            {text.split(" is broken")[0] for text in each} for each in (broken_rules(page), scored.broken_rules)
        )
        assert {"The shift rule"} < on_page <= in_python
        [draft] = scored.scores.filter(day_type="weekday", timetable="draft").iter_rows(named=True)
        shown = {name: values[0] for name, values in figures(page).items()}
        assert shown["connection_wait_min"] == pytest.approx(draft["mean_wait_min"], abs=0.0051)
        assert (shown["connections_missed"], shown["trips_moved"]) == (draft["missed"], draft["trips_moved"])
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_without_terminals_the_page_claims_no_figure_and_sop_score_gives_the_journeys(tmp_path, open_report):
    # At the hub, "meets" has just the two minutes that a change takes to "onward", and "misses" has none to "next".
    buses = ["meets 1 WK a 08:00 BAY HUB", "onward 2 WK b 08:22 HUB CITY"]
    buses += ["misses 1 WK - 12:00 BAY HUB", "next 2 WK - 12:19 HUB CITY", "last 2 WK - 13:00 HUB CITY"]
    write_feed(tmp_path / "buses", buses, {"WK": AUTUMN})
    keys = 'sources = [{ name = "buses", path = "buses", role = "departures", late_minutes = 0 }]'
    config = write_config(tmp_path, f'timezone = "UTC"\nrun.workers = 1\n{keys}\nretime.objective = "journeys"')
    sop_core.run(config)
    [(journey_min,)] = published(tmp_path, "select current_journey_min - saved_min from journey_summary")
    with open_report(tmp_path) as page:
        assert figures(page).keys() == {"trips_moved"} and not page.locator(f"{EDITOR} .meetings").is_visible()
        save(page, tmp_path / "proposal.csv")
        draft_min, today_min = score_shifts(load_config(config), tmp_path / "proposal.csv").scores["journey_min"]
        assert draft_min == pytest.approx(journey_min) and draft_min < today_min

        page.locator(f'{EDITOR} [name="undecided"]').uncheck()
        page.locator(f'{EDITOR} [name="route"]').select_option("1")
        page.locator(f'{EDITOR} [name="trip"]').select_option("meets")
        page.locator(f'{EDITOR} [name="shift"]').fill("3")
        assert [text.split(":")[0] for text in broken_rules(page)] == ["The connection rule is broken"]
        save(page, tmp_path / "late.csv")
    scored = score_shifts(load_config(config), tmp_path / "late.csv")
    assert scored.broken_rules == (
        "The connection rule is broken between the 08:00 of route 1 (trip meets, 3 min later) and the 08:22 of "
        "route 2 (trip onward, as today).",
    )
    assert "no longer do (weekday): 1 to 2 at Hub at 08:22." in "".join(scored.notes)
