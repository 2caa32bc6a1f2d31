"""The README and the guide are followed on the sample, and all that they show must come out."""

import shutil
from pathlib import Path

import pytest

from sop_core.sample.ridership import FIRST_DAY
from tests.following import fenced_blocks, follow
from tests.gtfs_export.feeds import validator_errors
from tests.manual import PAGES, text_of
from tests.retiming.read_back import check_retimed
from tests.small_region import published

# A page goes on in the folder where the one before it ended.
WALKS = {
    "readme": ["README.md"],
    "rebuild": ["docs/guide/first-timetable.md", "docs/guide/adopting-a-rebuild.md", "docs/guide/every-night.md"],
    "retiming": ["docs/guide/first-retiming.md", "docs/guide/service-change.md"],
    "board": ["docs/guide/installing.md", "docs/guide/prices.md", "docs/guide/verdict.md", "docs/guide/board.md"],
}
# What cannot run in here: the file that runs it, and how that file spells it.
RUN_ELSEWHERE = {
    "make demo": (".ci/run", "\nmake demo"),
    "make test": (".ci/run", " make test"),
    "uv tool install --compile-bytecode .": (".ci/installs", '"$uv" tool install --compile-bytecode .'),
    "sop demo demo --direct": ("tests/conftest.py", '"demo", "--direct"'),
    "sop serve": ("tests/flows/test_serve.py", '*SOP, "serve"'),
}
STAND_INS = dict.fromkeys(RUN_ELSEWHERE, lambda: None)


@pytest.fixture
def beside_the_demo(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo", symlinks=True)
    monkeypatch.chdir(tmp_path)


def walk(name):
    for page in WALKS[name]:
        follow(page, STAND_INS)


def test_every_page_is_followed():
    pages = {"README.md", *(page for page in PAGES if page.startswith("docs/guide/"))}
    assert {page for each in WALKS.values() for page in each} == pages
    assert [page for page in pages if text_of(page).count("```") != 2 * len(fenced_blocks(page))] == []


@pytest.mark.parametrize("command", RUN_ELSEWHERE)
def test_what_cannot_run_here_is_run_elsewhere(command):
    file, spelling = RUN_ELSEWHERE[command]
    assert spelling in text_of(file)


@pytest.mark.parametrize(
    ("block", "fault"),
    [
        ("sh\npip install .", "no test runs"),
        ("bash\nsop check", "nothing runs"),
        ("text\nadopt", "adopt"),
        ("diff sop.toml\n-fleet = 2\n+fleet = 3", "no lines like"),
    ],
)
def test_a_block_that_is_not_run_or_not_true_fails(block, fault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sop.toml").write_text("fleet = 4\n", encoding="utf-8")
    Path("page.md").write_text(f"```{block}\n```\n", encoding="utf-8")
    with pytest.raises(AssertionError, match=fault):
        follow(tmp_path / "page.md", {})


def test_the_readme_can_be_followed(beside_the_demo, capsys):
    walk("readme")
    assert f"# {capsys.readouterr().out}" in text_of("README.md")


def test_the_guide_leads_from_an_export_to_a_nightly_timetable(beside_the_demo):
    walk("rebuild")
    assert published(Path(), "select distinct outcome from verdict_checks where \"check\" = 'prices'") == [("passed",)]
    assert Path("out/published/dashboard_days.parquet").exists()


def test_the_guide_leads_from_a_feed_to_the_street(beside_the_demo):
    first_retiming, service_change = WALKS["retiming"]
    follow(first_retiming, STAND_INS)
    written = Path("out/published/gtfs.zip")
    assert validator_errors(written, FIRST_DAY) == []
    # For whole journeys a connection at a terminal may be given up like any other, so no terminal is named.
    assert check_retimed(Path("buses.zip"), written, Path("feeders.zip"), FIRST_DAY, [], 120)

    follow(service_change, STAND_INS)
    mended = published(Path(), "select trip_id from broken_connections where is_mended order by all")
    assert published(Path(), "select trip_id from trip_shifts order by all") == mended != []
    assert validator_errors(written, FIRST_DAY) == []
    for folder in ("paper", "draft-paper"):
        assert sorted(page.stem for page in Path(folder).iterdir()) == ["departures", "timetables", "vehicles"]


def test_the_guide_answers_a_board(beside_the_demo):
    walk("board")
    assert published(Path(), "select count(distinct service_date) from history where day_type = 'half_term'") == [(10,)]
