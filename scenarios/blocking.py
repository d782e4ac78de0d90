"""A live run for code without `await`: scripts, notebooks and Hypothesis.

Trio runs a `LiveRun` in a thread of its own. Each *verb*, that is, each method that drives the run,
sends a call to that thread and waits for the answer. Between two verbs the monitor stands still, so
the caller's thread may safely read the run's state.

The condition of `until` is the user's code, and may depend on its thread, as Hypothesis's `note`
does. So Trio's thread hands each call of it back to the caller's, which is waiting anyway.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

import trio

from cholla.faults.plan import Fault
from cholla.faults.report import FaultReport
from cholla.scenarios.live import LiveRun, Move, going_live
from cholla.scenarios.live_state import LiveState
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run

T = TypeVar("T")

_SECONDS_TO_STOP = 1
"""How long to wait for a verb after a test's time-out. Its rule may be in an endless loop."""


class _Call(Generic[T]):
    """What the two threads share while the caller's waits for one answer.

    Ctrl-C or a test's time-out can strike the caller at any line. So they share only flags and
    `SimpleQueue`s: a `Future` could be left locked.
    """

    _value: T

    def __init__(self) -> None:
        self.scope = trio.CancelScope()
        self.has_begun = self.is_over = self._is_abandoned = False
        self._error: BaseException | None = None
        self._asked: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._answered: SimpleQueue[bool] = SimpleQueue()

    # In Trio's thread.

    async def perform(self, verb: Callable[[], Awaitable[T]]) -> None:
        if self.is_over:
            return
        self.has_begun = True
        with self.scope:
            try:
                self._value = await verb()
            except trio.Cancelled:
                raise
            except BaseException as error:
                self._error = error
        self.end(self._error)

    def ask(self, condition: Callable[[], object]) -> bool:
        """Have the caller's thread evaluate a condition. True if nobody is left to ask."""
        if self._is_abandoned:
            return True
        self._asked.put(condition)
        return self._answered.get()

    def stop(self) -> None:
        """End the verb between two steps, or at once if it has not begun, and may never come."""
        self.scope.cancel()
        if not self.has_begun:
            self.end(None)

    def end(self, error: BaseException | None) -> None:
        self._error, self.is_over = error, True
        self._asked.put(None)

    # In the caller's thread.

    def result(self) -> T:
        """Evaluate what is asked until the verb is over. Return or raise what it did."""
        while condition := self._asked.get():
            self._answered.put(bool(condition()))
        if self._error:
            raise self._error
        return self._value

    def abandon(self) -> None:
        self._is_abandoned = True
        self._answered.put(True)

    def wait(self, seconds: float | None) -> None:
        with suppress(Empty):
            while not self.is_over:
                self._asked.get(timeout=seconds)


_Request = tuple[_Call[Any], Callable[[], Awaitable[Any]]]


class BlockingLiveRun(LiveState):
    """A run that you drive step by step, as `with cholla.open_run(...) as live` gives it.

    `step`, `wait`, `move`, `deliver` and `until` advance the run. `inject`, `hold` and `release`
    disturb it, and `settle` runs it to a verdict. Between these calls, properties such as
    `configuration` and `output` show its state, and `scenario` is all that has happened so far.

    The methods are those of `LiveRun`, without `await`, and are described in full there. Ctrl-C
    stops a call between two steps, and the run can go on afterwards.
    """

    def __init__(self, run: Run) -> None:
        self._calling, self._calls = trio.open_memory_channel[_Request](math.inf)
        self._cancel_scope, opening = trio.CancelScope(), _Call[LiveRun]()
        self._token: trio.lowlevel.TrioToken | None = None
        self._latest: _Call[Any] = opening
        self._is_open, self._is_in_a_verb = True, False
        self._thread = threading.Thread(
            target=trio.run, args=(self._serve, run, opening), name="cholla live run", daemon=True
        )
        try:
            self._thread.start()
            self._live = opening.result()
            super().__init__(run)
        except BaseException:
            self.close()
            raise

    async def _serve(self, run: Run, opening: _Call[LiveRun]) -> None:
        self._token = trio.lowlevel.current_trio_token()
        if not self._is_open:  # Closed before there was a token to say so with.
            return
        call: _Call[Any] = opening
        try:
            with self._cancel_scope:
                async with going_live(run) as live:
                    await opening.perform(partial(_in_trio, lambda: live))
                    async for call, verb in self._calls:
                        await call.perform(verb)
        except BaseException as error:
            if not call.is_over:
                call.end(error)

    def _call(self, verb: Callable[[], Awaitable[T]], call: _Call[T] | None = None) -> T:
        """Run a verb in Trio's thread, and wait for its result."""
        if not (self._is_open and self._token):
            raise RuntimeError("this live run is closed; use it inside its `with` block")
        if self._is_in_a_verb:
            raise RuntimeError("a condition may look at a live run, but not drive it")
        call = call or _Call()
        try:
            self._latest, self._is_in_a_verb = call, True
            self._token.run_sync_soon(self._calling.send_nowait, (call, verb))
            return call.result()
        except BaseException as error:
            # After Ctrl-C, a test's time-out or an error in a condition, the verb stops between
            # two steps, so that the run can go on.
            if not call.is_over:
                call.abandon()
                self._token.run_sync_soon(call.stop)
                call.wait(None if isinstance(error, KeyboardInterrupt) else _SECONDS_TO_STOP)
            raise
        finally:
            self._is_in_a_verb = False

    def step(self) -> list[Move]:
        """Let the daemon take one step, and return its moves."""
        return self._call(self._live.step)

    def wait(self, ticks: int) -> None:
        """Let the daemon take so many steps, even in silence. Each is a tick."""
        self._call(lambda: self._live.wait(ticks))

    def move(self, *vertices: Any) -> list[Move]:
        """Take a step in which these vertices move, and return the moves."""
        return self._call(lambda: self._live.move(*vertices))

    def deliver(self, sender: Hashable, receiver: Hashable) -> None:
        """Let the oldest update from `sender` reach `receiver`."""
        self._call(lambda: self._live.deliver(sender, receiver))

    def until(self, condition: Callable[[Any], object]) -> bool:
        """Take steps until `condition(live)` is true. Return False if the run got no further."""
        call, asked = _Call[bool](), partial(condition, self)
        return self._call(lambda: self._live.until(lambda _: call.ask(asked)), call)

    def inject(self, fault: Fault) -> FaultReport:
        """Land a fault now, and return what it hit."""
        return self._call(lambda: self._live.inject(fault))

    def hold(self, sender: Hashable, receiver: Hashable) -> None:
        """Make the updates from `sender` to `receiver` wait, in order, until `release`."""
        self._call(lambda: _in_trio(self._live.hold, sender, receiver))

    def release(self, sender: Hashable, receiver: Hashable) -> None:
        """Let the updates on a held link go on."""
        self._call(lambda: _in_trio(self._live.release, sender, receiver))

    def settle(self) -> Result:
        """Run to a verdict, and return the result. If it has stabilized, more faults may follow."""
        return self._call(self._live.settle)

    def close(self) -> None:
        """End the run's tasks and its thread. It can still be looked at."""
        if self._is_open:
            self._is_open = False
            if self._token:
                with suppress(trio.RunFinishedError):
                    self._token.run_sync_soon(self._cancel_scope.cancel)
            # A finalizer can run in that very thread. One that is stuck in a call ends by itself,
            # when the watchdog has stopped its rule.
            if threading.current_thread() is not self._thread and self._latest.is_over:
                self._thread.join()


def step_until(live: BlockingLiveRun, condition: Callable[[BlockingLiveRun], object]) -> bool:
    """Like `live.until`, but quicker, for a condition of Cholla's own that any thread may ask."""
    return live._call(lambda: live._live.until(lambda _: condition(live)))  # noqa: SLF001


async def _in_trio(function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)
