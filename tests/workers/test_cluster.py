"""Every tool gives the same result on a real Dask cluster, though a worker dies on the way."""

import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

import cholla
from tests.projects import BAD, GOOD, LAYOUTS, project, tree, write

FATAL = """
import os
from cholla.protocols.catalogue import PROTOCOLS

class Fatal(PROTOCOLS["mis"]):
    def objection(self, network):
        if os.getpid() != {spared}:
            try:
                os.remove({trap!r})
                os._exit(1)
            except FileNotFoundError:
                pass
"""
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
TOOLS = {
    "stress": lambda protocol, **where: cholla.stress(protocol, examples=20, **where),
    "check": lambda protocol, **where: cholla.check(protocol, up_to=4, **where),
    "test": lambda protocol, **where: cholla.test("s.toml", seeds=6, protocol=protocol, **where),
    "impact": lambda protocol, **where: cholla.impact("ring:n=6", protocol=protocol, **where),
}


@pytest.fixture(scope="module")
def address():
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        yield cluster.scheduler_address


def test_results_do_not_depend_on_where_they_ran(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trap = tmp_path / "trap"
    (tmp_path / "fatal.py").write_text(FATAL.format(spared=os.getpid(), trap=str(trap)))
    (tmp_path / "s.toml").write_text('format = 1\nprotocol = "fatal.py:Fatal"\ngraph = "ring:n=5"')
    for name, tool in TOOLS.items():
        here = tool("fatal.py:Fatal", jobs=1).to_json()
        trap.touch()
        assert tool("fatal.py:Fatal", dask=address).to_json() == here, name
        assert not trap.exists(), f"no worker died under {name}"


def test_jobs_and_dask_exclude_each_other():
    with pytest.raises(cholla.InputError, match="not both"):
        cholla.test("tour", jobs=2, dask="tcp://127.0.0.1:1")


def verdict_on(address, protocol):
    return cholla.sweep("path:n=3", protocols=protocol, seeds=2, dask=address).verdict


@pytest.mark.parametrize(
    "layout",
    [pytest.param(name, marks=[] if "late," in name else pytest.mark.slow) for name in LAYOUTS],
)
def test_workers_run_the_code_that_is_here_now(address, start_program, layout):
    for step, verdict in ((GOOD, "stabilized"), (BAD, "violated")):
        named, _ = project("own", layout, step)
        assert verdict_on(address, named) == verdict
        assert (
            verdict_on(address, start_program("own", next(iter(LAYOUTS[layout]))).Tree) == verdict
        )


@pytest.mark.parametrize("layout", ["late", pytest.param("own package", marks=pytest.mark.slow)])
def test_a_workers_own_older_module_is_neither_used_nor_lost(address, start_program, layout):
    from distributed import Client

    def import_there(folder, name):
        sys.path.insert(0, folder)
        module = __import__(name, fromlist=["step"])
        sys.path.remove(folder)
        return module.step(0)

    _, helper = project("old", layout, GOOD)
    old = os.path.abspath("old"), ".".join(helper.with_suffix("").parts[1:])
    project("new", layout, BAD)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)  # One that another test has killed may be on its way back.
        client.run(import_there, *old)
        shutil.rmtree("old")
        new = start_program("new", next(iter(LAYOUTS[layout]))).Tree
        assert verdict_on(address, new) == "violated"
        assert set(client.run(import_there, *old).values()) == {1}


def test_workers_forget_a_method_that_was_patched_in(address, start_program, monkeypatch):
    write("tree.py", tree(GOOD) + "class Sub(Tree): pass")
    sub = start_program(".", "tree").Sub
    with monkeypatch.context() as patch:
        patch.setattr(sub, "legitimate", lambda self, network, config: False)
        assert verdict_on(address, sub) == "violated"
    assert verdict_on(address, sub) == "stabilized"


def test_a_graph_may_hold_members_of_a_helpers_enum(address, start_program):
    write("rules.py", "import enum\nclass Colour(enum.Enum):\n    RED = 1\n" + GOOD)
    declared = "    colour = cholla.Input(cholla.Choice(*Colour))"
    write("tree.py", tree("from rules import *") + declared)
    module, graph = start_program(".", "tree"), nx.path_graph(3)
    nx.set_node_attributes(graph, module.Colour.RED, "colour")
    assert cholla.sweep(graph, protocols=module.Tree, seeds=2, dask=address).stabilized


# The first job that a worker takes does not finish.
STALLING = """
import os, time
import cholla

class Stalling(cholla.shipped("mis")):
    def objection(self, network):
        if os.getpid() != {spared}:
            try:
                os.remove({trap!r})
                time.sleep(60)
            except FileNotFoundError:
                pass
"""
ALL_TOOLS = {
    **TOOLS,
    "sweep": lambda protocol, **where: cholla.sweep("ring:n=5", protocols=protocol, **where),
}


def disturbed(tool, address, disturb):
    """Return a tool's result, if `disturb` is called while a job is under way."""

    def wait_and_disturb():
        while trap.exists():
            time.sleep(0.05)
        time.sleep(1)
        disturb()

    (trap := Path("trap").resolve()).touch()
    Path("own.py").write_text(STALLING.format(spared=os.getpid(), trap=str(trap)))
    Path("s.toml").write_text('format = 1\nprotocol = "own.py"\ngraph = "ring:n=5"')
    with ThreadPoolExecutor(1) as thread:
        disturbing = thread.submit(wait_and_disturb)
        try:
            return ALL_TOOLS[tool]("own.py", dask=address).to_json()
        finally:
            trap.unlink(missing_ok=True)
            disturbing.result()


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.chdir(tmp_path)
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        yield cluster


@pytest.mark.slow
@pytest.mark.parametrize("tool", ALL_TOOLS)
def test_a_restart_of_the_cluster_changes_no_result(cluster, caplog, tool):
    from distributed import Client

    def restart():
        with Client(cluster.scheduler_address, set_as_default=False) as other:
            other.restart(wait_for_workers=False)
        cluster.scale(3)  # Dask does not always bring back a worker that was busy.

    there = disturbed(tool, cluster.scheduler_address, restart)
    here = ALL_TOOLS[tool]("own.py", jobs=1).to_json()
    assert {**there, "notices": None} == {**here, "notices": None}
    assert "the cluster was restarted" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("tool", ALL_TOOLS)
def test_a_lost_scheduler_leaves_the_finished_results(cluster, tool):
    result = disturbed(tool, cluster.scheduler_address, cluster.close)
    if tool == "test":
        assert (result["passed"] > 0, result["undecided"] > 0) == (True, True)
    else:
        assert result["verdict"] == "undecided"
    assert result["places"] if tool == "impact" else "was lost" in str(result)
