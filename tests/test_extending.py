"""A scheduler and a kind of fault are each one class, which nothing else need be told of."""

import pytest
import trio

import cholla
from cholla.faults.kinds import KINDS, Kind
from cholla.runtime.actors.links import OLDEST
from cholla.runtime.actors.schedulers.interface import Events, Scheduler
from cholla.scenarios.running import Run
from tests.support import EVERY_DAEMON, Countdown, Distance, Log, Number


class HighestFirst(Scheduler):
    """Every link delivers an update, and the highest of those who wait takes a turn."""

    async def next_step(self):
        able = self.system.waiting.keys() - self.system.disturbances.paused
        return Events([(link, OLDEST) for link in self.links.busy()], sorted(able)[-1:])


@pytest.mark.parametrize("daemon", ["async", "free", "central"])
def test_a_scheduler_takes_every_step_and_its_run_can_be_saved(daemon):
    start = {"start": "clean", "initial": {v: {"x": 2} for v in range(3)}}
    scenario = cholla.Scenario("path:n=3", protocol=Countdown, daemon=daemon, **start)
    run, log = Run(scenario, scheduler=HighestFirst), Log()
    run.record(every_step=True)
    result = trio.run(run.perform, [log])
    assert [move[0] for step in log.steps for move in step] == [3, 3, 2, 2, 1, 1]
    assert (result.stabilized, cholla.run(run.recorded()).digest) == (True, result.digest)


@pytest.mark.parametrize(("daemon", "why"), [("central", "is not one"), ("distributed", "moves 0")])
def test_a_step_that_the_daemon_cannot_take_is_not_blamed_on_the_protocol(daemon, why):
    class Everyone(Scheduler):
        async def next_step(self):
            return Events(turns=list(self.system.processes))

    start = {"start": "clean", "initial": {v: {"x": 2 + v} for v in range(3)}}
    scenario = cholla.Scenario("path:n=3", protocol=Countdown, daemon=daemon, **start)
    with pytest.raises(cholla.InputError, match=f"Everyone: step . {why}"):
        trio.run(Run(scenario, scheduler=Everyone).perform)


def test_concurrent_declines_a_scheduler():
    with pytest.raises(cholla.InputError, match="concurrent nobody grants turns"):
        Run(cholla.Scenario("path:n=3", daemon="concurrent"), scheduler=HighestFirst)


@pytest.fixture
def saturate():
    class Saturate(Kind):
        """The victims' distances become the largest possible."""

        name, weight = "saturate", 20

        def damage(self, fault, record, registers, dice, scope):
            return Number(scope.N)

    yield
    del KINDS["saturate"]


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_kind_lands_is_reported_and_is_saved(saturate, daemon, tmp_path):
    faults, path = [cholla.Fault("saturate", vertices=[0])], tmp_path / "run.toml"
    result = cholla.run("path:n=4", protocol=Distance, daemon=daemon, faults=faults, save=path)
    (report,) = result.faults
    assert (result.stabilized, report.kind, report.victims) == (True, "saturate", (0,))
    assert report.recovery_moves >= 1
    assert cholla.run(path, protocol=Distance).digest == result.digest


def test_stress_draws_a_kind_and_shrinks_what_it_finds(saturate):
    class Sticks(Distance):
        def rule(self, view):
            return view.own if view.is_leader and view.own.x == view.N else super().rule(view)

    found = cholla.stress(Sticks, graph="path:n=4", start="clean", daemon="central", jobs=1)
    assert [fault.kind for fault in found.counterexample.scenario.faults] == ["saturate"]


@pytest.fixture
def flicker():
    class Flicker(Kind):
        """For a while, the victims' registers are drawn anew after every step."""

        name, keys, required, lies = "flicker", ("duration",), "duration", True

        async def land(self, strike, target):
            self.pause(strike, target)

        async def act(self, strike, target):
            written.append(target.system.steps)
            await super().land(strike, target)

    written = []
    yield written
    del KINDS["flicker"]


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_kind_that_lasts_acts_after_each_step(flicker, daemon):
    faults = [cholla.Fault("flicker", vertices=[2], duration=9)]
    assert cholla.run("path:n=4", protocol=Distance, daemon=daemon, faults=faults).stabilized
    assert len(set(flicker)) == 9


@pytest.mark.parametrize(
    ("members", "why"), [({"name": "loss"}, "already"), ({"name": "x", "keys": ("hue",)}, "hue")]
)
def test_a_kind_cannot_spoil_the_others(members, why):
    before = dict(KINDS)
    with pytest.raises(TypeError, match=why):
        type("Wrong", (Kind,), members)
    assert before == KINDS
