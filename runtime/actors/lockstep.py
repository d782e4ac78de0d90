"""The paper's model exactly: a set of enabled processes reads one configuration, then all write.

The daemon is omniscient, so guards are evaluated here, on the true registers. A mover computes
its move itself, from what reached it through its channel. The two must agree, which checks on
every move that the rule is a function of its view.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.daemons import Daemon, Script
from cholla.runtime.actors.scheduler import Stepped
from cholla.runtime.model.instance import Instance
from cholla.runtime.monitor.monitor import Monitor

_SWEEP_EVERY = 32
"""Messages for each process between two emptyings of all inboxes; idle ones would only grow."""


class Guard:
    """One process as the daemon sees it: a view of the true registers, and its move if enabled."""

    __slots__ = ("actor", "due", "peers", "stamp", "truth", "unread", "view")
    peers: tuple[Guard, ...]

    def __init__(self, actor: Actor, instance: Instance) -> None:
        self.actor = actor
        self.unread = actor.unread
        self.truth = {peer.id: peer.registers for peer in actor.peers}
        self.view = instance.view(actor.id, actor.registers, self.truth)
        self.due: Any = None
        self.stamp: int | None = None


class Lockstep(Stepped):
    def __init__(
        self, actors: dict[int, Actor], monitor: Monitor, daemon: Daemon, script: Script | None
    ) -> None:
        super().__init__(actors, monitor)
        self._daemon = daemon
        self._script = script
        self._guards = guards = {v: Guard(actor, self.instance) for v, actor in actors.items()}
        for guard in guards.values():
            guard.peers = tuple([guards[other] for other in guard.truth])
        self._next_sweep = _SWEEP_EVERY * len(actors)

    def begin(self, enabled: Sequence[int]) -> None:
        self._review([self._guards[process] for process in enabled])

    def steer(self, interleaving: Iterable[int]) -> None:
        self._daemon.interleaving = iter(interleaving)

    def drain(self) -> None:
        for actor in self.actors.values():
            actor.post(actor.unread)
            actor.read_inbox()
            actor.unread.clear()
        self._next_sweep = self.messages + _SWEEP_EVERY * len(self.actors)

    def _choose(self) -> Sequence[Actor]:
        self._tick()
        if self.messages > self._next_sweep:
            self.drain()
        daemon = self._daemon
        if not daemon.ready:
            return ()
        movers = self._script.step(daemon) if self._script else daemon.step()
        return list(map(self.actors.__getitem__, movers))

    def _conclude(self, batch: Sequence[Actor]) -> None:
        touched: list[Guard] = []
        # Before anything is published, or a mover would lose what its fellow movers send.
        for actor in batch:
            actor.unread.clear()
        for actor in batch:
            guard = self._guards[actor.id]
            if actor.failure:
                raise actor.failure
            if actor.previous is None or actor.registers != guard.due:
                raise self.instance.impure(actor.view)
            self.monitor.moved(actor)
            self._disable(guard)
            self._publish(guard)
            touched += guard.peers
            if guard.view._own_read:
                touched.append(guard)
        self._review(touched if len(batch) == 1 else dict.fromkeys(touched))

    def _publish(self, guard: Guard) -> None:
        process, registers = guard.actor.id, guard.actor.registers
        update = (process, registers, 0)
        guard.view._own = registers
        for peer in guard.peers:
            peer.unread.append(update)
            peer.truth[process] = registers
        self.messages += len(guard.peers)

    def _review(self, guards: Iterable[Guard]) -> None:
        rule = self.instance.rule
        for guard in guards:
            view = guard.view
            try:
                guard.due = result = rule(view)
            except Exception as error:
                raise self.instance.raised(view, error) from error
            if result == view._own:
                if guard.stamp is not None:
                    self._disable(guard)
            elif guard.stamp is None:
                guard.stamp = self.rounds.open()
                if view.id not in self.paused:
                    self._daemon.add(view.id)

    def _disable(self, guard: Guard) -> None:
        assert guard.stamp is not None
        self.rounds.close(guard.stamp)
        guard.stamp = None
        self._daemon.discard(guard.view.id)

    def _rewritten(self, actor: Actor) -> None:
        guard = self._guards[actor.id]
        self._publish(guard)
        self._review((guard, *guard.peers))

    def pause(self, processes: Iterable[int], duration: int) -> None:
        super().pause(processes, duration)
        for process in self.paused:
            self._daemon.discard(process)

    def _unpaused(self, process: int) -> None:
        if self._guards[process].stamp is not None:
            self._daemon.add(process)
