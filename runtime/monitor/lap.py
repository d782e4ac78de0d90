"""Livelocks of randomized rules under the paper's daemons, shown by a looped schedule.

A *lap* is one pass through the repeated part of a schedule, and a *draw* is a random choice that a
rule makes. With draws, a configuration that recurs proves nothing, since that may be luck. But
suppose that a lap returns to its start, and visits every configuration that any of its draws could
have led to. Then a daemon that takes those steps stays among these configurations for ever,
whatever is drawn.
"""

from __future__ import annotations

from itertools import product
from typing import Any

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import Cycle
from cholla.runtime.monitor.phases import InTransit


class LapWatch:
    """Follows a schedule of `length` steps, and judges the repeated ones, which are in `lap`."""

    def __init__(
        self, instance: Instance, config: Configuration, length: int, lap: range, unfair: bool
    ) -> None:
        self._length = length
        self._instance, self._config, self._lap, self._unfair = instance, config, lap, unfair
        self._steps = 0
        self._cycle = Cycle()
        self._visited = [] if lap.start else [tuple(config.values())]
        self._possible: set[tuple[Any, ...]] = set()
        self._drawn: dict[int, list[Any]] = {}

    @property
    def is_open(self) -> bool:
        """Whether a step is still to come, and may show a failure."""
        return self._steps < self._length

    def moved(self, process: int, old: Any, new: Any, option: Option) -> None:
        if self._steps in self._lap:
            self._cycle.extend((process, old, new))
            if len(option) > 1:
                self._drawn[process] = [registers for registers, _, _ in option]

    def postpones(self, breach: Broken) -> bool:
        """Return False: under the paper's daemons, a breach of closure is reported at once."""
        return False

    def stepped(self, in_transit: InTransit) -> None:
        self._steps += 1
        if self._lap.start <= self._steps <= self._lap.stop:
            self._visited.append(tuple(self._config.values()))
        if self._drawn:
            self._possible.update(
                product(*(self._drawn.get(v, [r]) for v, r in self._config.items()))
            )
            self._drawn = {}
        closed = self._steps == self._lap.stop and self._visited[0] == self._visited[-1]
        if closed and self._possible and self._possible.issubset(self._visited):
            self._judge([dict(zip(self._config, row, strict=True)) for row in {*self._visited}])

    def _judge(self, configs: list[Configuration]) -> None:
        """Raise `Broken` if staying among these configurations is a livelock or starvation."""
        instance, cycle = self._instance, self._cycle
        ignored = set.intersection(*(set(instance.enabled(c)) for c in configs)) - cycle.movers
        if ignored and not self._unfair:
            return
        each, convergence = (
            [LiveFacts(instance, c) for c in configs],
            instance.properties.convergence,
        )
        failures = [
            (wanted.kind, waiting, f"serving {instance.network.listing(waiting)}")
            for wanted in instance.properties.recurring
            if (waiting := {v for v in self._config if all(wanted.waits(f, v) for f in each)})
        ]
        if not any(map(convergence.goal, each)):
            failures.append((convergence.kind, cycle.movers, convergence.wording))
        daemon = "daemon" if ignored else "fair daemon"
        for kind, vertices, goal in failures:
            message = (
                f"{kind}: whatever is drawn, a {daemon} can keep the run "
                f"among {counted(len(configs), 'configuration')} for ever, without {goal}"
            )
            raise cycle.proves(instance, kind, message, vertices)
