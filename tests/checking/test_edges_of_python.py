"""Ordinary Python at the edges of the engines, each of which once gave a wrong answer."""

import enum
import itertools
import json
import pickle
import subprocess
import sys
import time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import attrs
import networkx as nx
import pytest

import cholla
from cholla import Choice, Fault, Integer, Map, Maybe, Set, Tuple, register
from cholla.checking.engine import CaseResult, Execution
from cholla.checking.explicit.engine import Explicit
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.dice import Dice
from tests.checking.layered.random_rules import random_rule
from tests.support import Countdown, Distance, Number, command
from tests.tables import Table, any_table

ENGINES = ["explicit", "symbolic", "layered"]
Suit = enum.Enum("Suit", "SPADES HEARTS CLUBS")


def holding(domain):
    return attrs.make_class("Held", {"x": register(domain)}, frozen=True)


@pytest.mark.parametrize(
    "members",
    [(5, 13, 21), ("a", "b", "c"), tuple(Suit), (None, 1, "a"), ((0, 8), (8, 0), (16, 1))],
)
@pytest.mark.parametrize(
    ("wrap", "write", "read"),
    [
        (Set, frozenset, list),
        (Set, set, lambda held: list(held - {0} | frozenset())),
        (lambda d: Maybe(Tuple(Set(d))), lambda m: (set(m),), lambda held: list(held[0])),
        (lambda d: Set(Set(d)), lambda m: {frozenset(m)}, lambda held: list(*held)),
        (lambda d: Map(Set(d), d), lambda m: {frozenset(m): m[0]}, lambda held: list(*held)),
        (lambda d: Map(d, Integer(0, 0)), lambda m: dict.fromkeys(m, 0), list),
        (lambda d: Choice(frozenset(d.options)), frozenset, list),
    ],
)
def test_a_set_or_map_has_one_order_however_it_was_built(members, wrap, write, read):
    cls = holding(wrap(Choice(*members)))
    held = [cls(write(order)).x for order in itertools.permutations(members)]
    held.append(pickle.loads(pickle.dumps(held[0])))
    assert len({tuple(read(each)) for each in held}) == 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("tuned", "verdict"), [(13, "violated"), (5, "stabilized")])
def test_engines_and_runs_meet_a_set_in_the_same_order(engine, tuned, verdict):
    @attrs.frozen
    class Offer:
        channels: frozenset = register(Set(Choice(5, 13)))
        tuned: int = register(Choice(5, 13))

    class TakesTheFirst(cholla.Protocol):
        registers = Offer

        def rule(self, view):
            if view.is_leader:
                return Offer(frozenset([13, 5]), tuned)
            return Offer(frozenset(), next(iter(view.neighbours[1].channels), 5))

        def legitimate(self, network, config):
            return config[1].tuned == config[2].tuned

    assert cholla.run("path:n=2", protocol=TakesTheFirst, start="clean").verdict == verdict
    assert cholla.check(TakesTheFirst, "path:n=2", engine=engine).verdict == verdict


def with_rule(domain, rule, **members):
    cls = holding(domain)
    members |= {"registers": cls, "rule": lambda self, view: cls(rule(view))}
    return type("Mine", (cholla.Protocol,), {"legitimate": lambda *_: True, **members})


def test_a_map_takes_its_own_order_when_it_comes_from_another_register():
    ranked = holding(Map(Choice("b", "a", 3), Integer(0, 0)))({"a": 0, "b": 0}).x
    plain = holding(Map(Choice("b", "a"), Integer(0, 0)))
    assert list(plain(ranked).x) == list(plain(pickle.loads(pickle.dumps(ranked))).x) == ["a", "b"]


def relaying(domain, write, notices):
    """The leader writes a value, and the other process copies it and says what it notices."""

    @attrs.frozen
    class Relay:
        x: object = register(domain)
        alarm: bool = register(cholla.Boolean())

    class Relays(cholla.Protocol):
        registers = Relay

        def rule(self, view):
            if view.is_leader:
                return Relay(write(view.id), False)
            return Relay(view.neighbours[1].x, notices(view.neighbours[1].x, view.own.x))

        def legitimate(self, network, config):
            return not config[2].alarm

    return Relays


IDLE = "idle!"
EQUAL_BUT_UNLIKE = {
    "fraction": (cholla.Rational(0, 1, step=1), Fraction, lambda x, _: type(x) is not int),
    "zero": (Choice(1.0, 0.0), lambda one: -one * 0.0, lambda x, _: str(x) == "-0.0"),
    "decimal": (
        Choice(Decimal(2), Decimal(1)),
        lambda _: Decimal("1.0"),
        lambda x, _: "." in str(x),
    ),
    "number": (Integer(1000, 1001), lambda one: 1000 + one, lambda x, own: x is own),
    "text": (
        Choice("a", IDLE),
        lambda one: "idle" * one + "!",
        lambda x, _: x != "a" and x is not IDLE,
    ),
    "tuple": (Tuple(Integer(0, 1)), lambda one: (one,), lambda x, own: x is own),
}


@pytest.mark.parametrize("kind", EQUAL_BUT_UNLIKE)
def test_a_rule_that_tells_equal_values_apart_is_not_proved(kind):
    domain, write, notices = EQUAL_BUT_UNLIKE[kind]
    protocol = relaying(domain, write, notices)
    assert cholla.run("path:n=2", protocol=protocol, start="clean").verdict == "violated"
    for options in ({"engine": "explicit"}, {"engine": "layered"}, {"in_flight": 1}):
        assert not cholla.check(protocol, "path:n=2", **options).stabilized
    assert cholla.check(relaying(domain, write, lambda x, own: x is notices), "path:n=2").stabilized


def test_a_mistake_on_one_value_of_a_wide_range_is_found():
    def half_turn(view):
        t = 5 if view.is_leader else view.neighbours[1].x + view.N * 21_600
        return t - view.N * 43_200 if t > view.N * 43_200 else t

    protocol = with_rule(Integer(0, lambda p: p.N * 43_200 - 1), half_turn)
    assert cholla.check(protocol, "path:n=2").counterexample.problem.kind == "outside-domain"


@pytest.mark.parametrize("colours", [12, 70])
def test_a_mistake_that_needs_all_neighbours_to_differ_is_found(colours):
    def first_free(view):
        taken = {other.x for other in view.neighbours.values() if view.degree > 1}
        return min(set(range(colours)) - taken)

    protocol = with_rule(Integer(0, colours - 1), first_free)
    result = cholla.check(protocol, f"star:n={colours + 1}", engine="layered")
    assert result.counterexample.problem.kind == "rule-raised"


def test_what_is_only_tested_stands_in_the_first_line_and_in_the_json(cli):
    def first_line(protocol, graph):
        flags = ("--protocol", protocol, "--graph", graph, "--daemon", "async")
        assumed = json.loads(cli("check", *flags, "--json").stdout)["assumed"]
        return cli("check", *flags).stdout.splitlines()[0], assumed.get("provided", [])

    line, conditions = first_line("mvs1", "path:n=3")
    assert len(conditions) == 2
    assert all(condition in line for condition in conditions)
    line, conditions = first_line("bfs", "grid:rows=4,cols=4")
    assert ("provided" in line, conditions) == (False, [])


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_tests_clamps_and_says_that_it_only_tested(engine):
    def follows(lowest):
        def rule(view):
            return 0 if view.is_leader else max(min(view.neighbours[1].x + 1, 5), lowest)

        return with_rule(Integer(0, 5), rule, clamps=True)

    assert cholla.check(follows(-9), "path:n=2", engine=engine).verdict == "violated"
    sound = cholla.check(follows(0), "path:n=2", engine=engine)
    assert (sound.verdict, len(sound.assumed["provided"])) == ("stabilized", 1)


def test_a_bound_on_rounds_under_async_counts_the_rounds_of_async():
    class Quick(cholla.shipped("mis")):
        @cholla.at_most("rounds")
        def within_n(self, network):
            return network.n

    assert max(cholla.run("path:n=3", protocol=Quick, seed=s).rounds for s in range(12)) > 3
    assert cholla.check(Quick, "path:n=3", daemon="async").claims == {"within_n": "undecided"}
    assert cholla.check(Quick, "path:n=3", engine="layered").claims == {"within_n": "holds"}


@pytest.mark.parametrize("daemon", [name for name, each in DAEMONS.items() if each.checked])
def test_no_run_breaks_what_check_has_proved_under_its_daemon(daemon):
    proofs = 0
    for seed, engine in itertools.product(range(16), ENGINES):
        table, limit = (Table if seed % 2 else any_table)(seed), 2 + seed % 11
        protocol, graph = table.protocol(), table.graph
        if engine == "layered":
            protocol, graph, _, _ = random_rule(seed)
        elif not DAEMONS[daemon].is_lockstep:
            continue

        class Claiming(protocol):
            @cholla.at_most("rounds")
            def quick(self, network, limit=limit):
                return limit

        try:
            proof = cholla.check(Claiming, graph, daemon=daemon, engine=engine)
        except cholla.InputError:
            continue
        for run_seed in range(3) if proof.stabilized else ():
            run = cholla.run(graph, protocol=Claiming, daemon=daemon, seed=run_seed)
            most = min(limit, proof.bound_rounds or proof.worst_rounds or limit)
            assert run.stabilized, (seed, engine)
            assert run.convergence.rounds <= most, (seed, engine)
            proofs += 1
    assert proofs


def test_a_scenario_with_a_join_is_checked_on_the_instance_that_it_runs_on():
    graph = nx.path_graph("bcd")
    scenario = cholla.Scenario(graph, protocol=Distance, faults=[Fault("join", edges=[("a", "b")])])
    assert cholla.check(scenario).assumed["N"] == [cholla.run(scenario).params["N"]] == [4]


@pytest.mark.parametrize("bits", [54, 60, 63, 64, 256, 2048])
def test_a_register_may_have_any_width(bits, tmp_path):
    domain = Integer(0, 2**bits - 1)
    maximum = with_rule(domain, lambda v: max(v.own.x, *(o.x for o in v.neighbours.values())))
    files = {"trace": tmp_path / "t", "html": tmp_path / "p.html"}
    result = cholla.run("path:n=4", protocol=maximum, corrupt=2, **files)
    assert (result.verdict, result.bits.final_largest) == ("stabilized", bits)
    assert cholla.replay(tmp_path / "t", protocol=maximum).digest == result.digest
    assert cholla.check(maximum, "path:n=2").verdict == "undecided"
    for each in (Maybe(domain), Set(domain), Map(domain, domain), cholla.Rational(0, 2**bits)):
        assert cholla.stress(with_rule(each, lambda v: v.own.x), examples=3).stabilized
    even = with_rule(domain, lambda v: v.own.x, legitimate=lambda _, n, c: c[1].x % 2 == 0)
    assert not all(cholla.run("path:n=2", protocol=even, seed=s).stabilized for s in range(9))


@pytest.mark.slow
def test_a_wide_value_shrinks_to_the_least_that_fails():
    def is_small(protocol, network, config):
        return all(each.x < 2**63 + 5 for each in config.values())

    protocol = with_rule(Integer(0, 2**64 - 1), lambda view: view.own.x, legitimate=is_small)
    case = cholla.stress(protocol, graph="path:n=2", daemon="central").counterexample
    assert list(case.scenario.initial.values()) == [{"x": 2**63 + 5}]


def test_a_wide_value_that_must_stay_odd_shrinks_in_few_steps():
    domain, scope, value = Integer(-(2**70), 2**70), None, 2**69 + 1
    for _ in range(80):
        value = next((x for x in domain.simpler(value, scope) if x % 2 and x > 2**54), value)
    assert value == 2**54 + 1


@pytest.mark.parametrize("domain", [Integer(0, 2**1100), cholla.Rational(0, 2**70)])
def test_an_input_may_have_any_width(domain):
    protocol = with_rule(
        cholla.Boolean(),
        lambda view: view.inputs["key"] > 2**64,
        key=cholla.Input(domain),
        legitimate=lambda _, network, config: not config[1].x,
    )
    assert cholla.check(protocol, "path:n=2").verdict == "violated"


def test_narrow_draws_keep_their_values():
    assert Dice(0, "").below(2**53) == int(Dice(0, "").random() * 2**53)


NO_AMBER = """
import attrs, cholla
COLOURS = ("red", "green", "blue", "amber")

@attrs.frozen
class Paint:
    colour: str = cholla.register(cholla.Choice(*COLOURS))

class Picks(cholla.Protocol):
    registers, graphs, daemons = Paint, "ring", ("central",)
    choose = staticmethod(cholla.any_of)

    def rule(self, view):
        taken = {other.colour for other in view.neighbours.values()}
        free = [Paint(colour) for colour in set(COLOURS) - taken]
        return self.choose(*free) if view.own.colour in taken else view.own

    def legitimate(self, network, config):
        return all(node.colour != "amber" for node in config.values())

class Draws(Picks):
    choose = staticmethod(cholla.chance)
"""


@pytest.mark.parametrize(
    ("name", "tool"), [("Picks", ["check", "--start", "clean"]), ("Draws", ["stress", "--jobs", 1])]
)
def test_a_counterexample_fails_alike_in_another_process(name, tool, cli):
    Path("amber.py").write_text(NO_AMBER)
    code = ("--protocol", f"amber.py:{name}", "--json")
    first = command(*tool, *code, "--graph", "ring:n=3", env={"PYTHONHASHSEED": "1"})
    digest = json.loads(first.stdout)["counterexample"]["digest"]
    for salt in "23":
        again = command("run", "counterexample.toml", *code, env={"PYTHONHASHSEED": salt})
        assert (again.returncode, json.loads(again.stdout)["digest"]) == (1, digest)


def test_a_fault_that_never_lands_is_noticed():
    late = cholla.Scenario("path:n=3", protocol=Distance, faults=[Fault("reset", at={"move": 999})])
    assert cholla.run(late).notices == (
        "fault 1 (reset) never landed: the run ended before move 999",
    )
    with pytest.warns(UserWarning, match="never landed"):
        cholla.assert_stabilizes(late)
    gone = [Fault("leave", vertices=[2]), Fault("corrupt", vertices=[2])]
    assert "hit nobody" in cholla.run("path:n=3", protocol=Distance, faults=gone).notices[0]


def test_shrinking_keeps_the_exception_and_its_line(tmp_path):
    def two_mistakes(view):
        if view.degree >= 3:
            return {}[view.degree]
        return {}[0] if view.N == 3 else 0 // (view.N - 2)

    scenario = cholla.Scenario("star:n=6", protocol=with_rule(Integer(0, 1), two_mistakes))
    with pytest.raises(AssertionError, match="KeyError: 3"):
        cholla.assert_stabilizes(scenario, save=tmp_path / "case.toml")


def test_a_legitimate_start_is_legitimate_or_refused():
    sticky = with_rule(Integer(0, 1), lambda v: v.own.x, legitimate=lambda _, n, c: c[1].x == 1)
    with pytest.raises(cholla.InputError, match=r"no legitimate start could be made.*falls silent"):
        cholla.run("path:n=3", protocol=sticky, start="legitimate")


def test_an_engine_that_disagrees_with_the_actors_does_not_only_blame_the_rule(monkeypatch):
    monkeypatch.setattr(Explicit, "settle", lambda *_: CaseResult(failure=Execution({})))
    with pytest.raises(cholla.InputError, match="or Cholla has a bug"):
        cholla.check(Countdown, "path:n=2", engine="explicit")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize(("kilobytes", "statuses"), [(150_000, {2, 3}), (1_500_000, {0})])
def test_under_a_cap_on_memory_there_is_no_crash(kilobytes, statuses):
    check = "-m cholla check --protocol dijkstra-3 --graph ring:n=8 --engine symbolic"
    script = f'ulimit -v {kilobytes}; exec "$0" {check}'
    done = subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, check=False)
    assert (done.returncode in statuses, b"Traceback" in done.stderr) == (True, False)


def test_ctrl_c_during_start_up_prints_no_traceback():
    code = (
        "import sys\n"
        "class Hook:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name == 'typer': raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Hook())\n"
        "from cholla.cli.entry import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")


@pytest.mark.parametrize("where", [{"graph": "ring:n=60", "params": {"K": 60}}, {"up_to": 9}])
def test_a_check_ends_when_its_time_is_over(where, monkeypatch):
    ticks, now = itertools.count(), time.time()
    monkeypatch.setattr(
        "cholla.checking.limits.clock",
        type("Clock", (), {"time": staticmethod(lambda: now + next(ticks))}),
    )
    result = cholla.check("dijkstra-ring", time=5, **where)
    assert result.verdict == "undecided"
    assert "the time of 5 s ran out" in result.left_out[0]


def test_an_undecided_check_gives_each_engines_reason():
    (why,) = cholla.check(with_rule(Integer(0, 10**9), lambda v: v.own.x), "path:n=3").left_out
    assert all(part in why for part in ("waits on", "explicit: ", "symbolic: "))


def test_a_potential_may_be_a_tuple_of_truth_values():
    class Clear(Countdown):
        def rule(self, view):
            return Number(0)

        @cholla.decreasing
        def flags(self, network, config):
            return tuple(config[v].x > 0 for v in sorted(config))

    assert cholla.check(Clear, "path:n=2").claims == {"flags": "holds"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,1\nb,,2", "line 3: an edge needs two vertices, but column 2 is empty"),
        ("a,b,1\nb,c,", "edge b - c has no value, though others have: it is empty"),
        ("a,b,1\nb,c,0", "has the value 0, which is not a positive number"),
        ('a,b,1\nb,a,"1,000"', "more than once, with the values 1, 1,000"),
    ],
)
def test_a_refused_table_is_refused_in_plain_words(rows, message, tmp_path):
    (tmp_path / "g.csv").write_text(f"source,target,weight\n{rows}\n")
    with pytest.raises(cholla.InputError, match=message):
        cholla.run(tmp_path / "g.csv", protocol="shortest-paths")


def test_solve_takes_an_attribute_and_a_cycle_is_a_ring(cli):
    Path("g.csv").write_text("source,target,length\na,b,1\n")
    assert cli("solve", "g.csv", "--attribute", "weight=length").exit_code == 0
    assert nx.utils.graphs_equal(cholla.load_graph("cycle:n=5"), cholla.load_graph("ring:n=5"))
