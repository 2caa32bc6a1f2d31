"""A PostgreSQL server that asks for a password."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psycopg

from tests.processes import wait_for
from tests.servers.programs import free_port, missing

USER, PASSWORD = "planner", "tr4m-Secret-7"
_numbers = count(1)


@dataclass(frozen=True)
class Database:
    port: int
    name: str
    password = PASSWORD

    def url(self, password=PASSWORD, port=None):
        """Its address. Give "${VARIABLE}" for the password, or the port of a `Relay`."""
        return f"postgresql://{USER}:{password}@127.0.0.1:{port or self.port}/{self.name}"

    def connect(self):
        return psycopg.connect(self.url(), autocommit=True)

    def execute(self, sql, parameters=None):
        """Runs a statement, and gives its rows if it has any."""
        with self.connect() as connection:
            cursor = connection.execute(sql, parameters)
            return cursor.fetchall() if cursor.description else None

    def insert(self, table, rows):
        with self.connect() as connection, connection.cursor().copy(f"copy {table} from stdin") as copy:
            for row in rows:
                copy.write_row(row)


def new_database(port):
    name = f"agency_{next(_numbers)}"
    Database(port, "postgres").execute(f"create database {name}")
    return Database(port, name)


@contextmanager
def postgres_server():
    """Starts a server in a temporary folder, and gives its port."""
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None) or shutil.which("initdb")
    if not initdb:
        missing("PostgreSQL's server is not installed. On Debian: apt-get install postgresql")
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory(prefix="sop-postgres-") as folder:
        user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)
        options = ["-U", USER, "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8", "--locale=C"]
        subprocess.run([programs / "initdb", "data", *options], cwd=folder, user=user, check=True, capture_output=True)
        settings = ["-h", "127.0.0.1", "-p", str(port), "-k", "", "-F", "-c", "log_min_messages=panic"]
        with subprocess.Popen([programs / "postgres", "-D", "data", *settings], cwd=folder, user=user) as server:
            try:
                wait_for(lambda: _answers(server, port))
                yield port
            finally:
                server.send_signal(signal.SIGQUIT)


def _answers(server, port):
    assert server.poll() is None, "PostgreSQL did not start"
    try:
        return Database(port, "postgres").execute("select 1")
    except psycopg.OperationalError:
        return False
