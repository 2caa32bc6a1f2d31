"""Runs batches of pure jobs: in this process, on the other cores, or on Dask. Only this process ever writes."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import loky

from sop_core.config.schema import Running
from sop_core.errors import Failure, SopError
from sop_core.execution.cluster import Cluster
from sop_core.execution.pool import Pool

Job = TypeVar("Job")
Result = TypeVar("Result")
OnDone = Callable[[], None]

_WORTH_A_POOL_S = 3.0  # of work ahead; about twice what a worker takes to start


def _guarded(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    """One terminal's fault must not stop the others. A fault of the machine is not the terminal's."""
    try:
        return work(job)
    except (OSError, SopError):
        raise
    except ValueError as error:
        return Failure(f"{str(error).rstrip('.')}.")
    except Exception as error:
        cause: BaseException | None = error
        while cause := cause and (cause.__cause__ or cause.__context__):
            if isinstance(cause, KeyboardInterrupt):  # compiled code wraps Ctrl-C in an error of its own
                raise cause from None
        return Failure(f"the planner failed on it ({error!r}). Please report this.")


class Workers:
    """The processes that run jobs. Others than this one are started only once the work ahead is worth it."""

    def __init__(self, settings: Running) -> None:
        self._other_cores = (settings.workers or loky.cpu_count()) - 1  # loky's count heeds a container's quota
        self._cluster = Cluster(settings.dask_scheduler) if settings.dask_scheduler else None
        self._pool: Pool | None = None

    def close(self) -> None:
        for others in (self._pool, self._cluster):
            if others:
                others.close()

    def get_ready(self) -> None:
        """Starts the other processes now, because much work is sure to come."""
        if self._other_cores and not self._cluster and not self._pool:
            self._pool = Pool(self._other_cores)
            self._pool.launch()

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job], on_done: OnDone) -> list[Result | Failure]:
        """The results, in the order of the jobs."""
        return self.start(work, jobs)(on_done)

    def start(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Callable[[OnDone], list[Result | Failure]]:
        """Lets the other cores begin, and returns the function that gets the results. Call it before the next batch."""
        guarded = partial(_guarded, work)
        if self._cluster and jobs:
            return partial(self._cluster.map, guarded, jobs)
        return self._pool.start(guarded, jobs) if self._pool else partial(self._begin_alone, guarded, jobs)

    def _begin_alone(self, work: Callable[[Job], Result], jobs: Sequence[Job], on_done: OnDone) -> list[Result]:
        results: list[Result] = []
        last_s = 0.0
        while len(results) < len(jobs):
            # The first job also loads compiled code, so its time says little.
            if self._other_cores and len(results) > 1 and last_s * (len(jobs) - len(results)) > _WORTH_A_POOL_S:
                self._pool = Pool(self._other_cores)
                return results + self._pool.start(work, jobs[len(results) :])(on_done)
            started = time.monotonic()
            results.append(work(jobs[len(results)]))
            last_s = time.monotonic() - started
            on_done()
        return results
