"""Running jobs on a Dask cluster."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from itertools import chain
from typing import Any, TypeVar

from cholla.runtime.errors import InputError
from cholla.workers.dispatch import PATIENCE, Cluster, ClusterLost, WorkerDied, as_finished

J = TypeVar("J")
R = TypeVar("R")

_MOST_RESTARTS = 3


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
    """Yield a function that returns the cluster's number of threads, and notify if it has none.

    The cluster is polled from a thread, because fetching a result blocks the main thread while the
    worker that held it is gone.
    """
    threads, over = -1, threading.Event()

    def watch() -> None:
        nonlocal threads
        while not over.is_set():
            before = threads
            with suppress(Exception):  # `on_cluster` itself reports a lost scheduler.
                threads = sum(client.nthreads().values())
            if before and not threads:
                notify("the cluster has no workers; waiting for one")
            over.wait(2 * PATIENCE)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield lambda: max(threads, 1)
    finally:
        over.set()
        watcher.join(PATIENCE)


class _Restarted(Exception):
    """The scheduler has dropped the jobs that were under way, or no longer answers."""


def _numbered(work: Callable[[J], R], number: int, job: J) -> tuple[int, R]:
    return number, work(job)


def _until_restart(
    work: Callable[[J], R],
    jobs: Iterator[tuple[int, J]],
    client: Any,
    notify: Callable[[str], None],
) -> Generator[tuple[int, R] | None, None, None]:
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    def submit(job: tuple[int, J]) -> Any:
        return client.submit(partial(_numbered, work, *job), pure=False)

    with client, _watching(client, notify) as workers:
        try:
            _require_same_version(client)
            yield from as_finished(jobs, submit, workers)
        except KilledWorker:
            raise WorkerDied from None
        except (CancelledError, asyncio.CancelledError, CommClosedError):
            raise _Restarted from None
        except Exception:
            if client.status != "running":
                raise _Restarted from None
            raise


def on_cluster(
    work: Callable[[J], R], jobs: Iterator[J], cluster: Cluster
) -> Generator[R | None, None, None]:
    """Yield results as a Dask cluster finishes them, and None now and then while waiting.

    Workers may come and go, since Dask itself gives a dead worker's jobs to others. A restart of
    the cluster cancels the jobs that are under way, so those are sent again.
    """
    address, notify = cluster
    under_way: dict[int, J] = {}
    fresh = ((number, under_way.setdefault(number, job)) for number, job in enumerate(jobs))
    client, restarts = _connect(address), 0
    while True:
        rest = chain([*under_way.items()], fresh)
        with suppress(_Restarted), closing(_until_restart(work, rest, client, notify)) as results:
            for finished in results:
                if finished:
                    del under_way[finished[0]]
                    restarts = 0
                yield finished[1] if finished else None
            return
        if (restarts := restarts + 1) > _MOST_RESTARTS:
            raise ClusterLost(f"the Dask cluster at {address} kept restarting")
        try:
            client = _connect(address)
        except InputError:
            raise ClusterLost(f"the Dask scheduler at {address} was lost") from None
        notify("the cluster was restarted; the jobs that were under way are sent again")
