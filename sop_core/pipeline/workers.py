"""Runs batches of pure jobs: in this process, on the other cores, or on Dask. Only this process ever writes."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from typing import Any, TypeVar

import loky

from sop_core.config.schema import Running
from sop_core.errors import PassingFault, UsageError
from sop_core.fingerprints import code_digest
from sop_core.planning.results import Failure

Job = TypeVar("Job")
Result = TypeVar("Result")
OnDone = Callable[[], None]

_WORTH_A_POOL_S = 3.0  # of work ahead; about twice what a worker takes to start
_POOL_RESTARTS = 2
_DASK_WAIT_S = 30


def _guarded(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    """One terminal's fault must not stop the others."""
    try:
        return work(job)
    except ValueError as error:
        return Failure(f"{str(error).rstrip('.')}.")
    except (ArithmeticError, LookupError, MemoryError, RuntimeError, AssertionError) as error:
        return Failure(f"the planner failed on it ({error!r}). Please report this.")


def _on_dask(expected_code: str, work: Callable[[Job], Result], job: Job) -> Result:
    if code_digest() != expected_code:
        raise UsageError("A Dask worker has another version of sop-planner. Install the same one on every worker.")
    return work(job)


class Workers:
    def __init__(self, settings: Running) -> None:
        self._scheduler = settings.dask_scheduler
        self._other_cores = (settings.workers or loky.cpu_count()) - 1
        self._pool: Any = None
        self._client: Any = None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        if self._client:
            self._client.close()
        self._pool = self._client = None

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job], on_done: OnDone) -> list[Result | Failure]:
        """The results, in the order of the jobs."""
        guarded = partial(_guarded, work)
        if self._scheduler and jobs:
            return self._map_on_dask(guarded, jobs, on_done)
        results: list[Result | Failure] = []
        last_s = 0.0
        while len(results) < len(jobs):
            # The first job also loads compiled code, so its time says little.
            is_long = len(results) > 1 and last_s * (len(jobs) - len(results)) > _WORTH_A_POOL_S
            if self._other_cores and (self._pool or is_long):
                return results + self._map_on_pool(guarded, jobs[len(results) :], on_done)
            started = time.monotonic()
            results.append(guarded(jobs[len(results)]))
            last_s = time.monotonic() - started
            on_done()
        return results

    def _map_on_pool(self, work: Callable[[Job], Result], jobs: Sequence[Job], on_done: OnDone) -> list[Result]:
        """The pool takes jobs from the front and this process from the back. A dead worker's jobs are run again."""
        results: dict[int, Result] = {}
        for _ in range(_POOL_RESTARTS + 1):
            self._pool = self._pool or loky.ProcessPoolExecutor(self._other_cores, env={"OMP_NUM_THREADS": "1"})
            try:
                futures: dict[int, Future[Result]] = {
                    no: self._pool.submit(work, job) for no, job in enumerate(jobs) if no not in results
                }
                for no in reversed(futures):
                    results[no] = work(jobs[no]) if futures[no].cancel() else futures[no].result()
                    on_done()
                return [results[no] for no in range(len(jobs))]
            except BrokenExecutor:
                self.close()
        raise PassingFault(
            "Worker processes keep dying, perhaps for lack of memory. Lower [run] workers, and run again."
        )

    def _map_on_dask(self, work: Callable[[Job], Result], jobs: Sequence[Job], on_done: OnDone) -> list[Result]:
        try:
            import distributed
        except ImportError:
            raise UsageError('[run] dask_scheduler needs Dask. Install it: pip install "sop-planner[dask]"') from None
        try:
            self._client = self._client or distributed.Client(
                self._scheduler, timeout=_DASK_WAIT_S, set_as_default=False
            )
            self._client.wait_for_workers(1, _DASK_WAIT_S)
            futures = [self._client.submit(partial(_on_dask, code_digest(), work, job), pure=False) for job in jobs]
            for _ in distributed.as_completed(futures, loop=self._client.loop):
                on_done()
            return list(self._client.gather(futures))
        except (OSError, distributed.KilledWorker) as error:
            raise PassingFault(
                f"Dask at {self._scheduler} could not do the work: {error}\n"
                "Start its scheduler and workers, or remove [run] dask_scheduler."
            ) from None
