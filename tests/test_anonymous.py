"""Anonymous networks, in which the adversary numbers the ports."""

from itertools import permutations, product
from pathlib import Path
from random import Random

import attrs
import networkx as nx
import pytest

import cholla
from cholla.reports.check import check_report
from tests.page.test_agreement import block


@attrs.frozen
class Pointer:
    to: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class Matching(cholla.Protocol):
    """It prefers low ports. That is right if neighbours never move at once, and else impossible."""

    registers, anonymous, daemons = Pointer, True, ("central",)

    def leaders(self, network):
        return ()

    def rule(self, view):
        points_here = {p: other.to == view.ports[p] for p, other in view.neighbours.items()}
        free = [p for p, other in view.neighbours.items() if other.to is None]
        if (port := view.own.to) is not None:
            return view.own if points_here[port] or port in free else Pointer(None)
        return Pointer(next(iter([p for p in points_here if points_here[p]] + free), None))

    @cholla.everywhere
    def legitimate(self, view):
        if view.own.to is not None:
            return view.neighbours[view.own.to].to == view.ports[view.own.to]
        return all(x.to not in (None, view.ports[p]) for p, x in view.neighbours.items())


class AtOnce(Matching):
    daemons = ("synchronous",)


class Lowest(Matching):
    """Each points at its port 0, and the specification forbids one numbering."""

    daemons, forbidden = (), None

    def rule(self, view):
        return Pointer(0)

    def legitimate(self, network, config):
        return network.ports != self.forbidden and all(x.to == 0 for x in config.values())


def first_line(result, protocol=Matching):
    return check_report(result, protocol(), every_graph=False)[0][1]


def test_the_impossible_matching_is_refuted_by_a_symmetric_numbering(tmp_path):
    ascending = {v: sorted({0, 1, 2} - {v}) for v in range(3)}
    options = {"protocol": AtOnce, "start": "clean"}
    assert cholla.run("ring:n=3", ports=ascending, **options).stabilized
    found = cholla.check(AtOnce, "ring:n=3", start="clean").counterexample
    assert found.problem.kind == "livelock"
    cholla.save_scenario(found.scenario, tmp_path / "found.toml")
    assert cholla.run(tmp_path / "found.toml", protocol=AtOnce, seed=5).digest == found.digest
    assert cholla.check(AtOnce, up_to=4).verdict == "violated"
    assert cholla.stress(AtOnce, graph="ring:n=17", start="clean").verdict == "violated"


def test_stress_shrinks_the_graph_and_the_numbering():
    class Picky(Lowest):
        def legitimate(self, network, config):
            return all(near[0] < near[-1] for near in network.ports.values() if len(near) > 2)

    assert cholla.stress(AtOnce).counterexample.n == 3
    network = cholla.stress(Picky, graph="complete:n=5").counterexample.instance.network
    assert sum(list(near) != sorted(near) for near in network.ports.values()) == 1


def test_check_takes_each_numbering():
    star = {1: (2, 3, 4), 2: (1,), 3: (1,), 4: (1,)}
    proof = cholla.check(Lowest, "star:n=4")
    assert (proof.verdict, proof.cases, proof.assumed["ports"]) == ("stabilized", 6, "all")
    assert "for every numbering of the ports" in first_line(proof)
    for order in permutations(star[1]):
        variant = type("Variant", (Lowest,), {"forbidden": star | {1: order}})
        assert cholla.check(variant, "star:n=4").counterexample.instance.network.ports[1] == order


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_the_engines_agree_with_runs_from_every_start_under_every_numbering(engine):
    def fails(graph):
        graph = cholla.load_graph(graph)
        orders = product(*(permutations(graph[v]) for v in graph))
        starts = list(product(*([None, *range(len(graph[v]))] for v in graph)))
        for order, start in product(orders, starts):
            ports, initial = dict(zip(graph, order, strict=True)), dict(enumerate(start))
            initial = {v: Pointer(port) for v, port in initial.items()}
            if not cholla.run(graph, protocol=AtOnce, ports=ports, initial=initial).stabilized:
                return True
        return False

    for graph in ("path:n=3", "ring:n=3"):
        assert cholla.check(AtOnce, graph, engine=engine).stabilized == (not fails(graph))
    assert cholla.check(Matching, up_to=3, engine=engine).stabilized


def test_a_sample_or_a_given_numbering_is_named_in_the_first_line(monkeypatch):
    monkeypatch.setattr("cholla.checking.limits.SECONDS_FOR_INPUTS", 0.01)
    sampled = cholla.check(Lowest, "grid:rows=3,cols=3", daemon="async")
    assert "only a sample (seed 0) of the numberings" in first_line(sampled)
    given = cholla.check(cholla.Scenario("path:n=3", protocol=Lowest, ports={1: [2, 0]}))
    assert (given.cases, "only the given numbering" in first_line(given)) == (1, True)


def test_names_make_no_difference_to_a_rule():
    graph, random = cholla.load_graph("random:n=9"), Random(1)
    ports = {v: random.sample(list(graph[v]), len(graph[v])) for v in graph}
    new = dict(zip(graph, random.sample(range(9), 9), strict=True))
    renamed = {new[v]: [new[u] for u in near] for v, near in ports.items()}
    options = {"protocol": AtOnce, "start": "clean", "max_rounds": 3}
    first = cholla.run(graph, ports=ports, **options).output
    second = cholla.run(nx.relabel_nodes(graph, new), ports=renamed, **options).output
    assert first == {v: second[new[v]] for v in graph}
    assert any(first.values())


def test_a_view_has_its_edges_and_its_direction_by_port():
    views = []

    class Looking(Lowest):
        graphs = "ring"
        weight = cholla.EdgeInput(cholla.Integer(0, 9))

        def rule(self, view):
            views.append(view)
            return Pointer(0)

    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 2}), (0, 2, {"weight": 3})])
    cholla.run(graph, protocol=Looking, ports={0: [2, 1], 1: [0, 2], 2: [0, 1]})
    view = views[0]
    assert (list(view.neighbours), view.ports) == ([0, 1], (0, 0))
    assert ([x["weight"] for x in view.edges.values()], view.successor) == ([3, 1], 1)
    assert "ports=(0, 0)" in repr(view)


def test_a_run_draws_the_numbering_and_a_trace_repeats_it(tmp_path):
    def numbering(seed):
        return cholla.run("star:n=6", protocol=Lowest, seed=seed).instance.network.ports

    assert numbering(0) == numbering(0) != numbering(1)
    faults = [cholla.Fault(kind) for kind in ("remove-edge", "join", "add-edge", "leave")]
    for seed, daemon in product(range(4), ("central", "async")):
        options = {"protocol": Matching, "faults": faults, "seed": seed, "daemon": daemon}
        result = cholla.run("random:n=8", trace=tmp_path / "t", **options)
        assert result.stabilized or (daemon, result.problem.kind) == ("async", "livelock")
        assert cholla.replay(tmp_path / "t", protocol=Matching).digest == result.digest


def test_the_page_draws_a_port_as_an_arrow_also_after_a_change(tmp_path):
    faults = [cholla.Fault("remove-edge", edges=[(0, 2)])]
    ports = {0: [2, 1], 1: [2, 0], 2: [1, 0]}
    cholla.run("ring:n=3", protocol=Lowest, ports=ports, faults=faults, html=tmp_path / "p.html")
    film = block(tmp_path / "p.html", "data")["film"]
    history = film["processes"][0]
    written = [x for pair in zip(history["skipped"], history["changes"], strict=True) for x in pair]
    values = [each[-1] for each in written if each]
    assert [film["targets"][str(value)] for value in values[-2:]] == [[2], [1]]


@pytest.mark.parametrize("tool", ["run", "check", "stress"])
def test_reading_an_identifier_is_a_mistake(tool):
    variant = type("Nameless", (cholla.shipped("matching"),), {"anonymous": True})
    found = {
        "run": lambda: cholla.run("ring:n=3", protocol=variant),
        "check": lambda: cholla.check(variant, "ring:n=3").counterexample,
        "stress": lambda: cholla.stress(variant).counterexample,
    }[tool]()
    assert "an anonymous process has no view.id" in found.problem.message


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"ports": {1: [0, 0]}}, "ports.1: list each neighbour once"),
        ({"ports": {1: [0]}}, "ports.1: list each neighbour once"),
        ({"ports": {7: [0]}}, "unknown vertex"),
        ({"ports": {1: "02"}}, "expected a list"),
        ({"initial": {1: {"to": "a"}}}, "the number of a port"),
        ({"protocol": type("Any", (Lowest,), {"identifiers": "any"})}, "is anonymous"),
        ({"protocol": type("Mvs", (cholla.shipped("mvs1"),), {"anonymous": True})}, "Identifier"),
    ],
)
def test_bad_input_is_refused(options, why):
    with pytest.raises(cholla.InputError, match=why):
        cholla.run("path:n=3", **{"protocol": Lowest, **options})


def test_a_port_that_does_not_exist_is_outside_the_domain():
    variant = type("Beyond", (Lowest,), {"rule": lambda self, view: Pointer(view.degree)})
    assert "not a port" in cholla.run("ring:n=3", protocol=variant).problem.message


def test_ports_mean_nothing_to_a_protocol_with_identifiers():
    result = cholla.run("path:n=3", protocol="bfs", ports={1: [2, 0]})
    assert result.notices == ("ignored the ports: bfs is not anonymous",)


def test_a_stored_scenario_draws_the_ports_that_it_leaves_open_as_its_trace_has_them():
    stored = Path(__file__).parent / "stored/ports/own/partly-given"
    again = cholla.replay(stored.with_suffix(".trace"), protocol=Matching)
    result = cholla.run(stored.with_suffix(".toml"), protocol=Matching)
    assert (again.verdict, again.digest) == ("stabilized", result.digest)
