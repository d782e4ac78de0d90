"""Doing jobs on all local cores, for sweeps, checks and stress tests."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from itertools import chain, islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from cholla.runtime.errors import InputError, whole_number
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.shipping import Packed, pack, unpack

J = TypeVar("J")
R = TypeVar("R")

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


def on_cores(
    work: Callable[[J], R], jobs: Iterator[J], count: int
) -> Generator[R | None, None, None]:
    # Unlike the standard pool, loky can kill its workers, and needs no `__main__` guard.
    import loky

    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=threads)
    try:
        yield from as_finished(jobs, lambda job: pool.submit(work, job), lambda: count)
    except BrokenExecutor:
        raise WorkerDied from None
    finally:
        pool.shutdown(kill_workers=True)


def _do_batch(
    work: Callable[[ProtocolSource, J], R], packed: Packed, batch: list[tuple[int, J]]
) -> dict[int, R | InputError]:
    results: dict[int, R | InputError] = {}
    for number, job in batch:
        try:
            results[number] = work(unpack(packed), job)
        except InputError as error:
            results[number] = InputError(str(error))
    return results


def in_order(
    work: Callable[[ProtocolSource, J], R],
    protocol: ProtocolSource,
    jobs: Iterator[J],
    processes: int | None,
    on_arrival: Callable[[R | None], None] = lambda result: None,
) -> Generator[R, None, None]:
    """Yield the jobs' results, and raise their errors, in their order, on any number of processes.

    Work begins here, since much is over before workers would have started. `on_arrival` hears of a
    worker's result at once, and of None when a moment has passed.
    """
    began, pace = time.monotonic(), 0.0
    for job in jobs:
        now = time.monotonic()
        if now > began + SECONDS_BEFORE_WORKERS and process_count(processes) > 1:
            jobs = chain([job], jobs)
            break
        yield work(protocol, job)
        pace = time.monotonic() - now
    else:
        return
    try:
        packed = pack(protocol)
    except InputError:  # It holds something that cannot be sent.
        yield from (work(protocol, job) for job in jobs)
        return
    numbered, size = enumerate(jobs), 1 + min(int(_SECONDS_IN_A_BATCH / (pace + 1e-6)), 15)
    batches = iter(lambda: list(islice(numbered, size)), [])
    early: dict[int, R | InputError] = {}
    due = 0
    with closing(
        on_cores(partial(_do_batch, work, packed), batches, process_count(processes))
    ) as done:
        for results in done:
            early |= results or {}
            for result in results.values() if results else [None]:
                on_arrival(None if isinstance(result, InputError) else result)
            while due in early:
                if isinstance(outcome := early.pop(due), InputError):
                    raise outcome
                due += 1
                yield outcome
