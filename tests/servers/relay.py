"""A relay in front of a server on loopback, which counts what passes and can break the connection."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    """Set `fault` to "drop" or "hang". It strikes each connection once that has carried `after_bytes`, either way."""

    daemon_threads = True

    def __init__(self, server_port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.port, self.server_port = self.server_address[1], server_port
        self.fault, self.after_bytes = None, 0
        self.bytes_from_server = 0
        self.closed = threading.Event()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        relay, client, carried = self.server, self.request, 0
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.server_port)) as server:
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                sender = select.select([client, server], [], [])[0][0]
                if not (data := sender.recv(2**16)):
                    return
                passed = data[: max(relay.after_bytes - carried, 0)] if relay.fault else data
                carried += len(passed)
                relay.bytes_from_server += len(passed) if sender is server else 0
                (client if sender is server else server).sendall(passed)
                if len(passed) < len(data):
                    if relay.fault == "hang":
                        relay.closed.wait()
                    return


@contextmanager
def relay_to(server_port):
    with Relay(server_port) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield relay
        finally:
            relay.closed.set()
            relay.shutdown()
