"""The injector: a task that lands each fault at its moment.

The injector publishes, as `system.next_fault`, the move, round and step that the next faults wait
for. The run's loop, in the monitor's task, checks those after each step. When one has come, or the
run has reached a silence, the loop sends the injector a job and waits for the answer. So the two
tasks never run at once, and the injector may read and amend the monitor's record of the run. It
reaches a process only through that process's inbox.

When a fault is due, its victims are first asked to halt. It lands as soon as the monitor has heard
of every move that they made. Under a seeded daemon that is at once, because no process runs ahead
of the monitor.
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
    """Schedules and lands the faults of one run.

    If some fault changes the graph, `instance` must be a `Rewirable`.

    `first_revision` keeps two old behaviours, which traces of that revision need in order to
    replay: after a change of the graph, copies are not brought back into their domains, and a fault
    on all links misses the links between processes that join later.

    Attributes:
        faults: The faults of the plan, and then those that a live run's user has added.
        strikes: Every landing of those faults, past or to come.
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
        self._silences = 0
        # The strikes that are due, each with the step after which it became so.
        self._due: dict[Strike, int] = {}
        self._unrecovered: list[Strike] = []
        self._landing: Landing | None = None
        self._send_jobs, self._jobs = trio.open_memory_channel[Callable[[], Awaitable[Any]]](1)
        self._send_answers, self._answers = trio.open_memory_channel[Any](1)

    @property
    def has_fault_due(self) -> bool:
        """Whether a fault is due, and has not landed yet."""
        return bool(self._due)

    def damage_at_start(self, config: Configuration) -> Configuration:
        """Return a start with the damage of the faults that land before the first move."""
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
        """Schedule the strikes and start the task. `enabled` counts the enabled processes."""
        self._system, self._monitor = system, system.monitor
        spare = random_joiners(self.faults, self._instance.network)
        self._landing = Landing(
            system, spare, self._in_own_task, self._first_revision, self._refresh
        )
        self._liars = self._landing.liars
        self.strikes = planned(self.faults, self._seed, enabled)
        # For each unit, the strikes to come, the next one last.
        self._upcoming: dict[str, list[Strike]] = {unit: [] for unit in UNITS}
        self._triggers = Triggers(self._instance, self._make_due)
        for _, group in groupby(self.strikes, attrgetter("number")):
            if (strikes := list(group))[0].fault.is_triggered:
                self._triggers.watch(strikes)
            else:
                self._schedule(strikes)
        if any(fault.is_triggered for fault in self.faults):
            self._monitor.observers.append(self._triggers)
        self._publish_next_fault()
        nursery.start_soon(self._serve_jobs, name="injector")

    def _schedule(self, strikes: Iterable[Strike]) -> None:
        for strike in strikes:
            # Landings of one fault that fall on the same step must keep their order.
            insort_left(self._upcoming[strike.unit], strike, key=lambda each: -each.count)

    def _make_due(self, strike: Strike, steps: int) -> None:
        strike.count = self._system.steps + steps
        self._schedule([strike])
        self._publish_next_fault()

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
        self._schedule(strikes)
        self._publish_next_fault()
        return strikes[0]

    def land_at_once(self, fault: Fault) -> None:
        """Add a hold or a release, and land it. Neither sends a message, so neither need wait."""
        assert self._landing
        strike = self.add(fault)
        self._upcoming["step"].remove(strike)
        self._publish_next_fault()
        self._unrecovered.append(strike)
        self._landing.hold_or_release(strike, self._completed_rounds())
        self.latest_step = self._system.steps

    def stop(self) -> None:
        self._send_jobs.close()

    async def _serve_jobs(self) -> None:
        async for job in self._jobs:
            try:
                answer = await job()
            except Exception as error:
                # Evidence against the protocol ends the run in the monitor's task, not here.
                answer = error
            self._send_answers.send_nowait(answer)

    async def _in_own_task(self, job: Callable[[], Awaitable[T]]) -> T:
        """Have the injector's task run a job, and return its result or raise its exception."""
        self._send_jobs.send_nowait(job)
        answer: T | Exception = await self._answers.receive()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _publish_next_fault(self) -> None:
        """Tell the system which move, round and step the next strikes wait for."""
        ahead = (self._upcoming[unit] for unit in NextFault._fields)
        move, round, step = (strikes[-1].count if strikes else math.inf for strikes in ahead)
        # A run that still moves waits for a trigger as it does for a late move: within its budget.
        move = min(move, _SOME_LATER_MOVE) if self._triggers.is_waiting else move
        self._system.next_fault = NextFault(move, round, step)

    def is_needed(self) -> bool:
        """Say whether `strike` has work: a fault is due, or a Byzantine process may write."""
        system, tally = self._system, self._monitor.tally
        move, round, step = system.next_fault
        if tally.moves >= move or tally.rounds.completed >= round or system.steps >= step:
            return True
        return bool(self._liars) or (bool(self._due) and system.can_be_struck())

    async def strike(self, silence: Silence | None) -> bool:
        """Land the faults that are due, and return whether any has landed.

        `silence` is given if the run has just reached one, which ends the recovery from the earlier
        faults.
        """
        return await self._in_own_task(partial(self._strike, silence))

    async def _strike(self, silence: Silence | None) -> bool:
        assert self._landing
        system = self._system
        for liars in self._liars:
            await liars.act()
        if silence:
            self._record_recoveries(silence)
        self._collect_due()
        if not (self.has_fault_due and system.can_be_struck()):
            return False
        rounds = self._completed_rounds()
        try:
            # One landing can make another fault due at once. That one still lands in the order of
            # the plan, as it will in a saved scenario, which names only the step.
            while self.has_fault_due and system.can_be_struck():
                strike = min(self._due, key=attrgetter("number", "count"))
                strike.is_late = self._due.pop(strike) < system.steps
                self.latest_step = system.steps
                self._unrecovered.append(strike)
                await self._landing.land(strike, rounds)
                self._triggers.fault_landed(strike.number)
                self._publish_next_fault()
                self._collect_due()
        finally:
            system.struck(self._possible_victims)
        return True

    def _completed_rounds(self) -> int:
        """Return the rounds completed so far.

        On lossy links the refreshes keep a round open, so at a silence that one is counted too.
        """
        rounds = self._monitor.rounds
        return rounds.current if self._system.is_quiescent() else rounds.completed

    def _record_recoveries(self, silence: Silence) -> None:
        self._silences += 1
        for strike in self._unrecovered:
            strike.note(unjudged=strike.measured.unjudged or silence.unjudged)
            if not silence.unjudged:
                strike.recovered(silence, self._monitor, self._system.disturbances.now)
        self._unrecovered = self._unrecovered if silence.unjudged else []

    def _collect_due(self) -> None:
        """Collect the strikes whose moment has come, and halt their victims."""
        system, monitor, before = self._system, self._monitor, len(self._due)
        now = (monitor.moves, monitor.rounds.completed, system.steps, self._silences)
        for unit, reached in zip(UNITS, now, strict=True):
            ahead = self._upcoming[unit]
            while ahead and ahead[-1].count <= reached:
                self._due[ahead.pop()] = system.steps
        if len(self._due) > before:
            self._publish_next_fault()
            system.halt(self._possible_victims)

    def _possible_victims(self) -> Iterable[int]:
        """Return the processes that the due strikes may hit: all, if that cannot be predicted.

        A change of the graph can give any process a new view, and victims that are chosen by their
        state are known only when the fault lands.
        """
        network, strikes = self._instance.network, list(self._due)
        # The landings of one fault share its dice, which an earlier one may roll meanwhile.
        share_dice = len({strike.number for strike in strikes}) < len(strikes) or any(
            strike.fault.times > 1 and strike.fault.duration for strike in strikes
        )
        victims_unknown = any(
            s.fault.kind in TOPOLOGY_KINDS or s.fault.victims in BY_STATE for s in strikes
        )
        if share_dice or victims_unknown or not network.n:
            return network.ids
        return [v for s in strikes for v in choose_victims(s.fault, network, s.dice.copy())]
