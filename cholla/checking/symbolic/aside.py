"""A thread for operations that cannot be interrupted, so that their caller can be.

Ctrl-C or a limit leaves an operation behind to finish. The thread is therefore no daemon:
returning into an interpreter that is shutting down would crash it.

It is no `ThreadPoolExecutor` either. Ctrl-C can leave a `Future` locked, and the program would then
never exit. A `SimpleQueue` is safe from that.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_CALLS = 0.2


class Aside:
    """Runs one operation after another. Its thread starts with the first, and ends on `close`."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[tuple[Callable[[], Any], SimpleQueue[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="cholla diagrams", daemon=False)

    def _serve(self) -> None:
        for operation, outcome in iter(self._tasks.get, None):
            try:
                outcome.put((operation(), None))
            except BaseException as error:
                outcome.put((None, error))

    def run(self, operation: Callable[[], T], meanwhile: Callable[[], None]) -> T:
        """Return the operation's result. `meanwhile` is called now and then, and may raise."""
        if self._thread.ident is None:
            self._thread.start()
        outcome: SimpleQueue[tuple[T, BaseException | None]] = SimpleQueue()
        self._tasks.put((operation, outcome))
        while True:
            meanwhile()
            with suppress(Empty):
                result, error = outcome.get(timeout=_SECONDS_BETWEEN_CALLS)
                break
        if error:
            raise error
        return result

    def close(self) -> None:
        self._tasks.put(None)
