"""A scenario's `schedule`: steps given by name. One that is not possible is refused, never bent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

from cholla.runtime.actors.daemons import Daemon
from cholla.runtime.errors import InputError
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Choices, Option, Options, Outcome

Step = dict[int, Mapping[str, Any]]
"""The movers, each with what is pinned of its move."""


class Script:
    def __init__(self, schedule: Sequence[Sequence[Any]], loop: bool, network: Network) -> None:
        steps: list[Step] = [
            dict(sorted({network.identify(v): {} for v in step}.items())) for step in schedule
        ]
        self._steps: Iterator[tuple[int, Any]] = enumerate(steps, 1)
        if loop:
            self._steps = cycle(self._steps)

    def step(self, daemon: Daemon) -> Sequence[int]:
        number, movers = next(self._steps, (0, {}))
        if not number:
            return daemon.step()
        if idle := set(movers).difference(daemon.ready):
            who = daemon.network.listing(idle)
            raise InputError(f"schedule: step {number} moves {who}, which is not enabled then")
        if not daemon.allows(list(movers)):
            raise InputError(f"schedule: step {number} is not one that this daemon can take")
        return list(movers)

    def decide(self, process: int, options: Options, choices: Choices) -> tuple[Option, Outcome]:
        return choices.decide(options)
