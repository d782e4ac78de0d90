"""What many runs share, if their scenarios differ only in faults that add nothing to the graph."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import attrs

from cholla.graphs.simple import Graph
from cholla.runtime.model.claims import Moves
from cholla.runtime.model.daemons import NETWORK
from cholla.runtime.model.declarations import Declared
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.quiet_start import QuietStart
from cholla.scenarios.binding import Setting, start_of
from cholla.scenarios.real_runs import require_room_for
from cholla.scenarios.scenario import Scenario


class _Rebound(Instance):
    """As good as an instance that is bound anew, but what the graph alone decides is asked once."""

    def __init__(self, first: Instance, answers: dict[Declared | None, Any]) -> None:
        vars(self).update(vars(first))
        # What an impure rule has stored in one run would pass for a constant in the next.
        self._adopt(copy(first.protocol))
        self._first_network, self._answers = first.network, answers

    def ask(self, claim: Declared, *configs: Mapping[int, Any], moves: Moves | None = None) -> Any:
        if configs or self.network is not self._first_network:
            return super().ask(claim, *configs, moves=moves)
        if claim not in self._answers:
            self._answers[claim] = super().ask(claim)
        return self._answers[claim]

    def expected(self) -> Any:
        if None not in self._answers:
            self._answers[None] = super().expected()
        return self._answers[None]


@attrs.frozen(eq=False)
class Origin:
    """A scenario's graph, instance and start, which are made once.

    Attributes:
        quiet: Set if the start is known to be one. A run then starts only the actors that it needs.
        awake: With `quiet`, those to start at once: whom the faults name, and their neighbours.
    """

    graph: Graph
    instance: Instance
    notices: list[str]
    start: Configuration
    quiet: QuietStart | None = None
    awake: list[int] | None = None
    _answers: dict[Declared | None, Any] = attrs.Factory(dict)

    @classmethod
    def of(cls, scenario: Scenario) -> Origin:
        setting = Setting(scenario)
        if scenario.daemon == NETWORK.name:  # Binding a large graph takes a while.
            require_room_for(setting.network.n)
        instance = setting.bind()
        return cls(setting.graph, instance, setting.notices(instance), start_of(scenario, instance))

    def for_a_fault_at(self, place: tuple[int, ...]) -> Origin:
        """Return the origin of one more run, which leaves this one as it is."""
        neighbours = self.instance.network.neighbours
        awake = sorted({u for v in place for u in (v, *neighbours[v])}) if self.quiet else None
        return attrs.evolve(self, instance=_Rebound(self.instance, self._answers), awake=awake)
