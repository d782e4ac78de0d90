"""Where the jobs run: in this process, on the local cores, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from cholla.runtime.errors import InputError
from cholla.sweeping.job import Job, Outcome, work

Outcomes = Generator[Outcome | None, None, None]
"""Outcomes as they finish. None means that a moment has passed, so that a bar can move."""

_QUEUED_FOR_EACH_WORKER = 4
_PATIENCE = 0.5


class WorkerDied(Exception):
    """A process died in a job, as when it runs out of memory."""


def cores() -> int:
    import loky

    return int(loky.cpu_count())


def in_process(jobs: Iterator[Job]) -> Outcomes:
    yield from map(work, jobs)


def _as_finished(
    jobs: Iterator[Job], submit: Callable[[Job], Any], workers: Callable[[], int]
) -> Outcomes:
    """Keep only a few jobs under way, so that memory does not grow with the sweep."""
    finished: SimpleQueue[Any] = SimpleQueue()
    under_way: set[Any] = set()
    while True:
        while len(under_way) < _QUEUED_FOR_EACH_WORKER * workers() and (job := next(jobs, None)):
            under_way.add(future := submit(job))
            future.add_done_callback(finished.put)
        if not under_way:
            return
        try:
            future = finished.get(timeout=_PATIENCE)
        except Empty:
            yield None
            continue
        under_way.remove(future)
        yield future.result()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PATIENCE)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_cores(jobs: Iterator[Job], count: int) -> Outcomes:
    # Unlike the standard pool, loky can kill its workers, and needs no `__main__` guard.
    import loky

    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
    try:
        yield from _as_finished(jobs, lambda job: pool.submit(work, job), lambda: count)
    except BrokenExecutor:
        raise WorkerDied from None
    finally:
        pool.shutdown(kill_workers=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: install Cholla with its `dask` extra") from None
    connect: Callable[..., Any] = Client
    try:
        return connect(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _require_same_version(client: Any) -> None:
    for worker, theirs in client.run(version, "cholla", on_error="return").items():
        if isinstance(theirs, ImportError | str) and theirs != version("cholla"):
            found = f"has Cholla {theirs}" if isinstance(theirs, str) else "lacks Cholla"
            raise InputError(f"the worker {worker} {found}; it needs {version('cholla')}")


@contextmanager
def _watching(client: Any, notify: Callable[[str], None]) -> Iterator[Callable[[], int]]:
    """Yield a function that tells how many threads the cluster has, and report when it has none.

    This takes a thread, since fetching a result blocks while the worker that held it is gone.
    """
    threads, over = -1, threading.Event()

    def watch() -> None:
        nonlocal threads
        while not over.is_set():
            before = threads
            with suppress(Exception):  # The sweep itself reports a lost scheduler.
                threads = sum(client.nthreads().values())
            if before and not threads:
                notify("the cluster has no workers; waiting for one")
            over.wait(2 * _PATIENCE)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield lambda: max(threads, 1)
    finally:
        over.set()
        watcher.join(_PATIENCE)


def on_cluster(jobs: Iterator[Job], address: str, notify: Callable[[str], None]) -> Outcomes:
    """Dask itself gives a dead worker's jobs to others. Workers may come and go."""
    with _connect(address) as client, _watching(client, notify) as workers:
        from distributed import KilledWorker

        _require_same_version(client)
        try:
            yield from _as_finished(jobs, lambda job: client.submit(work, job, pure=False), workers)
        except KilledWorker:
            raise WorkerDied from None
        except Exception:
            if client.status != "running":
                raise InputError(f"lost the Dask scheduler at {address}") from None
            raise
