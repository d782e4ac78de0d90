"""No output replaces a file of the user's, and no failure takes the place of another."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, run_state_machine_as_test

import cholla
from cholla.strategies import StabilizationMachine
from tests import broken

CODE = "import helper\nclass Mine(helper.Bfs): pass\n"
OWN = ["--protocol", "mine.py:Mine"]
ON_GRAPH = ["--graph", "net.csv", *OWN]
PRECIOUS = ["mine.py", "helper.py", "net.csv", "link.csv", "results.csv"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(CODE)
    Path("helper.py").write_text("import cholla\nBfs = cholla.shipped('bfs')\n")
    Path("net.csv").write_text("a,b\nb,c\n")
    os.link("net.csv", "link.csv")
    Path("case.toml").write_text('format = 1\ngraph = "net.csv"\nprotocol = "mine.py:Mine"\n')
    shutil.copy(Path(__file__).parent / "stored/sweep-format-2/sweep.csv", "results.csv")
    before = {name: Path(name).read_bytes() for name in [*PRECIOUS, "case.toml"]}
    yield
    assert {name: Path(name).read_bytes() for name in before} == before


@pytest.mark.parametrize(
    "command",
    [
        *(["run", "case.toml", *OWN, flag] for flag in ("--save", "--html", "--trace")),
        *(["check", "case.toml", *OWN, flag] for flag in ("--save", "--save-worst", "--html")),
        *(["stress", *ON_GRAPH, flag] for flag in ("--save", "--html")),
        *(["impact", *ON_GRAPH, flag] for flag in ("--save", "--out", "--draw")),
        ["test", ".", *OWN, "--junit"],
        ["sweep", *ON_GRAPH, "--out", "new.csv", "--plot"],
    ],
    ids=lambda command: f"{command[0]}{command[-1]}",
)
def test_no_flag_replaces_code_a_graph_or_results(command, cli):
    for name in PRECIOUS:
        done = cli(*command, name)
        assert (done.exit_code, f"cannot write {name}" in done.stderr) == (2, True), name


@pytest.mark.parametrize(
    "call",
    [
        *(
            lambda name, tool=tool, key=key: tool("case.toml", protocol=OWN[1], **{key: name})
            for tool in (cholla.run, cholla.open_run)
            for key in ("save", "html", "trace")
        ),
        lambda name: cholla.impact("net.csv", protocol=OWN[1], out=name),
        lambda name: cholla.assert_stabilizes(OWN[1], graph="net.csv", save=name),
        lambda name: cholla.save_scenario(cholla.Scenario("net.csv", protocol=OWN[1]), name),
        lambda name: cholla.test(".", protocol=OWN[1], junit=name),
    ],
)
def test_no_keyword_does_either(call):
    for name in PRECIOUS:
        with pytest.raises(cholla.InputError, match=f"cannot write {name}"):
            call(name)


def test_the_results_that_a_sweep_writes_today_are_recognised():
    cholla.sweep(["path:n=2"], protocols="bfs", seeds=1, out="today.csv", jobs=1)
    with pytest.raises(cholla.InputError, match="the results of a sweep"):
        cholla.impact("path:n=2", protocol="bfs").write_csv("today.csv")


def test_one_graph_of_a_file_is_that_file(cli):
    Path("two.g6").write_text("Bw\nBg\n")
    done = cli("run", "--protocol", "bfs", "--graph", "two.g6#2", "--save", "two.g6")
    assert (done.exit_code, Path("two.g6").read_text()) == (2, "Bw\nBg\n")


def test_a_sweep_keeps_off_its_own_inputs():
    Path("plan.toml").write_text('format = 1\ngraphs = ["net.csv"]\nprotocols = ["bfs"]\n')
    for name in ("plan.toml", "net.csv", "mine.py"):
        with pytest.raises(cholla.InputError, match=name):
            cholla.sweep("plan.toml", seeds=1, out=name, jobs=1)


def counterexamples():
    return sorted(Path().glob("counterexample*"))


def fail(protocol):
    with pytest.raises(AssertionError):
        cholla.assert_stabilizes(cholla.Scenario("path:n=2", protocol=protocol, seed=3))


def test_a_failure_that_comes_again_keeps_its_file_unless_that_was_edited():
    fail(broken.WrongOutput)
    fail(broken.WrongOutput)
    (first,) = counterexamples()
    first.write_text(edited := first.read_text() + "# Seen on Monday.\n")
    fail(broken.WrongOutput)
    fail(broken.RuleRaised)
    assert (first.read_text(), len(counterexamples())) == (edited, 3)


def test_hypothesis_leaves_one_file_however_often_it_fails():
    @settings(max_examples=10)
    @given(st.integers(0, 99))
    def failing(seed):
        limit = {"at_most": {"moves": 0}}
        cholla.assert_stabilizes(
            cholla.Scenario("path:n=3", protocol="bfs", seed=seed, expect=limit)
        )

    for _ in range(2):
        with pytest.raises(AssertionError):
            failing()
        assert len(counterexamples()) == 1


def test_two_failures_of_one_machine_get_two_files():
    class Twice(StabilizationMachine):
        protocol, graph, daemon, max_faults = broken.Sound, "path:n=1", "central", 0

        @initialize(is_hit=st.booleans())
        def fail_one_way_or_another(self, is_hit):
            if is_hit:
                self.live.inject(cholla.Fault("reset"))
                raise AssertionError("one")
            raise AssertionError(f"another, after {self.live.moves} moves")

    with pytest.raises(ExceptionGroup):
        run_state_machine_as_test(Twice, settings=settings(phases=[Phase.generate, Phase.shrink]))
    assert sorted(len(cholla.load_scenario(path).faults) for path in counterexamples()) == [0, 1]
