"""Files on a web server and in a bucket."""

import shutil

import pytest

from sop_core import SopError, UsageError
from sop_core.errors import TransientError
from sop_core.warehouse.forgetting import forget_files
from tests.fetching.agency import Nights, visits
from tests.servers.programs import free_port
from tests.servers.relay import relay_to
from tests.servers.web import web_server
from tests.warehouse.loaded import load, source
from tests.warehouse.test_feed_dates import RIDERS, feed, riders

LOGIN_PAGE = b"\n<!DOCTYPE html>\n<html><body><form>stop,at,offs</form></body></html>"


def csv(*offsets, offs=10):
    return "\n".join(["stop,at,offs", *(",".join(map(str, row)) for row in visits(*offsets, offs=offs))]).encode()


@pytest.mark.parametrize("last_modified", [None, "Mon, 03 Mar 2025 00:00:00 GMT"])
def test_a_file_is_fetched_only_when_it_has_changed(web, tmp_path, last_modified):
    web.files["/counts.csv"], web.last_modified = csv(0), last_modified
    nights = Nights(tmp_path, path=web.url("/counts.csv"))
    assert nights.load().rows("select file from ingest_log") == [(web.url("/counts.csv"),)]
    assert nights.load().files_read == 0
    web.files["/counts.csv"], web.last_modified = csv(0, 1, offs=3), last_modified and last_modified.replace("03", "04")
    nights.load()
    assert (web.statuses, nights.riders()) == ([200, 304, 200], {0: 6, 1: 6})


def test_a_passing_fault_is_tried_again(web, tmp_path):
    web.files["/counts.csv"], web.answers = csv(0), [(503, {}), (429, {})]
    assert "fetched" not in Nights(tmp_path, path=web.url("/counts.csv")).load().notes()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (LOGIN_PAGE, "a web page, such as one to log in"),
        (b"", "an empty file"),
        (b'{"error": "token expired"}', "cannot be used, as"),
        (None, "answers 404 Not Found"),
        ("hang", "did not answer for 0.1 seconds"),
        ("drop", "complete message body"),
    ],
)
def test_the_last_good_copy_serves_with_a_warning(web, tmp_path, fault, reason):
    web.files["/counts.csv"] = csv(0)
    with relay_to(web.port) as relay:
        nights = Nights(tmp_path, path=web.url("/counts.csv", port=relay.port))
        nights.load()
        if isinstance(fault, str):
            web.files["/counts.csv"], relay.fault, relay.after_bytes = csv(*range(99)), fault, 2000
        else:
            web.files["/counts.csv"] = fault
        warnings = nights.load(timeout_seconds=0.1 if fault == "hang" else None).notes("warning")
        assert reason in warnings
        assert "The last good copy" in warnings
        assert nights.riders() == {0: 20}
        web.files["/counts.csv"], relay.fault = csv(1), None
        assert "fetched" not in nights.load().notes()
    assert nights.riders() == {1: 20}


def test_without_a_copy_a_failed_fetch_is_an_error(web, tmp_path):
    with pytest.raises(TransientError, match=r"could not be fetched: .*refused.*no earlier copy"):
        Nights(tmp_path, path=web.url("/counts.csv", port=free_port())).load()
    web.files["/counts.csv"] = LOGIN_PAGE
    with pytest.raises(SopError, match="web page"):
        Nights(tmp_path, path=web.url("/counts.csv")).load()


def test_a_redirect_reaches_only_hosts_that_the_config_names_and_takes_no_secret_along(web, tmp_path, monkeypatch):
    monkeypatch.setenv("KEY", "hunter2")
    nights = Nights(tmp_path, path=web.url("/a.csv", "ann:pw@"), headers={"apikey": "${KEY}"})
    with web_server() as other:
        other.files["/c.csv"] = csv(0)
        hops = [(302, {"Location": "/b.csv"}), (302, {"Location": other.url("/c.csv?signature=abc")})]
        web.answers = hops * 2
        with pytest.raises(SopError, match=rf'set redirects_to = \["127.0.0.1:{other.port}"\]'):
            nights.load()
        assert not other.requests
        nights.load(redirects_to=[f"127.0.0.1:{other.port}"])
    assert nights.riders() == {0: 20}
    assert {(sent["apikey"], sent["Authorization"]) for _, sent in web.requests} == {("hunter2", "Basic YW5uOnB3")}
    assert [(sent["apikey"], sent["Authorization"]) for _, sent in other.requests] == [(None, None)]


def test_two_addresses_that_are_shown_alike_are_still_two(web, tmp_path):
    web.files = {"/x.csv?key=1&line=a": csv(0), "/x.csv?key=1&line=b": csv(1)}
    web.last_modified = "Mon, 03 Mar 2025 00:00:00 GMT"
    nights = Nights(tmp_path)
    nights.load(path=web.url("/x.csv?key=1&line=a"))
    nights.load(path=web.url("/x.csv?key=1&line=b"))
    assert nights.riders() == {1: 20}
    assert "last good copy" in nights.load(path=web.url("/x.csv?key=renewed&line=b")).notes()


def test_each_version_of_a_feed_is_kept_and_holds_on_its_own_dates(web, tmp_path):
    def publish(*times, **keys):
        feed(tmp_path / "draft", *times, **keys)
        shutil.make_archive(tmp_path / "draft", "zip", tmp_path / "draft")
        web.files["/gtfs.zip"] = (tmp_path / "draft.zip").read_bytes()

    def night():
        loaded = load(tmp_path, RIDERS, source("buses", web.url("/gtfs.zip"), "departures"), connection=connection)
        return loaded.times("2025-03-04") + loaded.times("2025-03-18")

    connection = Nights(tmp_path).connection
    riders(tmp_path, "2025-03-04", "2025-03-18")
    publish("07:00")
    first = web.files["/gtfs.zip"]
    assert night() == ["07:00", "07:00"]
    publish("08:00", first="20250317", route="r2")  # a version, even with other routes
    assert night() == ["07:00", "08:00"]
    web.files["/gtfs.zip"] = web.files["/gtfs.zip"][:-30]
    assert night() == ["07:00", "08:00"]
    web.files["/gtfs.zip"] = first
    assert night() == ["07:00", "07:00"]
    assert len([path for path in (tmp_path / "out/sources").rglob("gtfs.zip") if path.is_file()]) == 3


def test_a_bucket_is_followed_as_a_folder_is(bucket, tmp_path):
    for key, content in {"a.csv": csv(0), "b:1.csv": csv(1), "old/c.csv": csv(2), "../../d.csv": csv(3)}.items():
        bucket.put(f"taps/{key}", content)
    with relay_to(bucket.port) as relay:
        nights = Nights(tmp_path, path=f"s3://{bucket.name}/taps/*.csv", endpoint=f"http://127.0.0.1:{relay.port}")
        bucket.put("taps/big.csv", csv(*range(-1000, 0), offs=0))
        assert nights.load().files_read == 3
        first, relay.bytes_from_server = relay.bytes_from_server, 0
        bucket.put("taps/a.csv", csv(0, offs=1))
        bucket.delete("taps/b:1.csv")
        bucket.delete("taps/../../d.csv")
        loaded = nights.load()
        assert (loaded.files_read, relay.bytes_from_server < first / 10) == (1, True)
        assert {offset: count for offset, count in nights.riders().items() if count} == {0: 2, 1: 20}
        gone = f"s3://{bucket.name}/taps/b:1.csv"
        assert loaded.rows("select file from ingest_log where status = 'archived'") == [(gone,)]
        forget_files(nights.connection, nights.project(), [gone])
        bucket.put("taps/a.csv", csv(0, offs=2))
        bucket.put("taps/big.csv", csv(*range(-1000, 0), offs=1))
        for relay.fault, relay.after_bytes in (("drop", 0), ("drop", 20_000), ("hang", 20_000)):
            assert "The last good copy" in nights.load(timeout_seconds=0.3).notes("warning")
            assert sum(nights.riders().values()) == 2
        relay.fault = None
        nights.load()
    assert sum(nights.riders().values()) == 2004


@pytest.mark.parametrize(
    ("pattern", "days"), [("taps", {0}), ("taps/", {0}), ("**/?.csv", {0, 1, 2}), ("taps2/c.csv", {2})]
)
def test_a_buckets_patterns_are_those_of_a_disk(bucket, tmp_path, pattern, days):
    for key, content in {
        "taps/a.csv": csv(0),
        "taps/.a.csv": csv(5),
        "taps/x/b.csv": csv(1),
        "taps2/c.csv": csv(2),
    }.items():
        bucket.put(key, content)
    nights = Nights(tmp_path, path=f"s3://{bucket.name}/{pattern}")
    nights.load()
    assert set(nights.riders()) == days


def test_no_name_in_a_bucket_leads_out_of_the_workspace(bucket, tmp_path):
    bucket.put("taps/../../../../../d.csv", csv(0))
    with pytest.raises(UsageError, match="matches no file"):
        Nights(tmp_path, path=f"s3://{bucket.name}/taps/**").load()
    nights = Nights(tmp_path, path=f"s3://{bucket.name}/taps/../../../../../*.csv")
    nights.load()
    assert nights.riders() == {0: 20}
    assert [path.relative_to(tmp_path).parts[:2] for path in tmp_path.rglob("d.csv")] == [("out", "sources")]


def test_a_login_comes_from_the_address_or_the_environment_or_there_is_none(bucket, web, tmp_path, monkeypatch):
    def login_sent(login=""):
        web.answers = [(403, {})]
        with pytest.raises(SopError, match="Check AWS_ACCESS_KEY_ID"):
            Nights(tmp_path, path=f"s3://{login}taps/*.csv", endpoint=web.url("")).load()
        return web.requests[-1][1]["Authorization"]

    assert "Credential=planner/" in login_sent()
    assert "Credential=ann/" in login_sent("ann:se/cret@")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with web_server() as elsewhere:
        monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", elsewhere.url("/login"))
        assert login_sent() is None
        assert not elsewhere.requests
