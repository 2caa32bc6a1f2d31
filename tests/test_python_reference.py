"""The Python reference, which is generated from the docstrings of the public names."""

import inspect
import runpy

import pytest

import sop_core
from tests.manual import ROOT, text_of


def test_the_python_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs/python_reference.py"))
    assert text_of("docs/reference/python.md") == generator["reference_page"](), "run: make docs"


@pytest.mark.parametrize("name", sop_core.__all__)
def test_a_public_name_is_described_and_its_list_of_arguments_is_whole(name):
    public = getattr(sop_core, name)
    assert public.__doc__
    if described := public.__doc__.partition("Args:")[2]:
        assert [each for each in inspect.signature(public).parameters if f"{each}: " not in described] == []
