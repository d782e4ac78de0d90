"""Byzantine faults: processes that write arbitrary values for a while.

While the fault lasts, the victims' own rules are paused, and `Liars.act` is called after each
step. Where copies can be stale, each neighbour is also sent a different value. `Liars`
observes the moves of the other processes meanwhile, to report how far from the victims the effect
spread.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.runtime.model.network import Change
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer

_SHARE_OF_STEPS = 0.5


class Liars(Observer):
    """Makes the victims of one Byzantine fault write arbitrary values, and measures the spread."""

    def __init__(self, strike: Strike, garble: Callable[[int, Any], Any], target: Target) -> None:
        self._strike, self._garble = strike, garble
        self._target, self._monitor = target, target.monitor
        self._movers: set[int] = set()
        self._outputs_changed: set[int] = set()
        self._network = target.instance.network
        self._spread = self._output_spread = 0
        self._last_act = -1

    async def act(self) -> None:
        """Let each victim write: always in the first step, and at even odds in each later one."""
        strike, monitor, target = self._strike, self._monitor, self._target
        if (now := monitor.disturbances.now) == self._last_act:
            return
        first, self._last_act = self._last_act < 0, now
        for process in strike.victims:
            if process in monitor.config and (first or strike.dice.chance(_SHARE_OF_STEPS)):
                await target.overwrite(strike, process, self._garble)
                if target.system.daemon.stale_copies:
                    for link in target.links.outgoing[process]:
                        target.system.messages += 1
                        target.links.forge(link, self._garble(process, monitor.config[process]))
                for observer in monitor.observers:
                    observer.lied(process)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        output = self._monitor.instance.output.name
        self._movers.add(view.id)
        if getattr(old, output) != getattr(new, output):
            self._outputs_changed.add(view.id)

    async def stop(self) -> None:
        """End the fault. The victims keep their last registers, and send them to all neighbours."""
        strike, config = self._strike, self._monitor.config
        for process in filter(config.__contains__, strike.victims):
            await self._target.turns.overwrite(process, config[process])
        self.rewired(Change())
        strike.note(spread=self._spread, output_spread=self._output_spread)

    def rewired(self, change: Change) -> None:
        """Measure the spread so far, on the graph on which those moves were made."""
        farthest = partial(self._network.farthest, self._strike.victims)
        self._spread = max(self._spread, farthest(self._movers))
        self._output_spread = max(self._output_spread, farthest(self._outputs_changed))
        self._network = self._monitor.instance.network
        self._movers, self._outputs_changed = set(), set()
