"""The paper's model exactly: a set of enabled processes reads one configuration, then all write.

The daemon is omniscient, so guards are evaluated here, on the true registers. A mover works out its
options itself, from what reached it through its channel. The two must agree, which checks on
every move that the rule is a function of its view.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor, Actors
from cholla.runtime.actors.daemons import Daemon
from cholla.runtime.actors.scheduler import Rewrite, Scheduler
from cholla.runtime.actors.script import Script
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices, Options
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.closure import FORCED
from cholla.runtime.monitor.monitor import Move

_MESSAGES_BETWEEN_READINGS = 32
"""For each process. The inbox of one that never moves would otherwise only grow."""


class _Guard:
    """One process as the daemon sees it: a view of the true registers, and its options there."""

    __slots__ = ("actor", "options", "truth", "view")

    def __init__(self, actor: Actor, actors: Actors) -> None:
        self.actor = actor
        self.truth = {other: actors[other].view.held for other in actor.copies}
        self.view = actors.instance.view(actor.id, actor.view.held, self.truth)
        self.options: Options = actor.options()


class Lockstep(Scheduler):
    def __init__(
        self, instance: Instance, choices: Choices, daemon: Daemon, script: Script | None
    ) -> None:
        super().__init__(instance, choices)
        self._daemon = daemon
        self._script = script
        self._movers: Sequence[int] = ()
        self._next_reading = _MESSAGES_BETWEEN_READINGS * instance.network.n

    def begin(self, actors: Actors) -> int:
        self._guards = {v: _Guard(actor, actors) for v, actor in actors.items()}
        return super().begin(actors)

    def reconsider(self, processes: Iterable[int]) -> None:
        for process in processes:
            if process in self.enabled and not self.disturbances.holds_back(process):
                self._daemon.add(process)
            else:
                self._daemon.discard(process)

    def copies(self) -> dict[int, Configuration]:
        for actor in self.actors.values():
            actor.post(actor.unread)
            actor.read_inbox()
            actor.unread.clear()
        self._next_reading = self.messages + _MESSAGES_BETWEEN_READINGS * len(self.actors)
        return super().copies()

    def choose(self) -> Sequence[Actor]:
        self.rounds.begin_step()
        self.disturbances.tick()
        if self.messages > self._next_reading:
            self.copies()
        daemon, actors = self._daemon, self.actors
        if not daemon.ready:
            self._movers = ()
            return ()
        if not self.rounds.owed:
            self.rounds.fresh, self.rounds.owed = self.rounds.fresh + 1, set(self.enabled)
        self._movers = movers = self._script.step(daemon) if self._script else daemon.step()
        # Any order gives the same run; the order of creation is kindest to the cache.
        return [actors[movers[0]]] if len(movers) == 1 else [actors[v] for v in sorted(movers)]

    def carry_out(self) -> Iterator[Move]:
        movers, guards, choices = self._movers, self._guards, self.choices
        neighbours = self.instance.network.neighbours
        partial = self._daemon.rule.leaves_out(len(movers), len(self.enabled))
        touched: list[int] = []
        # Before anything is published, or a mover would lose what its fellow movers send.
        for process in movers:
            guards[process].actor.unread.clear()
        for process in movers:
            guard = guards[process]
            view, options = guard.actor.view, guard.actor.options()
            if options != guard.options:
                raise self.instance.mistakes.impure(view)
            if self._script:
                option, outcome = self._script.decide(process, options, choices)
            else:
                option, outcome = choices.decide(options)
            yield view, option, outcome, FORCED if partial else None
            self._disable(process)
            self._publish(guard, outcome[0])
            touched += neighbours[process]
            if view.may_move_again:
                touched.append(process)
        self.review(touched if len(movers) == 1 else dict.fromkeys(touched))

    def _publish(self, guard: _Guard, registers: Any) -> None:
        process, guards = guard.view.id, self._guards
        update = (process, registers, 0)
        guard.actor.write(registers)
        guard.view.held = registers
        for other in self.instance.network.neighbours[process]:
            peer = guards[other]
            peer.actor.unread.append(update)
            peer.truth[process] = registers
        self.messages += guard.view.degree

    def review(self, processes: Iterable[int]) -> None:
        options_of, guards, enabled = self.instance.options, self._guards, self.enabled
        for process in processes:
            guard = guards[process]
            guard.options = options = options_of(guard.view)
            if not options:
                if process in enabled:
                    self._disable(process)
            elif process not in enabled:
                enabled[process] = self.rounds.open()
                if not self.disturbances.holds_back(process):
                    self._daemon.add(process)

    def _disable(self, process: int) -> None:
        self.rounds.close(self.enabled.pop(process))
        self.rounds.owed.discard(process)
        self._daemon.discard(process)

    def overwrite(self, process: int, registers: Any) -> None:
        self._publish(self._guards[process], registers)
        self.review((process, *self.instance.network.neighbours[process]))

    def lose(self, links: Collection[tuple[int, int]]) -> None:
        for _, receiver in links:
            unread = self.actors[receiver].unread
            unread[:] = [update for update in unread if (update[0], receiver) not in links]

    def rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        """Guards read the true registers, and must never see some confined and others not yet."""
        for sender in senders:
            for other in self.instance.network.neighbours[sender]:
                self._guards[other].truth[sender] = self.actors[sender].view.held
        return set()

    def relink(self, change: Change, renewed: Sequence[int]) -> None:
        for process in change.left:
            del self._guards[process]
            self._daemon.discard(process)
        self._guards.update({v: _Guard(self.actors[v], self.actors) for v in renewed})
