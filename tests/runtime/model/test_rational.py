"""Fractions stay exact in runs, files and proofs."""

import json
from fractions import Fraction
from pathlib import Path

import attrs
import networkx as nx
import pytest

import cholla
from cholla.runtime.model.rational import as_data, decimals, exact

STORED = Path(__file__).parents[2] / "stored" / "decimals"


@pytest.mark.parametrize(
    ("text", "data"),
    [("2.5", 2.5), ("-0.001", -0.001), ("1/3", "1/3"), ("0.1234567890123456789",) * 2],
)
def test_a_number_is_shown_and_stored_exactly(text, data):
    number = Fraction(text)
    assert (decimals(number), as_data(number), exact(data)) == (text, data, number)


@pytest.mark.parametrize("given", [float("inf"), float("nan"), "1/0", "1e9999", True, "", None])
def test_what_is_no_number(given):
    assert exact(given) is None
    with pytest.raises(cholla.InputError, match="finite numbers"):
        cholla.Rational(0, given)


def test_tenths_add_up_and_survive_every_file(tmp_path):
    graph = nx.Graph([(0, 1, {"weight": 0.1}), (1, 2, {"weight": "0.2"})])
    graph.add_edge(2, 3, weight=Fraction(1, 3))
    trace, page = tmp_path / "t", tmp_path / "p.html"
    result = cholla.run(graph, protocol="shortest-paths", leader=0, trace=trace, html=page)
    assert result.output == {0: 0, 1: Fraction(1, 10), 2: Fraction(3, 10), 3: Fraction(19, 30)}
    assert list(json.loads(json.dumps(result.to_json()))["output"].values())[2:] == [0.3, "19/30"]
    cholla.save_scenario(result.scenario, tmp_path / "s.toml")
    assert cholla.run(tmp_path / "s.toml").digest == cholla.replay(trace).digest == result.digest
    assert "Fraction(" not in page.read_text(encoding="utf-8")


def test_stored_files_keep_their_meaning():
    for result in (
        cholla.run(STORED / "fractions.toml"),
        cholla.replay(STORED / "fractions.trace"),
    ):
        assert (result.verdict, result.digest) == ("stabilized", "ad30ec4694e4f648")
    assert cholla.run(STORED / "attribute.toml").output["barn"] == Fraction("251.8")
    assert cholla.sweep(STORED / "sweep.toml", jobs=1).stabilized


@pytest.mark.parametrize("daemon", ["async", "central", "synchronous", "free"])
@pytest.mark.parametrize(("heavy", "light"), [(1000, 1), (5, 0.01)])
def test_counting_up_is_given_the_time_that_the_weights_need(daemon, heavy, light):
    graph = nx.Graph([(0, 1, {"weight": heavy}), (1, 2, {"weight": light})])
    options = {"protocol": "shortest-paths", "leader": 0, "start": "clean", "daemon": daemon}
    assert cholla.run(graph, **options).stabilized


@attrs.frozen
class Level:
    x: Fraction = cholla.register(cholla.Rational(0, 1))


class Fills(cholla.Protocol):
    registers = Level

    def rule(self, view):
        return Level(1)

    def legitimate(self, network, config):
        return all(level.x == 1 for level in config.values())


class StuckBetweenQuarters(Fills):
    def rule(self, view):
        return view.own if 0 < view.own.x < Fraction(1, 4) else Level(1)


class Floats(Fills):
    def rule(self, view):
        return Level(0.5)


def test_a_float_is_a_mistake():
    assert (
        "compute with int and fractions" in cholla.run("path:n=2", protocol=Floats).problem.message
    )


def test_listing_only_multiples_is_said_and_ranges_miss_no_fraction():
    listed = cholla.check(StuckBetweenQuarters, "path:n=2", engine="explicit")
    assert listed.assumed["multiples_of"] == {"x": 0.25}
    assert cholla.check(Fills, "path:n=2", engine="layered").stabilized
    assert not cholla.check(StuckBetweenQuarters, "path:n=2", engine="layered").stabilized


def test_distinct_inputs_go_beyond_the_drawn_range():
    class Named(Fills):
        rank = cholla.Input(cholla.Rational(0, 1, unbounded=True), distinct=True)

        def legitimate(self, network, config):
            return len({network.inputs[v]["rank"] for v in config}) == network.n

    assert cholla.run("path:n=12", protocol=Named).stabilized
