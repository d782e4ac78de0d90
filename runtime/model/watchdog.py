"""Stopping a call of a protocol's code that does not return.

Such a call never comes back to a place where Cholla could look at the clock. So each call is
entered in `CALLS`, which costs next to nothing, and one thread for the whole program looks there
now and then. If it keeps finding the same call, it raises `Stopped` inside that call.

    a call of   is stopped after
    the rule    its protocol's `rule_timeout`; or one second, once the user's time has run out
    other code  five seconds, but only once the user's time has run out

A specification may be slow for good reason, since it sees the whole graph. A rule sees one view.
"""

from __future__ import annotations

import _thread
import ctypes
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet

from cholla.runtime.model.protocol import Protocol

Call = tuple[Protocol[Any], object]
"""The protocol whose code is being called, and the view; or None, if that code is not the rule."""

CALLS: dict[int, Call | None] = {}
"""By thread, the call that is under way. A new tuple stands for a new call."""

_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_BETWEEN_GLANCES = 1
"""While no call is suspect. Each look takes the interpreter's lock, which costs a run some 4 ms."""
_BRIEFLY = 1
_SECONDS_FOR_OTHER_CODE = 5
_DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd_bundle")
# A signal also ends a sleep or a wait. By default this one is ignored, so few programs use it.
_SIGNAL = getattr(signal, "SIGURG", None)

_deadlines: dict[int, float] = {}
_overdue: dict[int, Call] = {}
_stopped_before: WeakSet[type] = WeakSet()
_watched_process = 0


class Stopped(BaseException):
    """Raised inside a call that has taken too long. No `except Exception` there can catch it.

    A bare `except` can. So it enters itself in `STOPPED`, for the caller to `raise_if_stopped`.
    """

    def __init__(self) -> None:
        STOPPED[threading.get_ident()] = CALLS.get(threading.get_ident()), self


STOPPED: dict[int, tuple[Call | None, Stopped]] = {}
"""By thread, the latest call that was stopped."""


def raise_if_stopped(thread: int) -> None:
    """Raise `Stopped` if the call that has just returned had been stopped, and went on."""
    call, stopped = STOPPED.pop(thread, (None, None))
    if stopped and call is CALLS[thread]:
        raise stopped


class OutOfTime(BaseException):
    """The time that the user allowed is over.

    This is no `Exception`, so that no engine takes it for a limit of its own or for a rule's error.
    """


@contextmanager
def time_limit(deadline: float | None) -> Iterator[None]:
    """Say at which `time.time()` the user's time runs out, for this thread's calls in the block."""
    thread = threading.get_ident()
    before = _deadlines.get(thread, math.inf)
    _deadlines[thread] = min(before, deadline or math.inf)
    try:
        yield
    finally:
        _deadlines[thread] = before


class Watched:
    """A context in which a protocol's code is called. `view` is None unless that is the rule."""

    __slots__ = ("_protocol", "_view")

    def __init__(self, protocol: Protocol[Any], view: object) -> None:
        self._protocol, self._view = protocol, view

    def __enter__(self) -> None:
        CALLS[threading.get_ident()] = self._protocol, self._view

    def __exit__(self, kind: object, *details: object) -> None:
        try:
            if STOPPED and kind is None:
                raise_if_stopped(threading.get_ident())
        finally:
            CALLS[threading.get_ident()] = None


def start_watching() -> None:
    """Start the watching thread, unless this operating-system process has one."""
    global _watched_process
    if _watched_process == os.getpid():
        return
    _watched_process = os.getpid()
    is_main = threading.current_thread() is threading.main_thread()
    if _SIGNAL and is_main and signal.getsignal(_SIGNAL) == signal.SIG_DFL:
        signal.signal(_SIGNAL, _on_signal)
    # It lives as long as the program. Users' tests would count a `threading.Thread` as a leak.
    _thread.start_new_thread(_watch, ())


def _patience(thread: int, call: Call) -> float:
    """Return the seconds for which a call may last."""
    protocol, view = call
    is_late = time.time() > _deadlines.get(thread, math.inf)
    if view is None:
        return _SECONDS_FOR_OTHER_CODE if is_late else math.inf
    # A rule that was stopped once is run again to confirm that, which need not take as long.
    is_hurried = is_late or type(protocol) in _stopped_before
    return min(protocol.rule_timeout, _BRIEFLY) if is_hurried else protocol.rule_timeout


def _watch() -> None:
    # Looks are counted, and not seconds, so that a suspended program is not taken for a stuck one.
    looks: dict[int, tuple[Call, int]] = {}
    while True:
        time.sleep(_SECONDS_BETWEEN_LOOKS if looks else _SECONDS_BETWEEN_GLANCES)
        earlier, looks = looks, {}
        for thread, call in CALLS.copy().items():
            if call is None:
                continue
            seen, count = earlier.get(thread, (None, 0))
            count = count + 1 if seen is call else 0
            if count * _SECONDS_BETWEEN_LOOKS < _patience(thread, call):
                looks[thread] = call, count
            elif not _is_in_a_debugger(thread):
                _stop(thread, call)
                looks[thread] = call, 0


def _is_in_a_debugger(thread: int) -> bool:
    frame = sys._current_frames().get(thread)  # noqa: SLF001 - Documented, despite its name.
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    return any(str(module).partition(".")[0] in _DEBUGGERS for module in modules)


def _stop(thread: int, call: Call) -> None:
    if call[1] is not None:
        _stopped_before.add(type(call[0]))
    is_main = thread == threading.main_thread().ident
    if _SIGNAL and is_main and signal.getsignal(_SIGNAL) is _on_signal:
        _overdue[thread] = call
        signal.pthread_kill(thread, _SIGNAL)
    elif CALLS.get(thread) is call:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread), ctypes.py_object(Stopped)
        )


def _on_signal(number: int, frame: object) -> None:
    thread = threading.get_ident()
    if (call := _overdue.pop(thread, None)) and CALLS.get(thread) is call:
        raise Stopped
