import csv
import inspect
import json
import signal
import threading
import time
from itertools import count
from pathlib import Path

import attrs
import networkx as nx
import psutil
import pytest

import cholla
from cholla.sweeping.columns import Layout
from cholla.sweeping.estimates import percentiles
from cholla.sweeping.results_file import appending
from cholla.sweeping.settings import Settings
from tests.support import WITNESS_EDGES, Distance, command, started

SMALL = ["sweep", "--graph", "cactus:n=9", "--seeds", 4, "--jobs", 1, "--out", "s.csv"]

OWN = """
import os, time
import attrs, cholla
from reach import step

@attrs.frozen
class Node:
    dist: int = cholla.register(cholla.Integer(0, lambda p: p.N))

class Own(cholla.Protocol):
    registers = Node
    gate = cholla.Parameter("")

    def rule(self, view):
        if view.is_leader:
            return Node(0)
        return Node(min(step(min(o.dist for o in view.neighbours.values())), view.N))

    def legitimate(self, network, config):
        if network.n > 5 and os.path.exists(self.gate + ".die"):
            try:
                if os.path.exists(self.gate + ".once"):
                    os.rename(self.gate + ".die", self.gate + ".died")
            finally:
                os._exit(1)
        while network.n > 5 and os.path.exists(self.gate + ".wait"):
            time.sleep(0.02)
        return {v: r.dist for v, r in config.items()} == network.distances(network.leader)
"""


def lines_of(path):
    return sorted(Path(path).read_text().splitlines())


@pytest.fixture
def own(tmp_path):
    """A user's protocol with a helper file. Files named gate.* make its larger runs hang or die."""
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "reach.py").write_text("def step(dist):\n    return dist + 1\n")
    graphs = ["--graph", "path:n=4", "path:n=7", "--seeds", "3"]
    return ["sweep", *graphs, "--protocol", "own.py:Own", "--param", f"gate={tmp_path}/gate"]


def test_every_combination_is_the_run_that_it_names(cli):
    graphs = ["--graph", "cactus:n=9", "friendship:k=2", "--protocol", "mvs1", "--protocol", "bfs"]
    rest = ["--daemon", "async,central", "--corrupt", 0, 2, "--seeds", 2, "--out", "s.csv"]
    done = cli("sweep", *graphs, *rest, "--jobs", 2, "--plot", "p.svg")
    assert (done.exit_code, "32 runs: 32 stabilized" in done.stdout) == (0, True)
    assert Path("p.svg").read_text().count("<svg") == 1
    with open("s.csv") as file:
        rows = list(csv.DictReader(file))
    assert len({tuple(row.values())[:5] for row in rows}) == len(rows) == 32
    for row in rows:
        given = {key: row[key] for key in ("protocol", "daemon")}
        alone = cholla.run(
            row["graph"], seed=int(row["seed"]), corrupt=int(row["corrupt"]), **given
        )
        assert [row[key] for key in ("digest", "rounds", "moves")] == [
            str(value) for value in (alone.digest, alone.rounds, alone.moves)
        ]


def test_failures_are_saved_and_fail_alike(cli):
    nx.write_edgelist(nx.Graph(WITNESS_EDGES), "=w.txt", data=False)
    done = cli(*SMALL[:2], "=w.txt", *SMALL[3:], "--protocol", "mvs1-printed", "--json")
    failures = json.loads(done.stdout)["failures"]
    assert (done.exit_code, len(failures), failures[0]["graph"]) == (1, 4, "=w.txt")
    assert all(line.startswith("'=w.txt,") for line in lines_of("s.csv")[:-1])
    for row in failures:
        again = cholla.run(row["scenario"])
        assert (again.verdict, again.digest) == ("violated", row["digest"])
    assert cli(*SMALL[:2], "=w.txt", *SMALL[3:], "--protocol", "mvs1-printed").exit_code == 1
    assert len(lines_of("s.csv")) == 5
    assert cli(*SMALL[:-1], "short.csv", "--max-rounds", 1).exit_code == 3


def test_a_graph6_file_gives_all_its_graphs_and_unsuitable_ones_are_skipped(cli):
    graphs = [nx.path_graph(4), nx.complete_graph(4), nx.cycle_graph(4), nx.empty_graph(2)]
    Path("all.g6").write_bytes(b"".join(nx.to_graph6_bytes(g, header=False) for g in graphs))
    result = cholla.sweep("all.g6", seeds=1, jobs=1)
    assert [(row.graph, row.verdict) for row in result.rows] == [
        ("all.g6#1", "stabilized"),
        *((f"all.g6#{number}", "skipped") for number in (2, 3, 4)),
    ]
    with pytest.raises(cholla.InputError, match="no graph suits mvs1"):
        cholla.sweep(["all.g6#2", "all.g6#3"])


@pytest.mark.slow
def test_a_file_cut_at_any_byte_resumes_whole(cli):
    cli(*SMALL[:2], "path:n=2", *SMALL[3:4], 2, *SMALL[5:])
    whole = Path("s.csv").read_bytes()
    for length in range(len(whole) + 1):
        Path("s.csv").write_bytes(whole[:length])
        cholla.sweep("path:n=2", seeds=2, jobs=1, out="s.csv")
        assert Path("s.csv").read_bytes() == whole


def test_more_seeds_extend_a_sweep_even_after_a_spreadsheet_saved_it(cli):
    cli(*SMALL)
    Path("s.csv").write_bytes(b"\xef\xbb\xbf" + Path("s.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert "4 were there already" in cli(*SMALL, "--seeds", 6).stdout
    assert [row.seed for row in cholla.load_sweep("s.csv").rows] == list(range(6))


@pytest.mark.parametrize(
    "other",
    [
        ["--seeds", 2],
        ["--graph", "path:n=3"],
        ["--protocol", "mvs2"],
        ["--daemon", "central"],
        ["--corrupt", 1],
        ["--start", "clean"],
        ["--param", "N=99"],
        ["--max-rounds", 900],
    ],
)
def test_another_sweeps_file_is_left_alone(cli, other):
    cli(*SMALL)
    before = Path("s.csv").read_bytes()
    done = cli(*SMALL, *other)
    assert (done.exit_code, "another sweep" in done.stderr) == (2, True)
    assert Path("s.csv").read_bytes() == before


@pytest.mark.parametrize("edited", ["g.txt", "reach.py", "own.py"])
def test_an_edited_graph_or_protocol_is_another_sweep(cli, own, edited):
    Path("g.txt").write_text("1 2\n")
    arguments = [*own, "--graph", "g.txt", "--jobs", 1, "--out", "s.csv"]
    assert cli(*arguments).exit_code == 0
    Path(edited).write_text(Path(edited).read_text() + "2 -3\n")
    assert "another sweep" in cli(*arguments).stderr


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda text: "my,notes", "not a sweep's results"),
        (lambda text: text + text.splitlines(True)[-1], "line 6 repeats"),
        (lambda text: text.replace("async,0,1,", "async,"), "line 3 is damaged"),
        (lambda text: text.replace(",,,3,", ",,,4,"), "format '4' is unknown"),
        (lambda text: text.replace("mvs1", "MVS1", 1), "row of MVS1 on"),
        (lambda text: text.replace("cactus", "Cactus", 1), "is no run of this sweep"),
        (lambda text: text.replace("daemon", "Daemon"), "column 3 of line 1 is 'Daemon'"),
        (lambda text: text.replace("stabilized", "fine"), "not a verdict"),
    ],
)
def test_a_spoilt_file_is_refused_unchanged(cli, spoil, complaint):
    cli(*SMALL)
    Path("s.csv").write_text(spoilt := spoil(Path("s.csv").read_text()))
    assert complaint in cli(*SMALL).stderr
    assert Path("s.csv").read_text() == spoilt


def test_two_sweeps_cannot_share_a_file(cli):
    with appending("s.csv", "s" * 13, 1, lambda stored: None, Layout()):
        assert "writing to it now" in cli(*SMALL).stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--graph", "cactus:n=9"], "given twice"),
        (["--daemon", "centrl"], "did you mean 'central'"),
        (["--param", "K=3"], "unknown parameter"),
        (["--corrupt", "some"], "whole numbers"),
        (["--seeds", 0], "seeds must be"),
        (["--dask", "x"], "not both"),
        (["--plot", "p.gif"], "must end in"),
    ],
)
def test_bad_input_is_refused_before_any_row(cli, arguments, complaint):
    done = cli(*SMALL, *arguments)
    assert (done.exit_code, complaint in done.stderr) == (2, True), done.stderr
    assert not Path("s.csv").exists()


def test_a_sweep_file_runs_no_code_by_itself(cli, own):
    Path("plan.toml").write_text('format = 1\ngraphs = ["path:n=3"]\nprotocols = ["own.py:Own"]')
    arguments = ["sweep", "plan.toml", "--out", "s.csv", "--jobs", 1]
    assert "If you trust that code" in cli(*arguments).stderr
    assert cli(*arguments, "--protocol", "own.py:Own").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(own, tmp_path, signal_number):
    out, gate = tmp_path / "s.csv", tmp_path / "gate.wait"
    gate.touch()
    with started(*own, "--jobs", 2, "--out", out, cwd=tmp_path) as process:
        while process.poll() is None and not (out.exists() and len(lines_of(out)) == 4):
            time.sleep(0.05)
        children = psutil.Process(process.pid).children()
        process.send_signal(signal_number)
        # The workers share this pipe, so it ends only when they have.
        errors = process.communicate(timeout=60)[1]
    assert len(children) >= 2
    assert process.returncode == (130 if signal_number == signal.SIGINT else -signal.SIGKILL)
    assert "Traceback" not in errors
    gate.unlink()
    assert "3 were there" in command(*own, "--jobs", 1, "--out", out, cwd=tmp_path).stdout
    assert len(cholla.load_sweep(out).rows) == len(lines_of(out)) - 1 == 6


@pytest.mark.slow
def test_dying_workers_are_replaced_and_never_make_a_pass(cli, own):
    Path("gate.die").touch()
    done = cli(*own, "--jobs", 2, "--out", "s.csv")
    assert (done.exit_code, "keep dying" in done.stderr) == (3, True)
    Path("gate.once").touch()
    done = cli(*own, "--jobs", 2, "--out", "s.csv", "--json")
    assert (done.exit_code, "a worker died" in done.stderr) == (0, True)
    assert "a worker died" in json.loads(done.stdout)["notices"][0]
    assert len(lines_of("s.csv")) == 7


@pytest.mark.slow
def test_dask_gives_the_same_rows_though_a_worker_dies(own, tmp_path):
    from distributed import LocalCluster

    def sweep(out, *where):
        return command(*own, "--protocol", "mvs1", "--out", out, *where, cwd=tmp_path)

    assert sweep("here.csv", "--jobs", 1).returncode == 0
    for name in ("gate.die", "gate.once"):
        (tmp_path / name).touch()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        done = sweep("there.csv", "--dask", cluster.scheduler_address)
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "gate.died").exists()
        assert lines_of(tmp_path / "there.csv") == lines_of(tmp_path / "here.csv")
        # The same workers must not go on with the helper that they met before.
        (tmp_path / "reach.py").write_text("def step(dist):\n    return dist + 2  # wrong\n")
        assert sweep("edited.csv", "--dask", cluster.scheduler_address).returncode == 1


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        yield cluster


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_the_command_says_that_it_waits_for_a_worker(cluster, own, tmp_path):
    out, gate = tmp_path / "s.csv", tmp_path / "gate.wait"
    gate.touch()
    with started(*own, "--dask", cluster.scheduler_address, "--out", out, cwd=tmp_path) as process:
        watchdog = threading.Timer(90, process.kill)
        watchdog.start()
        wait_until(lambda: out.exists() and len(lines_of(out)) > 1)
        cluster.scale(0)
        assert any("no workers; waiting" in line for line in process.stderr)
        gate.unlink()
        cluster.scale(1)
        assert process.wait() == 0
        watchdog.cancel()
    assert len(cholla.load_sweep(out).rows) == 6


@pytest.mark.slow
def test_python_hears_of_it_even_if_a_result_went_with_the_last_worker(
    cluster, monkeypatch, caplog
):
    from distributed import Future

    fetch, calls = Future.result, count()

    def lose_the_worker_first(future):
        if next(calls) == 0:
            cluster.scale(0)
            wait_until(lambda: not cluster.scheduler.workers)
            threading.Thread(target=rescue).start()
        return fetch(future)

    def rescue():
        try:
            wait_until(lambda: "no workers; waiting" in caplog.text)
            heard.set()
        finally:
            cluster.scale(1)

    heard = threading.Event()
    monkeypatch.setattr(Future, "result", lose_the_worker_first)
    result = cholla.sweep("path:n=3", seeds=3, dask=cluster.scheduler_address)
    assert heard.is_set()
    assert result.stabilized
    assert result.notices == ("the cluster has no workers; waiting for one",)


def test_classes_and_networkx_graphs_reach_the_workers(tmp_path):
    class Local(Distance):
        pass

    graphs = [nx.path_graph(n) for n in (3, 4, 5)]
    graphs[0].name = "$\\broken{$"
    here, there = (cholla.sweep(graphs, protocols=Local, seeds=2, jobs=jobs) for jobs in (1, 2))
    assert (there.verdict, there.rows) == ("stabilized", here.rows)
    for result in (there, cholla.sweep(graphs[0], seeds=1, jobs=1)):
        result.plot(tmp_path / "p.png")
        assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_the_typed_keywords_are_those_that_a_sweep_takes():
    keywords = {*inspect.signature(cholla.sweep).parameters} - {"out", "jobs", "dask"}
    assert {*keywords, "folder"} == set(attrs.fields_dict(Settings))
    with pytest.raises(cholla.InputError, match="did you mean 'seeds'"):
        cholla.sweep("path:n=3", sead=3)


def test_only_a_sweep_whose_runs_all_stabilized_is_stabilized():
    assert cholla.sweep("cactus:n=9", seeds=1, jobs=1).stabilized
    assert not cholla.sweep("cactus:n=9", seeds=1, jobs=1, max_rounds=1).stabilized


def test_percentiles_are_nearest_ranks():
    assert percentiles(range(1, 101)) == {"p10": 10, "p50": 50, "p90": 90, "p99": 99, "max": 100}
    assert percentiles([7, None, 3]) == {"p10": 3, "p50": 3, "p90": 7, "p99": 7, "max": 7}
