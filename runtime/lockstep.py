"""The paper's model exactly: a set of enabled processes reads one configuration, then all write.

The daemon is omniscient, so guards are evaluated here, on the true registers. A mover computes
its move itself, from what reached it through its channel. The two must agree, which checks on
every move that the rule is a function of its view.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from runtime.actor import Actor
from runtime.daemons import Daemon, Script
from runtime.monitor import Monitor
from runtime.scheduler import Stepped

_SWEEP_EVERY = 32
"""Messages for each process between two emptyings of all inboxes; idle ones would only grow."""


class Lockstep(Stepped):
    def __init__(
        self, actors: dict[int, Actor], monitor: Monitor, daemon: Daemon, script: Script | None
    ) -> None:
        super().__init__(actors, monitor)
        self._daemon = daemon
        self._script = script
        config = monitor.config
        self._truth = {v: {u: config[u] for u in self.neighbours[v]} for v in actors}
        self._views = {v: self.instance.view(v, config[v], self._truth[v]) for v in actors}
        self._due: dict[int, Any] = {}
        self._stamps: dict[int, int] = {}
        self._next_sweep = _SWEEP_EVERY * len(actors)

    def begin(self, enabled: Sequence[int]) -> None:
        self._review(enabled)

    def steer(self, interleaving: Iterable[int]) -> None:
        self._daemon.interleaving = iter(interleaving)

    def drain(self) -> None:
        for actor in self.actors.values():
            actor.read_inbox()
        self._next_sweep = self.messages + _SWEEP_EVERY * len(self.actors)

    def _choose(self) -> Sequence[Actor]:
        self._tick()
        if self.messages > self._next_sweep:
            self.drain()
        daemon = self._daemon
        if not daemon.ready:
            return ()
        movers = self._script.step(daemon) if self._script else daemon.step()
        return [self.actors[process] for process in movers]

    def _conclude(self, batch: Sequence[Actor]) -> None:
        touched: dict[int, Any] = {}
        for actor in batch:
            process = actor.id
            if actor.failure:
                raise actor.failure
            if actor.previous is None or actor.registers != self._due.pop(process):
                raise self.instance.impure(actor.view)
            self.monitor.moved(actor)
            self.rounds.close(self._stamps.pop(process))
            self._daemon.discard(process)
            self._publish(actor)
            touched.update(self._truth[process])
            if self._views[process]._own_read:
                touched[process] = None
        self._review(touched)

    def _publish(self, actor: Actor) -> None:
        process, registers = actor.id, actor.registers
        update = (process, registers, 0)
        self._views[process]._own = registers
        for other in self.neighbours[process]:
            self.actors[other].post(update)
            self._truth[other][process] = registers
        self.messages += len(self.neighbours[process])

    def _review(self, processes: Iterable[int]) -> None:
        evaluate, views, due = self.instance.evaluate, self._views, self._due
        for process in processes:
            view = views[process]
            result = evaluate(view)
            if result != view._own:
                if process not in due:
                    self._stamps[process] = self.rounds.open()
                    if process not in self.paused:
                        self._daemon.add(process)
                due[process] = result
            elif process in due:
                del due[process]
                self.rounds.close(self._stamps.pop(process))
                self._daemon.discard(process)

    def _rewritten(self, actor: Actor) -> None:
        self._publish(actor)
        self._review((actor.id, *self.neighbours[actor.id]))

    def pause(self, processes: Iterable[int], duration: int) -> None:
        super().pause(processes, duration)
        for process in self.paused:
            self._daemon.discard(process)

    def _unpaused(self, process: int) -> None:
        if process in self._due:
            self._daemon.add(process)
