"""Live runs. Whatever is done to one, its scenario must do again."""

import asyncio
import os
import random
import threading
from contextlib import suppress

import networkx as nx
import pytest
import trio

import cholla
from benchmarks.peers.orders import Overtaken, Shortcut
from cholla import Fault
from cholla.faults.kinds import KINDS
from tests.broken import WrongOutput
from tests.runtime.actors.test_actors import tasks
from tests.support import EVERY_DAEMON, Countdown, Distance, Number

SESSIONS = int(os.environ.get("CHOLLA_PROTOCOLS", "400")) // 100
PATH = nx.path_graph("abc")
WAVE = {"protocol": Distance, "initial": {v: {"x": 3} for v in PATH}}


async def test_the_verbs_one_by_one():
    async with cholla.open_run(PATH, **WAVE) as live:
        assert (live.enabled, live.moves, live.silent) == ({"a"}, 0, False)
        assert await live.move("a") == [("a", Number(3), Number(0), None)]
        assert (live.in_flight, live.copies("b")["a"]) == ({("a", "b"): 1}, Number(3))
        assert await live.move("b") == []
        await live.deliver("a", "b")
        assert [move.after for move in await live.move("b")] == [Number(1)]
        assert await live.until(lambda live: live.output["c"] == 2)
        assert not await live.until(lambda live: False)
        assert (live.silent, await live.step(), live.rounds) == (True, [], 4)
        assert (await live.settle()).stabilized
        assert (await live.inject(Fault("reset", vertices=["c"]))).victims == ("c",)
        assert live.configuration["c"] == Number(0)
        result = await live.settle()
    assert (result.silences, result.faults[0].recovery_moves) == (2, 1)
    assert cholla_run_in_a_thread(live.scenario).digest == result.digest


def cholla_run_in_a_thread(scenario):
    results = []
    thread = threading.Thread(target=lambda: results.append(cholla.run(scenario)))
    thread.start()
    thread.join()
    return results[0]


@pytest.mark.parametrize("daemon", [d for d in EVERY_DAEMON if d not in ("concurrent", "free")])
def test_settling_or_stepping_is_running(daemon):
    options = {"daemon": daemon, "corrupt": 2, "seed": 3}
    with cholla.open_run("cactus:n=9", **options) as live:
        for _ in range(20):
            live.step()
        assert live.settle().to_json() == cholla.run("cactus:n=9", **options).to_json()


def ending(result):
    return [result.to_json()[key] for key in ("digest", "verdict", "problem")]


def any_fault(dice, live, has_links):
    kinds = [k for k in KINDS if has_links or not KINDS[k].on_links]
    kind, names = dice.choice(kinds), list(live.configuration)
    keys = {"duration": dice.randint(1, 30)} if "duration" in KINDS[kind].keys else {}
    if kind in ("hold", "release"):
        keys["edges"] = [(a := dice.choice(names), dice.choice(list(live.copies(a))))]
    elif kind == "join" and dice.random() < 0.5:
        keys["edges"] = [(dice.randrange(100, 999), dice.choice(names))]
    elif kind in ("corrupt", "crash") and dice.random() < 0.4:
        keys["victims"] = dice.choice(["enabled", "moved"])
    return Fault("reset") if kind == "set" else Fault(kind, **keys)


def do_anything(dice, live, has_links):
    verb, names = dice.randrange(9), list(live.configuration)
    vertex = dice.choice(names)
    if verb == 0:
        live.inject(any_fault(dice, live, has_links))
    elif verb == 1:
        live.move(*dice.sample(sorted(live.enabled) or names, 1))
    elif verb == 2 and live.in_flight:
        live.deliver(*dice.choice(list(live.in_flight)))
    elif verb == 3:
        live.hold(vertex, dice.choice(list(live.copies(vertex))))
    elif verb == 4 and live.held:
        live.release(*dice.choice(live.held))
    elif verb == 5:
        goal = live.moves + dice.randrange(12)
        live.until(lambda live: live.moves >= goal)
    elif verb == 6 and dice.random() < 0.5:
        live.settle()
    else:
        live.step()


@pytest.mark.parametrize("daemon", [*EVERY_DAEMON, *["async"] * 2])
@pytest.mark.parametrize("protocol", ["bfs", "random-coloring", "unison"])
def test_whatever_is_done_live_its_scenario_does_again(protocol, daemon, tmp_path, request):
    for number in range(SESSIONS):
        dice = random.Random(f"{request.node.name} {number}")
        options = {"daemon": daemon, "seed": number, "closure_rounds": 3, "max_rounds": 60}
        options["tactic"] = dice.choice([None, None, "priority", "sweep", "pct", "slow-link"])
        options["corrupt"] = dice.choice([0, 0, 1])
        with cholla.open_run("random:n=6,m=8", protocol=protocol, **options) as live:
            for _ in range(dice.randrange(30)):
                with suppress(cholla.InputError):
                    do_anything(dice, live, daemon == "async")
            result = live.settle()
        cholla.save_scenario(live.scenario, tmp_path / "live.toml")
        again = cholla.run(tmp_path / "live.toml")
        assert ending(again) == ending(result), number
        assert result.verdict != "violated" or protocol == "unison", (number, result)


def test_a_failure_ends_the_run_at_its_step_and_shrinks(tmp_path):
    files = {"html": tmp_path / "p.html", "trace": tmp_path / "t", "save": tmp_path / "s.toml"}
    with cholla.open_run("ring:n=6", protocol=Overtaken, start="clean", **files) as live:
        live.hold(4, 3)
        assert not live.until(lambda live: False)
        moves = live.moves
        assert (live.problem.kind, live.step(), live.move(0)) == ("closure", [], [])
        result = live.settle()
    assert (result.verdict, result.moves) == ("violated", moves)
    assert cholla.replay(files["trace"], protocol=Overtaken).digest == result.digest
    assert cholla.run(files["save"], protocol=Overtaken).digest == result.digest
    assert files["html"].stat().st_size
    with pytest.raises(AssertionError, match="3 moves on a stale copy of 4"):
        cholla.assert_stabilizes(live.scenario, save=tmp_path / "small.toml")
    assert not cholla.load_scenario(tmp_path / "small.toml").faults


@pytest.mark.parametrize("refresh", [None, 8])
@pytest.mark.parametrize("link", ["ab", "cb"], ids=["with updates", "in vain"])
def test_settling_while_a_link_is_held_is_undecided_and_can_go_on(link, refresh):
    with cholla.open_run(PATH, **WAVE, refresh=refresh, max_rounds=30) as live:
        live.hold(*link)
        result = live.settle()
        assert (result.verdict, result.problem.kind) == ("undecided", "held")
        assert f"from {link[0]} to b" in result.problem.message
        assert cholla.run(live.scenario).problem == result.problem
        live.release(*link)
        assert live.settle().stabilized


def test_closure_is_watched_again_after_a_held_link_is_released():
    options = {"protocol": "dijkstra-ring", "daemon": "async", "start": "clean"}
    with cholla.open_run("ring:n=4", **options) as live:
        first = live.settle()
        live.hold(1, 0)
        live.step()
        live.release(1, 0)
        second = live.settle()
    assert second.stabilized
    assert second.moves - first.moves >= 200
    assert [(f.recovery_moves, f.outputs_changed) for f in second.faults] == [(0, ())] * 2
    assert cholla.run(live.scenario).to_json() == second.to_json()


def test_until_does_nothing_after_a_breach_of_closure():
    with cholla.open_run("ring:n=6", protocol=Overtaken, start="clean") as live:
        live.hold(4, 3)
        live.until(lambda live: False)
        live.release(4, 3)
        assert (live.problem.kind, live.until(lambda live: False)) == ("closure", False)
    with cholla.open_run("ring:n=5", protocol="herman", daemon="central") as live:
        assert live.settle().problem.kind == "closure"
        assert not live.until(lambda live: False)


@pytest.mark.parametrize("daemon", [d for d in EVERY_DAEMON if d != "concurrent"])
@pytest.mark.parametrize("kind", ["pause", "crash"])
def test_a_named_step_is_checked_after_the_fault_that_ends_before_it(kind, daemon):
    class Stubborn(Distance):
        def rule(self, view):
            return Number(3)

        def legitimate(self, network, config):
            return True

    with cholla.open_run(PATH, protocol=Stubborn, start="clean", daemon=daemon) as live:
        live.inject(Fault(kind, vertices=["a", "b"], duration=1))
        live.move("c")
        movers = "ab" if daemon == "synchronous" else "a"
        if daemon == "synchronous":
            with pytest.raises(cholla.InputError, match="not one that this daemon can take"):
                live.move("a")
        assert "".join(move.vertex for move in live.move(*movers)) == movers
        result = live.settle()
    assert (result.stabilized, cholla.run(live.scenario).digest) == (True, result.digest)


def test_a_hold_in_a_file_ends_after_its_duration():
    def run(duration):
        hold = Fault("hold", at="start", links=[{"from": 0, "to": 6}], duration=duration)
        return cholla.run("ring:n=7", protocol=Shortcut, start="clean", faults=[hold]).verdict

    assert (run(1), run(500)) == ("stabilized", "violated")


@pytest.mark.parametrize(
    ("daemon", "verb", "message"),
    [
        ("concurrent", lambda live: live.move("a"), "under concurrent Trio decides who moves"),
        ("central", lambda live: live.deliver("a", "b"), "deliver needs the async daemon"),
        ("free", lambda live: live.hold("a", "b"), "hold needs the async daemon"),
        ("central", lambda live: live.inject(Fault("loss")), "a loss fault needs the async"),
        ("central", lambda live: live.move("c"), "moves c, which is not enabled now"),
        ("async", lambda live: live.deliver("a", "b"), "no update is on its way now"),
        ("async", lambda live: live.hold("a", "c"), "they are not neighbours"),
        ("async", lambda live: live.release("a", "b"), "is not held"),
        ("async", lambda live: live.move("z"), "unknown vertex 'z'"),
        ("async", lambda live: live.move({"vertex": "a", "action": "go"}), "not on offer"),
        ("async", lambda live: live.inject(Fault("corrupt", registers=["y"])), "register 'y'"),
        ("async", lambda live: live.inject(Fault("add-edge", edges=[("a", "b")])), "already"),
    ],
)
def test_a_verb_that_is_not_possible_is_refused_and_the_run_goes_on(daemon, verb, message):
    with cholla.open_run(PATH, **WAVE, daemon=daemon) as live:
        with pytest.raises(cholla.InputError, match=message):
            verb(live)
        assert live.settle().stabilized
        assert not live.scenario.faults


def test_a_newcomer_gets_the_next_identifier_and_the_bound_grows():
    with cholla.open_run(PATH, protocol="bfs") as live:
        live.settle()
        live.inject(Fault("join", edges=[("0", "c")]))
        result = live.settle()
    assert result.output == {"a": 0, "b": 1, "c": 2, "0": 3} == cholla.run(live.scenario).output


@pytest.mark.parametrize("error", [KeyError("mine"), ExceptionGroup("mine", [KeyError()])])
async def test_an_exception_comes_out_unchanged_and_leaves_no_task(error):
    before = len(tasks())
    with pytest.raises(type(error)) as raised:  # noqa: PT012
        async with cholla.open_run(PATH, **WAVE, daemon="concurrent") as live:
            await live.step()
            raise error
    assert (raised.value is error, error.__context__, len(tasks())) == (True, None, before)


@pytest.mark.parametrize("daemon", ["async", "concurrent", "central"])
async def test_a_deadline_ends_a_verb_between_two_steps_or_else_the_block(daemon):
    before, options = len(tasks()), {"protocol": "unison", "start": "clean", "daemon": daemon}
    with trio.move_on_after(0.3) as outer:
        async with cholla.open_run("ring:n=6", **options, closure_rounds=10**9) as live:
            with trio.move_on_after(0.02):
                await live.settle()
            moves = live.moves
            assert await live.until(lambda live: live.moves > moves)
            await live.settle()
    assert (outer.cancelled_caught, len(tasks())) == (True, before)


def test_a_blocking_run_leaves_no_thread_and_works_under_asyncio():
    def failing(live):
        pytest.fail("from the condition")

    async def in_a_notebook():
        with cholla.open_run("path:n=3", protocol=Countdown) as live:
            assert "<svg" in live._repr_svg_()
            live.until(failing)

    before = threading.active_count()
    with pytest.raises(pytest.fail.Exception, match="from the condition"):
        asyncio.run(in_a_notebook())
    assert threading.active_count() == before


def test_a_closed_run_can_be_looked_at_but_not_driven():
    with cholla.open_run(PATH, **WAVE) as live:
        live.settle()
    assert repr(live) == "<live run at move 3, round 4: silent>"
    with pytest.raises(RuntimeError, match="closed"):
        live.step()


def test_a_fault_that_comes_after_a_failure_is_not_recorded():
    with cholla.open_run("path:n=2", protocol=WrongOutput, seed=3) as live:
        live.step()
        report = live.inject(cholla.Fault("reset", victims="everyone"))
        result = live.settle()
    assert (report.landed, result.faults, result.scenario.faults) == (False, (), ())
    assert result.verdict == cholla.run(result.scenario).verdict == "violated"


def test_a_condition_runs_in_the_callers_thread_and_the_run_outlives_its_error():
    threads = set()
    with cholla.open_run("path:n=3", protocol="bfs") as live:
        with pytest.raises(ZeroDivisionError):
            live.until(lambda live: 1 / 0)
        live.until(lambda live: threads.add(threading.current_thread()))
        assert (threads, live.settle().verdict) == ({threading.current_thread()}, "stabilized")
