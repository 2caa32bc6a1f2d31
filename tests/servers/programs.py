"""What the servers share: a free port, and what happens where a server's program is missing."""

import os
import socket

import pytest


def free_port():
    """A port on loopback at which nothing listens, so a connection to it is refused."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def missing(reason):
    """Skips the test. In CI, which installs every server, it fails instead."""
    (pytest.fail if os.environ.get("SOP_TESTS_NEED_SERVERS") else pytest.skip)(reason)
