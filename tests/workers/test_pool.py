import signal
import sys
from pathlib import Path

import pytest

from cholla.workers import pool


@pytest.mark.skipif(sys.platform != "linux", reason="it reads a process's signal mask from /proc")
def test_a_worker_is_deaf_to_ctrl_c_from_its_first_instruction():
    import psutil

    def is_deaf(process):
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        masks = [int(line.split()[1], 16) for line in lines if line[:6] in ("SigBlk", "SigIgn")]
        return any(mask >> signal.SIGINT - 1 & 1 for mask in masks)

    def jobs():
        yield 1
        # The workers have been started, and are still far from the end of their imports.
        deaf.extend(is_deaf(p) for p in psutil.Process().children() if "Loky" in str(p.cmdline()))

    deaf, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert [done for done in pool.on_cores(abs, jobs(), 2) if done] == [1]
    finally:
        signal.signal(signal.SIGINT, before)
    assert deaf == [True, True]
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
