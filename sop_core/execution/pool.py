"""Shares jobs between this process and worker processes.

Each worker has its own pipes. The executors of loky and the standard library share one, and wait for ever when a
worker is killed while it writes a result there.
"""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from sop_core.errors import TransientError
from sop_core.execution.children import start_main, widen_pipes
from sop_core.execution.worker_process import packed, receive, send

Job = TypeVar("Job")
Result = TypeVar("Result")
_Answer = tuple[int, Any, Exception | None]  # the job's number, and its result or its error

_RESTARTS = 2  # of one worker, in one batch


class Pool:
    """Worker processes for one batch of jobs at a time. After a batch has raised, it is only good for `close`."""

    def __init__(self, worker_count: int) -> None:
        self._workers = [_Worker() for _ in range(worker_count)]

    def launch(self) -> None:
        """Starts the processes ahead of their first jobs, so that they load their code meanwhile."""
        for worker in self._workers:
            worker.launch()

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def start(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Callable[[Callable[[], None]], list[Result]]:
        """Sets the workers going, and returns the function by which this process joins in and gets the results.

        Workers take jobs from the front and this process from the back. A dead worker's jobs are run again.
        """
        waiting = deque(range(len(jobs)))
        answers: SimpleQueue[_Answer] = SimpleQueue()

        def feed(worker: _Worker) -> None:
            try:
                worker.work_off(waiting, lambda no: packed((work, jobs[no])), answers.put, len(self._workers))
            except Exception as error:
                answers.put((-1, None, error))

        feeders = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in self._workers]
        for feeder in feeders:
            feeder.start()

        def finish(on_done: Callable[[], None]) -> list[Result]:
            results: dict[int, Result] = {}
            try:
                while len(results) < len(jobs):
                    if answers.empty() and (no := _take(waiting.pop)) is not None:
                        answers.put((no, work(jobs[no]), None))
                    no, results[no], error = answers.get()
                    if error:
                        raise error
                    on_done()
            finally:
                waiting.clear()
            for feeder in feeders:
                feeder.join()
            return [results[no] for no in range(len(jobs))]

        return finish


class _Worker:
    """A process that starts with its first job at the latest, and again if it dies."""

    def __init__(self) -> None:
        self._process: Any = None
        self._is_closed = False
        self._lock = threading.Lock()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._stop()

    def work_off(
        self, waiting: deque[int], call: Callable[[int], bytes], answer: Callable[[_Answer], None], worker_count: int
    ) -> None:
        held: deque[int] = deque()
        for _ in range(_RESTARTS + 1):
            try:
                for no in held:
                    self._send(call(no))
                while True:
                    # A second job in hand saves a wait between jobs, but near the end it would leave others idle.
                    wanted = 2 if len(waiting) > 2 * worker_count else 1
                    while len(held) < wanted and (next_no := _take(waiting.popleft)) is not None:
                        held.append(next_no)
                        self._send(call(next_no))
                    if not held:
                        return
                    result, error = pickle.loads(receive(self._process.stdout))
                    answer((held.popleft(), result, error))
            except (EOFError, OSError):
                self._stop()
        raise TransientError(
            "Worker processes keep dying, perhaps for lack of memory. Lower [run] workers, and run again."
        )

    def _send(self, call: bytes) -> None:
        send(self.launch().stdin, call)

    def launch(self) -> Any:
        with self._lock:
            if self._is_closed:
                raise EOFError
            if not self._process:
                self._process = start_main("sop_core.execution.worker_process", {**os.environ, "OMP_NUM_THREADS": "1"})
                widen_pipes(self._process)
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()


def _take(pop: Callable[[], int]) -> int | None:
    try:
        return pop()
    except IndexError:
        return None
