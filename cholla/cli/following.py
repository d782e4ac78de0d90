"""Showing the progress of a run on the command line."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence

import trio

from cholla.cli.terminal import progress
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.result import Result

_MOVES_BETWEEN_UPDATES = 200


class Ticker(Observer):
    """Feeds the progress display."""

    def __init__(self, update: Callable[[str, int], None], seed: int) -> None:
        self._update = update
        self._seed = seed
        self._due = 0
        self.status = f"seed {seed}"

    def stepped(self, round: int, moves: int) -> None:
        if moves >= self._due:
            self._due = moves + _MOVES_BETWEEN_UPDATES
            self.status = f"seed {self._seed}, round {round:,}, move {moves:,}"
            self._update(self.status, 0)


def followed(
    perform: Callable[[Sequence[Observer]], Awaitable[Result]],
    seed: int,
    observers: Sequence[Observer] = (),
) -> Result:
    """Perform a run with a progress display. On Ctrl-C, add a note of how far the run had come."""
    with progress() as update:
        ticker = Ticker(update, seed)
        try:
            return trio.run(perform, [*observers, ticker])
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"at {ticker.status}")
            raise
