"""The injector: a task that lands each fault at its moment, and ends those that last.

After each step the run's loop, in the monitor's task, asks whether the injector `is_needed`. If so,
or if the run has reached a stable point, it sends the injector a job and waits for the answer. So
the two tasks never run at once, and the injector may read and amend the monitor's record of the
run. It reaches a process only through that process's inbox.

A fault lands as soon as the monitor has heard of every move that its victims made. Under a seeded
daemon that is at once, because no process runs ahead of the monitor.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import trio

from cholla.faults.agenda import Agenda
from cholla.faults.keys import BY_STATE
from cholla.faults.kinds import kind_of
from cholla.faults.kinds.links import Hold
from cholla.faults.plan import Fault
from cholla.faults.recovery import Recovery
from cholla.faults.strikes import Moment, Strike
from cholla.faults.target import Target
from cholla.faults.victims import choose_among, victim_count
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.network import Network
from cholla.runtime.model.verdict import StablePoint

T = TypeVar("T")


class Injector:
    """Lands an agenda's strikes on a target; if `landings` are given, only after those steps."""

    def __init__(self, agenda: Agenda, target: Target, landings: Collection[int] | None) -> None:
        self._agenda, self._target, self._own, self._landings = agenda, target, target.own, landings
        self._system, self._monitor = target.system, target.monitor
        self._stable_points = 0
        self._recovery: Recovery | None = None
        self._enabled: set[int] | None = None
        self._keeps_all_still = False
        self._lasting: dict[Disturbance, Strike] = {}
        self._send_jobs, self._jobs = trio.open_memory_channel[Callable[[], Awaitable[Any]]](1)
        self._send_answers, self._answers = trio.open_memory_channel[Any](1)

    # What the loop asks.

    @trio.lowlevel.enable_ki_protection  # Ctrl-C in `start_soon` would leave half a task.
    def begin(self, nursery: trio.Nursery, enabled: int) -> None:
        """Start the injector's task. So many processes are `enabled` at the start."""
        self._agenda.begin(enabled)
        nursery.start_soon(self._serve_jobs, name="injector")

    def stop(self) -> None:
        self._send_jobs.close()

    def is_needed(self) -> bool:
        """Say whether `strike` has work: a fault is due, or one that lasts may write."""
        system, agenda, tally = self._system, self._agenda, self._monitor.tally
        move, round, step = agenda.next_fault
        if tally.moves >= move or tally.rounds.completed >= round or system.steps >= step:
            return True
        return system.disturbances.lying or (bool(agenda.due) and self._can_strike())

    async def strike(self, point: StablePoint | None) -> bool:
        """Land the faults that are due, and return whether any has landed.

        `point` is given if the run has just reached one, which ends the recovery from the earlier
        faults.
        """
        has_landed = await self._in_own_task(partial(self._strike, point))
        self._monitor.own.look()
        return has_landed

    async def end_faults(self) -> None:
        """End the lasting faults whose time is up."""
        self._monitor.own.look()
        await self._in_own_task(self._end_faults)
        self._monitor.own.look()

    def land_at_once(self, fault: Fault) -> None:
        """Add a hold or a release to the agenda, and land it."""
        strike, kind = self._agenda.add(fault), kind_of(fault)
        assert isinstance(kind, Hold)
        self._agenda.take_out_of_turn(strike)
        self._before_landing(strike, self._completed_rounds())
        kind.land_at_once(strike, self._target)
        self._after_landing(strike)

    # The task.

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

    async def _strike(self, point: StablePoint | None) -> bool:
        agenda, system = self._agenda, self._system
        for disturbance, strike in self._lasting.items():
            if disturbance.lies:
                await kind_of(strike.fault).act(strike, self._target)
        if system.disturbances.lying and self._monitor.own.measures:
            self._monitor.own.measures.retake()
        if point:
            self._record_recoveries(point)
            if self._target.links.is_quiescent():
                agenda.bring_forward(self._stable_points)
        if not self._has_one_ready():
            return False
        rounds = self._completed_rounds()
        try:
            while self._has_one_ready():
                strike = agenda.take_next()
                self._before_landing(strike, rounds)
                await kind_of(strike.fault).land(strike, self._target)
                self._after_landing(strike)
                agenda.has_landed(strike)
        finally:
            for witness in system.witnesses:
                witness.landed(system.steps)
            self._own.keep_still(self._possible_victims)
        return True

    def _has_one_ready(self) -> bool:
        """Collect the strikes whose moment has come, and say whether one can land now."""
        if self._agenda.collect_due(self._stable_points) and not self._keeps_all_still:
            self._own.keep_still(self._possible_victims)
        return self._agenda.has_fault_due and self._can_strike()

    def _can_strike(self) -> bool:
        is_allowed = self._landings is None or self._system.steps in self._landings
        return is_allowed and not self._own.is_ahead()

    def _before_landing(self, strike: Strike, rounds: int) -> None:
        """Record when a strike lands and the state before it, and choose its victims."""
        system, monitor = self._system, self._monitor
        enabled, changes_graph = self._truly_enabled(), kind_of(strike.fault).changes_graph
        self._enabled = None if changes_graph or system.instance.ghosts else enabled
        self._recovery = self._recovery or Recovery(monitor)
        self._recovery.landing(strike, changes_graph)
        strike.landed, strike.step = True, system.steps
        strike.note(enabled_before=len(enabled), move=monitor.moves, round=rounds)
        strike.over = Moment(monitor.moves, rounds, system.disturbances.now)
        network = system.instance.network
        strike.present, strike.asked = network.n, victim_count(strike.fault, network) or 1
        strike.span = monitor.own.measures.begin_span() if monitor.own.measures else None
        # The victims of a change of the graph are known only once it has been found.
        if not changes_graph:
            strike.victims = self._victims(strike, enabled)

    def _truly_enabled(self) -> set[int]:
        """Return who is enabled. Within a recovery, look again only near those who have written."""
        links, enabled = self._target.links, self._enabled
        if enabled is None or not self._recovery:
            return links.truly_enabled()
        writers, neighbours = self._recovery.writers, self._system.instance.network.neighbours
        near = writers.union(*map(neighbours.__getitem__, writers))
        enabled -= near
        enabled |= links.truly_enabled(near)
        return enabled

    @property
    def _living(self) -> Network:
        instance = self._system.instance
        return instance.survivors.whole.network if instance.survivors else instance.network

    def _victims(self, strike: Strike, enabled: set[int]) -> Sequence[int]:
        fault, config, tally = strike.fault, self._monitor.config, self._monitor.tally
        instance, network = self._system.instance, self._living
        if fault.victims == "enabled":
            return choose_among(fault, enabled, strike.dice)
        if fault.victims == "moved":
            movers = network.neighbours.keys() & tally.movers_since(tally.moves_before_latest_step)
            return choose_among(fault, movers, strike.dice)
        if fault.victims == "output":
            members = [v for v, is_member in instance.outputs(config).items() if is_member]
            return choose_among(fault, members, strike.dice)
        return kind_of(fault).victims(fault, network, strike.dice) if network.n else []

    def _after_landing(self, strike: Strike) -> None:
        fault, monitor = strike.fault, self._monitor
        if strike.lasting:
            self._lasting[strike.lasting] = strike
        if fault.interleaving:
            self._system.choices.steer(fault.interleaving)
        if kind_of(fault).only_delays:
            monitor.watch_again()
        else:
            self._target.start_afresh()
        monitor.struck(fault.kind, strike.victims, strike.number)

    async def _end_faults(self) -> None:
        system, monitor = self._system, self._monitor
        for disturbance in system.disturbances.endings():
            strike = self._lasting.pop(disturbance)
            await kind_of(strike.fault).end(strike, self._target)
            strike.ended()
            if disturbance.pauses:
                system.reconsider(filter(system.processes.__contains__, strike.victims))
            self._target.start_afresh()
            strike.over = Moment(monitor.moves, monitor.rounds.completed, system.disturbances.now)
            for observer in monitor.observers:
                observer.ended(strike.victims, strike.number)

    def _completed_rounds(self) -> int:
        """Return the rounds completed so far.

        On lossy links the refreshes keep a round open, so at a silence that one is counted too.
        """
        rounds = self._monitor.rounds
        return rounds.current if self._target.links.is_quiescent() else rounds.completed

    def _record_recoveries(self, point: StablePoint) -> None:
        self._stable_points += 1
        if self._recovery and point.unjudged:
            for strike in reversed(self._recovery.strikes):
                if strike.measured.unjudged:
                    break
                strike.note(unjudged=point.unjudged)
        elif self._recovery:
            self._recovery.end(point)
            self._recovery = None

    def _possible_victims(self) -> Iterable[int]:
        """Return the processes that the due strikes may hit: all, if that cannot be predicted.

        A change of the graph can give any process a new view, and victims that are chosen by their
        state are known only when the fault lands. So are those that follow a failure, which
        changes whom they are drawn from. Ghosts are cleared everywhere.
        """
        network, due = self._living, list(self._agenda.due)
        # The landings of one fault share its dice, which an earlier one may roll meanwhile.
        share_dice = len({strike.number for strike in due}) < len(due) or any(
            strike.fault.repeats and strike.fault.duration for strike in due
        )
        unknown = any(kind_of(s.fault).changes_graph or s.fault.victims in BY_STATE for s in due)
        unknown |= len(due) > 1 and any(kind_of(s.fault).is_a_failure(s.fault) for s in due)
        clears_ghosts = due and self._system.instance.ghosts
        self._keeps_all_still = bool(share_dice or unknown or clears_ghosts or not network.n)
        if self._keeps_all_still:
            return network.ids
        return [v for s in due for v in kind_of(s.fault).victims(s.fault, network, s.dice.copy())]
