"""The one pool of workers that every tool uses: this process, the local cores, or a Dask cluster.

There are four ways in, and each adds something to the one before it:

    elsewhere       hands every job to other processes, and yields the results as they finish
    as_done         begins in this process, and sends the rest in batches, which suits small jobs
    with_protocol   also sends the user's protocol to the workers
    in_order        yields the results in the jobs' order, so they do not depend on the workers

The first three yield None whenever `PATIENCE` seconds pass without a result from a worker, so that
the caller can update a progress bar.
"""

from __future__ import annotations

import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, islice
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

from cholla.runtime.errors import InputError, whole_number
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.scenario import Scenario
from cholla.workers.dispatch import PATIENCE, Cluster, ClusterLost, WorkerDied, as_finished
from cholla.workers.shipping import (
    Packed,
    Unsendable,
    do_call,
    pack,
    pickled_call,
    unpacked,
    with_odd_parameters,
)

__all__ = [
    "Cluster",
    "ClusterLost",
    "WorkerDied",
    "Workers",
    "as_done",
    "elsewhere",
    "in_order",
    "process_count",
    "with_protocol",
    "workers_for",
]

J = TypeVar("J")
R = TypeVar("R")

_LOG = logging.getLogger("cholla")

_MOST_JOBS = 1024
SECONDS_BEFORE_WORKERS = 0.5
_SECONDS_IN_A_BATCH = 0.05


def process_count(jobs: int | None) -> int:
    """Return how many processes `jobs` asks for; None means one for each core."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, _MOST_JOBS)
    import loky

    return int(loky.cpu_count())


Workers = int | None | Cluster
"""A number of local processes; None for one on each core; or a cluster."""


def workers_for(
    jobs: int | None, dask: str | None, notify: Callable[[str], None] = _LOG.warning
) -> Workers:
    """Return the workers that the options `jobs` and `dask` ask for.

    `jobs=1` is allowed beside `dask`, because it is the default of some functions.
    """
    if dask is None:
        return jobs if jobs is None else process_count(jobs)
    if jobs not in (None, 1):
        raise InputError("give jobs or dask, not both")
    return Cluster(dask, notify)


def _initialize_worker(parent: int) -> None:
    """Make a worker ignore Ctrl-C, which its parent handles, and exit when the parent dies."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(PATIENCE)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Block SIGINT. A worker started meanwhile inherits that, so Ctrl-C cannot hit its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would let the signal in.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def on_cores(
    work: Callable[[J], R], jobs: Iterator[J], count: int
) -> Generator[R | None, None, None]:
    """Yield results as `count` local processes finish them, and None now and then meanwhile."""
    # Unlike the standard pool, loky can kill its workers, and needs no `__main__` guard.
    import loky

    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        count, initializer=_initialize_worker, initargs=(os.getpid(),), env=threads
    )

    def submit(job: J) -> Any:
        with _ctrl_c_held_back():
            return pool.submit(work, job)

    try:
        yield from as_finished(jobs, submit, lambda: count)
    except BrokenExecutor:
        raise WorkerDied from None
    finally:
        pool.shutdown(kill_workers=True)


def elsewhere(
    work: Callable[[J], R], jobs: Iterator[J], workers: Workers
) -> Generator[R | None, None, None]:
    """Yield results as other processes finish them, and None now and then meanwhile."""
    calls = (pickled_call(work, job) for job in jobs)
    if not isinstance(workers, Cluster):
        return on_cores(do_call, calls, process_count(workers))
    from cholla.workers.cluster import on_cluster

    return on_cluster(do_call, calls, workers)


def _do_batch(work: Callable[[J], R], batch: list[tuple[int, J]]) -> list[tuple[int, R]]:
    return [(number, work(job)) for number, job in batch]


def as_done(
    work: Callable[[J], R],
    jobs: Iterator[J],
    workers: Workers,
    for_workers: Callable[[], Callable[[J], Any] | None] | None = None,
) -> Generator[tuple[int, R] | None, None, None]:
    """Yield each job's number and result as it finishes, and None now and then meanwhile.

    Unless there is a cluster, work begins in this process, since many tasks are over before workers
    would have started. After `SECONDS_BEFORE_WORKERS`, the remaining jobs go to workers in batches.

    `for_workers` returns the function that workers are to call in place of `work`. If it returns
    None, nothing can be sent, and all jobs are done in this process.
    """
    numbered, began, pace = enumerate(jobs), time.monotonic(), math.inf
    for number, job in () if isinstance(workers, Cluster) else numbered:
        assert not isinstance(workers, Cluster)
        now = time.monotonic()
        if now > began + SECONDS_BEFORE_WORKERS and process_count(workers) > 1:
            rest: Iterator[tuple[int, J]] = chain([(number, job)], numbered)
            break
        yield number, work(job)
        pace = time.monotonic() - now
    else:
        if not isinstance(workers, Cluster):
            return
        rest = numbered
    if not (theirs := for_workers() if for_workers else work):
        yield from ((number, work(job)) for number, job in rest)
        return
    size = 1 + min(int(_SECONDS_IN_A_BATCH / (pace + 1e-6)), 15)
    batches = iter(lambda: list(islice(rest, size)), [])
    with closing(elsewhere(partial(_do_batch, theirs), batches, workers)) as done:
        for results in done:
            yield from [None] if results is None else results


class _Refused(NamedTuple):
    """Stands for the result of a job that raised `InputError` in a worker.

    The job is done again in the main process, where the user's other files are.
    """

    job: Any


def _work_on_packed(work: Callable[[Protocol[Any], J], R], packed: Packed, job: J) -> R | _Refused:
    """Do one job in a worker, after unpacking the protocol."""
    try:
        with unpacked(packed) as protocol:
            return work(protocol, job)
    except InputError:
        return _Refused(job)


def _as_done_with_packed(
    work: Callable[[Protocol[Any], J], R],
    protocol: Protocol[Any],
    jobs: Iterator[J],
    workers: Workers,
    here: Callable[[J], R],
) -> Generator[tuple[int, R | _Refused] | None, None, None]:
    """Call `as_done` with `here` for this process, and with a packed protocol for the workers."""

    def for_workers() -> Callable[[J], R | _Refused] | None:
        try:
            return partial(_work_on_packed, work, pack(protocol))
        except Unsendable:
            if isinstance(workers, Cluster):
                raise
            return None

    return as_done(here, jobs, workers, for_workers)


def with_protocol(
    work: Callable[[Protocol[Any], J], R], base: Scenario, jobs: Iterator[J], workers: Workers
) -> Generator[tuple[int, R] | None, None, None]:
    """Like `as_done`, for work that takes the protocol of `base` before its job.

    Scenarios in jobs and results must travel `without_protocol`.
    """
    protocol = with_odd_parameters(base.protocol, base.params)
    here = partial(work, protocol)
    with closing(_as_done_with_packed(work, protocol, jobs, workers, here)) as done:
        for finished in done:
            if finished is None:
                yield None
                continue
            number, result = finished
            yield number, here(result.job) if isinstance(result, _Refused) else result


def in_order(
    work: Callable[[Protocol[Any], J], R],
    base: Scenario,
    jobs: Iterator[J],
    workers: Workers,
    on_arrival: Callable[[R | None], None] = lambda result: None,
    here: Callable[[Protocol[Any], J], R] | None = None,
) -> Generator[R, None, None]:
    """Like `with_protocol`, but yield the results, and raise the errors, in the jobs' order.

    `on_arrival` is called at once with a result that comes before its turn, and with None while
    waiting. `here` replaces `work` in this process, and need not be picklable.
    """
    protocol = with_odd_parameters(base.protocol, base.params)
    local = partial(here or work, protocol)
    early: dict[int, R | _Refused] = {}
    due = 0
    with closing(_as_done_with_packed(work, protocol, jobs, workers, local)) as done:
        for finished in done:
            if finished:
                early[finished[0]] = finished[1]
            if due not in early:
                on_arrival(
                    None if not finished or isinstance(finished[1], _Refused) else finished[1]
                )
            while due in early:
                result, due = early.pop(due), due + 1
                yield local(result.job) if isinstance(result, _Refused) else result
