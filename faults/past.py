"""The registers that the processes held some steps ago, for a `rollback` to restore."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Any

from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer

if TYPE_CHECKING:
    from cholla.runtime.actors.system import System

LIVE_AGE = 10_000
"""The steps that a live run remembers, since its user may roll back at any time."""


class Past(Observer):
    """Keeps what each write of the latest `longest` steps has replaced. With 0 it costs nothing."""

    def __init__(self, system: System, longest: int) -> None:
        self._system, self.longest = system, longest
        self._replaced: deque[tuple[int, int, Any]] = deque()
        if longest:
            system.monitor.observers.append(self)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._note(view.id, old)

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        self._note(process, new if old is None else old)

    def _note(self, process: int, old: Any) -> None:
        replaced, now = self._replaced, self._system.steps
        replaced.append((now, process, old))
        while replaced[0][0] <= now - self.longest:
            replaced.popleft()

    def changed_within(self, age: int) -> dict[int, Any]:
        """Return the registers of `age` steps ago, of all who have written since.

        The faults that landed after a step belong to it. Before the first step lies the start, and
        before a newcomer's arrival, what it came with.
        """
        then, earlier = self._system.steps - age, {}
        for step, process, old in reversed(self._replaced):
            if step <= then:
                break
            earlier[process] = old
        return earlier
