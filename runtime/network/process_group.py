"""Starting OS processes, and making sure that none of them is left behind.

They are forks, so each has the protocol just as it is in memory, and they share most of their
pages. All join the process group of a *keeper*, which does nothing but wait for the end of a
socket pair. That comes however the program ends, also by `kill -9`, and the keeper then kills the
group. The processes could not see to that themselves, since they may be stopped.
"""

from __future__ import annotations

import gc
import os
import signal
import socket
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple, NoReturn
from weakref import WeakSet

from cholla.runtime.model.watchdog import start_watching

_PRIVATE: WeakSet[socket.socket] = WeakSet()


def keep_private(given: socket.socket) -> None:
    """Have every fork, of any group, close this socket unless it is given to it."""
    _PRIVATE.add(given)


def is_possible_here() -> bool:
    return hasattr(os, "fork") and hasattr(os, "killpg") and hasattr(signal, "SIGSTOP")


class Program(NamedTuple):
    """What a process runs, and the private sockets that it keeps."""

    main: Callable[[], object]
    sockets: Collection[socket.socket]


class ProcessGroup:
    """Its processes run from `start` until `kill` or `close`."""

    def __init__(self) -> None:
        self._sockets: list[socket.socket] = []
        self._members: set[int] = set()
        self._keeper = 0

    def own(self, given: socket.socket) -> socket.socket:
        """Keep a socket private, and close it with the group."""
        keep_private(given)
        self._sockets = [*(each for each in self._sockets if each.fileno() >= 0), given]
        return given

    def start(self, programs: Sequence[Program]) -> list[int]:
        """Start a process for each program, and return their numbers."""
        if not self._keeper:
            _, watched = map(self.own, socket.socketpair())
            (self._keeper,) = self._fork([Program(lambda: _keep(watched), [watched])])
        return self._fork(programs)

    def _fork(self, programs: Sequence[Program]) -> list[int]:
        """Fork in one tight loop. A page that is written between two forks is not shared."""
        ready, readying = map(self.own, socket.socketpair())

        def fork(program: Program) -> int:
            if not (pid := os.fork()):
                _live(self._keeper, program, readying)
            self._members.add(pid)
            return pid

        # Trio cannot be run again in the fork of a thread in which it runs.
        with ready, readying, warnings.catch_warnings(), ThreadPoolExecutor(1) as thread:
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            pids = thread.submit(lambda: list(map(fork, programs))).result()
            # If one were stopped while it still had the keeper's socket, that would never end.
            readying.close()
            ready.recv(1)
            return pids

    def kill(self, *pids: int) -> None:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for pid in pids:
            with suppress(ChildProcessError):  # The program may have its children reaped for it.
                os.waitpid(pid, 0)
            self._members.remove(pid)

    def close(self) -> None:
        try:
            self.kill(*self._members - {self._keeper})
            self.kill(*self._members)
        finally:
            for each in self._sockets:
                each.close()


def _keep(watched: socket.socket) -> None:
    with suppress(OSError):
        watched.recv(1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _live(group: int, program: Program, readying: socket.socket) -> NoReturn:
    """Be a fork. It never returns into the program that it is a copy of."""
    try:
        gc.freeze()  # A collection would copy every page.
        os.setpgid(0, group)
        signal.set_wakeup_fd(-1)
        # The program's handlers are not for it, and Python 3.15 runs none in the fork of a thread.
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGURG, signal.SIG_IGN)  # So the watchdog sets no handler either.
        for each in [each for each in _PRIVATE if each not in (*program.sockets, readying)]:
            each.close()
        readying.close()
        start_watching()
        program.main()
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
    finally:
        os._exit(1)
