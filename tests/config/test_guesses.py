"""A value stays a guess however the config around it is laid out."""

import pytest

from sop_core.config import load_config
from tests.small_region import HEAD, write_config

WALK = "transfer_minutes = 2  # guess: the stops are near\n"
A, B = '[[terminals]]\nid = "a"\n', '[[terminals]]\nid = "b"\n'
IN_DEFAULTS = HEAD.replace("[defaults]\n", f"[defaults]\n  {WALK}")


@pytest.mark.parametrize(
    ("text", "guessed"),
    [
        (HEAD + A + WALK + B, ["a"]),
        (HEAD + A + B + "\t " + WALK, ["b"]),
        (HEAD + A + B.replace("[[terminals]]", "  [[ terminals ]]") + '"transfer_minutes"=2.5 #Guess: near\r\n', ["b"]),
        ('terminals = [\n{id = "a"},\n{id = "b", transfer_minutes = 2},  # guess: near\n]' + HEAD, ["b"]),
        (IN_DEFAULTS + A + B + "transfer_minutes = 2\n", ["a"]),
        (HEAD + A + "# " + WALK + "transfer_minutes = 2  # timed\n" + B, []),
    ],
)
def test_a_guessed_walk(tmp_path, text, guessed):
    project = load_config(write_config(tmp_path, text))
    assert [each.id for each in project.config.terminals if project.guessed.has_walk(each)] == guessed


def test_a_line_that_sets_its_own_price_has_confirmed_it(tmp_path):
    lines = 'lines = [{ id = "x", share = 0.5 }, { id = "y", share = 0.5, departure_cost = 20 }]'
    project = load_config(write_config(tmp_path, HEAD.replace("cost = 20", "cost = 20 # guess: money") + A + lines))
    [terminal] = project.config.terminals
    assert [project.guessed.prices(terminal, line) for line in terminal.lines] == [["departure_cost"], []]
