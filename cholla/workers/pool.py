"""Doing jobs on all local cores, for sweeps, checks and stress tests."""

from __future__ import annotations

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


class _Refused(NamedTuple):
    """A job that met bad input. It is done again here, where errors can name the user's file."""

    job: Any


def _do_batch(
    work: Callable[[Protocol[Any], J], R], packed: Packed, batch: list[tuple[int, J]]
) -> dict[int, R | _Refused]:
    results: dict[int, R | _Refused] = {}
    for number, job in batch:
        try:
            results[number] = work(unpack(packed), job)
        except InputError:
            results[number] = _Refused(job)
    return results


def in_order(
    work: Callable[[Protocol[Any], J], R],
    base: Scenario,
    jobs: Iterator[J],
    processes: int | None,
    on_arrival: Callable[[R | None], None] = lambda result: None,
    here: Callable[[Protocol[Any], J], R] | None = None,
) -> Generator[R, None, None]:
    """Yield the jobs' results, and raise their errors, in their order, on any number of processes.

    Each gets the protocol of `base`. Scenarios in jobs and results must be `bare`.

    Work begins here, since much is over before workers would have started. `on_arrival` hears of a
    worker's result at once, and of None when a moment has passed. `here` replaces `work` in this
    process, and need not be able to travel.
    """
    protocol = with_odd_parameters(base.protocol, base.params)
    began, pace = time.monotonic(), 0.0
    for job in jobs:
        now = time.monotonic()
        if now > began + SECONDS_BEFORE_WORKERS and process_count(processes) > 1:
            jobs = chain([job], jobs)
            break
        yield (here or work)(protocol, job)
        pace = time.monotonic() - now
    else:
        return
    try:
        packed = pack(base.protocol, base.params)
    except InputError:  # It holds something that cannot be sent.
        yield from ((here or work)(protocol, job) for job in jobs)
        return
    numbered, size = enumerate(jobs), 1 + min(int(_SECONDS_IN_A_BATCH / (pace + 1e-6)), 15)
    batches = iter(lambda: list(islice(numbered, size)), [])
    early: dict[int, R | _Refused] = {}
    due = 0
    with closing(
        on_cores(partial(_do_batch, work, packed), batches, process_count(processes))
    ) as done:
        for results in done:
            early |= results or {}
            for result in results.values() if results else [None]:
                on_arrival(None if isinstance(result, _Refused) else result)
            while due in early:
                outcome, due = early.pop(due), due + 1
                yield work(protocol, outcome.job) if isinstance(outcome, _Refused) else outcome
