"""Two runs' tables in, and the news out."""

from datetime import date, datetime

import polars as pl
import pytest
from markdown_it import MarkdownIt

from sop_core.news.comparing import find_news
from sop_core.news.digest import Digest
from sop_core.news.items import News
from sop_core.news.standing import new_warnings
from sop_core.news.tables import RunRows
from sop_core.notes import Note

LINE = {"terminal_id": "A", "line_id": "1", "day_type": "weekday"}
ABOUT_IT = 'Terminal "A", line "1", weekday: '


def run(run_id, job="rebuild", **tables):
    tables["publication"] = [{"run_id": run_id, "job": job}]
    return RunRows(lambda name: pl.DataFrame(tables[name]) if tables.get(name) else None)


def news(before, now):
    return [(each.kind, each.message) for each in find_news(run("9", **now), run("1", **before))]


def departures(*minutes):
    return {"timetables": [{**LINE, "departure_s": 7 * 3600 + 60 * minute} for minute in minutes]}


@pytest.mark.parametrize(
    ("before", "now", "said"),
    [
        ((0, 30), (0, 20, 40), "the proposal goes from 2 to 3 departure(s). Added: 07:20, 07:40. Removed: 07:30."),
        ((0, 30), (0, 35), "the proposal keeps 2 departure(s). Added: 07:35. Removed: 07:30."),
        ((0,), (0, 0), "the proposal goes from 1 to 2 departure(s). Added: 07:00."),
        ((), (0,), "there is a new proposal, with 1 departure(s)."),
        ((0, 30), (), "no departure is proposed any longer. There were 2."),
        ((0, 30), (30, 0), None),
    ],
)
def test_a_timetable_that_changes(before, now, said):
    assert news(departures(*before), departures(*now)) == ([("timetable", ABOUT_IT + said)] if said else [])


def test_a_verdict_is_news_when_it_turns_and_not_when_its_figures_move():
    def judged(verdict, reason):
        row = {"verdict": verdict, "reason": reason}
        return {"verdicts": [LINE | row], "region_verdicts": [{"day_type": "weekday", "lines": 1, **row}]}

    assert news(judged("adopt", "it saves 5"), judged("adopt", "it saves 6")) == []
    assert news(judged("adopt", "it saves 5"), judged("keep current", "it costs no less")) == [
        ("verdict", ABOUT_IT + 'the verdict goes from "adopt" to "keep current": it costs no less.')
    ]


def test_a_retiming_that_changes():
    def retimed(verdict, **shifts):
        return {
            "job": "retime",
            **departures(*shifts.values()),
            "verdicts": [LINE | {"verdict": verdict, "reason": "why"}],
            "trip_shifts": [{"trip_id": trip, "shift_s": shift_s} for trip, shift_s in shifts.items()],
            "region_verdicts": [{"day_type": "sunday", "lines": 1, "verdict": verdict, "reason": "why"}],
        }

    assert news(retimed("adopt", a=60), retimed("adopt", a=60)) == []
    assert news(retimed("adopt", a=60, b=60, c=60), retimed("on paper", a=60, b=-60, d=60, e=60)) == [
        ("verdict", 'All lines together, sunday: the verdict goes from "adopt" to "on paper": why.'),
        (
            "timetable",
            "The retiming moves 4 trip(s), and moved 3 before. Newly moved: d, e. No longer moved: c. "
            "Moved by another amount: b.",
        ),
    ]


def test_an_outcome_is_news_when_it_turns_and_a_fresh_adoption_is_none():
    def followed(outcome):
        row = {"adopted_on": date(2025, 3, 3), "superseded_on": None, "outcome": outcome, "detail": "it saves 0"}
        return {"outcomes": [LINE | row]}

    assert news({}, followed("too early")) == news(followed("holds"), followed("holds")) == []
    assert news(followed("holds"), followed("gone")) == [
        ("outcome", ABOUT_IT + 'the outcome of the adoption of 2025-03-03 goes from "holds" to "gone": it saves 0.')
    ]


def test_a_source_that_lags_is_news_when_it_falls_behind_and_when_it_catches_up():
    def lagging(last_day):
        note = Note("warning", f"It may have stopped delivering: its last day is {last_day}.", "taps")
        return {"notes": [note._asdict()] if last_day else [], "ingest_log": [{"source": "taps"}]}

    assert [kind for kind, _ in news(lagging(None), lagging("2025-03-01"))] == ["late data"]
    assert news(lagging("2025-03-01"), lagging("2025-03-02")) == []
    assert news(lagging("2025-03-02"), lagging(None)) == [("late data", 'Source "taps" is no longer late.')]


def test_only_the_failures_since_the_last_publication_are_news():
    statuses = {"0": "failed", "1": "interrupted", "2": "failed", "3": "interrupted", "9": "ok"}
    rows = [
        {"run_id": run_id, "status": status, "message": None, "started_at": datetime(2025, 3, 3, int(run_id))}
        for run_id, status in statuses.items()
    ]
    said = "This run is published, after 2 runs that were not. The run of 2025-03-03 03:00 UTC was stopped or killed."
    assert news({}, {"runs": rows}) == [("failure", said)]
    assert news({}, {"runs": [*rows[:2], rows[-1]]}) == []  # run 1 was killed only after it had published


@pytest.mark.parametrize(
    ("before", "now", "is_new"),
    [
        ("Its last day is 2025-03-08, 9 days ago.", "Its last day is 2025-03-08, 10 days ago.", False),
        ("A weekday had 980 and 1,500.5 at 07:10.", "A weekday had 1,020 and 1,400 at 07:20.", False),
        ("A weekday had 980.", "A sunday had 980.", True),
        ("None for 3, from 2025-03-01 to 2025-03-03.", "None for 4, from 2025-03-01 to 2025-03-04.", False),
        ("Broken: 2025-03-01, 2025-03-04. See it.", "Broken: 2025-03-04. See it.", False),
        ("Broken: 2025-03-04. See it.", "Broken: 2025-03-04, 2025-03-09. See it.", True),
        ('On line "10", 5% wait.', 'On line "12", 5% wait.', True),
        ("in/0303.csv was set aside: empty", "in/0304.csv was set aside: empty", True),
        ("Rows rejected: 3, in a.csv.", "Rows rejected: 8, in a.csv.", False),
        ("Rows rejected: 3, in a.csv.", "Rows rejected: 3,000, in a.csv.", True),
        ("Rows rejected: 7, in a.csv, b.csv.", "Rows rejected: 8, in a.csv, b.csv and 1 more.", False),
    ],
)
def test_a_warning_stands_while_only_its_figures_move(before, now, is_new):
    assert bool(new_warnings([Note("warning", now)], [Note("warning", before)])) == is_new


def test_the_same_warning_at_another_terminal_is_new():
    north, south = (Note("warning", "No day is left.", None, terminal) for terminal in "NS")
    assert new_warnings([north, south], [north]) == [south]


@pytest.mark.parametrize(
    "text",
    ["<b>x</b> &amp;", "[a](http://b) <http://c>", "`a` **b** _c_ d_e ~~f~~", "# a", "1. a", "- a", "> a", "a\\", "--"],
)
def test_users_text_stays_text_in_the_digest(text):
    page = Digest(text, [text], news=[News("warning", text)]).as_markdown()
    inlines = [token.children for token in MarkdownIt().enable("strikethrough").parse(page) if token.children]
    shown = [[(child.type, child.content) for child in children] for children in inlines]
    assert shown == [[("text", each)] for each in (text, text, "New warnings", text)]
