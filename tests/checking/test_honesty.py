"""No case vanishes, no code is misread, and no report says more than was shown."""

import functools
import itertools
import random

import attrs
import networkx as nx
import pytest

import cholla
from cholla.checking import limits
from cholla.reports.check import check_report


@attrs.frozen
class Bit:
    x: int = cholla.register(cholla.Integer(0, 1))


class Zero(cholla.Protocol):
    registers = Bit

    def leaders(self, network):
        return ()

    def rule(self, view):
        return Bit(0)

    @cholla.everywhere
    def legitimate(self, view):
        return view.own.x == 0


def report(protocol, graph=None, **options):
    result = cholla.check(protocol, graph, **options)
    return dict(check_report(result, protocol(), graph is None))


def inputs_of(network, name):
    return [network.inputs[v][name] for v in network.ids]


class FewEdges(Zero):
    """Wrong with four edges, for which three weights are too few to be distinct."""

    weight = cholla.EdgeInput(cholla.Integer(1, 3, unbounded=True), distinct=True)

    def legitimate(self, network, config):
        return len(network.edges) < 4


def test_an_unbounded_input_has_enough_values_to_be_distinct():
    failure = cholla.check(FewEdges, up_to=4).counterexample
    network = failure.instance.network
    assert sorted(network.edge_inputs[a][b]["weight"] for a, b in network.edges) == [1, 2, 3, 4]
    assert cholla.run("complete:n=5", protocol=FewEdges).problem.kind == "wrong-output"


class OneSource(Zero):
    source = cholla.Input(cholla.Boolean())

    def objection(self, network):
        return None if sum(inputs_of(network, "source")) == 1 else "it needs one source"

    def legitimate(self, network, config):
        return inputs_of(network, "source") != [False, True, False]


def test_every_assignment_that_the_protocol_accepts_is_taken():
    assert cholla.check(OneSource, up_to=4).counterexample.n == 3
    assert cholla.check(OneSource, "path:n=3").verdict == "violated"
    assert cholla.check(OneSource, "path:n=9", daemon="central").cases == 9
    assert "for every assignment of source" in report(OneSource, "path:n=4")["stabilized"]


class Flood(Zero):
    """The OR of the flags, but a false 1 lives for ever."""

    flag = cholla.Input(cholla.Integer(0, 1))

    def rule(self, view):
        return Bit(max([view.inputs["flag"], *(other.x for other in view.neighbours.values())]))

    def legitimate(self, network, config):
        return all(own.x == max(inputs_of(network, "flag")) for own in config.values())


@pytest.mark.parametrize("options", [{}, {"start": "arbitrary"}])
def test_a_flood_fails_where_no_flag_is_set(options):
    failure = cholla.check(Flood, up_to=4, **options).counterexample
    assert inputs_of(failure.instance.network, "flag") == [0, 0]


def test_inputs_that_the_graph_has_stay():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, 1, "flag")
    result = cholla.check(Flood, graph)
    assert (result.verdict, result.cases, result.assumed["inputs"]) == ("stabilized", 1, "given")


def loaded(wrong, seen=None):
    class Loaded(Zero):
        load = cholla.Input(cholla.Integer(0, 999))

        def legitimate(self, network, config):
            if seen is not None:
                seen.add(tuple(inputs_of(network, "load")))
            return inputs_of(network, "load") != wrong

    return Loaded


@pytest.mark.parametrize("wrong", [[0, 0, 0], [999, 999, 999]])
def test_a_sample_has_both_extremes(wrong):
    assert cholla.check(loaded(wrong), "path:n=3").verdict == "violated"


def test_a_sample_follows_the_seed_and_is_named_in_the_first_line(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SAMPLED", 10)
    samples = [set(), set(), set()]
    for seed, seen in zip((1, 1, 2), samples, strict=True):
        line = report(loaded(None, seen), "path:n=3", seed=seed)["stabilized"]
        assert line.startswith(f"for only a sample (seed {seed}) of the assignments of load")
    assert samples[0] == samples[1] != samples[2]


def test_a_graph_on_which_no_sample_is_accepted_is_left_out():
    def objection(self, network):
        return None if network.n < 3 or inputs_of(network, "load") == [17, 5, 99] else "no"

    picky = type("Picky", (loaded(None),), {"objection": objection})
    result = cholla.check(picky, "path:n=3")
    assert (result.verdict, len(result.left_out)) == ("undecided", 1)


def test_graphs_that_the_protocol_rejects_are_counted_and_said():
    odd = type("Odd", (Zero,), {"objection": lambda _, network: "even" * (network.n == 2)})
    lines = report(odd, up_to=3)
    assert "up to 3 vertices that it accepts" in lines["stabilized"]
    assert lines["rejected"].startswith("1 graph")


def test_no_value_of_an_input_is_lost_in_writing():
    class Optional(Zero):
        table = cholla.Input(cholla.Maybe(cholla.Map(cholla.Boolean(), cholla.Boolean())))

        def legitimate(self, network, config):
            return network.inputs[1]["table"] is not None

    assert cholla.check(Optional, "path:n=1").verdict == "violated"


def has_token(self, view):
    return (view.own == view.neighbours[view.predecessor]) == view.is_leader


def passes_it_on(self, view):
    before = view.neighbours[view.predecessor].x
    return Bit((before + view.is_leader) % 2) if has_token(self, view) else view.own


def whole(self, network, config):
    return sum((config[v] == config[network.orientation[v][0]]) == (v == 1) for v in config) == 1


@pytest.mark.parametrize(
    "cached",
    [
        {"legitimate": cholla.exactly_one(functools.cache(has_token))},
        {"legitimate": functools.cache(cholla.exactly_one(has_token))},
        {"legitimate": functools.cache(whole)},
        {"rule": functools.cache(passes_it_on)},
    ],
)
def test_a_cache_changes_no_verdict(cached):
    members = {"registers": Bit, "graphs": "ring", "silent": False, "daemons": ("central",)}
    members |= {"rule": passes_it_on, "legitimate": cholla.exactly_one(has_token)}
    plain, caching = (type("Ring", (cholla.Protocol,), members | more) for more in ({}, cached))
    assert "cycle of 10 moves" in cholla.check(caching, "ring:n=5").counterexample.problem.message
    for daemon in ("central", "async"):
        runs = [cholla.run("ring:n=5", protocol=p, daemon=daemon) for p in (plain, caching)]
        assert runs[0].to_json() == runs[1].to_json()


@pytest.mark.parametrize("daemon", ["async", "free", "central"])
def test_what_a_protocol_keeps_never_changes(daemon):
    kept = []

    class Keeps(Zero):
        silent = False

        def rule(self, view):
            kept.append((lambda: (view.own, dict(view.neighbours)), view.own, {**view.neighbours}))
            return Bit(1 - view.own.x)

        def legitimate(self, network, config):
            kept.append((lambda: (None, config), None, dict(config)))
            return True

    cholla.run("path:n=3", protocol=Keeps, daemon=daemon)
    cholla.check(Keeps, "path:n=3")
    assert all(now() == tuple(then) for now, *then in kept)


def test_a_wrapped_local_specification_is_asked_as_wrapped():
    @functools.wraps(inner := cholla.everywhere(lambda self, view: True))
    def legitimate(self, network, config):
        return inner(self, network, config) and config[1].x == 0

    idle = type("Idle", (Zero,), {"rule": lambda _, view: view.own, "legitimate": legitimate})
    assert cholla.check(idle, "path:n=3").verdict == "violated"


def impure_specifications():
    seen, calls = [], itertools.count()
    return [
        (lambda self, network, config: random.random() < 2, "random generator"),
        (cholla.everywhere(lambda self, view: random.random() < 2), "random generator"),
        (lambda self, network, config: seen.append(0) or len(seen) > 1, "list or set|two answers"),
        (lambda self, network, config: next(calls) % 2 == 0, "two answers"),
    ]


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("tool", [cholla.check, lambda p, graph: cholla.run(graph, protocol=p)])
def test_an_impure_specification_is_bad_input(tool, number):
    legitimate, message = impure_specifications()[number]
    with pytest.raises(cholla.InputError, match=message):
        tool(type("Impure", (Zero,), {"legitimate": legitimate}), "path:n=3")


def test_impure_liveness_is_bad_input():
    class Lucky(Zero):
        silent = False

        def rule(self, view):
            return Bit(1 - view.own.x)

        def legitimate(self, network, config):
            return True

        def infinitely_often(self, view):
            return random.random() < 2

    with pytest.raises(cholla.InputError, match="random generator"):
        cholla.check(Lucky, "path:n=2")


@pytest.mark.parametrize("unfair", [False, True])
def test_a_breach_far_from_the_start_is_confirmed(unfair):
    @attrs.frozen
    class Time:
        t: int = cholla.register(cholla.Integer(0, 255))

    class Overflows(cholla.Protocol):
        registers, daemons, silent = Time, ("central",), False

        def rule(self, view):
            behind = all(view.own.t <= other.t for other in view.neighbours.values())
            return Time((view.own.t + 1) % 256) if behind else view.own

        @cholla.everywhere
        def legitimate(self, view):
            return all(abs(view.own.t - other.t) <= 1 for other in view.neighbours.values())

    result = cholla.check(Overflows, "path:n=2", start="clean", seeds=1, unfair=unfair)
    assert (result.counterexample.problem.kind, result.counterexample.moves) == ("closure", 510 + 1)


def test_each_unbounded_register_has_its_own_range_named():
    @attrs.frozen
    class Two:
        a: int = cholla.register(cholla.Integer(0, 9, unbounded=True))
        b: int = cholla.register(cholla.Integer(0, 1, unbounded=True))

    members = {"registers": Two, "rule": lambda *_: Two(0, 0), "legitimate": lambda *_: True}
    both = type("Both", (Zero,), members)
    lines = report(both, "path:n=2")
    assert "a is unbounded, starts at 9 at most" in lines["assumed"]
    assert "b is unbounded, starts at 1 at most" in lines["assumed"]
    assert "within the drawn ranges" in lines["stabilized"]
    assert cholla.check(both, "path:n=2").assumed["drawn_up_to"] == 1


def test_chance_is_named_beside_fairness():
    class Coin(Zero):
        daemons = ("central",)

        def rule(self, view):
            if view.id == 1:
                return cholla.chance(Bit(0), Bit(1)) if view.own.x else view.own
            return Bit(1 - view.own.x) if view.neighbours[1].x else Bit(0)

    lines = report(Coin, "path:n=2")
    assert lines["converges"].startswith("with probability 1, in every weakly fair execution")
    assert lines["stabilized"].endswith("with probability 1")


@pytest.mark.parametrize("start", ["clean", "legitimate"])
def test_equal_starts_count_once(start):
    lines = report(Zero, "path:n=3", start=start, seeds=50)
    assert lines["stabilized"].startswith("from 1 start,")
    assert lines["closure"] == "1 silent configuration, all legitimate"
    assert cholla.check(Zero, "path:n=3", start="arbitrary", seeds=99).assumed["starts"] == 8


def test_the_conventions_on_identifiers_and_rings_are_named():
    assumed = report(type("Ring", (Zero,), {"graphs": "ring"}), up_to=4)["assumed"]
    assert "identifiers are 1 to n; a ring is taken in one direction" in assumed
    assert "direction" not in report(Zero, up_to=2)["assumed"]
