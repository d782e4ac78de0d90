"""Small protocols with `always`, `sometimes`, ghosts and lemmas about actions, under `check`."""

import attrs
import pytest

import cholla

PAIR = "path:n=2"


@attrs.frozen
class Bit:
    on: bool = cholla.register(cholla.Boolean())


class Fade(cholla.Protocol):
    registers = Bit

    def rule(self, view):
        return Bit(False)

    @cholla.everywhere
    def legitimate(self, view):
        return not view.own.on


def claiming(base=Fade, **members):
    return type("Claiming", (base,), members)


def lit(config):
    return sum(bit.on for bit in config.values())


@attrs.frozen
class Counted:
    on: bool = cholla.register(cholla.Boolean())
    moves: int = cholla.register(cholla.Integer(0, 3, unbounded=True), ghost=True)


class Blink(cholla.Protocol):
    registers = Counted
    silent = False
    daemons = ("central",)

    def rule(self, view):
        return Counted(not view.own.on, view.own.moves + 1)

    def legitimate(self, network, config):
        return True


def test_an_invariant_that_a_start_breaks_needs_no_schedule():
    result = cholla.check(claiming(dim=cholla.always(lambda _, n, c: lit(c) < 2)), PAIR)
    assert (result.claims, result.counterexample.moves) == ({"dim": "violated"}, 0)


def test_one_case_fulfils_a_wish_and_none_leaves_it_undecided():
    protocol = claiming(three=cholla.sometimes(lambda _, n, c: lit(c) == 3))
    assert cholla.check(protocol, up_to=3).claims == {"three": "holds"}
    result = cholla.check(protocol, up_to=2)
    assert (result.verdict, result.claims) == ("undecided", {"three": "undecided"})
    assert "three is true in no configuration" in result.left_out[0]


def test_a_violation_comes_before_a_wish():
    never = cholla.sometimes(lambda _, n, c: False)
    protocol = claiming(never=never, dim=cholla.always(lambda _, n, c: lit(c) < 2))
    result = cholla.check(protocol, up_to=4)
    assert (result.verdict, result.n, result.left_out) == ("violated", 2, ())


@pytest.mark.parametrize("engine", ["symbolic", "layered"])
@pytest.mark.parametrize(
    "claim",
    [
        cholla.always(lambda _, n, c: False),
        cholla.sometimes(lambda _, n, c: False),
        cholla.each_step(lambda _, n, a, b, moves: False),
        cholla.each_step(once_converged=True)(lambda _, n, a, b: False),
    ],
)
def test_the_other_engines_name_the_claim_that_they_cannot_judge(engine, claim):
    result = cholla.check(claiming(mine=claim), PAIR, engine=engine)
    assert result.verdict == "undecided"
    assert result.left_out == (
        f"the claim mine on 2 vertices: the {engine} engine cannot judge it",
    )


@pytest.mark.parametrize("engine", ["symbolic", "layered"])
def test_the_other_engines_decline_ghosts(engine):
    with pytest.raises(cholla.InputError, match=f"{engine}: it takes no ghost"):
        cholla.check(claiming(Blink, silent=True), PAIR, engine=engine)


def test_measures_are_no_claims():
    result = cholla.check(claiming(bad=cholla.measure(lambda _, n, c: 1 / 0)), PAIR)
    assert (result.verdict, result.claims) == ("stabilized", {})


def test_a_ghost_that_grows_for_ever_proves_nothing():
    result = cholla.check(Blink, PAIR)
    assert result.verdict == "undecided"
    assert "beyond the cap" in result.left_out[0]


def test_an_unbounded_ghost_that_stops_is_followed_to_its_end():
    def rule(self, view):
        return Counted(False, view.own.moves + 5) if view.own.on else view.own

    result = cholla.check(claiming(Blink, rule=rule, silent=True), PAIR)
    assert (result.verdict, result.configurations) == ("stabilized", 9)
    assert "unbounded" not in result.assumed


@pytest.mark.parametrize("daemon", ["central", "synchronous", "async"])
@pytest.mark.parametrize("is_legitimate", [True, False])
@pytest.mark.parametrize("most", [2, 10**9])
def test_it_is_a_deadlock_if_only_ghosts_change(daemon, is_legitimate, most):
    protocol = claiming(
        Blink,
        rule=lambda _, view: Counted(view.own.on, (view.own.moves + 1) % most),
        legitimate=lambda _, network, config: is_legitimate,
    )
    result = cholla.check(protocol, PAIR, daemon=daemon, cap=3)
    assert result.verdict == "violated"
    assert result.counterexample.problem.kind == "deadlock" or not is_legitimate


@pytest.mark.parametrize("daemon", ["central", "distributed", "synchronous", "async"])
def test_a_ghost_that_steers_is_shown_with_the_way_to_it(daemon):
    def rule(self, view):
        is_tired = any(other.moves == 2 for other in view.neighbours.values())
        return view.own if is_tired else Counted(not view.own.on, (view.own.moves + 1) % 3)

    failure = cholla.check(claiming(Blink, rule=rule), PAIR, daemon=daemon).counterexample
    assert failure.problem.kind == "ghost"
    assert cholla.run(failure.scenario).problem == failure.problem


@pytest.mark.parametrize("banned", [None, "a", "b"])
def test_options_that_differ_only_in_their_names_are_different_steps(banned):
    def rule(self, view):
        off = Bit(False)
        return cholla.any_of(cholla.action("a", off), off, cholla.action("b", off))

    lemma = cholla.each_step(lambda _, n, a, b, moves: banned not in moves.values())
    scenario = cholla.check(claiming(rule=rule, lemma=lemma), PAIR).counterexample.scenario
    runs = (cholla.run(attrs.evolve(scenario, seed=seed)) for seed in range(8))
    assert {(run.problem.claim, run.moves) for run in runs} == {("lemma", 1)}
