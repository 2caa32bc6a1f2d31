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


def test_each_check_is_described_under_its_job():
    tables = re.findall(r"^\| check \|.*?\n\n", text_of("docs/reference/verdicts.md"), re.MULTILINE | re.DOTALL)
    of_rebuild, of_retiming = (set(re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)) for table in tables)
    assert of_rebuild == {name for name, kind in CHECKS.items() if kind.of_rebuild}
    assert of_retiming == {name for name, kind in CHECKS.items() if kind.of_retiming}
