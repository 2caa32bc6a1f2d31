"""Ends a run whose `sop serve` was killed. It would keep the workspace's lock while it looked for its server."""

import os
import threading
import time

SERVE_PID_VARIABLE = "SOP_SERVE_PID"


def exit_with_serve() -> None:
    """Does nothing in a run that was started some other way."""
    if os.name == "posix" and (serve_pid := os.environ.get(SERVE_PID_VARIABLE)):
        threading.Thread(target=_watch, args=(int(serve_pid),), daemon=True).start()


def _watch(serve_pid: int) -> None:
    while os.getppid() == serve_pid:
        time.sleep(0.2)
    os._exit(1)
