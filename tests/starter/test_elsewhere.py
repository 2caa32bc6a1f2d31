"""`sop init` and `sop check` on databases and addresses."""

import shutil

import pytest

from sop_core import SopError
from sop_core.config import load_config
from sop_core.pipeline.preview import preview
from sop_core.starter import write_starter
from tests.fetching.agency import DuckDBAgency, PostgresAgency, SQLiteAgency, visits
from tests.fetching.test_remote_files import LOGIN_PAGE, csv
from tests.gtfs_export.feeds import write_tables
from tests.retiming.test_runs import BUSES, TRAINS


def checked(path):
    project = load_config(path)
    files = preview(project).files
    assert not project.workspace.exists()
    return project.config.sources, files["kept"].sum()


@pytest.mark.parametrize("kind", [SQLiteAgency, DuckDBAgency])
def test_the_table_of_ridership_is_found_in_a_file(kind, tmp_path):
    agency = kind(tmp_path)
    agency.create(visits(0, 1, 2))
    agency.create([("N", "North")], "stop text, name text", "stops")
    agency.create([("N", f"07:{minute}") for minute in range(10, 40)], "stop text, due text", "timetable")
    (tmp_path / "plans").mkdir()
    starter = write_starter([str(agency.path)], tmp_path / "plans/sop.toml", "UTC")
    (source,), kept = checked(starter.path)
    assert (source.url, source.table) == (agency.url.replace("///", "///../"), "visits")
    assert (source.columns.time, source.columns.passengers, kept) == ("at", "offs", 6)
    assert 'Not read: "timetable"' in starter.warnings[0]


def test_a_typed_password_becomes_a_variable(postgres, tmp_path, monkeypatch):
    PostgresAgency(postgres).create(visits(0, 1, 2))
    query = "select * from visits where stop = 'N'"
    starter = write_starter([postgres.url()], tmp_path / "sop.toml", "UTC", query=query)
    assert postgres.password not in f"{starter} {starter.path.read_text()}"
    assert "variable RIDERSHIP_PASSWORD" in " ".join(starter.warnings)
    monkeypatch.setenv("RIDERSHIP_PASSWORD", postgres.password)
    (source,), kept = checked(starter.path)
    assert (source.query, kept) == (query, 3)


def test_feeds_at_addresses_are_drafted_by_their_addresses(web, tmp_path, monkeypatch):
    for name, tables in {"trains": TRAINS, "buses": BUSES}.items():
        shutil.make_archive(tmp_path / name, "zip", write_tables(tmp_path / name, tables))
        web.files[f"/feed?api_key=hunter2&operator={name}"] = (tmp_path / f"{name}.zip").read_bytes()
    starter = write_starter([web.url(path) for path in web.files], tmp_path / "sop.toml")
    assert f'path = "{web.url("/feed?api_key=${FEED_KEY}&operator=buses")}"' in starter.path.read_text()
    monkeypatch.setenv("FEED_KEY", "hunter2")
    sources, kept = checked(starter.path)
    assert ([source.name for source in sources], kept > 0) == (["trains", "buses"], True)


def test_files_in_a_bucket_are_one_source(bucket, tmp_path):
    for offset in range(3):
        bucket.put(f"taps/{offset}.csv", csv(offset))
    starter = write_starter([address := f"s3://{bucket.name}/taps/*.csv"], tmp_path / "sop.toml", "UTC")
    (source,), kept = checked(starter.path)
    assert (source.path, kept) == (address, 6)


def test_a_login_page_gives_no_config(web, tmp_path):
    web.files["/counts.csv"] = LOGIN_PAGE
    with pytest.raises(SopError, match=r"\?token=\*\*\* could not be fetched: the server gives a web page"):
        write_starter([web.url("/counts.csv?token=hunter2")], tmp_path / "sop.toml")
