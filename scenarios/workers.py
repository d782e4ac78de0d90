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
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from cholla.runtime.errors import InputError, whole_number

J = TypeVar("J")
R = TypeVar("R")

PATIENCE = 0.5
_QUEUED_FOR_EACH_WORKER = 4
_MOST_JOBS = 1024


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


def _numbered(work: Callable[[J], R], job: tuple[int, J]) -> tuple[int, R | InputError]:
    try:
        return job[0], work(job[1])
    except InputError as error:
        return job[0], InputError(str(error))


def in_order(
    work: Callable[[J], R], jobs: Iterator[J], count: int
) -> Generator[R | None, None, None]:
    """Like `on_cores`, with results and errors in the order of the jobs, whatever `count` is."""
    early: dict[int, R | InputError] = {}
    due = 0
    with closing(on_cores(partial(_numbered, work), enumerate(jobs), count)) as results:
        for result in results:
            if result is None:
                yield None
            else:
                early[result[0]] = result[1]
            while due in early:
                if isinstance(outcome := early.pop(due), InputError):
                    raise outcome
                due += 1
                yield outcome
