"""Judging the claims about single configurations: `always` and `sometimes`.

Unlike the other claims, these know no stretches. They are judged at the start, after each step, and
after whatever faults have done, also while one lasts. Faults that land together count as one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from cholla.runtime.model.claims import Invariant, Wish
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.blame import culprits
from cholla.runtime.monitor.claims import Standing, breach


class ConfigurationWatch:
    """Raises `Broken` if an invariant fails. `config` is the monitor's, which changes in place."""

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        invariants: list[Invariant],
        wishes: list[Wish],
    ) -> None:
        self._instance, self._config = instance, config
        self._invariants, self._unfulfilled = invariants, wishes
        self._before = FrozenMap[int, Any]()
        self.standings = {claim.name: Standing() for claim in invariants}
        self.standings |= {claim.name: Standing(held=False) for claim in wishes}

    def look(self, changed: Callable[[], Iterable[int]]) -> None:
        """Judge the present configuration. Those that have just `changed` are the suspects."""
        instance, ask = self._instance, self._instance.ask
        if not (self._invariants or self._unfulfilled) or instance.objection():
            return
        config = FrozenMap(self._config)
        for wish in [wish for wish in self._unfulfilled if wish.holds(ask, config)]:
            self._unfulfilled.remove(wish)
            self.standings[wish.name].held = True
        for invariant in self._invariants:
            self.standings[invariant.name].configurations += 1
            if not invariant.holds(ask, config):
                why = invariant.failure(ask, config)
                blamed = why.vertices or self._culprits(invariant, sorted(changed()))
                raise breach(instance, invariant, why.message, blamed, {"in": config})
        self._before = config

    def answers(self, config: FrozenMap[int, Any]) -> list[bool]:
        claims = () if self._instance.objection() else (*self._invariants, *self._unfulfilled)
        return [claim.holds(self._instance.ask, config) for claim in claims]

    def _culprits(self, invariant: Invariant, changed: list[int]) -> list[int]:
        ask, present = self._instance.ask, list(filter(self._config.__contains__, changed))
        return culprits(present, self._before, self._config, lambda c, _: invariant.holds(ask, c))
