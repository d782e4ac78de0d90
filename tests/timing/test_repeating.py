"""Random runs with time, held against runs that skip no tick, and against what they leave."""

import pytest

import cholla
from cholla.runtime.actors.timekeeper import Timekeeper
from tests.timed import any_timed_scenario

SEEDS = [
    range(6),
    pytest.param(range(6, 400), marks=[pytest.mark.slow, pytest.mark.timeout(900)]),
]


def facts(result):
    data = result.to_json()
    return [data[key] for key in ("verdict", "digest", "steps", "rounds", "measures", "faults")]


@pytest.mark.parametrize("seeds", SEEDS)
def test_skipping_changes_nothing(seeds, monkeypatch):
    quick = [facts(cholla.run(any_timed_scenario(seed))) for seed in seeds]
    monkeypatch.setattr(Timekeeper, "skip", lambda keeper, most: None)
    for seed, expected in zip(seeds, quick, strict=True):
        assert facts(cholla.run(any_timed_scenario(seed))) == expected, seed


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_run_saves_replays_and_explains_itself(seeds, tmp_path):
    files = {key: tmp_path / f"run.{key}" for key in ("trace", "html", "log")}
    for seed in seeds[::2]:
        scenario, saved = any_timed_scenario(seed), tmp_path / "run.toml"
        result = cholla.run(scenario, save=saved, **files)
        assert result.problem is None or result.problem.kind != "impure-rule", seed
        for again in (
            cholla.run(saved, protocol=scenario.protocol),
            cholla.replay(files["trace"], protocol=scenario.protocol),
        ):
            assert (again.verdict, again.digest) == (result.verdict, result.digest), seed
        assert all(result.why(vertex) for vertex in result.configuration), seed


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_live_run_that_waits_is_saved_as_it_went(seeds):
    for seed in seeds[::2]:
        with cholla.open_run(scenario := any_timed_scenario(seed)) as live:
            live.wait(seed * 7 % 300)
            assert live.steps == seed * 7 % 300 or live.problem
            live.inject(cholla.Fault("crash") if scenario.expiry else cholla.Fault("reset"))
            live.wait(2000 * (seed % 3))
            result = live.settle()
        assert facts(cholla.run(result.scenario))[:3] == facts(result)[:3], seed


def test_only_a_daemon_with_time_can_wait():
    with (
        cholla.open_run("path:n=2", protocol="bfs", daemon="central") as live,
        pytest.raises(cholla.InputError, match="wait needs time"),
    ):
        live.wait(3)
