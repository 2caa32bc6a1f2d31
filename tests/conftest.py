import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sop_core
from sop_core.execution.interpreter import tune_interpreter
from tests.servers.bucket import bucket_server, new_bucket
from tests.servers.inboxes import mail_server, webhook_server
from tests.servers.postgres import new_database, postgres_server
from tests.servers.web import web_server
from tests.sharing import made_once
from tests.small_region import small_region

SLOW_FIXTURES = {"browser", "bucket", "demo", "first_prefect_run", "postgres", "region", "ridership"}


@pytest.fixture(scope="session")
def ridership():
    """The folder of public data sets, which are not part of the repository."""
    folder = os.environ.get("SOP_RIDERSHIP_DIR")
    if not folder:
        pytest.skip("set SOP_RIDERSHIP_DIR to the folder of public ridership data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of a finished `sop demo`, made once for all test processes. Do not change it."""
    command = [sys.executable, "-m", "sop_flows", "demo", "--direct"]
    return made_once(tmp_path_factory, "demo", lambda folder: subprocess.run([*command, folder], check=True))


@pytest.fixture(scope="session")
def _published_once(tmp_path_factory):
    return made_once(tmp_path_factory, "published", lambda folder: sop_core.run(small_region(folder)))


@pytest.fixture
def region(_published_once, tmp_path):
    """The folder of a small region of five days, with one published run."""
    return shutil.copytree(_published_once, tmp_path / "region", symlinks=True)


@pytest.fixture(scope="session")
def _postgres_server():
    with postgres_server() as port:
        yield port


@pytest.fixture
def postgres(_postgres_server):
    """An empty database of its own on a real PostgreSQL server."""
    return new_database(_postgres_server)


@pytest.fixture(scope="session")
def _bucket_server():
    with bucket_server() as port:
        yield port


@pytest.fixture
def bucket(_bucket_server, monkeypatch):
    """An empty bucket of its own on an S3 server. The environment names that server and its login, and no other."""
    return new_bucket(_bucket_server, monkeypatch)


@pytest.fixture
def web():
    """A web server with no files yet."""
    with web_server() as server:
        yield server


@pytest.fixture
def webhook():
    """A web server that keeps what is posted to it."""
    with webhook_server() as server:
        yield server


@pytest.fixture
def mailbox():
    """A mail server that keeps what is sent to it."""
    with mail_server() as server:
        yield server


def pytest_configure():
    tune_interpreter()


def pytest_collection_finish():
    gc.freeze()  # the imported code is there to stay, so the collector need not look at it


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the tests that need a slow set-up. Files with slow tests go first, so that the processes end together."""
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)
