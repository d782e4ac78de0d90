"""The synchronous step of a protocol with draws and no options, without a list of its outcomes.

All processes draw at once and independently. So the average of a function over the next
configuration can be taken one process at a time: each contraction replaces that process's next
value by the present values that its draw depends on.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cholla.checking.explicit.product import Product, place_values
from cholla.checking.explicit.space import Array, runs_of
from cholla.checking.limits import MOST_IN_A_CHAIN


class Chain:
    """The Markov chain of a synchronous randomized protocol, as one factor for each process.

    Attributes:
        cost: The size of the largest array that `average` needs.
    """

    def __init__(self, space: Product) -> None:
        self._space = space
        self._order = order = list(space.instance.network.depths(min(space.sizes)))
        self._kernels = [self._kernel(process) for process in order]
        self._present: list[int] = []
        self._stages: list[tuple[list[int], int]] = []
        self.cost, waiting = 0, space.size
        for process, (read, _) in zip(order, self._kernels, strict=True):
            known = self._count(self._present)
            self._present += [v for v in read if v not in self._present]
            self._stages.append((list(self._present), known))
            self.cost = max(
                self.cost,
                waiting * self._count(self._present) // space.sizes[process],
                self._count([*self._present, process]),
            )
            waiting //= space.sizes[process]

    @classmethod
    def of(cls, space: Product) -> Chain | None:
        """Return the chain, if there is one and it is cheaper than a list of the steps."""
        if not space.daemon.all_move or not space.has_chance or space.pick.max() > 1:
            return None
        if len(space.count) * max(space.sizes.values()) > MOST_IN_A_CHAIN:
            return None
        chain = cls(space)
        if chain.cost > min(MOST_IN_A_CHAIN, space.size * space.branching):
            return None
        chain._prepare()
        return chain

    def _count(self, processes: list[int]) -> int:
        return math.prod(self._space.sizes[v] for v in processes)

    def _kernel(self, process: int) -> tuple[list[int], Array]:
        """Return the processes that a process's next value depends on, and its distribution.

        The distribution has one row for each combination of those processes' values.
        """
        space = self._space
        nearby, views = space.nearby[process], space.tables.views_of(process)
        sizes = [space.sizes[v] for v in nearby]
        own = place_values(sizes, [v == process for v in nearby])
        view, entry = runs_of(space.first[views], space.count[views])
        kernel: Any = np.zeros((len(own), space.sizes[process]))
        np.add.at(
            kernel,
            (view, own[view] + space.shift[entry] // space.weights[process]),
            space.odds[entry],
        )
        idle = np.flatnonzero(space.count[views] == 0)
        kernel[idle, own[idle]] = 1
        kernel = kernel.reshape(*sizes, -1)
        read = list(nearby)
        for axis, v in reversed(list(enumerate(nearby))):
            if v != process and not np.diff(kernel, axis=axis).any():
                kernel = kernel.take(0, axis)
                read.remove(v)
        return read, kernel.reshape(-1, space.sizes[process])

    def _prepare(self) -> None:
        """Build the factors, and the permutations to and from the order in which they apply."""
        space = self._space

        def numbers(processes: list[int], weights: dict[int, int]) -> Array:
            return place_values(
                [space.sizes[v] for v in processes], [weights.get(v, 0) for v in processes]
            )

        self._inward = numbers(self._order, space.weights)
        self._outward = np.argsort(numbers(self._present, space.weights))
        self._factors = []
        for (read, kernel), (present, known) in zip(self._kernels, self._stages, strict=True):
            weights = {v: self._count(read[place + 1 :]) for place, v in enumerate(read)}
            self._factors.append(
                kernel[numbers(present, weights)].reshape(known, -1, kernel.shape[1])
            )

    def average(self, values: Array, factors: list[Array] | None = None) -> Array:
        """Return, for each configuration, the mean of `values` over the next one."""
        tensor = values.take(self._inward)
        for factor in factors or self._factors:
            tensor = factor @ tensor.reshape(len(factor), factor.shape[2], -1)
        return tensor.ravel().take(self._outward)

    def can_enter(self, states: Array) -> Array:
        """Return which configurations have a step into `states`.

        This counts the possible outcomes and ignores their probabilities, so rounding cannot lose
        one.
        """
        possible = [(factor > 0).astype(float) for factor in self._factors]
        return self.average(states.astype(float), possible) > 0
