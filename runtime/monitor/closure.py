"""Convergence and closure, for protocols that never fall silent."""

from __future__ import annotations

from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.outcome import Broken, Finding, Silence
from cholla.runtime.model.protocol import Configuration, View

_ROUNDS_TO_FLUSH = 2
"""After this many legitimate rounds on reliable links, no copy dates from before them."""


class ClosureWatch:
    """Asks the specification after every step.

    Leaving the legitimate set is a violation, unless a stale copy from before it was reached can
    be to blame: then the system had not converged yet, and the watch begins again.

    Attributes:
        since: When the present stretch of legitimate configurations began, if there is one.
        last_move: Each process's latest move as of then.
        accepted: Whether that stretch has been long enough.
    """

    def __init__(self, instance: Instance, config: Configuration, moves: dict[int, int]) -> None:
        self._instance = instance
        self._config = config
        self._live_moves = moves
        self._stale_read = False
        self.restart(0, 0)

    def restart(self, round: int, move: int) -> None:
        self.since: Silence | None = None
        self.accepted = False
        self.stepped(round, move, reliable=False)

    def read(self, view: View[Any]) -> None:
        """Note what a move was based on, where copies can be stale."""
        if any(copy != self._config[other] for other, copy in view.neighbours.items()):
            self._stale_read = True

    def stepped(self, round: int, move: int, reliable: bool) -> None:
        violation = self._instance.judge(self._config)
        stale_read, self._stale_read = self._stale_read, False
        if violation is None:
            if not self.since:
                self.since, self.last_move = Silence(round, move), dict(self._live_moves)
            return
        if self.since and (
            not stale_read or (reliable and round > self.since.round + _ROUNDS_TO_FLUSH)
        ):
            message = (
                f"closure fails: the run was legitimate after move {self.since.move:,}, "
                f"but after move {move:,} {violation.message}"
            )
            raise Broken(Finding("closure", message, violation.vertices))
        self.since, self.accepted = None, False
