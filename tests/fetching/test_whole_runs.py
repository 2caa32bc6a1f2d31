"""Whole runs on sources that are not files, and what they publish and print."""

import io
import logging
import tomllib
import traceback

import duckdb
import polars as pl
import pytest

import sop_core
from tests.fetching.agency import PostgresAgency
from tests.processes import sop
from tests.published_results import result_rows, shown_files
from tests.servers.relay import relay_to
from tests.small_region import CONFIG, published, write_config

PATH = 'path = "arrivals/*.csv"'


def arrivals(region):
    return pl.read_csv(region / "arrivals/*.csv", try_parse_dates=True)


def results(folder):
    accounting = "select sum(rows_read), sum(rows_kept), sum(rows_skipped), sum(rows_rejected) from ingest_log"
    queries = ("from passenger_counts order by all", "from verdicts order by all", accounting)
    return result_rows(folder), [published(folder, sql) for sql in queries]


def test_the_same_rows_from_a_file_a_database_a_bucket_and_a_frame_give_the_same_tables(
    region, postgres, bucket, tmp_path, monkeypatch
):
    rows = arrivals(region)
    PostgresAgency(postgres).create(
        rows.sample(fraction=1, shuffle=True, seed=0).rows(), "stop text, time timestamp, count int"
    )
    for no, part in enumerate(rows.iter_slices(25)):
        part.write_parquet(content := io.BytesIO())
        bucket.put(f"taps/{no}.parquet", content.getvalue())
    keys = {
        "database": f'url = "{postgres.url()}"\ntable = "visits"',
        "bucket": f'path = "s3://{bucket.name}/taps/*.parquet"',
    }
    for name, location in keys.items():
        sop_core.run(write_config(tmp_path / name, CONFIG.replace(PATH, location)))
    config = tomllib.loads(CONFIG.replace(PATH, ""))
    (tmp_path / "frame").mkdir()
    monkeypatch.chdir(tmp_path / "frame")
    sop_core.run(config, frames={"arrivals": rows.to_pandas()})
    assert sop_core.query("select sum(passengers) from demand", config).item() == rows["count"].sum()
    draft = {("south", "south", "weekday"): ["07:00", "08:00"]}
    by_frame = sop_core.evaluate_timetable(config, draft, frames={"arrivals": rows})
    assert str(by_frame) == str(sop_core.evaluate_timetable(region / "sop.toml", draft))
    for name in (*keys, "frame"):
        assert results(tmp_path / name) == results(region), name
    monkeypatch.chdir(region)
    with pytest.raises(sop_core.UsageError, match="holds the history and results of another config"):
        sop_core.run(config, frames={"arrivals": rows})


def test_no_secret_is_kept_or_shown_and_an_outage_replaces_nothing(
    region, postgres, web, tmp_path, caplog, monkeypatch
):
    """The last run fails under Prefect, whose records are searched too."""
    rows = arrivals(region)
    PostgresAgency(postgres).create(rows.filter(stop="N").rows(), "stop text, time timestamp, count int")
    web.files["/south.csv"] = rows.filter(stop="S").write_csv().encode()
    monkeypatch.setenv("PORTAL_KEY", "hunter4")
    caplog.set_level(logging.DEBUG)
    folder = tmp_path / "night"
    with relay_to(postgres.port) as relay:
        config = write_config(
            folder,
            CONFIG.replace(PATH, f'url = "{postgres.url(port=relay.port)}"\ntable = "visits"')
            + f"""[[sources]]
            name = "south"
            path = "{web.url("/south.csv?token=hunter3&key=${PORTAL_KEY}", "ann:hunter2@")}"
            headers = {{ apikey = "hunter5" }}
            columns = {{ stop = "stop", time = "time", passengers = "count" }}
            [notify]
            urls = ["json://ann:hunter6@127.0.0.1:{web.port}/hunter7"]
            [publish]
            url = "{postgres.url()}"
            """,
        )
        sop_core.run(config)
        web.files.clear()
        result = sop_core.run(config)
        assert "The last good copy" in " ".join(result.warnings)
        assert result_rows(folder) == result_rows(region)
        before, relay.fault = shown_files(folder), "drop"
        with pytest.raises(sop_core.SopError, match="cannot be reached, or broke off") as outage:
            sop_core.run(config)
        assert outage.value.exit_code == 1
    write_config(folder, config.read_text().replace(f"{relay.port}/{postgres.name}", f"{postgres.port}/no_such"))
    refusal = sop("run", config)
    assert (refusal.returncode, 'database "no_such" does not exist' in refusal.stderr) == (2, True)
    assert shown_files(folder) == before
    assert postgres.execute("select max(run_id) from sop.runs") == [(result.run_id,)]
    assert postgres.execute("select sum(passengers) from sop.demand") == [(rows["count"].sum(),)]

    assert web.requests[0][0] == "/south.csv?token=hunter3&key=hunter4"
    with duckdb.connect(folder / "out/warehouse.duckdb", read_only=True) as warehouse:
        stored = [warehouse.execute(f"from {table}").fetchall() for table in ("runs", "files", "loads")]
    files = [path for path in (folder / "out").rglob("*") if path.is_file()]
    assert any(path.name == "prefect.db" for path in files)
    said = (
        f"{stored} {result} {caplog.text} {traceback.format_exception(outage.value)} {refusal.stdout} {refusal.stderr}"
    )
    for secret in (postgres.password, "hunter"):
        assert secret not in said
        assert [path for path in files if secret.encode() in path.read_bytes()] == []
