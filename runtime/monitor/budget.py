"""How long a run may go on after its start or its latest fault.

An `Allowance` holds the limits that the user has set. With the size of the graph and the bounds
that the protocol claims, it yields a `Budget`. A `Deadline` turns that budget into the round and
the move by which the run must have converged, and is renewed whenever a fault lands or ends. A run
that misses its deadline is undecided, because it might still have converged later.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs

from cholla.runtime.errors import counted
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.tally import Tally

_FACTOR_FOR_FAILING_LINKS = 10


class NextFault(NamedTuple):
    """The next move, round and step that a fault waits for. Each is infinite if none does."""

    move: float = math.inf
    round: float = math.inf
    step: float = math.inf


NEVER = NextFault()


@attrs.frozen
class Budget:
    """The limits for one stretch of a run.

    Attributes:
        rounds, moves: The most that convergence may take.
        closure_rounds, closure_moves: For how long a protocol that never stops must be seen to stay
            legitimate.
        unfair: Whether a cycle is a livelock even if some enabled process never moves in it.
    """

    rounds: int
    moves: int
    closure_rounds: int
    closure_moves: int
    unfair: bool


@attrs.frozen(kw_only=True)
class Allowance:
    """The limits that the user has set. Each is None where the default applies."""

    rounds: int | None
    moves: int | None
    closure_rounds: int | None
    unfair: bool
    links_fail: bool = False

    def on(self, instance: Instance, daemon: Daemon) -> Budget:
        """Return the budget for an instance, with defaults from its size and its claimed bounds."""
        n = len(instance.network.nodes)
        # A bound on steps or moves also bounds the rounds, since a round has at least one of each.
        # It is doubled because, with stale copies, one round of the model may take two.
        claimed = [] if instance.objection() else instance.limits(daemon).values()
        usual = max([200 + 30 * n, *(2 * limit + 2 for limit in claimed)])
        # Where failures have left nothing to judge, patience with the links would gain nothing.
        is_patient = self.links_fail and not (instance.survivors and instance.objection())
        rounds = self.rounds or usual * (_FACTOR_FOR_FAILING_LINKS if is_patient else 1)
        return Budget(
            rounds=rounds,
            moves=self.moves or 100 * n * rounds,
            closure_rounds=self.closure_rounds or 20,
            closure_moves=0 if self.closure_rounds else max(200, 20 * n),
            unfair=self.unfair,
        )


class Deadline:
    """The round and the move by which the present stretch of the run must have converged."""

    def __init__(
        self, instance: Instance, tally: Tally, allowance: Allowance, daemon: Daemon
    ) -> None:
        self._instance, self._tally = instance, tally
        self._allowance, self._daemon = allowance, daemon
        self._network, self.budget = instance.network, allowance.on(instance, daemon)
        self.begin_stretch()

    def begin_stretch(self) -> None:
        self._moves_when_unjudged = -1
        self.renew()

    def allow_for_failing_links(self) -> None:
        self._allowance = attrs.evolve(self._allowance, links_fail=True)
        self.budget = self._allowance.on(self._instance, self._daemon)
        self.renew()

    def renew(self) -> None:
        """Grant a whole budget from now on, for the graph as it now is."""
        if self._network is not self._instance.network or self._instance.survivors:
            self._network = self._instance.network
            self.budget = self._allowance.on(self._instance, self._daemon)
        self.round = self._tally.rounds.completed + self.budget.rounds
        self.move = self._tally.moves + self.budget.moves

    def has_passed(self, rounds_early: int = 0) -> bool:
        tally = self._tally
        return tally.rounds.completed >= self.round - rounds_early or tally.moves >= self.move

    def can_wait_for(self, fault: NextFault) -> bool:
        """Say whether to wait for a planned fault, on a graph that the protocol is not meant for.

        The fault may change the graph back into a suitable one, so the run waits if the fault's
        moment is within reach.
        """
        tally, patience = self._tally, self.budget.moves
        last_move, last_round = tally.stretch_move + patience, tally.stretch_round + patience
        moved, self._moves_when_unjudged = tally.moves > self._moves_when_unjudged, tally.moves
        is_near = fault.round <= last_round or (moved and fault.move <= last_move)
        within = tally.moves < last_move and tally.rounds.completed < last_round
        return within and (is_near or fault.step < math.inf)

    def overrun(self, unserved: list[int] | None = None) -> Broken:
        """Return the error for a spent budget. It names the `unserved`, or else who still moves."""
        network, moving = self._instance.network, self._tally.recent_movers()
        spent = (
            f"{counted(self.budget.rounds, 'round')} (max_rounds)"
            if self._tally.rounds.completed >= self.round
            else f"{counted(self.budget.moves, 'move')} (max_moves)"
        )
        if unserved is not None:
            moving, who = unserved, f"still waiting to be served: {network.listing(unserved)}"
        elif moving:
            who = f"still moving: {network.listing(moving)}"
        else:
            who = "nobody was moving, but a fault had not ended or a copy was stale"
        return Broken(Finding("budget", f"the budget of {spent} ran out; {who}", tuple(moving)))
