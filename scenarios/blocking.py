"""A live run for code without `await`: scripts, notebooks and Hypothesis.

Trio runs a `LiveRun` in a thread of its own. Each *verb*, that is, each method that drives the run,
sends a call to that thread and waits for the answer. Between two verbs the monitor stands still, so
the caller's thread may safely read the run's state.
"""

from __future__ import annotations

import threading
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import Future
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


class BlockingLiveRun(LiveState):
    """A run that you drive step by step, as `with cholla.open_run(...) as live` gives it.

    `step`, `move`, `deliver` and `until` advance the run. `inject`, `hold` and `release` disturb
    it, and `settle` runs it to a verdict. Between these calls, properties such as `configuration`,
    `enabled` and `output` show its state, and `scenario` is all that has happened so far.

    The methods are those of `LiveRun`, without `await`, and are described in full there. Ctrl-C
    stops a call between two steps, and the run can go on afterwards.
    """

    def __init__(self, run: Run) -> None:
        self._calling, self._calls = trio.open_memory_channel[_Call](1)
        self._cancel_scope, opened = trio.CancelScope(), Future[LiveRun]()
        self._is_open = False
        self._thread = threading.Thread(
            target=trio.run, args=(self._serve, run, opened), name="cholla live run", daemon=True
        )
        self._thread.start()
        self._live = opened.result()
        self._is_open = True
        super().__init__(run, run.engine)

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

    def _call(self, verb: Callable[[], Awaitable[T]]) -> T:
        """Run a verb in Trio's thread, and wait for its result."""
        if not self._is_open:
            raise RuntimeError("this live run is closed; use it inside its `with` block")
        if threading.current_thread() is self._thread:
            raise RuntimeError("a condition may look at a live run, but not drive it")
        answer = Future[T]()
        self._token.run_sync_soon(self._calling.send_nowait, (verb, answer))
        try:
            return answer.result()
        except KeyboardInterrupt:
            # The verb stops between two steps, so that a notebook can go on with the run.
            if not answer.done():
                self._token.run_sync_soon(self._stop, answer)
                answer.exception()
            raise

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
        return self._call(lambda: self._live.until(lambda _: condition(self)))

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
            if threading.current_thread() is not self._thread:  # A finalizer can run there.
                self._thread.join()


async def _in_trio(verb: Callable[..., None], *arguments: Any) -> None:
    verb(*arguments)


async def _answer(verb: Callable[[], Awaitable[Any]], answer: Future[Any]) -> None:
    answer.set_running_or_notify_cancel()
    try:
        answer.set_result(await verb())
    except trio.Cancelled:
        raise
    except BaseException as error:
        # A condition may raise what pytest or Hypothesis raise, and those are no `Exception`s.
        answer.set_exception(error)
