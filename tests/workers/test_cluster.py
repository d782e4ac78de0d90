"""Every tool gives the same result on a real Dask cluster, though a worker dies on the way."""

import os

import pytest

import cholla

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
TOOLS = {
    "stress": lambda protocol, **where: cholla.stress(protocol, examples=20, **where),
    "check": lambda protocol, **where: cholla.check(protocol, up_to=4, **where),
    "test": lambda protocol, **where: cholla.test("s.toml", seeds=6, protocol=protocol, **where),
    "impact": lambda protocol, **where: cholla.impact("ring:n=6", protocol=protocol, **where),
}


@pytest.fixture(scope="module")
def address():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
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


LATE = """
from cholla.protocols.catalogue import PROTOCOLS

class Late(PROTOCOLS["mis"]):
    def rule(self, view):
        import late_helper
        return super().rule(view)
"""


def test_a_helper_that_workers_lack_is_no_mistake_of_the_rule(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.py").write_text(LATE)
    (tmp_path / "late_helper.py").touch()
    (tmp_path / "s.toml").write_text('format = 1\nprotocol = "late.py"\ngraph = "path:n=2"')
    assert cholla.test("s.toml", protocol="late.py", dask=address).all_passed
    assert cholla.impact("path:n=2", protocol="late.py", dask=address).stabilized
