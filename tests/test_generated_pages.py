"""The pages that are generated from the code, and the docstrings that they need."""

import inspect
import re

import pytest

import sop_core
from docs.generators import FOLDER, PAGES


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == PAGES[name](), "run: make docs"


def test_the_page_of_commands_has_a_flag_with_its_values_and_an_argument_with_its_default():
    run = PAGES["commands.md"]().partition("## sop run")[2].partition("## ")[0]
    assert "| `--backfill FIRST LAST` | Read and solve these dates again. |" in run
    assert re.search(r"`CONFIG`.*By default `sop.toml`", run)


@pytest.mark.parametrize("name", sop_core.__all__)
def test_a_public_name_is_described_and_its_list_of_arguments_is_whole(name):
    public = getattr(sop_core, name)
    assert public.__doc__
    if described := public.__doc__.partition("Args:")[2]:
        assert [each for each in inspect.signature(public).parameters if f"{each}: " not in described] == []
