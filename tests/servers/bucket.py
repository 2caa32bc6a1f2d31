"""An S3 server, which is that of the package moto."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import count

from tests.processes import wait_for
from tests.servers.programs import free_port, missing

KEY_ID, SECRET = "planner", "b4cket/Secret+9"
_numbers = count(1)


@dataclass(frozen=True)
class Bucket:
    name: str
    port: int
    client: object

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)

    def delete(self, key):
        self.client.delete_object(Bucket=self.name, Key=key)


def new_bucket(port, monkeypatch):
    """Also sets the environment, so that no library can turn to a public server or to the developer's login."""
    import botocore.session

    endpoint = f"http://127.0.0.1:{port}"
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    variables = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": KEY_ID, "SECRET_ACCESS_KEY": SECRET}
    variables |= {"CONFIG_FILE": os.devnull, "SHARED_CREDENTIALS_FILE": os.devnull, "EC2_METADATA_DISABLED": "true"}
    for name, value in variables.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    client = botocore.session.Session().create_client("s3", "us-east-1", endpoint_url=endpoint)
    bucket = Bucket(f"agency-{next(_numbers)}", port, client)
    client.create_bucket(Bucket=bucket.name)
    return bucket


@contextmanager
def bucket_server():
    """Starts a server, and gives its port."""
    if not all(map(find_spec, ("moto", "flask", "flask_cors"))):
        missing('the S3 server is not installed. Install it with: pip install -e ".[dev]"')
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: _listens(server, port))
            yield port
        finally:
            server.kill()


def _listens(server, port):
    assert server.poll() is None, "the S3 server did not start"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
