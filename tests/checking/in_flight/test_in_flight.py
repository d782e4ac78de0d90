"""`check --in-flight`, as a user meets it."""

import attrs
import pytest

import cholla
from cholla.checking.in_flight.reading import registers_read
from cholla.protocols.classic.dijkstra import DijkstraRing
from cholla.scenarios.binding import bind
from tests.support import command


def ring(n, K, **options):
    return cholla.check("dijkstra-ring", f"ring:n={n}", params={"K": K}, daemon="async", **options)


@pytest.mark.parametrize(("n", "K"), [(3, 3), (3, 4), (3, 5), (3, 6), (4, 5), (4, 6), (4, 7)])
def test_dijkstras_ring_needs_2n_minus_1_states(n, K):
    result = ring(n, K, in_flight=1, engine="symbolic" if n > 3 else None)
    assert result.verdict == ("stabilized" if 2 * n - 1 <= K else "violated")
    assert result.assumed["in_flight"] == 1
    assert result.stabilized or result.counterexample.problem.kind == "livelock"


@pytest.mark.parametrize("n", [3, 4])
def test_the_three_state_ring_fails(n):
    result = cholla.check("dijkstra-3", f"ring:n={n}", in_flight=1)
    assert (result.daemon, result.counterexample.problem.kind) == ("async", "livelock")


def test_without_the_flag_the_general_proof_comes_first_and_then_one_value_and_two():
    assert "in_flight" not in cholla.check("bfs", "path:n=3", daemon="async").assumed
    assert (failed := ring(3, 7)).verdict == "violated"
    assert failed.assumed["in_flight"] == 2
    assert ring(3, 8).assumed["in_flight"] == 2
    assert ring(3, 8, engine="symbolic").stabilized


def test_a_bounded_proof_says_so_in_its_first_line():
    flags = ("--protocol", "dijkstra-ring", "--graph", "ring:n=3", "--param", "K=5")
    printed = " ".join(command("check", *flags, "--in-flight", "1").stdout.split())
    assert printed.startswith("stabilized as long as a link holds at most 1 value")
    for words in ("weakly fair", "never reorders", "all cells", "from some point on"):
        assert words in printed


def test_a_counterexample_is_saved_and_replays_as_a_livelock(tmp_path):
    cholla.save_scenario(ring(3, 4, in_flight=1).counterexample.scenario, tmp_path / "loop.toml")
    saved = cholla.load_scenario(tmp_path / "loop.toml")
    assert (saved.daemon, saved.loop, bool(saved.links)) == ("async", True, True)
    result = cholla.run(saved, trace=tmp_path / "t")
    assert (result.problem.kind, cholla.replay(tmp_path / "t").digest) == (
        "livelock",
        result.digest,
    )


def test_a_loop_that_starves_a_link_or_a_process_is_no_livelock():
    class Blinking(DijkstraRing):
        """The leader counts on for as long as it believes that its predecessor has 1."""

        silent = True

        def rule(self, view):
            behind = view.neighbours[view.predecessor].x
            if view.is_leader:
                return attrs.evolve(view.own, x=(view.own.x + 1) % 2) if behind else view.own
            return attrs.evolve(view.own, x=0)

        def legitimate(self, network, config):
            return True

    heard = [{"from": 0, "to": 1}, {"from": 0, "to": 2}]
    options = {"protocol": Blinking, "daemon": "async", "start": "clean", "loop": True}
    stale = [{"from": 2, "to": 0, "copy": {"x": 1}}]
    unfair_to_a_link = cholla.run(
        "ring:n=3", links=stale, schedule=[[0], [*heard, 1, 2]] * 2, max_moves=500, **options
    )
    assert unfair_to_a_link.verdict == "undecided"


def test_only_the_registers_that_a_rule_reads_get_cells():
    instance = bind(cholla.Scenario("path:n=3", protocol="bfs"))
    read = registers_read(instance, lambda text: None)
    assert read == {(2, 1): (), (1, 2): ("dist",), (3, 2): ("dist",), (2, 3): ("dist",)}


def test_a_scenarios_stale_copies_are_part_of_its_start():
    failing = ring(3, 4, in_flight=1).counterexample.scenario
    assert cholla.check(attrs.evolve(failing, links=(), initial={}), in_flight=1).stabilized
    assert cholla.check(failing).verdict == "violated"
    crowded = [{"from": 0, "to": 1, "copy": {"x": 1}, "in_flight": [{"x": 2}]}]
    with pytest.raises(cholla.InputError, match="holds 2 stale values, and --in-flight 1"):
        cholla.check(attrs.evolve(failing, links=crowded, initial={}), in_flight=1)


def test_up_to_finds_the_smallest_graph_that_fails():
    result = cholla.check("dijkstra-ring", up_to=4, params={"K": 5}, in_flight=1)
    assert (result.verdict, result.counterexample.n) == ("violated", 4)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"unfair": True}, "--unfair"),
        ({"rounds": True}, "--rounds"),
        ({"steps": True}, "--steps"),
        ({"measure": "moves"}, "--measure"),
        ({"engine": "layered"}, "--engine layered"),
        ({"daemon": "central"}, "central has none"),
        ({"in_flight": 0}, "in_flight"),
    ],
)
def test_what_has_no_meaning_is_declined_by_name(options, named):
    with pytest.raises(cholla.InputError, match=named):
        cholla.check("dijkstra-ring", "ring:n=3", **{"in_flight": 1, **options})


def test_a_bound_on_rounds_is_left_undecided_by_name():
    class Bounded(DijkstraRing):
        @cholla.at_most("rounds")
        def quick(self, network):
            return 100

    result = cholla.check(Bounded, "ring:n=3", params={"K": 5}, in_flight=1)
    assert (result.verdict, result.claims) == ("undecided", {"quick": "undecided"})
    assert "a bound on rounds has no meaning" in result.left_out[0]


def test_a_mistake_of_the_rule_is_shown_under_async():
    class Dividing(DijkstraRing):
        def rule(self, view):
            return super().rule(view) if 1 / (view.own.x - 3) else view.own

    failure = cholla.check(Dividing, "ring:n=3", in_flight=1).counterexample
    assert (failure.problem.kind, failure.scenario.daemon) == ("rule-raised", "async")


def test_stress_finds_the_livelock_that_no_random_delay_shows():
    result = cholla.stress("dijkstra-ring", graph="ring:n=3", daemon="async", params={"K": 4})
    assert result.counterexample.verdict == "violated"


def test_a_loop_with_draws_counts_only_if_it_holds_whatever_is_drawn():
    failure = cholla.check("random-coloring", "path:n=2", daemon="async").counterexample
    assert "whatever is drawn" in failure.problem.message
    assert cholla.check("herman", "ring:n=3", in_flight=1).verdict == "violated"

    # Both always draw the other colour, which is luck: no step answers the draw that keeps it.
    def flip(colour):
        turns = [{"vertex": v, "writes": {"color": colour}} for v in (0, 1)]
        return [turns, [{"from": 0, "to": 1}, {"from": 1, "to": 0}]]

    lucky = attrs.evolve(failure.scenario, initial={}, links=(), loop_from=0, picks=())
    assert cholla.run(lucky, schedule=[*flip(1), *flip(0)], max_moves=100).verdict == "undecided"


def test_a_loop_without_draws_is_not_mistaken_for_a_draw_with_the_same_outcome():
    class Flipping(DijkstraRing):
        silent, graphs = True, "connected"

        def rule(self, view):
            (other,) = view.neighbours.values()
            if view.own.x == 2 or view.own != other:
                return view.own
            flipped, done = (attrs.evolve(view.own, x=x) for x in (1 - view.own.x, 2))
            toss = cholla.action("toss", cholla.chance(flipped, done))
            return cholla.any_of(cholla.action("flip", flipped), toss)

        def legitimate(self, network, config):
            return True

    assert cholla.check(Flipping, "path:n=2", in_flight=2).counterexample.problem.kind == "livelock"


def test_a_loop_with_draws_refutes_longer_links_too():
    result = cholla.check("random-coloring", "path:n=2", daemon="async", in_flight=2)
    assert (result.verdict, result.counterexample.problem.kind) == ("violated", "livelock")


@pytest.mark.parametrize(("most", "verdict"), [(1, "violated"), (99, "stabilized")])
def test_a_claim_that_the_layered_engine_leaves_open_is_judged_on_bounded_links(most, verdict):
    class Bounded(cholla.shipped("mis")):
        @cholla.at_most("moves")
        def few_moves(self, network):
            return most

        @cholla.at_most("rounds")
        def few_rounds(self, network):
            return 99

    result = cholla.check(Bounded, "path:n=2", daemon="async")
    assert (result.verdict, result.claims["few_rounds"]) == (verdict, "holds")
    assert "in_flight" in result.assumed


def test_starts_that_differ_only_in_which_links_are_stale_are_all_taken():
    @attrs.frozen
    class Lamp:
        on: int = cholla.register(cholla.Integer(0, 1))

    class Dimming(cholla.Protocol):
        registers = Lamp

        def rule(self, view):
            return Lamp(0)

        def legitimate(self, network, config):
            return True

    # Every seed ends all dark, but a different process was lit before the fault.
    lit = cholla.Fault("set", at="start", victims="everyone", values={"on": 0})
    scenario = cholla.Scenario("ring:n=3", protocol=Dimming, faults=[lit])
    assert cholla.check(scenario, seeds=60, in_flight=1).cases == 2**3
