"""The signals are real, and no process is left behind."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
import trio

import cholla
from cholla import Fault
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import Run
from tests.network.processes import eventually, is_gone, status_of

OPTIONS = {"protocol": "bfs", "daemon": "network"}


class Census(Observer):
    """Notes the new children of this process, whenever a fault lands or ends."""

    def __init__(self):
        self._before, self.seen = set(psutil.Process().children()), []

    def children(self):
        return set(psutil.Process().children()) - self._before

    def struck(self, kind, *details):
        if kind == "pause":
            eventually(lambda: psutil.STATUS_STOPPED in map(status_of, self.children()))
        if kind != "restart":
            self.seen.append(self.children())

    def ended(self, *details):
        self.seen.append(self.children())


def test_a_pause_stops_a_process_and_a_crash_replaces_it_and_the_verdict_leaves_nothing():
    faults = [Fault("pause", duration=2), Fault("crash", duration=2)]
    census, files = Census(), psutil.Process().num_fds()
    assert trio.run(Run(cholla.Scenario("ring:n=4", faults=faults, **OPTIONS)).perform, [census])
    paused, continued, killed, restarted = census.seen
    assert (len(paused), paused) == (4 + 1, continued)
    assert (len(paused - killed), len(restarted - paused), len(restarted)) == (1, 1, 5)
    assert (census.children(), psutil.Process().num_fds() <= files) == (set(), True)


async def test_a_cancelled_run_leaves_nothing():
    census, faults = Census(), [Fault("pause", at="start", duration=9999)]
    async with trio.open_nursery() as nursery:
        for _ in range(2):
            nursery.start_soon(lambda: cholla.run_async("path:n=2", faults=faults, **OPTIONS))
        while len(census.children()) < 6:
            await trio.sleep(0.01)
        nursery.cancel_scope.cancel()
    assert census.children() == set()


def test_a_process_that_dies_unplanned_ends_the_run_undecided():
    monitor = os.getpid()

    class Dying(cholla.shipped("bfs")):
        def rule(self, view):
            if os.getpid() != monitor and view.id == 2:
                os.kill(os.getpid(), signal.SIGKILL)
            return super().rule(view)

    result = cholla.run("path:n=3", protocol=Dying, daemon="network")
    assert (result.verdict, result.problem.kind) == ("undecided", "process-died")
    assert result.problem.vertices == (1,)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_the_command_leaves_nothing_not_even_a_stopped_process(number, tmp_path):
    faults = [Fault("pause", at="start", duration=9999)]
    cholla.save_scenario(cholla.Scenario("ring:n=3", faults=faults, **OPTIONS), tmp_path / "s.toml")
    words = [sys.executable, "-m", "cholla", "run", tmp_path / "s.toml"]
    with psutil.Popen(words, stderr=subprocess.PIPE, start_new_session=True) as command:
        try:
            eventually(lambda: psutil.STATUS_STOPPED in map(status_of, command.children()))
            children = command.children()
            sockets = [x for each in [command, *children] for x in each.net_connections("all")]
        finally:
            os.killpg(command.pid, number)
        assert command.wait() == (130 if number == signal.SIGINT else -number)
        assert eventually(lambda: all(map(is_gone, children)))
        assert b"Traceback" not in command.stderr.read()
    # Orders and reports have no address, and updates stay on loopback.
    assert {x.laddr and x.laddr.ip for x in sockets} == {"", "127.0.0.1"}
