"""A web server that gives what a test puts on it, and notes what it is asked."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class WebServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_address[1]
        self.files = {}  # bytes, by the path with its query or without
        self.answers = []  # statuses and headers to give first, one to each request
        self.last_modified = None  # to give in place of an ETag
        self.requests, self.statuses = [], []

    def url(self, path, login="", port=None):
        return f"http://{login}127.0.0.1:{port or self.port}{path}"

    def handle_error(self, *_):
        """A test may break the connection on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers))
        body = server.files.get(self.path, server.files.get(self.path.partition("?")[0]))
        if server.answers or body is None:
            return self._send(*(server.answers.pop(0) if server.answers else (404, {})))
        if server.last_modified:
            stamp, known = {"Last-Modified": server.last_modified}, self.headers["If-Modified-Since"]
        else:
            stamp, known = {"ETag": f'"{hashlib.sha256(body).hexdigest()}"'}, self.headers["If-None-Match"]
        return self._send(304, stamp) if known in stamp.values() else self._send(200, stamp, body)

    def _send(self, status, headers, body=b""):
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def web_server():
    with WebServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
