from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import cholla
from tests.support import Countdown, Number


class Copies(Countdown):
    load = cholla.Input(cholla.Integer(0, 2))

    def rule(self, view):
        return Number(view.inputs["load"])

    def legitimate(self, network, config):
        return all(config[v].x == network.inputs[v]["load"] for v in network.ids)


def loaded(*loads):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, dict(zip("abc", loads, strict=False)), "load")
    return graph


def test_attributes_are_read_however_they_are_written_and_faults_leave_them():
    result = cholla.run(loaded("2,0", np.int64(1), 0.0), protocol=Copies, corrupt=3)
    assert (result.output, result.notices) == ({"a": 2, "b": 1, "c": 0}, ())


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ((1, 1), "vertex c has no value"),
        ((1, 7, 1), "vertex b has the value 7, which is not an integer from 0 to 2"),
        ((1, "1,5", 1), "vertex b has the value '1.5', which is not an integer"),
        (("2,000", 1, 1), "decimals or thousands"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(loads, message):
    with pytest.raises(cholla.InputError, match=f"input load: .*{message}"):
        cholla.run(loaded(*loads), protocol=Copies)


def test_distinct_inputs():
    class Distinct(Copies):
        load = cholla.Input(cholla.Integer(0, 2), distinct=True)

    assert set(cholla.run("path:n=3", protocol=Distinct).output.values()) == {0, 1, 2}
    with pytest.raises(cholla.InputError, match="vertex c has the same value as vertex a"):
        cholla.run(loaded(1, 2, 1), protocol=Distinct)
    with pytest.raises(cholla.InputError, match="too few values"):
        cholla.run("path:n=4", protocol=Distinct)


@pytest.mark.parametrize("protocol", ["shortest-paths", "leader-election"])
def test_drawn_inputs_get_a_notice_and_are_saved(protocol, tmp_path):
    result = cholla.run("random:n=8", protocol=protocol, seed=3, trace=tmp_path / "t")
    assert "drew the input" in result.notices[0]
    assert cholla.replay(tmp_path / "t").to_json() == result.to_json()
    cholla.save_scenario(result.scenario, tmp_path / "s.toml")
    again = cholla.run(tmp_path / "s.toml", seed=4)
    assert (again.to_json()["output"], again.notices) == (result.to_json()["output"], ())
    assert cholla.run("random:n=8", protocol=protocol, seed=5).digest != result.digest


def test_weights_come_from_a_file_and_a_sweep_notices_a_change(cli):
    Path("g.csv").write_text("from;to;Weight\na;b;20,0\nb;c;1\na;c;30\n")
    assert cholla.run("g.csv", protocol="shortest-paths").output == {"a": 0, "b": 20, "c": 21}
    sweep = (
        "sweep",
        "--graph",
        "g.csv",
        "--protocol",
        "shortest-paths",
        "--jobs",
        1,
        "--out",
        "s.csv",
    )
    assert cli(*sweep).exit_code == 0
    Path("g.csv").write_text("from;to;Weight\na;b;2\nb;c;1\na;c;30\nc;a;31\n")
    assert "edge a - c more than once" in cli(*sweep).stderr
    Path("g.csv").write_text("from;to;Weight\na;b;2\nb;c;1\na;c;30\n")
    assert "another sweep" in cli(*sweep).stderr


def test_stress_draws_and_shrinks_inputs():
    class Saturates(Copies):
        def rule(self, view):
            return Number(min(view.inputs["load"], 1))

    case = cholla.stress(Saturates).counterexample
    assert sorted(load for _, load in case.scenario.graph.nodes(data="load")) == [0, 2]
