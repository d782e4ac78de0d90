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
from concurrent.futures import Future, wait
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import trio

from cholla.faults.plan import Fault
from cholla.faults.report import FaultReport
from cholla.scenarios.live import LiveRun, Move, going_live
from cholla.scenarios.live_state import LiveState
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run

T = TypeVar("T")

_Call = tuple[Callable[[], Awaitable[Any]], "Future[Any]"]
_SECONDS_TO_STOP = 1
"""How long to wait for a verb after a test's time-out. Its rule may be in an endless loop."""


class _Errands:
    """Lets Trio's thread have functions called by the thread that waits for one verb's answer."""

    def __init__(self) -> None:
        self._asked: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._answered: SimpleQueue[bool] = SimpleQueue()
        self._is_abandoned = False

    def ask(self, condition: Callable[[], object]) -> bool:
        """In Trio's thread, return a condition's truth; True if nobody is left to ask."""
        if self._is_abandoned:
            return True
        self._asked.put(condition)
        return self._answered.get()

    def run_until(self, answer: Future[Any]) -> None:
        """In the caller's thread, evaluate what is asked until the verb is over."""
        answer.add_done_callback(lambda _: self._asked.put(None))
        while condition := self._asked.get():
            self._answered.put(bool(condition()))

    def abandon(self) -> None:
        self._is_abandoned = True
        self._answered.put(True)


class BlockingLiveRun(LiveState):
    """A run that you drive step by step, as `with cholla.open_run(...) as live` gives it.

    `step`, `move`, `deliver` and `until` advance the run. `inject`, `hold` and `release` disturb
    it, and `settle` runs it to a verdict. Between these calls, properties such as `configuration`,
    `enabled` and `output` show its state, and `scenario` is all that has happened so far.

    The methods are those of `LiveRun`, without `await`, and are described in full there. Ctrl-C
    stops a call between two steps, and the run can go on afterwards.
    """

    def __init__(self, run: Run) -> None:
        self._calling, self._calls = trio.open_memory_channel[_Call](math.inf)
        self._cancel_scope, opened = trio.CancelScope(), Future[LiveRun]()
        self._is_open = self._is_in_a_verb = self._is_stuck = False
        self._thread = threading.Thread(
            target=trio.run, args=(self._serve, run, opened), name="cholla live run", daemon=True
        )
        self._thread.start()
        self._live = opened.result()
        self._is_open = True
        super().__init__(run)

    async def _serve(self, run: Run, opened: Future[LiveRun]) -> None:
        self._token = trio.lowlevel.current_trio_token()
        answer: Future[Any] = opened
        try:
            with self._cancel_scope:
                async with going_live(run) as live:
                    opened.set_result(live)
                    async for verb, answer in self._calls:
                        with trio.CancelScope() as self._verb:
                            await _answer(verb, answer)
                        if not answer.done():
                            answer.set_result(None)
        except BaseException as error:
            if not answer.done():
                answer.set_exception(error)

    def _call(self, verb: Callable[[], Awaitable[T]], errands: _Errands | None = None) -> T:
        """Run a verb in Trio's thread, and wait for its result."""
        if not self._is_open:
            raise RuntimeError("this live run is closed; use it inside its `with` block")
        if self._is_in_a_verb:
            raise RuntimeError("a condition may look at a live run, but not drive it")
        answer, self._is_in_a_verb = Future[T](), True
        self._token.run_sync_soon(self._calling.send_nowait, (verb, answer))
        try:
            if errands:
                errands.run_until(answer)
            return answer.result()
        except BaseException as error:
            # After Ctrl-C, a test's time-out or an error in a condition, the verb stops between
            # two steps, so that the run can go on.
            if not answer.done():
                if errands:
                    errands.abandon()
                self._token.run_sync_soon(self._stop, answer)
                self._is_stuck = True
                patience = None if isinstance(error, KeyboardInterrupt) else _SECONDS_TO_STOP
                self._is_stuck = bool(wait([answer], patience).not_done)
            raise
        finally:
            self._is_in_a_verb = False

    def _stop(self, answer: Future[Any]) -> None:
        if answer.running():
            self._verb.cancel()
        elif not answer.done():
            self._token.run_sync_soon(self._stop, answer)

    def step(self) -> list[Move]:
        """Let the daemon take one step, and return its moves."""
        return self._call(self._live.step)

    def move(self, *vertices: Any) -> list[Move]:
        """Take a step in which these vertices move, and return the moves."""
        return self._call(lambda: self._live.move(*vertices))

    def deliver(self, sender: Hashable, receiver: Hashable) -> None:
        """Let the oldest update from `sender` reach `receiver`."""
        self._call(lambda: self._live.deliver(sender, receiver))

    def until(self, condition: Callable[[Any], object]) -> bool:
        """Take steps until `condition(live)` is true. Return False if the run got no further."""
        errands, asked = _Errands(), partial(condition, self)
        return self._call(lambda: self._live.until(lambda _: errands.ask(asked)), errands)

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
            self._token.run_sync_soon(self._cancel_scope.cancel)
            # A finalizer can run in that very thread. One that is stuck ends by itself, when the
            # watchdog has stopped its rule.
            if threading.current_thread() is not self._thread and not self._is_stuck:
                self._thread.join()


def step_until(live: BlockingLiveRun, condition: Callable[[BlockingLiveRun], object]) -> bool:
    """Like `live.until`, but quicker, for a condition of Cholla's own that any thread may ask."""
    return live._call(lambda: live._live.until(lambda _: condition(live)))  # noqa: SLF001


async def _in_trio(verb: Callable[..., None], *arguments: Any) -> None:
    verb(*arguments)


async def _answer(verb: Callable[[], Awaitable[Any]], answer: Future[Any]) -> None:
    answer.set_running_or_notify_cancel()
    try:
        answer.set_result(await verb())
    except trio.Cancelled:
        raise
    except BaseException as error:
        answer.set_exception(error)
