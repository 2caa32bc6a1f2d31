"""Warnings on the first screen."""

from pathlib import Path

from sop_core.news.kinds import by_kind, on_one_screen
from sop_core.notes import Note
from sop_core.pipeline.result import RunResult, warning_lines

IN_FULL = "The report and the table notes have each in full."


def breaks(terminal, day_type, hours):
    message = (
        f'{day_type}: The proposal for line "{terminal}1" takes away drivers\' breaks. In it a vehicle works for '
        f"{hours} hours without a pause, which is a great deal longer than any does today. Unless drivers change "
        "over, set `fleet`."
    )
    return str(Note("warning", message, None, terminal))


def test_a_few_different_warnings_stay_whole_and_what_must_be_done_comes_first():
    warnings = [
        "Only 6% of the visits were counted.",
        'Source "a": It may have stopped. If that is expected, set silent_after_days on it.',
        "The prices are guesses. Put in your own.",
        'Source "a": b.csv was set aside: it is empty.',
    ]
    assert on_one_screen(warnings) == warnings[::-1]


def test_one_kind_at_many_terminals_and_on_many_day_types_takes_one_line():
    warnings = [breaks(name, day, 5 + no) for no, name in enumerate("ABCDE") for day in ("weekday", "school term")]
    assert on_one_screen(warnings) == [
        f'{warnings[0]} [10 like this: "A", "B", "C" and 2 more; weekday, school term]',
        f"10 in all. {IN_FULL}",
    ]


def test_a_day_type_among_the_words_makes_no_new_kind_but_another_reason_does():
    busier = "A {} had {} passengers on the earlier days and 900 on the later ones, at the terminal."
    files = ["a.csv was set aside: it is empty.", "b.csv was set aside: it is empty."]
    other = "c.csv was set aside: it has no header."
    kinds = by_kind([busier.format("weekday", 500), files[0], other, busier.format("sunday", "1,200"), files[1]])
    assert [len(kind.notes) for kind in kinds] == [2, 1, 2]
    assert kinds[0].whole().endswith("[2 like this: a.csv, b.csv]")


def test_many_kinds_are_cut_to_finding_and_remedy_and_the_rest_are_counted():
    lost = 'Terminal "Z": Set aside: its rules clash. The gap is too short. The fleet is too small.'
    idle = [f"{word} {word} {word}." for word in ("One", "Two", "Three", "Four", "Five", "Six", "Seven")]
    lines = on_one_screen([*idle, breaks("A", "weekday", 9), lost])
    assert (
        lines
        == [
            lost,
            'Terminal "A": weekday: The proposal for line "A1" takes away drivers\' breaks. Unless drivers change over, set `fleet`.',  # noqa: E501
            *idle[:4],
            f"9 in all. Of those, 3 are of kinds that are not shown. {IN_FULL}",
        ]
    )


def test_a_failed_check_is_not_said_twice():
    warning = 'Terminal "A": weekday: On line "1", demand is rising. Plan each season.'
    below = ["On paper, since the check season failed:", "  A 1 weekday: demand is rising.", "  Plan each season."]
    assert on_one_screen([warning], below) == [f"1 in all. {IN_FULL}"]
    assert on_one_screen([warning, "Another."], below) == ["Another."]


def test_warnings_that_no_table_holds_are_never_grouped():
    unsent = tuple(f"The digest was not sent to json://127.0.0.1:{port}/hook." for port in (8000, 8001))
    result = RunResult("1", Path(), (), unsent, 0, 0, 0, {})
    assert warning_lines(result, unsent, ()) == list(unsent)
