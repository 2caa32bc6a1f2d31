"""A worker: reads pickled calls on standard input and answers on standard output, until its parent is gone."""

import copyreg
import os
import pickle
import threading
from importlib import import_module
from io import BytesIO
from queue import SimpleQueue
from typing import IO, Any

from sop_core.execution.children import take_standard_input
from sop_core.execution.interpreter import loading_code, tune_interpreter

_LENGTH_BYTES = 8


def packed(message: object) -> bytes:
    from numpy import ndarray  # a worker must tune the interpreter first

    pickler = pickle.Pickler(written := BytesIO(), protocol=5)  # the first that does not copy each array twice
    pickler.dispatch_table = {**copyreg.dispatch_table, ndarray: _array_parts}
    pickler.dump(message)
    return written.getvalue()


def _array_parts(array: Any) -> Any:
    """Jobs and results hold very many small arrays, for which NumPy's own way takes twice as long."""
    if array.flags.c_contiguous and array.dtype.kind in "bif":
        return type(array), (array.shape, array.dtype, pickle.PickleBuffer(array))
    return array.__reduce_ex__(5)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES) + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises `EOFError` if the other process died, even halfway through a message."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    message = pipe.read(length)
    if not message or len(message) < length:
        raise EOFError
    return message


def main() -> None:
    from_parent, answers = take_standard_input(), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not pass for an answer
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(receive(from_parent))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    tune_interpreter()
    with loading_code():  # while the parent is still getting the first jobs ready
        import_module("sop_core.planning.proposals.proposing")
    import_module("sop_core.solver.methods").load_label_search()
    while True:
        call = calls.get()
        try:
            work, job = pickle.loads(call)
            answer = packed((work(job), None))
        except Exception as error:
            answer = packed((None, error))
        try:
            send(answers, answer)
        except OSError:
            os._exit(0)
