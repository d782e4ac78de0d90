"""Which cases a check consists of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import attrs

from cholla.checking.case import Case, Limits, require_small
from cholla.checking.space import TooLarge
from cholla.protocols.theory.cactus import NotACactus
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.domains import Identifier
from cholla.runtime.model.instance import Instance
from cholla.scenarios.binding import bind
from cholla.scenarios.graphs.families import family_named
from cholla.scenarios.graphs.generators import graph_of
from cholla.scenarios.graphs.shapes import Edges
from cholla.scenarios.protocol_source import load_protocol
from cholla.scenarios.scenario import Scenario

_MOST_PERMUTED = 9


def _numberings(n: int, edges: Edges) -> Iterator[list[tuple[int, int]]]:
    """Yield the graph on 1..n in each order of identifiers, but for symmetries."""
    seen = set()
    for names in permutations(range(1, n + 1)):
        renamed = sorted((min(names[a], names[b]), max(names[a], names[b])) for a, b in edges)
        if (key := bytes(end for edge in renamed for end in edge)) not in seen:
            seen.add(key)
            yield renamed


@attrs.define
class Cases:
    """The cases of one check.

    Attributes:
        seeds: Those of the starts; None for every configuration.
        left_out: Each reason for leaving something out, with how often.
    """

    base: Scenario
    seeds: range | None
    limits: Limits
    left_out: Counter[str] = attrs.Factory(Counter)

    def bounds(self, instance: Instance) -> list[dict[str, Any]]:
        """With N = n no false identifier lies above the real ones, so N = n + 1 is tried too."""
        holds_identifiers = any(type(part) is Identifier for part in instance.record.walk())
        wider = self.seeds is None and holds_identifiers and "N" not in self.base.params
        return [{}, {"N": instance.network.n + 1}] if wider else [{}]

    def of(self, scenario: Scenario, instance: Instance) -> Iterator[Case]:
        for bound in self.bounds(instance):
            bounded = attrs.evolve(scenario, params={**scenario.params, **bound})
            for seed in self.seeds or [scenario.seed]:
                yield Case(attrs.evolve(bounded, seed=seed), self.seeds is None, self.limits)

    def up_to(self, most: int) -> Iterator[Case]:
        family = family_named(load_protocol(self.base.protocol).graphs)
        for n in range(family.fewest, min(most, self.base.params.get("N", most)) + 1):
            if n > (listed := min(family.known, _MOST_PERMUTED)):
                self.left_out[
                    f"graphs of more than {listed} vertices, which are too many to list"
                ] += 1
                return
            for edges in sorted(family.every(n), key=len):
                try:
                    yield from self._of_shape(n, edges)
                except TooLarge as error:
                    why = str(error).partition(". Try")[0]
                    self.left_out[f"a graph of {n} vertices, whose {why}"] += 1

    def _of_shape(self, n: int, edges: Edges) -> Iterator[Case]:
        for numbered in _numberings(n, edges):
            scenario = attrs.evolve(self.base, graph=graph_of(numbered, range(1, n + 1)))
            try:
                instance = bind(scenario)[0]
            except (Unsuitable, NotACactus):
                continue
            if self.seeds is None:
                require_small(instance, scenario.daemon or "", self.limits)
            leaders: list[int | None] = [*instance.leaders]
            for leader in leaders or [None]:
                yield from self.of(attrs.evolve(scenario, leader=leader), instance)
