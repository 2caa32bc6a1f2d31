"""A webhook and a mail server, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.servers.programs import free_port, missing


class Webhook(ThreadingHTTPServer):
    """Set `status` to refuse with it."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port, self.status, self.headers = self.server_address[1], 200, {}
        self.letters, self.paths = [], []

    def url(self, path="/hook", port=None):
        return f"json://127.0.0.1:{port or self.port}{path}"

    def handle_error(self, *_):
        """A test may break the connection on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        letter = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.append(self.path)
        if self.server.status == 200:
            self.server.letters.append(letter)
        self.send_response(self.server.status)
        for name, value in {**self.server.headers, "Content-Length": 0}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook_server():
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Mailbox:
    def __init__(self):
        self.port, self.mails = free_port(), []

    def url(self, port=None):
        return f"mailto://127.0.0.1:{port or self.port}?from=sop@example.org&to=planner@example.org"

    async def handle_DATA(self, _server, _session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def mail_server():
    try:
        from aiosmtpd.controller import Controller
    except ImportError:
        missing("the mail server aiosmtpd is not installed. It comes with the extra dev")
    mailbox = Mailbox()
    server = Controller(mailbox, hostname="127.0.0.1", port=mailbox.port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()
