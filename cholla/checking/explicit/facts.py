"""The facts about many configurations, as arrays."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cholla.checking.explicit.space import Array, Configurations
from cholla.runtime.model.local import Predicate


class ArrayFacts:
    """The `Facts` about all states of a space, or about some, as one Boolean for each state."""

    def __init__(self, space: Configurations, states: Array | None = None) -> None:
        self._space = space
        self._holders: dict[Predicate, Array] = {}
        self._states = states

    def among(self, states: Array) -> ArrayFacts:
        """Return the facts about just these states, reusing what is already computed."""
        some = ArrayFacts(self._space, states)
        some.resting = self.resting
        if "legitimate" in vars(self):
            some.legitimate = self.legitimate[states]
        return some

    @cached_property
    def resting(self) -> Array:
        """The numbers of all configurations in which no process is enabled."""
        return self._space.still()

    @cached_property
    def still(self) -> Array:
        if self._states is not None:
            return np.isin(self._states, self.resting)
        still = np.zeros(self._space.size, bool)
        still[self.resting] = True
        return still

    @cached_property
    def legitimate(self) -> Array:
        return self._space.legitimate(self._states)

    @cached_property
    def current(self) -> Array:
        space = self._space
        enabled = map(space.enabled, space.pieces(self._states))
        return np.concatenate([space.real_movers(each) == each for each in enabled])

    def holds(self, predicate: Predicate, process: int) -> Array:
        if predicate not in self._holders:
            states = np.arange(self._space.size) if self._states is None else self._states
            self._holders[predicate] = self._space.holders(predicate, states)
        place = self._space.instance.network.places[process]
        return np.asarray(self._holders[predicate] & 1 << place != 0)
