import json
from pathlib import Path

import attrs
import networkx as nx
import pytest

import cholla
from cholla.scenarios.trace import TraceReader
from tests.support import EVERY_DAEMON, Distance, Number, logged

STORED = Path(__file__).parents[1] / "stored"
PATH = nx.path_graph(30)


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "run.trace"


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_replay_reaches_the_same_digest_and_verdict(trace, daemon):
    faults = [cholla.Fault("pause", at={"move": 9}, count=3, duration=20)]
    result = cholla.run("cactus:n=16", daemon=daemon, faults=faults, corrupt=2, trace=trace)
    assert cholla.replay(trace).to_json() == result.to_json()


@pytest.mark.parametrize("options", [{"daemon": "free"}, {"max_rounds": 2}, {"refresh": 5}])
def test_failures_replay_too(trace, options):
    result = cholla.run("printed-witness", trace=trace, **options)
    assert not result.stabilized
    assert cholla.replay(trace).to_json() == result.to_json()


class Changed(Distance):
    def rule(self, view):
        return Number(0) if view.id == 20 else super().rule(view)


@pytest.mark.parametrize("daemon", ["async", "central"])
def test_a_changed_protocol_names_the_first_move_that_differs(trace, daemon):
    def moves(protocol):
        steps = logged(PATH, protocol=protocol, daemon=daemon)[1].steps
        return [(who, new) for step in steps for who, _, _, new in step]

    pairs = enumerate(zip(moves(Distance), moves(Changed), strict=False), 1)
    first = next(number for number, (then, now) in pairs if then != now)
    cholla.run(PATH, protocol=Distance, daemon=daemon, trace=trace)
    result = cholla.replay(trace, protocol=Changed)
    assert (result.verdict, result.problem.kind) == ("undecided", "diverged")
    assert result.problem.message.startswith(f"move {first} is the first that differs")


@pytest.mark.parametrize("daemon", ["free", "async"])
def test_a_protocol_that_now_stops_early_is_no_match(trace, daemon):
    class Idle(Distance):
        def rule(self, view):
            return view.own

        def legitimate(self, network, config):
            return True

    cholla.run(PATH, protocol=Distance, daemon=daemon, trace=trace)
    assert "move 1 is the first" in cholla.replay(trace, protocol=Idle).problem.message


@pytest.mark.parametrize("daemon", ["free", "async", "synchronous"])
def test_a_truncated_trace_replays_as_far_as_it_goes(trace, daemon):
    whole = cholla.run("tour", daemon=daemon, trace=trace)
    trace.write_bytes(trace.read_bytes()[:-1500])
    result = cholla.replay(trace)
    assert (result.verdict, result.problem.kind) == ("undecided", "trace-ended")
    assert 0 < TraceReader(trace).length <= result.moves < whole.moves
    assert "truncated" in result.notices[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: [*lines[:2], *lines[3:]], "line 3 fails its checksum"),
        (lambda lines: [lines[0].replace(b'"seed":7', b'"seed":8'), *lines[1:]], "line 1 fails"),
        (lambda lines: [*lines, lines[1]], "damaged"),
        (lambda lines: [lines[0][:50]], "cut short within its first line"),
        (lambda lines: [b"format = 1\n"], "not a Cholla trace"),
    ],
)
def test_a_damaged_trace_is_refused(trace, damage, message):
    cholla.run("tour", trace=trace)
    trace.write_bytes(b"".join(damage(trace.read_bytes().splitlines(keepends=True))))
    with pytest.raises(cholla.InputError, match=message):
        cholla.replay(trace)


def test_an_interrupted_run_keeps_the_older_trace_and_its_own(trace):
    class Interrupted(Distance):
        def legitimate(self, network, config):
            raise KeyboardInterrupt

    cholla.run(PATH, protocol=Distance, trace=trace)
    older = trace.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        cholla.run(PATH, protocol=Interrupted, trace=trace)
    assert trace.read_bytes() == older
    (partial,) = trace.parent.glob("*.partial")
    assert cholla.replay(partial, protocol=Distance).problem.kind == "trace-ended"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.trace")), ids=lambda path: path.name)
def test_stored_traces_still_replay(path):
    ending = json.loads(path.read_text().splitlines()[-1])["end"]
    result = cholla.replay(path)
    assert {"verdict": result.verdict, "moves": result.moves, "digest": result.digest} == ending


def test_a_scenario_and_seed_give_the_digest_that_release_3_gave():
    for line in (STORED / "release-3/digests.jsonl").read_text().splitlines():
        then = json.loads(line)
        faults = [cholla.Fault(**keys) for keys in then["run"].pop("faults")]
        result = cholla.run(**then["run"], faults=faults)
        assert (result.verdict, result.digest) == (then["verdict"], then["digest"]), line


def test_the_stored_scenario_still_gives_its_trace():
    stored = STORED / "format-1"
    result = cholla.run(stored / "everything.toml")
    assert all(fault.landed for fault in result.faults)
    assert result.digest == TraceReader(stored / "everything.trace").ending["digest"]


def test_the_command_line(cli):
    ran = json.loads(cli("run", "printed-witness", "--trace", "t", "--json").stdout)
    done = cli("replay", "t", "--json")
    assert (done.exit_code, json.loads(done.stdout)) == (1, ran)
    assert "match the trace" in cli("replay", "t").stdout
    assert cli("replay", "missing").exit_code == 2
    assert "does not exist" in cli("run", "tour", "--trace", "no/t").stderr


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(STORED.glob("*/*.toml")) if path.with_suffix(".trace").exists()],
    ids=lambda path: path.name,
)
def test_stored_scenarios_still_give_their_traces(path):
    result, ending = cholla.run(path), TraceReader(path.with_suffix(".trace")).ending
    assert {"verdict": result.verdict, "moves": result.moves, "digest": result.digest} == ending


@pytest.mark.parametrize(
    "names", [[0, 1, 2], ["0", "1", "2"], [-1, "7", 2.5], [(0, 1), (0, "a"), "(1, 1)"]]
)
def test_a_replay_has_the_runs_own_vertices(names, trace):
    faults = [cholla.Fault("join")]
    result = cholla.run(nx.path_graph(names), protocol="bfs", faults=faults, trace=trace)
    assert cholla.replay(trace).output == result.output


@pytest.mark.parametrize(("name", "kind"), [("loop", "livelock"), ("judged", None), ("lazy", None)])
def test_stored_scenarios_on_links_keep_their_meaning(name, kind):
    result = cholla.run(STORED / f"links/{name}.toml")
    assert (result.problem and result.problem.kind) == kind
    assert result.digest == cholla.replay(STORED / f"links/{name}.trace").digest


@pytest.mark.parametrize("daemon", ["central", "async", "concurrent"])
def test_a_process_that_joined_may_be_the_first_to_diverge(daemon, tmp_path):
    class Changed(bfs := cholla.shipped("bfs")):
        def rule(self, view):
            right = bfs.rule(self, view)
            return attrs.evolve(right, dist=0) if view.id == 4 else right

    join = cholla.Fault("join", edges=[(2, 3)])
    trace = tmp_path / "joined.trace"
    cholla.run("path:n=3", protocol="bfs", daemon=daemon, faults=[join], trace=trace)
    problem = cholla.replay(trace, protocol=Changed, html=tmp_path / "page.html").problem
    assert (problem.kind, problem.vertices) == ("diverged", (3,))
