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
from bisect import insort_left
from collections.abc import Awaitable, Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any, TypeVar

import attrs
import trio

from cholla.faults.damage import garbler
from cholla.faults.landing import Landing
from cholla.faults.moments import Triggers
from cholla.faults.plan import BY_STATE, TOPOLOGY_KINDS, UNITS, Fault
from cholla.faults.rehearsal import rehearse, require_known_names
from cholla.faults.strikes import Strike, planned, strikes_of
from cholla.faults.topology import named_change, random_joiners, with_all_names
from cholla.faults.victims import choose_victims
from cholla.runtime.actors.hostile import DEFAULT_REFRESH
from cholla.runtime.actors.system import System
from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Silence
from cholla.runtime.monitor.budget import NextFault

T = TypeVar("T")

_SOME_LATER_MOVE = 2**63


class Injector:
    """With faults that change the graph, `instance` must be a `Rewirable`.

    With `first_revision`, copies are not confined after a change, and a fault on all links misses
    those between joiners. Traces that were recorded so need that to replay.

    Attributes:
        is_aiming: Whether a fault is due, and has not landed yet.
        faults: Those of the plan, and then those that a live run's user has added.
        latest_step: The step after which a fault last landed.
    """

    def __init__(
        self,
        faults: Sequence[Fault],
        instance: Instance,
        seed: int,
        first_revision: bool = False,
        refresh: int = DEFAULT_REFRESH,
    ) -> None:
        rehearse(faults, instance, seed)
        self.faults, self._instance, self._seed = list(faults), instance, seed
        self._first_revision, self._refresh, self.latest_step = first_revision, refresh, 0
        self.strikes = planned(faults, seed, enabled_at_start=0)
        self.is_aiming = False
        self._silences = 0
        # The strikes that are due, each with the step after which it became so.
        self._aimed: dict[Strike, int] = {}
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
        spare = random_joiners(self.faults, self._instance.network)
        self._landing = Landing(
            system, spare, self._in_own_task, self._first_revision, self._refresh
        )
        self._liars = self._landing.liars
        self.strikes = planned(self.faults, self._seed, enabled)
        # For each unit, the strikes to come, the next one last.
        self._ahead: dict[str, list[Strike]] = {unit: [] for unit in UNITS}
        self._triggers = Triggers(self._instance, self._make_due)
        for _, group in groupby(self.strikes, attrgetter("number")):
            if (strikes := list(group))[0].fault.is_triggered:
                self._triggers.watch(strikes)
            else:
                self._expect(strikes)
        if any(fault.is_triggered for fault in self.faults):
            self._monitor.observers.append(self._triggers)
        self._look_ahead()
        nursery.start_soon(self._live, name="injector")

    def _expect(self, strikes: Iterable[Strike]) -> None:
        for strike in strikes:
            # Landings of one fault that fall on the same step must keep their order.
            insort_left(self._ahead[strike.unit], strike, key=lambda each: -each.count)

    def _make_due(self, strike: Strike, steps: int) -> None:
        strike.count = self._system.steps + steps
        self._expect([strike])
        self._look_ahead()

    def add(self, fault: Fault) -> Strike:
        """Make a fault due after the present step, and return its first strike."""
        instance, network = self._instance, self._instance.network
        names, now = set(map(str, network.nodes.values())), self._system.steps
        ends = {end for edge in fault.edges or () for end in edge}
        is_unreserved = fault.kind == "join" and not (ends and ends <= names)
        if is_unreserved and fault.times > 1:
            raise InputError("a live join lands once; for more newcomers, give count")
        every = fault.every or (1 if fault.times > 1 else None)
        fault = attrs.evolve(fault, at={"step": now}, every=every, unreserved=is_unreserved or None)
        network = with_all_names([fault], network)
        require_known_names(fault, instance, network, is_fixed=True)
        if fault.kind in TOPOLOGY_KINDS and not fault.is_random:
            named_change(fault, network, strict=True)
        self.faults.append(fault)
        strikes = strikes_of(fault, len(self.faults), self._seed, "step", now)
        self.strikes += strikes
        self._expect(strikes)
        self._look_ahead()
        return strikes[0]

    def land_at_once(self, fault: Fault) -> None:
        """Add a hold or a release, and land it. Neither sends a message, so neither need wait."""
        assert self._landing
        strike = self.add(fault)
        self._ahead["step"].remove(strike)
        self._look_ahead()
        self._unrecovered.append(strike)
        self._landing.hold_or_release(strike, self._rounds_over())
        self.latest_step = self._system.steps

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
        ahead = (self._ahead[unit] for unit in NextFault._fields)
        move, round, step = (strikes[-1].count if strikes else math.inf for strikes in ahead)
        # A run that still moves waits for a trigger as it does for a late move: within its budget.
        move = min(move, _SOME_LATER_MOVE) if self._triggers.is_waiting else move
        self._system.next_fault = NextFault(move, round, step)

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
        system = self._system
        for liars in self._liars:
            await liars.act()
        if silence:
            self._enter_recoveries(silence)
        self._aim()
        if not (self.is_aiming and system.can_be_struck()):
            return False
        over = self._rounds_over()
        try:
            # One landing can make another fault due at once.
            while self.is_aiming and system.can_be_struck():
                aimed, self._aimed, self.is_aiming = self._aimed, {}, False
                for strike in sorted(aimed, key=attrgetter("number", "count")):
                    strike.is_late, self.latest_step = aimed[strike] < system.steps, system.steps
                    self._unrecovered.append(strike)
                    await self._landing.land(strike, over)
                    self._triggers.fault_landed(strike.number)
                self._look_ahead()
                self._aim()
        finally:
            system.struck(self._foreseen_victims)
        return True

    def _rounds_over(self) -> int:
        """On lossy links refreshes keep a round open, which a silence nevertheless ends."""
        rounds = self._monitor.rounds
        return rounds.current if self._system.is_quiescent() else rounds.completed

    def _enter_recoveries(self, silence: Silence) -> None:
        self._silences += 1
        for strike in self._unrecovered:
            strike.note(unjudged=strike.measured.unjudged or silence.unjudged)
            if not silence.unjudged:
                strike.recovered(silence, self._monitor, self._system.disturbances.now)
        self._unrecovered = self._unrecovered if silence.unjudged else []

    def _aim(self) -> None:
        """Take up the strikes whose moment has come, and halt their victims."""
        system, monitor, before = self._system, self._monitor, len(self._aimed)
        now = (monitor.moves, monitor.rounds.completed, system.steps, self._silences)
        for unit, reached in zip(UNITS, now, strict=True):
            ahead = self._ahead[unit]
            while ahead and ahead[-1].count <= reached:
                self._aimed[ahead.pop()] = system.steps
        if len(self._aimed) > before:
            self.is_aiming = True
            self._look_ahead()
            system.halt(self._foreseen_victims)

    def _foreseen_victims(self) -> Iterable[int]:
        """Return all who may be hit. A change of the graph can give any process a new view."""
        network, strikes = self._instance.network, list(self._aimed)
        # The landings of one fault share its dice, which an earlier one may roll meanwhile.
        share_dice = len({strike.number for strike in strikes}) < len(strikes) or any(
            strike.fault.times > 1 and strike.fault.duration for strike in strikes
        )
        is_open = any(
            s.fault.kind in TOPOLOGY_KINDS or s.fault.victims in BY_STATE for s in strikes
        )
        if share_dice or is_open or not network.n:
            return network.ids
        return [v for s in strikes for v in choose_victims(s.fault, network, s.dice.copy())]
