"""Claims, as every tool judges them."""

import json
from functools import partial, wraps
from pathlib import Path

import attrs
import numpy as np
import pytest

import cholla
from tests.published import Member, Turau
from tests.support import Countdown


def claiming(base=Turau, **claims):
    return type("Claiming", (base,), claims)


def at_most(measure, value):
    return cholla.at_most(measure)(lambda self, network: value(network.n))


def inside(config):
    return sum(member.state == "in" for member in config.values())


THEOREM = claiming(theorem=at_most("moves", lambda n: 3 * n))
TOO_BOLD = claiming(theorem=at_most("moves", lambda n: 3 * n - 1))
SOMEBODY_IN = cholla.closed(lambda self, network, config: inside(config) > 0)
ALL_IN = {"start": "clean", "initial": {v: {"state": "in"} for v in range(3)}}


def test_a_breach_names_the_claim_shows_both_configurations_and_replays(tmp_path):
    protocol, trace = claiming(lemma=SOMEBODY_IN), tmp_path / "run.trace"
    result = cholla.run("path:n=3", protocol=protocol, daemon="synchronous", trace=trace, **ALL_IN)
    problem = result.to_json()["problem"]
    assert (result.verdict, problem["kind"], problem["claim"]) == ("violated", "claim", "lemma")
    assert problem["details"][:2] == [
        "before: 0 (state=in), 1 (state=in), 2 (state=in)",
        "after: 0 (state=out), 1 (state=out), 2 (state=out)",
    ]
    assert cholla.replay(trace, protocol=protocol).problem == result.problem


def test_a_potential_shows_its_values():
    protocol = claiming(
        outside=cholla.decreasing(lambda _, net, config: (net.n - inside(config), 0))
    )
    result = cholla.run("path:n=3", protocol=protocol, daemon="synchronous", **ALL_IN)
    assert "it went from (0, 0) to (3, 0)" in result.problem.message


def test_a_cited_bound_is_judged_outside_the_papers_daemons_only_on_request(cli):
    done = cli("run", "--protocol", "matching", "--graph", "path:n=3", "--daemon", "free")
    assert ("linear_time: not judged under free" in done.stdout, done.stderr) == (True, "")
    asked = cholla.run("path:n=3", protocol="matching", daemon="free", judge_claims=True)
    assert asked.claims["linear_time"].bound == 7


@pytest.mark.parametrize(
    "kind", [cholla.closed, cholla.decreasing, cholla.each_step, partial(cholla.at_most, "moves")]
)
@pytest.mark.parametrize(
    ("daemons", "words"),
    [("central", "must be a tuple"), ((), "must be a tuple"), (("centrl",), "mean 'central'")],
)
def test_a_claims_daemons_must_exist(kind, daemons, words):
    with pytest.raises(cholla.InputError, match=words):
        kind(daemons=daemons)(lambda *_: 0)


@pytest.mark.parametrize("daemon", ["central", "async", "concurrent"])
def test_a_closed_claim_gives_its_own_reason_and_vertices(daemon):
    def nobody_waits(self, network, config):
        waiting = [v for v in config if config[v].state == "wait"]
        return cholla.Violation("somebody waits", [network.ids[-1]]) if waiting else True

    protocol = claiming(calm=cholla.closed(nobody_waits))
    problem = cholla.run("path:n=9", protocol=protocol, daemon=daemon, start="clean").problem
    assert (problem.message, problem.vertices) == ("the claim calm fails: somebody waits", (8,))


@pytest.mark.parametrize("kind", ["loss", "delay", "reorder", "duplicate"])
def test_a_link_fault_that_never_ends_hides_no_claim(kind):
    def run(claim):
        faults = [cholla.Fault(kind, at="start", rate=0.1)]
        protocol = claiming(cholla.shipped("bfs"), bold=claim)
        return cholla.run("path:n=6", protocol=protocol, faults=faults)

    by_moves, by_rounds = (run(at_most(measure, lambda n: 1)) for measure in ("moves", "rounds"))
    gap = f"the claim bold was not judged after move 0, since a fault never ends ({kind})"
    assert by_rounds.unjudged == (gap,)
    assert by_moves.problem.claim == "bold" if kind in ("loss", "delay") else by_moves.unjudged


@pytest.mark.parametrize("kind", ["loss", "delay", "pause", "reorder", "duplicate"])
def test_a_fault_that_outlasts_the_convergence_hides_no_claim(kind):
    protocol = claiming(cholla.shipped("bfs"), bold=at_most("moves", lambda n: 1))
    faults = [cholla.Fault(kind, at="start", duration=900, vertices=[5])]
    start = {"start": "clean", "initial": {5: {"dist": 5, "parent": 4}}}
    result = cholla.run("path:n=6", protocol=protocol, faults=faults, **start)
    if kind in ("reorder", "duplicate"):
        assert f"the claim bold is not judged while a fault lasts ({kind})" in result.notices[-1]
    else:
        assert result.problem.claim == "bold"


def bare(inner):
    return lambda *arguments: inner(*arguments)


@pytest.mark.parametrize("hide", [staticmethod, property, bare, lambda c: wraps(c)(bare(len))])
def test_a_claim_under_another_decorator_is_refused(hide):
    class Hidden(Turau):
        @hide
        @cholla.at_most("moves")
        def bold(self, network):
            return 1

    with pytest.raises(cholla.InputError, match=r"Hidden\.bold is a claim under another decorator"):
        cholla.run("path:n=3", protocol=Hidden)


@pytest.mark.parametrize("kind", ["corrupt", "pause", "byzantine"])
@pytest.mark.parametrize("at", ["silence", {"move": 3}])
def test_a_fault_breaks_no_true_claim(kind, at):
    def stays_in(self, network, before, after):
        lone = [v for v in before if inside({u: before[u] for u in network.neighbours[v]}) == 0]
        return all(after[v] == Member("in") for v in lone if before[v] == Member("in"))

    protocol = claiming(THEOREM, stays_in=cholla.each_step(stays_in))
    lasting = {} if kind == "corrupt" else {"duration": 40}
    faults = (
        [cholla.Fault(kind, at=at, count=4, times=3, **lasting)]
        if at == "silence"
        else [cholla.Fault(kind, at=at, count=4, **lasting)]
    )
    for seed in range(10):
        result = cholla.run("path:n=5", protocol=protocol, faults=faults, seed=seed)
        assert result.stabilized, result
        last = result.faults[-1]
        assert result.convergence.moves == (last.recovery_moves if last.landed else result.moves)


def test_rounds_count_afresh_from_a_fault_in_the_middle_of_one():
    protocol = claiming(cholla.shipped("mis"), quick=at_most("rounds", lambda n: 1))
    # After one move all are given the silent configuration, but for the last.
    values = [
        cholla.Fault("set", at={"move": 1}, vertices=[v], values={"in_set": v in (0, 2)})
        for v in range(5)
    ]
    for seed in range(5):
        result = cholla.run(
            "path:n=5", protocol=protocol, daemon="central", start="clean", faults=values, seed=seed
        )
        assert (result.verdict, result.convergence) == ("stabilized", (1, 1, 1))


def test_convergence_leaves_out_the_watch():
    worst = cholla.check("dijkstra-ring", "ring:n=5", daemon="central")
    result = cholla.run(worst.worst_case)
    assert (result.convergence.steps, result.convergence.moves, worst.worst_moves) == (24, 24, 24)
    assert result.moves > 200
    assert attrs.astuple(result.claims["worst_case"])[:4] == (24, "steps", 24, 24)


def test_a_bound_sets_the_budget():
    @attrs.frozen
    class Count:
        left: int = cholla.register(cholla.Integer(0, 999))

    class Slow(cholla.Protocol):
        registers = Count

        def rule(self, view):
            return Count(min(view.own.left + 1, 999))

        def legitimate(self, network, config):
            return True

    for daemon in ("synchronous", "async"):
        verdicts = [
            cholla.run("path:n=2", protocol=protocol, start="clean", daemon=daemon).verdict
            for protocol in (Slow, claiming(Slow, patient=at_most("rounds", lambda n: 999)))
        ]
        assert verdicts == ["undecided", "stabilized"]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (cholla.at_most("moves")(lambda *_: "3n"), "returned '3n'; it must return a finite number"),
        (cholla.at_most("moves")(lambda *_: True), "returned True"),
        (cholla.closed(lambda *_: None), "returned None; it must return True, False"),
        (cholla.decreasing(lambda *_: [1]), "a number, or a tuple"),
        (cholla.decreasing(lambda *_: float("nan")), "returned nan"),
        (cholla.each_step(lambda *_: 1), "returned 1"),
        (cholla.each_step(lambda *_: 1 / 0), "ZeroDivisionError"),
    ],
)
@pytest.mark.parametrize("tool", ["run", "check", "stress"])
def test_a_faulty_claim_is_an_error_with_its_line(claim, words, tool):
    options = {"source": "path:n=3", **ALL_IN} if tool == "run" else {"graph": "path:n=3"}
    with pytest.raises(cholla.InputError, match=words) as caught:
        getattr(cholla, tool)(protocol=claiming(bad=claim), **options)
    assert "test_claims.py:" in str(caught.value)


def test_numbers_of_any_kind_will_do():
    protocol = claiming(
        real=at_most("moves", lambda n: 3 * n + 0.5),
        array=at_most("steps", lambda n: np.int64(3 * n)),
        truth=cholla.closed(lambda *_: np.True_),
    )
    assert set(cholla.check(protocol, "path:n=3").claims.values()) == {"holds"}


def test_misused_decorators():
    with pytest.raises(TypeError, match="needs its measure"):
        cholla.at_most(lambda self, network: 1)
    with pytest.raises(cholla.InputError, match="did you mean 'moves'"):
        cholla.at_most("move")
    with pytest.raises(TypeError, match="one to a method"):
        cholla.closed(cholla.decreasing(lambda *_: 0))
    with pytest.raises(TypeError, match=r"inside must take \(self, network, config\)"):
        cholla.closed(inside)


def test_a_subclass_keeps_claims_but_a_cited_bound_keeps_to_its_algorithm():
    def claims(base, **changes):
        return list(cholla.run("ring:n=4", protocol=claiming(base, **changes)).claims)

    ring = cholla.shipped("dijkstra-ring")
    assert claims(ring, K=cholla.Parameter(9), leaders=lambda *_: [2]) == ["worst_case"]
    assert claims(ring, rule=lambda self, view: ring.rule(self, view)) == []
    assert claims(ring, legitimate=lambda *_: True) == []
    assert claims(ring, worst_case=None) == []
    three = claiming(cholla.shipped("dijkstra-3"), slow=at_most("steps", lambda n: 99))
    assert claims(three) == ["slow"]
    assert claims(three, enabled_rules=lambda *given: three.enabled_rules(*given)) == ["slow"]
    assert claims(three, rule=lambda *given: three.rule(*given)) == ["slow"]
    assert claims(three, slow=None) == claims(claiming(three, slow=None), slow=lambda *_: 0) == []

    class Lemmas:
        theorem = at_most("moves", lambda n: 3 * n)

    assert claims(type("Mixed", (Lemmas, Turau), {})) == ["theorem"]


def test_a_plain_method_in_the_place_of_a_claim_is_that_claim():
    bolder = claiming(THEOREM, theorem=lambda self, network: 1)
    assert cholla.run("path:n=4", protocol=bolder, start="clean").problem.claim == "theorem"
    for other in (3, lambda self: 1):
        with pytest.raises(cholla.InputError, match="or None, to drop the claim"):
            cholla.run("path:n=4", protocol=claiming(THEOREM, theorem=other))


@pytest.mark.slow
def test_a_cited_bound_keeps_to_its_theorem():
    assert (
        cholla.check("matching", "ring:n=3", daemon="synchronous").counterexample.problem.kind
        == "livelock"
    )
    assert cholla.check("dijkstra-ring", "ring:n=5", params={"K": 4}, daemon="central").vacuous == (
        "worst_case",
    )
    sizes = cholla.check("dijkstra-ring", up_to=5, daemon="distributed").sizes
    assert [size["bounds"]["worst_case"]["tight"] for size in sizes[1:]] == [True, True]
    assert cholla.check("matching", up_to=4).claims == {"linear_time": "holds"}


def test_check_says_for_each_n_whether_a_bound_is_tight():
    protocol = claiming(THEOREM, loose=at_most("steps", lambda n: 3 * n), graphs="path")
    result = cholla.check(protocol, up_to=4)
    assert (result.verdict, result.claims) == ("stabilized", {"theorem": "holds", "loose": "holds"})
    assert result.sizes[-1]["bounds"] == {
        "theorem": {"bound": 12, "worst": 12, "tight": True},
        "loose": {"bound": 12, "worst": 11, "tight": False},
    }


def test_check_goes_on_to_judge_each_claim():
    protocol = claiming(THEOREM, early=SOMEBODY_IN, late=at_most("steps", lambda n: 6))
    result = cholla.check(protocol, up_to=3)
    assert result.claims == {"theorem": "holds", "early": "violated", "late": "violated"}
    assert (result.counterexample.problem.claim, result.counterexample.n) == ("early", 2)


@pytest.mark.slow
def test_the_layered_engine_settles_only_bounds_that_reach_its_own():
    def result(**claims):
        return cholla.check(claiming(cholla.shipped("mis"), **claims), "path:n=50")

    assert result(linear=at_most("rounds", lambda n: n)).claims == {"linear": "holds"}
    for claim in (at_most("rounds", lambda n: n - 1), cholla.each_step(lambda *_: True)):
        found = result(open=claim)
        assert (found.verdict, found.claims) == ("undecided", {"open": "undecided"})
        assert "the claim open" in found.left_out[0]


def test_stress_shrinks_to_the_smallest_breach_of_the_same_claim():
    protocol = claiming(large=cholla.each_step(lambda _, net, *steps: net.n < 4))
    assert cholla.stress(protocol).counterexample.n == 4
    found = cholla.stress(TOO_BOLD).counterexample
    assert (found.problem.claim, found.n) == ("theorem", 2)


@pytest.mark.slow
def test_stress_climbs_towards_a_bound_beyond_the_reach_of_check():
    assert (
        cholla.stress(TOO_BOLD, graph="path:n=14", examples=200).counterexample.problem.claim
        == "theorem"
    )


def test_a_pass_says_what_was_put_to_the_test():
    protocol = claiming(THEOREM, never=cholla.closed(lambda *_: False))
    claims = cholla.stress(protocol, examples=20).claims
    assert claims["never"].steps == 0
    assert 0.6 < claims["theorem"].most / claims["theorem"].bound <= 1


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["rounds", "steps", "moves"])
def test_the_measure_chooses_what_is_saved(measure, cli):
    flags = ("--protocol", "mis", "--graph", "path:n=5", "--measure", measure, "--json")
    proof = json.loads(cli("check", *flags, "--save-worst", "worst.toml").stdout)
    search = ("--slowest", "--examples", 30, "--daemon", "distributed", "--save", "slow.toml")
    assert cli("stress", *flags, *search).exit_code == 0
    for file in ("worst.toml", "slow.toml"):
        assert getattr(cholla.run(file).convergence, measure) == proof[f"worst_{measure}"]


@pytest.mark.parametrize("sizes", [(4, 5, 6), (4,)])
def test_a_sweep_draws_the_bound(sizes, tmp_path):
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none"}):
        result = cholla.sweep([f"path:n={n}" for n in sizes], protocols="matching", seeds=2, jobs=1)
        result.plot(tmp_path / "plot.svg")
    assert "linear_time, in moves" in Path(tmp_path, "plot.svg").read_text()


@pytest.mark.slow
def test_the_search_follows_a_potential_and_does_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", 0)

    def height(self, network, config):
        return tuple(int(config[v].in_set == (v > 1 and config[v - 1].in_set)) for v in network.ids)

    protocol = claiming(cholla.shipped("mis"), height=cholla.decreasing(height))
    options = {"graph": "path:n=6", "daemon": "central", "examples": 5, "slowest": True}
    one, two = (cholla.stress(protocol, jobs=jobs, measure="steps", **options) for jobs in (1, 2))
    assert one.slowest.digest == two.slowest.digest
    assert one.slowest.convergence.steps == 21


@pytest.mark.parametrize(
    ("claim", "offenders"),
    [
        (cholla.each_step(lambda self, network, before, after: before[3] == after[3]), (2,)),
        (cholla.always(lambda self, network, config: config[2].x == config[4].x == 2), (1, 3)),
        (cholla.closed(lambda self, network, config: config[1].x + config[3].x > 2), (0, 2)),
        (cholla.each_step(lambda self, network, before, after, moves: 4 not in moves), (3,)),
    ],
)
def test_of_those_who_move_at_once_only_those_who_break_a_claim_are_blamed(claim, offenders):
    initial = {v: {"x": 2} for v in range(4)}
    protocol = claiming(Countdown, claim=claim)
    result = cholla.run("path:n=4", protocol=protocol, daemon="synchronous", initial=initial)
    assert (result.moves, result.problem.vertices) == (4, offenders)
