"""A Prefect server that lives only as long as its standard input is open, so it never outlives its parent.

Run as `python -m sop_flows.server_process PORT`. It prints its address once it answers.
"""

import os
import socket
import sys
import threading
import time

_LOOPBACK = "127.0.0.1"


def _exit_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)  # SQLite keeps what was committed


def _bind(wanted_port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, wanted_port))
    except OSError:
        return socket.create_server((_LOOPBACK, 0))


def main(wanted_port: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    listener = _bind(wanted_port)
    address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
    # Prefect's default lets any web page that the user opens call the API.
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = address
    os.environ["PREFECT_UI_API_URL"] = "/api"

    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(final=True), log_level="error", lifespan="on"))
    parent, sys.stdout = sys.stdout, sys.stderr

    def announce() -> None:
        while not server.started:
            time.sleep(0.05)
        print(address, file=parent, flush=True)

    threading.Thread(target=announce, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    main(int(sys.argv[1]))
