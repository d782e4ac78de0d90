"""The injector: a task that lands each fault at its moment.

The monitor's task knows the moves, rounds and steps that the next faults wait for. When one has
come, or the run has earned a silence, it sends the injector a cue and waits for the answer. So the
two never run at once, and the injector may read and amend the monitor's account of the run. A
process it reaches only through that process's inbox.

A fault that is due is first *aimed*: its victims are asked to stand still. It lands as soon as the
monitor has heard of all that they did. Under a seeded daemon that is at once.
"""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import trio

from cholla.faults.damage import garbler
from cholla.faults.landing import Landing
from cholla.faults.plan import TOPOLOGY_KINDS, UNITS, Fault
from cholla.faults.rehearsal import rehearse
from cholla.faults.strikes import Strike, planned
from cholla.faults.topology import random_joiners
from cholla.faults.victims import choose_victims
from cholla.runtime.actors.system import System
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Silence
from cholla.runtime.monitor.budget import NextFault

T = TypeVar("T")


class Injector:
    """With faults that change the graph, `instance` must be a `Rewirable`.

    With `first_revision`, copies are not confined after a change, and a fault on all links misses
    those between joiners. Traces that were recorded so need that to replay.

    Attributes:
        is_aiming: Whether a fault is due, and has not landed yet.
    """

    def __init__(
        self, faults: Sequence[Fault], instance: Instance, seed: int, first_revision: bool = False
    ) -> None:
        rehearse(faults, instance, seed)
        self._faults, self._instance, self._seed = faults, instance, seed
        self._first_revision = first_revision
        self.strikes = planned(faults, seed, enabled_at_start=0)
        self.is_aiming = False
        self._silences = 0
        self._aimed: dict[int, int] = {}
        self._unrecovered: list[Strike] = []
        self._landing: Landing | None = None
        self._cueing, self._cues = trio.open_memory_channel[Callable[[], Awaitable[Any]]](1)
        self._answering, self._answers = trio.open_memory_channel[Any](1)

    def damage_at_start(self, config: Configuration) -> Configuration:
        """Return a start as the faults that change registers before the first move leave it."""
        config = dict(config)
        for strike in self.strikes:
            if strike.count == 0 and strike.fault.is_part_of_start:
                garble = garbler(strike.fault, self._instance, strike.dice)
                for process in choose_victims(strike.fault, self._instance.network, strike.dice):
                    config[process] = garble(process, config[process])
        return config

    def held(self, process: int, seen: Any) -> Any:
        """Return what a process really holds, when its rule sees `seen`."""
        return self._landing.held(process, seen) if self._landing else seen

    def begin(self, nursery: trio.Nursery, system: System, enabled: int) -> None:
        self._system, self._monitor = system, system.monitor
        spare = random_joiners(self._faults, self._instance.network)
        self._landing = Landing(system, spare, self._in_own_task, self._first_revision)
        self._liars = self._landing.liars
        self.strikes = planned(self._faults, self._seed, enabled)
        # For each unit, the places of the strikes to come, the next one last.
        self._ahead = {
            unit: sorted(
                (i for i, s in enumerate(self.strikes) if s.unit == unit),
                key=lambda i: -self.strikes[i].count,
            )
            for unit in UNITS
        }
        self._look_ahead()
        nursery.start_soon(self._live, name="injector")

    def stop(self) -> None:
        self._cueing.close()

    async def _live(self) -> None:
        async for job in self._cues:
            try:
                answer = await job()
            except Exception as error:
                # Evidence against the protocol ends the run in the monitor's task, not here.
                answer = error
            self._answering.send_nowait(answer)

    async def _in_own_task(self, job: Callable[[], Awaitable[T]]) -> T:
        self._cueing.send_nowait(job)
        answer: T | Exception = await self._answers.receive()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _look_ahead(self) -> None:
        self._system.next_fault = NextFault(
            *(
                self.strikes[ahead[-1]].count if (ahead := self._ahead[unit]) else math.inf
                for unit in NextFault._fields
            )
        )

    def is_needed(self) -> bool:
        system, tally = self._system, self._monitor.tally
        move, round, step = system.next_fault
        if tally.moves >= move or tally.rounds.completed >= round or system.steps >= step:
            return True
        return bool(self._liars) or (self.is_aiming and system.can_be_struck())

    async def strike(self, silence: Silence | None) -> bool:
        return await self._in_own_task(partial(self._strike, silence))

    async def _strike(self, silence: Silence | None) -> bool:
        assert self._landing
        system, rounds = self._system, self._monitor.rounds
        for liars in self._liars:
            await liars.act()
        if silence:
            self._enter_recoveries(silence)
        self._aim()
        if not (self.is_aiming and system.can_be_struck()):
            return False
        # On lossy links refreshes keep a round open, which a silence nevertheless ends.
        over = rounds.current if system.is_quiescent() else rounds.completed
        aimed, self._aimed, self.is_aiming = self._aimed, {}, False
        try:
            for index, step in sorted(aimed.items()):
                strike = self.strikes[index]
                strike.is_late = step < system.steps
                self._unrecovered.append(strike)
                await self._landing.land(strike, over)
        finally:
            system.struck()
        return True

    def _enter_recoveries(self, silence: Silence) -> None:
        self._silences += 1
        for strike in self._unrecovered:
            strike.unjudged = strike.unjudged or silence.unjudged
            if not silence.unjudged:
                strike.recovered(silence, self._monitor, self._system.disturbances.now)
        self._unrecovered = self._unrecovered if silence.unjudged else []

    def _aim(self) -> None:
        """Take up the strikes whose moment has come, and halt their victims."""
        system, monitor, before = self._system, self._monitor, len(self._aimed)
        now = (monitor.moves, monitor.rounds.completed, system.steps, self._silences)
        for unit, reached in zip(UNITS, now, strict=True):
            ahead = self._ahead[unit]
            while ahead and self.strikes[ahead[-1]].count <= reached:
                self._aimed[ahead.pop()] = system.steps
        if len(self._aimed) > before:
            self.is_aiming = True
            self._look_ahead()
            system.halt(self._foreseen_victims)

    def _foreseen_victims(self) -> Iterable[int]:
        """Return all who may be hit. A change of the graph can give any process a new view."""
        network, strikes = self._instance.network, [self.strikes[i] for i in self._aimed]
        # The landings of one fault share its dice, which an earlier one may roll meanwhile.
        share_dice = len({strike.number for strike in strikes}) < len(strikes) or any(
            strike.fault.times > 1 and strike.fault.duration for strike in strikes
        )
        if share_dice or not network.n or any(s.fault.kind in TOPOLOGY_KINDS for s in strikes):
            return network.ids
        return [v for s in strikes for v in choose_victims(s.fault, network, s.dice.copy())]
