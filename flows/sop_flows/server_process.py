"""A Prefect server that lives only as long as its standard input is open, so it never outlives its parent.

Run as `python -m sop_flows.server_process [PORT]`. It prints its address once it answers. Without a port it only
records runs, and has no web page and no scheduler.
"""

import os
import socket
import sys
import threading
import time

from sop_core.execution.children import exit_with_parent
from sop_core.execution.interpreter import loading_code

_LOOPBACK = "127.0.0.1"


def _bind(wanted_port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, wanted_port))
    except OSError:
        return socket.create_server((_LOOPBACK, 0))


def main(ui_port: int | None) -> None:
    exit_with_parent()  # SQLite keeps what was committed
    listener = _bind(ui_port or 0)
    address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
    # Prefect's default lets any web page that the user opens call the API.
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = address
    os.environ["PREFECT_UI_API_URL"] = "/api"

    with loading_code():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=ui_port is None, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    parent, sys.stdout = sys.stdout, sys.stderr

    def announce() -> None:
        while not server.started:
            time.sleep(0.05)
        print(address, file=parent, flush=True)

    threading.Thread(target=announce, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else None)
