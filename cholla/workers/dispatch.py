"""What the local pool and a cluster share: handing out jobs, and the ways in which that fails."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

J = TypeVar("J")

PATIENCE = 0.5
_QUEUED_FOR_EACH_WORKER = 4


class WorkerDied(Exception):
    """A process died in a job, so the work ends early. The results so far hold."""

    def __init__(self, why: str = "a worker died, perhaps for lack of memory") -> None:
        super().__init__(why)


class ClusterLost(WorkerDied):
    """A cluster has gone in the middle of the work, and trying again is of no use."""


class Cluster(NamedTuple):
    """A Dask scheduler's address, and the function to call when the cluster has no workers."""

    address: str
    notify: Callable[[str], None]


def as_finished(
    jobs: Iterator[J], submit: Callable[[J], Any], workers: Callable[[], int]
) -> Generator[Any, None, None]:
    """Submit the jobs and yield their results as they finish, and None now and then meanwhile.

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
