"""The manual's commands, configs and links.

`test_guide` follows the README and the guide, and the test of `sop serve` runs the work pool's example.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import typer
from pydantic import BaseModel

import sop_core
from sop_core.config import load_config
from sop_core.config.schema import Config
from sop_flows.cli import app
from tests.following import run_sop
from tests.manual import PAGES, ROOT, blocks, text_of
from tests.small_region import published, small_region, write_config, write_day


def commands(page):
    return [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines() if line]


@pytest.mark.slow
def test_the_upkeep_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_day(tmp_path, -7).rename("arrivals/old.csv")
    sop_core.run(small_region(tmp_path, days=1))
    Path("arrivals/old.csv").unlink()
    outputs = [run_sop(words) for words in commands("docs/reference/nightly.md") if words[1] != "serve"]
    assert "Published run" in outputs[-1]
    exec(blocks("docs/dev/architecture.md", "python")[0], {})
    assert published(tmp_path, "select file from ingest_log") == [("arrivals/2025-03-03.csv",)]


def test_the_notebooks_example_runs(region, monkeypatch, capsys):
    monkeypatch.chdir(region)
    names = {}
    exec(blocks("docs/reference/notebooks.md", "python")[0], names)
    assert names["columns"]["column"].to_list() == names["verdicts"].columns
    assert names["waits"].height == 5
    assert "Published run" in capsys.readouterr().out


@pytest.mark.slow
def test_the_example_with_a_frame_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("docs/reference/notebooks.md", "python")[1], names)
    assert names["riders"].item() == 42


def test_the_solvers_commands_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert ["optimal" in run_sop(words) for words in commands("docs/methods/models.md")] == [True, True]


def test_the_queries_run_on_the_demo(demo, monkeypatch):
    monkeypatch.chdir(demo)
    outputs = [run_sop(words) for words in commands("docs/reference/queries.md")]
    assert min(len(output.splitlines()) for output in outputs) > 2


def test_the_queries_run_from_python(demo, monkeypatch):
    monkeypatch.chdir(demo)
    names = {}
    exec(blocks("docs/reference/queries.md", "python")[0], names)
    assert names["waits"].height == 5
    assert set(names["departures"]["line_id"]) == {"10"}


@pytest.mark.parametrize("page", ["README.md", "docs/methods/models.md"])
def test_the_solvers_example_gives_its_plan(page):
    names = {}
    exec(blocks(page, "python")[0], names)
    assert (names["plan"].cost, names["plan"].departures) == (30, (0, 2))


def test_the_regional_examples_print_what_the_page_shows(capsys):
    page = "docs/methods/regional-models.md"
    for code, shown in zip(blocks(page, "python"), blocks(page, "text"), strict=False):
        exec(code, {})
        assert capsys.readouterr().out == shown


def test_every_other_command_names_things_that_exist():
    """Benchmarks, servers and public data are too slow or not at hand."""
    for words in (words for page in PAGES for words in commands(page)):
        if words[0] == "sop":
            typer.main.get_command(app).commands[words[1]].make_context(words[1], words[2:])
        elif "make" in words:
            assert f"\n{words[-1]}:" in text_of("Makefile")
        assert all((ROOT / word).exists() for word in words if re.fullmatch(r"(benchmarks|data)/[\w-]+\.\w+", word))


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "benchmarks").glob("*.py")))
def test_a_benchmark_still_starts(script):
    shown = subprocess.run([sys.executable, ROOT / "benchmarks" / script, "--help"], capture_output=True, text=True)
    assert shown.stdout.startswith("usage:"), shown.stderr


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {as_toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


@pytest.mark.parametrize(("page", "no"), [(page, no) for page in PAGES for no in range(len(blocks(page, "toml")))])
def test_a_config_example_is_valid_as_part_of_a_whole(page, no, tmp_path):
    whole, part = tomllib.loads(blocks("docs/reference/config.md", "toml")[0]), tomllib.loads(blocks(page, "toml")[no])
    if "columns" in part:
        part = {"sources": [whole["sources"][0] | part]}
    if "retime" in part and "sources" not in part:
        whole["sources"].append({"name": "buses", "path": "buses.zip", "role": "departures"})
    if isinstance(part.get("terminals"), dict):
        part = {"terminals": [whole["terminals"][0] | part["terminals"]]}
    text = "\n".join(f"{key} = {as_toml(value)}" for key, value in (whole | part).items())
    assert part.keys() <= load_config(write_config(tmp_path, text)).config.model_fields_set


@pytest.mark.parametrize("path", sorted(path.name for path in (ROOT / "data").glob("*.toml")))
def test_a_config_for_public_data_is_valid(path, tmp_path):
    assert load_config(shutil.copy(ROOT / "data" / path, tmp_path)).config.terminals


def keys_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(keys_within(field.annotation) for field in fields.values()))
    return set().union(*map(keys_within, get_args(annotation)))


def test_every_config_key_is_described():
    code = " ".join(re.findall(r"`([^`\n]+)`", "\n".join(map(text_of, PAGES))))
    keys = keys_within(Config)
    assert "after_minutes" in keys
    assert keys <= set(re.findall(r"\w+", code))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_index_leads_to_every_page_and_every_picture_is_shown():
    listed = {f"docs/{target}" for target in re.findall(r"\]\(([^)#]+)", text_of("docs/README.md"))}
    assert {page for page in PAGES if page.startswith("docs/")} - listed == {"docs/README.md"}
    shown = set(re.findall(r"img/([\w.-]+)\)", "".join(map(text_of, PAGES))))
    assert shown == {picture.name for picture in (ROOT / "docs/img").iterdir()}


def test_the_pages_that_code_and_configs_name_exist():
    files = [
        path for folder in ("sop_core", "flows", "sql", "benchmarks", "data") for path in (ROOT / folder).rglob("*")
    ]
    text = "\n".join(text_of(path) for path in files if path.suffix in (".py", ".sql", ".toml", ".html"))
    named = set(re.findall(r"\bdocs/[\w/-]+\.md", text))
    assert named
    assert named <= set(PAGES)
