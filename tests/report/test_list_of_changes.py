"""The list of a small retiming's changes, in its table and in a browser."""

import pytest

import sop_core
from sop_core.report.connection_summary import connection_summary
from tests.gtfs_export.feeds import CALENDAR
from tests.service_change.station import CONFIG, write_feed
from tests.small_region import published, write_config

CALENDARS = CALENDAR + "WK,1,1,1,1,1,0,0,20250901,20250928\nSA,0,0,0,0,0,1,0,20250901,20250928"
# "first" could wait for its train only if "second" does, which misses its own and so gains most. "far" stays missed.
BUSES = ["first 1 WK x 08:05 BAY HUB", "back 1 WK x 08:30 HUB BAY", "second 1 WK x 08:55 BAY HUB"]
BUSES += ["far 2 WK y 11:40 BAY HUB", "school 3 SA z 15:05 BAY HUB"]
TRAINS = ["a R WK - 07:45 CITY STN", "b R WK - 08:37 CITY STN", "c R WK - 11:30 CITY STN", "d R SA - 14:38 CITY STN"]


@pytest.mark.slow
def test_the_list_says_what_each_change_needs_and_follows_the_day_type(open_report, tmp_path):
    for name, trips in (("buses", BUSES), ("trains", TRAINS)):
        write_feed(tmp_path / name, trips, {}, calendar=CALENDARS)
    result = sop_core.run(write_config(tmp_path, CONFIG + "[retime]"))
    rows = published(tmp_path, "select change_no, trip_id, shift_s, needs_changes, review from trip_shifts")
    once = "is its line's only trip of the day"
    assert rows == [
        (1, "second", 240, None, None),
        (2, "first", 120, "1", None),
        (2, "back", 120, "1", once),
        (3, "school", -300, None, once),
    ]
    assert "To review: 2 moved trip(s)" in " ".join(connection_summary(result.published).doubts)
    with open_report(tmp_path) as page:
        listed = page.locator("#changes tr[data-change]:visible td:first-child")
        page.get_by_role("button", name="weekday").click()
        assert [" ".join(text.split()) for text in listed.all_inner_texts()] == ["1", "2 needs 1", "2 needs 1"]
        worst = page.locator(".connections:visible .scroll tbody td:last-child").all_inner_texts()
        assert sorted(text.split()[0] for text in worst) == ["as", "mended", "mended"]
        page.get_by_role("button", name="saturday").click()
        assert listed.all_inner_texts() == ["3"]
        assert "The 15:05 of route 3 from Station bay (saturday) is its line's only" in page.inner_text(".review")
        page.emulate_media(media="print")
        assert listed.count() == len(rows)

    ids = "select trip_id, change_id from trip_shifts order by all"
    before = published(tmp_path, ids)
    sop_core.run(write_config(tmp_path, CONFIG + '[retime]\nhold_routes = ["1"]'))
    assert len({change_id for _, change_id in before}) == 3
    assert published(tmp_path, ids) == [row for row in before if row[0] == "school"]
