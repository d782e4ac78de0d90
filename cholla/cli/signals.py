"""SIGTERM, which CI servers and `timeout` send, stops a command as Ctrl-C does."""

from __future__ import annotations

import signal
import sys
from types import FrameType

_stopped_by = signal.SIGINT


def interrupted_status() -> int:
    """Return the exit status after an interruption: 130 for Ctrl-C, and 143 for SIGTERM."""
    return 128 + _stopped_by


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _stopped_by
    # `timeout` sends it twice, and the second must not cut the report short.
    if _stopped_by != signal.SIGTERM:
        _stopped_by = signal.SIGTERM
        # During a run this handler is Trio's, which waits for a moment that is safe.
        ctrl_c = signal.getsignal(signal.SIGINT)
        (ctrl_c if callable(ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)


def take_sigterm_for_ctrl_c() -> None:
    """Call this before any thread is started."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        # A background job ignores Ctrl-C, and then Trio installs no handler. So block it instead.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, _interrupt)
