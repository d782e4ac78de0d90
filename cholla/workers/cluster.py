"""Running jobs on a Dask cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from cholla.runtime.errors import InputError
from cholla.workers.pool import PATIENCE, Cluster, WorkerDied, as_finished

J = TypeVar("J")
R = TypeVar("R")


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


def on_cluster(
    work: Callable[[J], R], jobs: Iterator[J], cluster: Cluster
) -> Generator[R | None, None, None]:
    """Yield results as a Dask cluster finishes them, and None now and then while waiting.

    Workers may come and go, since Dask itself gives a dead worker's jobs to others.
    """
    address, notify = cluster
    with _connect(address) as client, _watching(client, notify) as workers:
        from distributed import KilledWorker

        _require_same_version(client)
        try:
            yield from as_finished(
                jobs, lambda job: client.submit(partial(work, job), pure=False), workers
            )
        except KilledWorker:
            raise WorkerDied from None
        except Exception:
            if client.status != "running":
                raise InputError(f"lost the Dask scheduler at {address}") from None
            raise
