"""How long a run may go on after its start or its latest fault."""

from __future__ import annotations

import attrs

from cholla.runtime.model.instance import Instance

_ON_FAILING_LINKS = 10


@attrs.frozen
class Budget:
    """With `unfair`, a run may not repeat itself even while a process waits for its turn."""

    rounds: int
    moves: int
    closure_rounds: int
    closure_moves: int
    unfair: bool


@attrs.frozen(kw_only=True)
class Allowance:
    """What the user has set. The rest follows the graph and the protocol's bounds."""

    rounds: int | None
    moves: int | None
    closure_rounds: int | None
    unfair: bool
    links_fail: bool

    def on(self, instance: Instance, daemon: str) -> Budget:
        n = len(instance.network.nodes)
        # A round has at least one step and one move. With stale copies, it may take two for one.
        claimed = [] if instance.objection() else instance.limits(daemon).values()
        usual = max([200 + 30 * n, *(2 * limit + 2 for limit in claimed)])
        rounds = self.rounds or usual * (_ON_FAILING_LINKS if self.links_fail else 1)
        return Budget(
            rounds=rounds,
            moves=self.moves or 100 * n * rounds,
            closure_rounds=self.closure_rounds or 20,
            closure_moves=0 if self.closure_rounds else max(200, 20 * n),
            unfair=self.unfair,
        )
