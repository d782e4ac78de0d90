"""How a daemon lets one process take a turn."""

from __future__ import annotations

import trio
from trio.lowlevel import Abort, Task, enable_ki_protection

from cholla.runtime.actors.messages import Turn
from cholla.runtime.model.options import Pick


class Turnstile:
    """Holds a process's task until the daemon grants it a turn.

    It carries only that permission, and never any registers. A memory channel would do the same
    job at twice the cost, which a run pays on every turn. Ctrl-C is held off inside, or a task
    could die while it is marked as waiting.
    """

    __slots__ = ("_granted", "_waiting")

    def __init__(self) -> None:
        self._granted: Turn | Pick | None = None
        self._waiting: Task | None = None

    @enable_ki_protection
    def grant(self, turn: Turn | Pick) -> None:
        """Let the task go on. Every turn empties the inbox, so any other includes a `READ`."""
        if self._granted is None or self._granted is Turn.READ:
            self._granted = turn
        if self._waiting is not None:
            trio.lowlevel.reschedule(self._waiting)
            self._waiting = None

    @enable_ki_protection
    async def wait(self) -> Turn | Pick | None:
        """Wait for the next turn, and return what it allows."""
        if self._granted is None:
            self._waiting = trio.lowlevel.current_task()
            await trio.lowlevel.wait_task_rescheduled(self._give_up)
        turn, self._granted = self._granted, None
        return turn

    def _give_up(self, raise_cancel: object) -> Abort:
        self._waiting = None
        return Abort.SUCCEEDED
