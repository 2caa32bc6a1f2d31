"""The files that the manual sends a developer to are still there, and it describes every check."""

import re

from sop_core.config.checks import CHECKS
from tests.manual import ROOT, text_of


def test_every_path_on_the_page_exists():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", text_of("docs/dev/extending.md"))
    assert "sop_core/transit/rules.py" in paths
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT / "sop_core/solver" / path).exists())] == []


def test_every_home_in_the_architecture_exists():
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py|/))`", text_of("docs/dev/architecture.md"))
    assert "publish/advice.py" in paths
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT / "sop_core" / path).exists())] == []


def test_each_check_is_described_on_the_page_of_its_job():
    def described(page):
        table = re.search(r"^\| check \|.*?\n\n", text_of(page), re.MULTILINE | re.DOTALL)[0]
        return set(re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE))

    assert described("docs/methods/backtest.md") == {name for name, kind in CHECKS.items() if kind.of_rebuild}
    assert described("docs/reference/retiming.md") == {name for name, kind in CHECKS.items() if kind.of_retiming}
