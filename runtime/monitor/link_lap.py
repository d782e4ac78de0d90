"""Livelocks under `async`, which a looped schedule shows in its first lap.

With stale copies, a run may become legitimate and lose that again, over and over. Each loss looks
like a passing one, so the watch for cycles, which starts anew each time, never sees the loop. This
watch follows the lap itself. If registers and links are after it as they were before it, and it is
fair, then the daemon can repeat it for ever, and whatever fails in it fails for ever.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Step
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import Cycle
from cholla.runtime.monitor.liveness import starvation
from cholla.runtime.monitor.phases import InTransit


class LinkLapWatch:
    """Follows a schedule once. The `steps` from `first` on are those that are repeated."""

    def __init__(
        self, instance: Instance, config: Configuration, steps: Sequence[Step], first: int
    ) -> None:
        self._instance, self._config = instance, config
        self._lap, self._length, self._first = steps[first:], len(steps), first
        self._taken = 0
        self._cycle, self._has_drawn = Cycle(), False
        self._visited: list[Configuration] = []
        self._links_at_first: Any = None
        self._postponed: Broken | None = None

    @property
    def is_open(self) -> bool:
        """Whether a step is still to come, and may show a failure."""
        return self._taken < self._length

    def begin(self, in_transit: InTransit) -> None:
        """Note the state in which the lap begins, if it does so now."""
        if self._taken == self._first:
            self._visited, self._links_at_first = [dict(self._config)], in_transit()

    def moved(self, process: int, old: Any, new: Any, option: Option) -> None:
        if self._visited and self.is_open:
            self._cycle.extend((process, old, new))
            self._has_drawn |= len(option) > 1

    def postpones(self, breach: Broken) -> bool:
        """Keep a breach of closure until the lap is over. It is raised then, unless more shows."""
        if self.is_open:
            self._postponed = self._postponed or breach
        return self.is_open

    def stepped(self, in_transit: InTransit) -> None:
        if not self.is_open:
            return
        self._taken += 1
        if self._visited:
            self._visited.append(dict(self._config))
        self.begin(in_transit)
        if self.is_open:
            return
        is_back = self._config == self._visited[0] and in_transit() == self._links_at_first
        if is_back and self._cycle.length and not self._has_drawn and self._is_fair():
            self._judge()
        if self._postponed:
            raise self._postponed

    def _is_fair(self) -> bool:
        """Every link with news must deliver, and every process with work must take a turn."""
        turns = {process for step in self._lap for process in step.movers}
        deliveries = {link for step in self._lap for link in step.deliveries}
        for (receiver, sender), _ in self._links_at_first:
            if (sender, receiver) not in deliveries or receiver not in turns:
                return False
        # A process without a turn has had no news, so its view is the true one all the time.
        return turns.issuperset(self._instance.enabled(self._config))

    def _judge(self) -> None:
        instance, properties = self._instance, self._instance.properties
        each = [LiveFacts(instance, config) for config in self._visited]
        at_goal = [bool(properties.convergence.goal(facts)) for facts in each]
        if not all(at_goal):
            raise self._cycle.livelock(instance, self._config, False, any(at_goal))
        for wanted in properties.recurring:
            if waiting := {v for v in self._config if all(wanted.waits(f, v) for f in each)}:
                raise starvation(instance, wanted.kind, waiting, self._cycle, fair=True)
