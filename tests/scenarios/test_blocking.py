"""A blocking live run may be interrupted wherever Python would call a signal's handler."""

import itertools
import signal
import threading

import pytest
import trio

import cholla
from cholla.scenarios import blocking
from tests.broken import Level, Unclaimed
from tests.interrupting import TimeIsUp, interrupted_at

VERBS = {
    "step": lambda live: live.step(),
    "until": lambda live: live.until(lambda live: live.moves > 0),
    "settle": lambda live: live.settle(),
}


@pytest.mark.parametrize("error", [KeyboardInterrupt, TimeIsUp])
@pytest.mark.parametrize("verb", VERBS)
def test_the_run_goes_on_wherever_a_verb_is_interrupted(verb, error):
    whole = cholla.run("path:n=3", protocol="bfs", seed=1, daemon="central")
    for point in itertools.count():
        with cholla.open_run(whole.scenario) as live:
            with interrupted_at(point, error) as came:
                VERBS[verb](live)
            assert live.settle().digest == whole.digest
        if not came:
            break
    assert point > 5


class Stuck:
    """Makes a protocol whose rule hangs on x = 3, and has the main thread's time run out then."""

    def __init__(self):
        self.entered, self.released, self.returned = (threading.Event() for _ in range(3))
        self.is_told = False

        def rule(protocol, view):
            if view.own.x == 3:
                self._hang()
            return Level(0)

        self.protocol = type("Hangs", (Unclaimed,), {"rule": rule, "rule_timeout": 999})

    def _hang(self):
        self.thread = threading.current_thread()
        self.entered.set()
        # Python overlooks a signal that comes just as the main thread begins to wait. So repeat it.
        for _ in range(1000):
            if self.released.wait(0.02):
                break
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        self.returned.set()

    def time_out(self, *arguments):
        if not self.is_told:
            self.is_told = True
            raise TimeIsUp

    def assert_was_left_behind_and_ends(self):
        assert not self.returned.is_set()
        self.released.set()
        self.thread.join(60)
        assert not self.thread.is_alive()


@pytest.fixture
def stuck(monkeypatch):
    monkeypatch.setattr(blocking, "_SECONDS_TO_STOP", 0.05)
    stuck = Stuck()
    before = signal.signal(signal.SIGUSR1, stuck.time_out)
    yield stuck
    stuck.released.set()
    stuck.returned.wait(60)
    signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("moment", ["while it waits", "as it hands the verb over"])
def test_a_tests_time_out_ends_a_live_run_whose_rule_is_stuck(moment, stuck, monkeypatch):
    hand_over = trio.lowlevel.TrioToken.run_sync_soon

    def interrupted(*arguments):
        hand_over(*arguments)
        stuck.entered.wait()
        stuck.time_out()

    opening = cholla.open_run("path:n=1", protocol=stuck.protocol, start="clean")
    with pytest.raises(TimeIsUp), opening as live:  # noqa: PT012
        if moment == "as it hands the verb over":
            monkeypatch.setattr(trio.lowlevel.TrioToken, "run_sync_soon", interrupted)
        live.inject(cholla.Fault("set", vertices=[0], values={"x": 3}))
    stuck.assert_was_left_behind_and_ends()


def test_an_interrupted_opening_leaves_no_thread(stuck):
    opening = cholla.open_run("path:n=1", protocol=stuck.protocol, initial={0: {"x": 3}})
    with pytest.raises(TimeIsUp), opening:
        pass
    stuck.assert_was_left_behind_and_ends()
