"""A live run: one that its user steps through, inspects, and injects faults into.

The methods that drive the run are its *verbs*. Each works by means that a scenario also has: `move`
and `deliver` put a step into the run's schedule, and `inject`, `hold` and `release` add a fault
that is due after the present step. So the `scenario` property only has to write those down, and
running that scenario does the same again.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable, Hashable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from functools import cache
from time import monotonic
from typing import Any, NamedTuple

import attrs
import trio

from cholla.faults.kinds import kind_of
from cholla.faults.plan import Fault
from cholla.faults.report import FaultReport
from cholla.runtime.actors.schedulers.steering import Schedule
from cholla.runtime.errors import InputError, whole_number
from cholla.runtime.model.schedule import Step, step_of
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.settling import GOING
from cholla.scenarios.live_state import LiveState
from cholla.scenarios.result import Result, Shown
from cholla.scenarios.running import Run, sole_cause

_SECONDS_BETWEEN_CHECKPOINTS = 0.005
_MOST_STEPS_LISTED = 10_000_000
"""A schedule in memory has an entry for each step, also for those that time has skipped."""


class Move(NamedTuple):
    """One move: who made it, its registers before and after, and the name of its action if any."""

    vertex: Hashable
    before: Any
    after: Any
    action: str | None


class _Moves(Observer):
    """Collects the moves, while `made` is a list."""

    def __init__(self, run: Run) -> None:
        self._names, self._shown = run.current.network.nodes, Shown(run.current)
        self.made: list[Move] | None = None

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        if self.made is not None:
            before, after = self._shown(view.id, old), self._shown(view.id, new)
            self.made.append(Move(self._names[view.id], before, after, action))


class LiveRun(LiveState):
    """A run that you drive step by step, as `async with cholla.open_run(...) as live` gives it.

    `step`, `wait`, `move`, `deliver` and `until` advance the run. `inject`, `hold` and `release`
    disturb it, and `settle` runs it to a verdict. All but `hold` and `release` must be awaited.
    Between these calls, properties such as `configuration`, `enabled` and `output` show its state,
    and `scenario` is all that has happened so far.

    Once a claim, closure or the rule itself has failed, the run is over: these methods then do
    nothing, and `settle` reports the failure. A cancellation takes effect between two steps, so the
    run can go on afterwards.
    """

    def __init__(self, run: Run, moves: _Moves) -> None:
        super().__init__(run)
        self._engine = run.parts.engine
        self._moves_made, self._is_open, self._is_busy = moves, True, False

    @contextmanager
    def _acting(self) -> Iterator[None]:
        """Shield a step from cancellation, and refuse it if the run is closed or already in one."""
        if not self._is_open:
            raise RuntimeError("this live run is closed; use it inside its `with` block")
        if self._is_busy:
            raise RuntimeError(
                "this live run is in the middle of a step, or was interrupted in one"
            )
        self._is_busy = True
        with trio.CancelScope(shield=True):
            yield
        self._is_busy = False

    async def _advance_until(self, is_done: Callable[[], object], last_step: int = 0) -> None:
        """Advance until `is_done` or a failure. It may be user code, so it runs between steps.

        Idle steps are skipped only before the `last_step`.
        """
        while not (self._settling.finding or is_done()):
            await trio.lowlevel.checkpoint_if_cancelled()
            with self._acting():
                await self._engine.advance(False, most_skipped=last_step - self._system.steps - 1)

    async def _one_step(self) -> list[Move]:
        system, settling = self._system, self._settling
        made: list[Move] = []
        self._moves_made.made = made
        before = system.steps
        try:
            await self._advance_until(lambda: system.steps > before or settling.has_nothing_to_do)
        finally:
            self._moves_made.made = None
        return made

    async def step(self) -> list[Move]:
        """Let the daemon take one step, and return its moves.

        Under `async` a step is a tick, in which often nobody moves. In silence nothing happens.
        """
        return await self._one_step()

    async def wait(self, ticks: int) -> None:
        """Let the daemon take so many steps, even in silence. Each is a tick."""
        if obstacle := self._run.daemon.obstacle_to_time("wait"):
            raise InputError(obstacle)
        last = self._system.steps + whole_number("ticks", ticks, 0, _MOST_STEPS_LISTED)
        await self._advance_until(lambda: self._system.steps >= last, last)

    async def move(self, *vertices: Any) -> list[Move]:
        """Take a step in which these vertices move, and return the moves.

        Under the paper's daemons each must be enabled. Under `async` and `free` each reads what has
        arrived, and moves if it is then enabled. As in a schedule, a table such as
        `{"vertex": "a", "action": "join"}` also pins the choice among a rule's options.
        """
        if not vertices:
            raise InputError("move needs at least one vertex")
        return await self._take("move", vertices)

    async def deliver(self, sender: Hashable, receiver: Hashable) -> None:
        """Let the oldest update from `sender` reach `receiver`, which reads it in its next turn."""
        self._require_links("deliver")
        await self._take("deliver", [{"from": sender, "to": receiver}])

    async def _take(self, verb: str, entries: Sequence[Any]) -> list[Move]:
        """Insert a step into the schedule and take it. Raises `InputError` if it is impossible."""
        run, system, schedule = self._run, self._system, self._run.parts.scheduler
        if not isinstance(schedule, Schedule):
            raise InputError(
                f"{verb}: under {run.daemon.name} Trio decides who moves; "
                f"use step, or the {run.daemon.saved_as} daemon"
            )
        if system.script.lap:
            raise InputError(f"{verb}: this scenario's schedule has a loop, which takes every step")
        if system.steps > _MOST_STEPS_LISTED:
            raise InputError(f"{verb}: only the first {_MOST_STEPS_LISTED:,} steps can be named")
        step: Step = step_of(entries, run.current.network)
        await self._advance_until(lambda: not run.parts.own.is_ahead())
        # The end of a pause or a crash changes who can move. It therefore gets a step of its own,
        # so that the user's step is checked against the state in which it will be taken.
        while system.disturbances.steps_to_next_ending() == 1 and not self._settling.finding:
            system.script.insert(Step((), {}))
            await self._one_step()
        if self._settling.finding:
            return []
        if obstacle := schedule.obstacle_to(step):
            raise InputError(f"{verb}: the step {obstacle.replace(' then', ' now')}")
        system.script.insert(step)
        return await self._one_step()

    async def until(self, condition: Callable[[Any], object]) -> bool:
        """Take steps until `condition(live)` is true, and return whether it became so.

        The result is False if a silence or a verdict comes first, or if all that is left to do
        waits on a held link.
        """
        settling, is_met = self._settling, False
        had_settled = settling.is_ready_to_settle

        def is_done() -> bool:
            nonlocal is_met
            is_met = bool(condition(self))
            # A protocol that never stops may be watched beyond its verdict, for one more budget.
            is_over = settling.is_out_of_budget if had_settled else settling.is_ready_to_settle
            return is_met or is_over or settling.has_nothing_to_do

        await self._advance_until(is_done)
        return is_met or bool(settling.finding and condition(self))

    async def inject(self, fault: Fault) -> FaultReport:
        """Land a fault now, whatever its `at` says, and return what it hit.

        With `times`, it lands again after each `every` steps.
        """
        if not isinstance(fault, Fault):
            raise InputError(f"inject takes a cholla.Fault, not {fault!r}")
        if kind_of(fault).on_links:
            self._require_links(f"a {fault.kind} fault")
        if obstacle := kind_of(fault).obstacle_to(fault, self._run.daemon):
            raise InputError(obstacle)
        if (fault.age or 0) > (longest := self._run.parts.target.past.longest):
            raise InputError(f"this live run remembers {longest:,} steps, so age can be no more")
        await trio.lowlevel.checkpoint_if_cancelled()
        if self._settling.finding:
            return FaultReport(kind=fault.kind, at=f"step {self._system.steps}")
        strike = self._run.parts.agenda.add(fault)
        with self._acting():
            await self._engine.strike()
        await self._advance_until(lambda: strike.landed)
        return strike.report(self._run.current.network)

    def hold(self, sender: Hashable, receiver: Hashable) -> None:
        """Make the updates from `sender` to `receiver` wait, in order, until `release`."""
        self._require_links("hold")
        self._link(sender, receiver)
        self._land_at_once(Fault("hold", links=[(sender, receiver)]))

    def release(self, sender: Hashable, receiver: Hashable) -> None:
        """Let the updates on a held link go on."""
        self._require_links("release")
        if self._link(sender, receiver).ends not in self._links.held:
            raise InputError(f"release: the link from {sender} to {receiver} is not held")
        self._land_at_once(Fault("release", links=[(sender, receiver)]))

    def _land_at_once(self, fault: Fault) -> None:
        if not self._settling.finding:
            with self._acting():
                self._run.parts.injector.land_at_once(fault)
                self._settling.struck()

    async def settle(self) -> Result:
        """Run to a verdict, and return the result. If it has stabilized, more faults may follow.

        While a link is held the verdict is `undecided`, unless the protocol really fails meanwhile.
        The run can then go on too.
        """
        settling = self._settling
        try:
            settling.look_again()
            while settling.state in GOING:
                await trio.lowlevel.checkpoint()
                due = monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
                with self._acting():
                    while settling.state in GOING and monotonic() < due:
                        await self._engine.advance(may_end=True)
            # A scenario is as long as all that has happened, so it is made only if it is read.
            result, execution = self._run.result(), self._run.snapshot()
            return attrs.evolve(result, scenario=cache(lambda: execution().scenario()))
        finally:
            settling.go_on()

    def close(self) -> None:
        """Refuse any further step. The run's state can still be read."""
        self._is_open = False


@asynccontextmanager
async def going_live(run: Run) -> AsyncIterator[LiveRun]:
    """Start a run's tasks, and end them when the block ends. Exceptions come out unwrapped."""
    moves, life = _Moves(run), trio.CancelScope(shield=True)

    async def host(task_status: trio.TaskStatus[None]) -> None:
        # The user's deadlines must not cancel the processes while a step waits for their reports.
        with life:
            async with run.open([moves]):
                task_status.started()
                await trio.sleep_forever()

    @trio.lowlevel.enable_ki_protection  # Ctrl-C in `start` would leave half a task.
    async def start_the_host(nursery: trio.Nursery) -> None:
        await nursery.start(host)

    raised: BaseException | None = None
    try:
        async with trio.open_nursery() as nursery:
            try:
                await start_the_host(nursery)
                live = LiveRun(run, moves)
                try:
                    yield live
                finally:
                    live.close()
            except BaseException as error:
                raised = error
            finally:
                life.cancel()
    except BaseExceptionGroup as group:
        raised = raised or sole_cause(group)
    if raised:
        raise raised
