"""The one pool of workers that every tool uses: this process, the local cores, or a Dask cluster.

`elsewhere` hands jobs to other processes. `as_done` adds what suits many small jobs: it begins in
this process, and sends the rest in batches. `with_protocol` also ships the user's protocol, and
`in_order` yields the results in the order of their jobs, so that they do not depend on the workers.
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
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from cholla.runtime.errors import InputError, whole_number
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.scenario import Scenario
from cholla.workers.shipping import Packed, pack, unpack, with_odd_parameters

J = TypeVar("J")
R = TypeVar("R")

_LOG = logging.getLogger("cholla")

PATIENCE = 0.5
_QUEUED_FOR_EACH_WORKER = 4
_MOST_JOBS = 1024
SECONDS_BEFORE_WORKERS = 0.5
_SECONDS_IN_A_BATCH = 0.05


class WorkerDied(Exception):
    """A process died in a job, as when it runs out of memory."""


def process_count(jobs: int | None) -> int:
    """Return how many processes `jobs` asks for; None means one for each core."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, _MOST_JOBS)
    import loky

    return int(loky.cpu_count())


class Cluster(NamedTuple):
    """A Dask scheduler's address, and whom to tell when the cluster has no workers."""

    address: str
    notify: Callable[[str], None]


Workers = int | None | Cluster
"""A number of local processes; None for one on each core; or a cluster."""


def workers_for(
    jobs: int | None, dask: str | None, notify: Callable[[str], None] = _LOG.warning
) -> Workers:
    """Return what the options `jobs` and `dask` mean. Some functions have 1 job by default."""
    if dask is None:
        return jobs if jobs is None else process_count(jobs)
    if jobs not in (None, 1):
        raise InputError("give jobs or dask, not both")
    return Cluster(dask, notify)


def as_finished(
    jobs: Iterator[J], submit: Callable[[J], Any], workers: Callable[[], int]
) -> Generator[Any, None, None]:
    """Yield results as they come, and None when a moment has passed, so that a bar can move.

    Only a few jobs are under way at a time, so that memory does not grow with their number.
    """
    finished: SimpleQueue[Any] = SimpleQueue()
    under_way: set[Any] = set()
    while True:
        while len(under_way) < _QUEUED_FOR_EACH_WORKER * workers() and (job := next(jobs, None)):
            under_way.add(future := submit(job))
            future.add_done_callback(finished.put)
        if not under_way:
            return
        try:
            future = finished.get(timeout=PATIENCE)
        except Empty:
            yield None
            continue
        under_way.remove(future)
        yield future.result()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(PATIENCE)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A process that starts meanwhile inherits this, and so is deaf while it does its imports."""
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
    # Unlike the standard pool, loky can kill its workers, and needs no `__main__` guard.
    import loky

    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=threads)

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
    """Yield results as other processes finish them, and None when a moment has passed."""
    if not isinstance(workers, Cluster):
        return on_cores(work, jobs, process_count(workers))
    from cholla.workers.cluster import on_cluster

    return on_cluster(work, jobs, workers)


def _do_batch(work: Callable[[J], R], batch: list[tuple[int, J]]) -> list[tuple[int, R]]:
    return [(number, work(job)) for number, job in batch]


def as_done(
    work: Callable[[J], R],
    jobs: Iterator[J],
    workers: Workers,
    for_workers: Callable[[], Callable[[J], Any] | None] | None = None,
) -> Generator[tuple[int, R] | None, None, None]:
    """Yield each job's number with its result as it comes, and None when a moment has passed.

    Unless there is a cluster, work begins here, since much is over before workers would have
    started. `for_workers` returns what they are to call in place of `work`; None if nothing can.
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
    """A job that met bad input. It is done again here, where errors can name the user's file."""

    job: Any


def _unpacking(work: Callable[[Protocol[Any], J], R], packed: Packed, job: J) -> R | _Refused:
    try:
        return work(unpack(packed), job)
    except InputError:
        return _Refused(job)


def _shipping(
    work: Callable[[Protocol[Any], J], R],
    base: Scenario,
    jobs: Iterator[J],
    workers: Workers,
    here: Callable[[J], R],
) -> Generator[tuple[int, R | _Refused] | None, None, None]:
    def for_workers() -> Callable[[J], R | _Refused] | None:
        try:
            return partial(_unpacking, work, pack(base.protocol, base.params))
        except InputError:  # The protocol holds something that cannot be sent.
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
    here = partial(work, with_odd_parameters(base.protocol, base.params))
    with closing(_shipping(work, base, jobs, workers, here)) as done:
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

    `on_arrival` hears at once of a result that comes before its turn, and of None when a moment
    has passed. `here` replaces `work` in this process, and need not be able to travel.
    """
    local = partial(here or work, with_odd_parameters(base.protocol, base.params))
    early: dict[int, R | _Refused] = {}
    due = 0
    with closing(_shipping(work, base, jobs, workers, local)) as done:
        for finished in done:
            early.update([finished] if finished else [])
            if due not in early:
                on_arrival(
                    None if not finished or isinstance(finished[1], _Refused) else finished[1]
                )
            while due in early:
                result, due = early.pop(due), due + 1
                yield local(result.job) if isinstance(result, _Refused) else result
