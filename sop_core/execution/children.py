"""What our own child processes need in order to start and end rightly, on Windows as elsewhere."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

_PIPE_BYTES = 2**20


def start_child(
    arguments: list[str], environment: dict[str, str], errors: IO[bytes] | None = None
) -> "subprocess.Popen[bytes]":
    """Starts Python with pipes to and from it. Ctrl-C does not reach it, so its parent decides when it ends."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        env=environment,
        start_new_session=True,  # Windows ignores this, and needs the flag
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def start_main(module: str, environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    """Starts a child that calls the module's `main`. The user's script is never imported, so it needs no guard."""
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    return start_child(["-c", code, *map(str, sys.path)], environment)


def widen_pipes(child: "subprocess.Popen[bytes]") -> None:
    """Lets a large message through in few reads, where the system allows. After each, the reader waits for the GIL."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def exit_with_parent() -> None:
    """Makes this child end at once when its parent does, or closes the pipe to it."""
    from_parent = take_standard_input()

    def wait() -> None:
        while os.read(from_parent.fileno(), 1):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def take_standard_input() -> IO[bytes]:
    """The pipe from the parent, as a private file. Standard input is left empty.

    On Windows, loading a compiled library looks at standard input, and hangs while another thread waits to read it.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe
