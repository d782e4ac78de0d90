"""What each of the paper's daemons may do in one step.

A step moves a non-empty set of enabled processes, which all read one configuration. Daemons differ
in two things only: who may not move together, and whether an enabled process may be left out.
Daemons, schedules and the engines of `check` all take that from here.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Literal

import attrs

from cholla.runtime.model.network import Network


@attrs.frozen
class StepRule:
    """The sets of enabled processes that a daemon may move in one step.

    Attributes:
        apart: Who may not move in the same step as a mover.
        all_move: Whether every enabled process must move.
    """

    name: str
    apart: Literal["nobody", "neighbours", "everyone"] = "nobody"
    all_move: bool = False

    @property
    def one_mover(self) -> bool:
        return self.apart == "everyone"

    def rivals(self, network: Network, process: int) -> Collection[int]:
        """Return the processes that may not move together with this one. It may be among them."""
        if self.apart == "nobody":
            return ()
        return network.neighbours if self.one_mover else network.neighbours[process]

    def compatible(self, network: Network, candidates: Iterable[int]) -> list[int]:
        """Return the candidates in order, skipping each that is a rival of one already kept."""
        chosen: list[int] = []
        barred: set[int] = set()
        for process in candidates:
            if process not in barred:
                chosen.append(process)
                barred.update(self.rivals(network, process))
        return chosen

    def leaves_out(self, movers: int, enabled: int) -> bool:
        """Return whether so many movers are too few."""
        return self.all_move and movers < enabled

    def allows(self, network: Network, movers: Collection[int], enabled: int) -> bool:
        """Return whether these processes, all of them enabled, can be a step."""
        together = len(self.compatible(network, movers)) == len(movers)
        return together and not self.leaves_out(len(movers), enabled)


DISTRIBUTED = StepRule("distributed")
CENTRAL = StepRule("central", apart="everyone")
LOCALLY_CENTRAL = StepRule("locally-central", apart="neighbours")
SYNCHRONOUS = StepRule("synchronous", all_move=True)
