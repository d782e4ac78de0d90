"""Protocols that are right under the paper's daemons, and wrong for a rare order of deliveries.

Each records an alarm when it sees something that fresh copies could never show it. The rings are
Dijkstra's, and are self-stabilizing in the paper's model. The waves are right from the clean start
only, since an alarm that stays is also a start.
"""

from __future__ import annotations

from typing import Any

import attrs

import cholla

View = cholla.View[Any]


class _LedByTheFirst(cholla.Protocol[Any]):
    def leaders(self, network: cholla.Network) -> list[int]:
        return [1]

    def objection(self, network: cholla.Network) -> str | None:
        is_in_order = all((v, v + 1) in network.edges for v in range(1, network.n))
        return None if network.n >= 6 and is_in_order else "it needs a ring of 6 or more, in order"


@attrs.frozen
class Counter:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.K - 1))
    alarm: bool = cholla.register(cholla.Boolean())
    memo: int = cholla.register(cholla.Integer(0, 9))


class _Ring(_LedByTheFirst):
    """Dijkstra's ring. Whoever passes the token on also asks `is_alarming` of its successor."""

    registers, graphs, silent = Counter, "ring", False
    K = cholla.Parameter(13)
    GRAPH, NEEDS_A_FAULT = "ring:n=6", False
    START: str | None = None

    def has_token(self, view: View) -> bool:
        return bool((view.own.x == view.neighbours[view.predecessor].x) == view.is_leader)

    def is_alarming(self, view: View, lag: int) -> bool:
        """`lag` is by how many laps the copy of the successor is behind."""
        raise NotImplementedError

    def memo(self, view: View, lag: int) -> int:
        return 0

    def rule(self, view: View) -> Any:
        if not self.has_token(view):
            return view.own
        lag = (view.own.x - view.neighbours[view.successor].x) % self.K
        lag *= view.successor != 1  # The leader is meant to be ahead of the last process.
        x = (view.neighbours[view.predecessor].x + view.is_leader) % self.K
        return Counter(x, self.is_alarming(view, lag), self.memo(view, lag))

    @cholla.exactly_one
    def legitimate(self, view: View) -> int:
        return int(self.has_token(view) + 2 * view.own.alarm)


class Overtaken(_Ring):
    """The token goes all the way round before process 4 hears that it passed it on."""

    def is_alarming(self, view: View, lag: int) -> bool:
        return view.id == 4 and lag == 1


class Lapped(_Ring):
    """Deep: the token goes round three times while one update is on its way."""

    def is_alarming(self, view: View, lag: int) -> bool:
        return view.is_leader and lag == 3


class Late(_Ring):
    """Late: a link is a lap behind just when the counter is 11, which takes 66 moves to reach."""

    START = "clean"

    def is_alarming(self, view: View, lag: int) -> bool:
        return view.is_leader and view.own.x == 11 and lag == 1


class TwoInARow(_Ring):
    """Two neighbouring links are each a lap behind, in the same lap."""

    def memo(self, view: View, lag: int) -> int:
        return int(lag == 1)

    def is_alarming(self, view: View, lag: int) -> bool:
        return view.id == 3 and lag == 1 and view.neighbours[view.predecessor].memo == 1


class Shaken(_Ring):
    """After a fault: only a fault can set `memo`, which then counts down with each lap."""

    START, NEEDS_A_FAULT = "clean", True

    def memo(self, view: View, lag: int) -> int:
        return int(max(view.own.memo - 1, 0))

    def is_alarming(self, view: View, lag: int) -> bool:
        return lag == 1 and view.own.memo > 0


@attrs.frozen
class Stage:
    stage: int = cholla.register(cholla.Integer(0, 3))


IDLE, REACHED, ECHOED, ALARM = range(4)


class _Wave(_LedByTheFirst):
    """A wave goes round a ring from the leader. `is_alarming` is asked when it arrives."""

    registers, graphs = Stage, "ring"
    GRAPH, START, NEEDS_A_FAULT = "ring:n=7", "clean", False

    def is_alarming(self, view: View) -> bool:
        raise NotImplementedError

    def rule(self, view: View) -> Any:
        has_come = view.is_leader or view.neighbours[view.predecessor].stage != IDLE
        if view.own.stage != IDLE or not has_come:
            return view.own
        return Stage(ALARM if self.is_alarming(view) else REACHED)

    @cholla.everywhere
    def legitimate(self, view: View) -> bool:
        return bool(view.own.stage != ALARM)


class Shortcut(_Wave):
    """The wave takes six hops before the leader's own update takes one."""

    def is_alarming(self, view: View) -> bool:
        return bool(view.successor == 1 and view.neighbours[1].stage == IDLE)


class Echo(_Wave):
    """Two links are slow at once, and each is overtaken by a wave of six hops."""

    def rule(self, view: View) -> Any:
        own, behind = view.own.stage, view.neighbours[view.successor].stage
        if view.successor == 1 and own == IDLE and view.neighbours[view.predecessor].stage:
            return Stage(ECHOED if behind == IDLE else REACHED)
        if own == REACHED and behind == ECHOED and view.successor != 1:
            missed = view.is_leader and view.neighbours[view.predecessor].stage == IDLE
            return Stage(ALARM if missed else ECHOED)
        return super().rule(view)

    def is_alarming(self, view: View) -> bool:
        return False


PROTOCOLS: tuple[Any, ...] = (Overtaken, Lapped, Late, TwoInARow, Shaken, Shortcut, Echo)
