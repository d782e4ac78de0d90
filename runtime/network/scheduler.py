"""The `network` daemon, which schedules nothing: the operating system orders the run.

As under `concurrent`, this class only stands in a scheduler's place, and a fault's victims are
halted first. Its next event is the next report, or else a tick of real time. Only ticks count as
steps. The clock ends faults and gives up on a stuck run, but has no part in finding a silence.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import trio

from cholla.runtime.actors.links import Arrival
from cholla.runtime.actors.messages import Report
from cholla.runtime.actors.schedulers.concurrent import Concurrent
from cholla.runtime.actors.schedulers.interface import NOTHING, Events, Tick
from cholla.runtime.actors.system import System
from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options, Pick
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import ENDLESS, Broken, Finding, Hung
from cholla.runtime.model.view import View
from cholla.runtime.network.fleet import Told
from cholla.runtime.network.remote_links import RemoteLinks
from cholla.runtime.network.wire import TICK

PATIENCE = 3000
"""The ticks without any report after which a run is given up, besides those that time explains."""
MOST_EXPIRIES = 30
"""A run is also given up if, between two faults, one process drops one neighbour so often."""


class Networked(Concurrent):
    tick = Tick.ONCE_IN_CHARGE

    def __init__(self, system: System, links: RemoteLinks) -> None:
        super().__init__(system, links)
        self._links, self._fleet, instance = links, links.fleet, system.instance
        self._told: Told | None = None
        self._next_tick, self._idle_ticks = trio.current_time() + TICK, 0
        self._last_fault, self._expiries = 0, Counter[Delivery]()
        longest = instance.timers.longest(instance.scopes.values()) if instance.timers else 0
        self._patience = PATIENCE + 2 * (instance.expiry or 0) + longest
        self._allow_for_expiries()

    async def begin_step(self) -> bool:
        self._resume()
        self._told = told = await self._next_told()
        self.takes_time = not told
        if not told:
            # After a delay, ticks do not catch up. That would cut a new fault short.
            self._next_tick = max(self._next_tick + TICK, trio.current_time() + TICK / 2)
            self.system.steps += 1
            self._allow_for_expiries()
            self._give_up_if_stuck()
        elif "halted" in told.message:
            self._unconfirmed.discard(told.process)
            return False
        else:
            self._idle_ticks = 0
        self.system.rounds.begin_step()
        return True

    async def _next_told(self) -> Any:
        if trio.current_time() < self._next_tick:
            try:
                return self._reports.receive_nowait()
            except trio.WouldBlock:
                with trio.move_on_at(self._next_tick):
                    return await self._reports.receive()
        await trio.lowlevel.checkpoint()
        return None

    def _allow_for_expiries(self) -> None:
        """Waiting for one takes real time, in which the others can make any number of moves."""
        system = self.system
        is_early = system.steps - self._last_fault < 2 * (system.instance.expiry or 0)
        system.monitor.suspend_budgets(is_early)

    def _give_up_if_stuck(self) -> None:
        system, links = self.system, self._links
        is_due = self._unconfirmed or not (system.disturbances.passing or links.is_quiescent())
        self._idle_ticks = self._idle_ticks + 1 if is_due else 0
        if self._idle_ticks < self._patience:
            return
        instance = system.instance
        owing = {*self._unconfirmed, *self._fleet.unanswered(), *system.enabled, *links.unheard()}
        details = tuple(
            f"no neighbour accepts the registers of {instance.network.titled(v)}: {why}"
            for v, why in self._complaints(sorted(owing)).items()
        )
        whom = f", and the run waits for {instance.network.listing(sorted(owing))}" if owing else ""
        message = f"no process has taken a turn for {self._patience * TICK:,.0f} seconds{whom}"
        raise Broken(Finding("budget", message, tuple(sorted(owing)), details))

    async def next_step(self) -> Events:
        if not self._told:
            return NOTHING
        (process, message), system = self._told, self.system
        if not message:
            who = system.instance.network.titled(process)
            raise Broken(Finding("process-died", f"the process of {who} has died", (process,)))
        if "error" in message:
            raise InputError(message["error"])
        if message["hung"]:
            raise Hung(Finding(ENDLESS, message["hung"], (process,)))
        self._fleet.note_obeyed(process, message["obeyed"])
        self._links.doubted[process] = message["doubted"]
        view, timers = system.processes[process].view, system.instance.timers
        if timers and (now := timers.counted(view.stored, message["elapsed"])) is not view.stored:
            view.stored = now
            system.monitor.counted(process, now)
        arrivals, copies = self._reading(process, message)
        report = _as_report(system.instance, view.with_registers(view.stored, copies), message)
        return Events(arrivals, (process,), report)

    def _reading(
        self, process: int, message: dict[str, Any]
    ) -> tuple[list[Arrival], Configuration]:
        """Return the updates that a process has read in a turn, and the copies that it then had."""
        system, links, instance = self.system, self._links, self.system.instance
        arrivals, copies = [], dict(system.processes[process].copies)
        garbled = {u: instance.record.decode(x, instance.scopes[u]) for u, x in message["garbled"]}
        for sender, version in message["read"]:
            arrivals += links.arrivals((sender, process), version, sender in garbled)
            copies[sender] = garbled.get(sender, links.read[sender, process][1])
            system.monitor.believes((sender, process), is_heard=True)
        for sender in message["expired"]:
            copies[sender] = None
            system.monitor.believes((sender, process), is_heard=False)
            system.disturbances.holds_back(sender)  # If it is paused, that has had an effect.
            self._count_expiry((sender, process))
        return arrivals, copies

    def _count_expiry(self, link: Delivery) -> None:
        self._expiries[link] += not self.system.disturbances.passing
        if self._expiries[link] >= MOST_EXPIRIES:
            sender, receiver = map(self.system.instance.network.titled, link)
            message = (
                f"neighbours keep expiring: {receiver} has dropped {sender} {MOST_EXPIRIES} times; "
                "the expiry is too short for these links, or for so busy a machine"
            )
            raise Broken(Finding("budget", message, link))

    def after_a_fault(self) -> None:
        """Do to the processes what the monitor's account now says of them."""
        system, fleet, links = self.system, self._fleet, self._links
        for process, observed in system.processes.items():
            if process in system.instance.network.down:
                if fleet.is_up(process):
                    fleet.kill(process)
                continue
            if not fleet.is_up(process):
                versions = {u: links.read[u, process][0] for u in observed.copies}
                fleet.restart(process, observed.view.stored, observed.copies, versions)
            fleet.suspend(process, process in system.disturbances.paused)
        fleet.hinder(system.disturbances.filters)
        links.write_off(links.by_ends.values())
        self._last_fault, self._expiries = system.steps, Counter()
        if system.instance.expiry:
            fleet.doubt()
            self._allow_for_expiries()
        self._name_what_nobody_accepts()

    def _complaints(self, processes: Iterable[int]) -> dict[int, str]:
        """Return why the registers of some of these lie outside their domains."""
        instance, config = self.system.instance, self.system.monitor.config
        each = ((v, instance.record.complaint(config[v], instance.scopes[v])) for v in processes)
        return {v: why[1:] for v, why in each if why}

    def _name_what_nobody_accepts(self) -> None:
        if self._complaints(filter(self._halted.__contains__, self._links.unheard())):
            self.system.monitor.gaps.add(
                "the rule was not judged on a neighbour's value that a fault has put outside its "
                "domain, since under network no process accepts such a value"
            )


def _as_report(instance: Instance, view: View[Any], message: dict[str, Any]) -> Report:
    """Return a turn as an actor would have reported it.

    The rule is asked again here. That gives its options or its mistake, and tests its purity.
    """
    process, copies = view.id, dict(view.neighbours)
    try:
        options, pick = _outcome(instance, view, message)
    except Broken as broken:
        return Report(process, [], copies, broken, None, None, False)
    update = pick and (process, options[pick[0]][pick[1]][0])
    return Report(process, [], copies, options, pick, update, bool(pick and message["again"]))


def _outcome(
    instance: Instance, view: View[Any], message: dict[str, Any]
) -> tuple[Options, Pick | None]:
    """Return what was on offer, and what was written. Raises `Broken` unless the rule agrees."""
    if message["failed"]:
        if not (options := instance.options(view)):  # The mistake is excused in this view.
            return (), None
        instance.require_all_legal(view, options)
    elif message["wrote"] is None:
        return (), None
    else:
        options = instance.options(view)
        written = instance.record.decode(message["wrote"], instance.scopes[view.id])
        for i, option in enumerate(options):
            for j, (registers, action, _) in enumerate(option):
                if (registers, action) == (written, message["action"]):
                    return options, (i, j)
    raise instance.mistakes.impure(view)
