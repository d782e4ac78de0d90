"""Livelocks under `async`, shown by the first lap of a looped schedule.

A *lap* is one pass through the repeated part of the schedule.

With stale copies, a run may become legitimate and lose that again, over and over. Each loss looks
like a passing one, so the watch for cycles, which starts anew each time, never sees the loop. This
watch follows the lap itself. If registers and links are after it as they were before it, and it is
fair, then the daemon can repeat it for ever, and whatever fails in it fails for ever.

A lap with draws in it proves that only if the daemon can carry on whatever is drawn. That is shown
for a lap in which a link, whenever it brings news, brings its sender's present registers. Then only
the configuration and the latest delivered values matter. If every outcome of every draw leads to
such a state of the lap, the daemon goes on from there, and so stays in the lap for ever.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery, Step
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import Cycle
from cholla.runtime.monitor.liveness import starvation
from cholla.runtime.monitor.phases import InTransit


class _State(NamedTuple):
    """The registers and the latest delivered values after a step, and what it could have drawn."""

    config: Configuration
    delivered: dict[Delivery, Any]
    outcomes: dict[int, list[Any]]


def _holds_whatever_is_drawn(states: Sequence[_State]) -> bool:
    """Say whether every outcome of every draw leads to a state from which the lap can go on."""
    by_config: dict[tuple[Any, ...], list[_State]] = {}
    for state in states:
        by_config.setdefault(tuple(state.config.values()), []).append(state)

    def follows(later: _State, delivered: dict[Delivery, Any], config: Configuration) -> bool:
        """Say whether each later copy is unchanged, or is its sender's present registers."""
        return all(x in (delivered[link], config[link[0]]) for link, x in later.delivered.items())

    for before, after in pairwise(states):
        if not follows(after, before.delivered, before.config):
            return False
        for row in product(
            *(after.outcomes.get(v, [stored]) for v, stored in after.config.items())
        ):
            config = dict(zip(after.config, row, strict=True))
            if not any(follows(each, after.delivered, config) for each in by_config.get(row, ())):
                return False
    return True


class LinkLapWatch:
    """Follows a schedule once. The `steps` from `first` on are those that are repeated."""

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        steps: Sequence[Step],
        first: int,
        latest_delivered: Callable[[], dict[Delivery, Any]],
    ) -> None:
        self._latest_delivered = latest_delivered
        self._instance, self._config = instance, config
        self._lap, self._length, self._first = steps[first:], len(steps), first
        self._taken = 0
        self._cycle = Cycle()
        self._outcomes: dict[int, list[Any]] = {}
        self._visited: list[_State] = []
        self._links_at_first: Any = None
        self._postponed: Broken | None = None

    @property
    def is_open(self) -> bool:
        """Whether a step is still to come, and may show a failure."""
        return self._taken < self._length

    def _state(self) -> _State:
        outcomes, self._outcomes = self._outcomes, {}
        return _State(dict(self._config), self._latest_delivered(), outcomes)

    def begin(self, in_transit: InTransit) -> None:
        """Note the state in which the lap begins, if it does so now."""
        if self._taken == self._first:
            self._visited, self._links_at_first = [self._state()], in_transit()

    def moved(self, process: int, old: Any, new: Any, option: Option) -> None:
        if self._visited and self.is_open:
            self._cycle.extend((process, old, new))
            if len(option) > 1:
                self._outcomes[process] = [registers for registers, _, _ in option]

    def postpones(self, breach: Broken) -> bool:
        """Say whether a breach of closure is put off until the lap is over, and keep it if so.

        The lap may prove a livelock, which says more. If it does not, the breach is raised then.
        """
        if self.is_open:
            self._postponed = self._postponed or breach
        return self.is_open

    def stepped(self, in_transit: InTransit) -> None:
        if not self.is_open:
            return
        self._taken += 1
        if self._visited:
            self._visited.append(self._state())
        self.begin(in_transit)
        if self.is_open:
            return
        if self._cycle.length and self._can_repeat(in_transit) and self._is_fair():
            self._judge()
        if self._postponed:
            raise self._postponed

    @property
    def _has_drawn(self) -> bool:
        return any(state.outcomes for state in self._visited)

    def _can_repeat(self, in_transit: InTransit) -> bool:
        first, *_, last = self._visited
        if first.config != last.config or in_transit() != self._links_at_first:
            return False
        if not self._has_drawn:
            return True
        return first.delivered == last.delivered and _holds_whatever_is_drawn(self._visited)

    def _is_fair(self) -> bool:
        """Say whether each link with news delivers in the lap, and each busy process has a turn."""
        turns = {process for step in self._lap for process in step.movers}
        deliveries = {link for step in self._lap for link in step.deliveries}
        for (receiver, sender), _ in self._links_at_first:
            if (sender, receiver) not in deliveries or receiver not in turns:
                return False
        # A process without a turn has had no news, so its view is the true one all the time.
        return turns.issuperset(self._instance.enabled(self._config))

    def _judge(self) -> None:
        instance, properties = self._instance, self._instance.properties
        each = [LiveFacts(instance, state.config) for state in self._visited]
        at_goal = [bool(properties.convergence.goal(facts)) for facts in each]
        if not all(at_goal) and self._has_drawn:
            convergence = properties.on_links().convergence
            message = (
                f"{convergence.kind}: whatever is drawn, a fair daemon can keep the run going "
                f"for ever without {convergence.wording}"
            )
            raise self._cycle.proves(instance, convergence.kind, message, self._cycle.movers)
        if not all(at_goal):
            raise self._cycle.livelock(instance, self._config, False, any(at_goal))
        for wanted in properties.recurring:
            if waiting := {v for v in self._config if all(wanted.waits(f, v) for f in each)}:
                raise starvation(instance, wanted.kind, waiting, self._cycle, fair=True)
