"""`always`, `sometimes`, `network.down`, and lemmas that take the moves or wait for convergence."""

import attrs
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON


@attrs.frozen
class Level:
    x: int = cholla.register(cholla.Integer(0, 3))


class Falls(cholla.Protocol):
    registers = Level

    def rule(self, view):
        return cholla.action("fall", Level(view.own.x - 1)) if view.own.x else view.own

    def legitimate(self, network, config):
        return not any(level.x for level in config.values())


def claiming(claim, base=Falls):
    return type("Bold", (base,), {"bold": claim, "__module__": __name__})


def never(value):
    def bold(self, network, config):
        at = [v for v, level in config.items() if level.x == value]
        return cholla.Violation(f"it is {value}", at) if at else True

    return claiming(cholla.always(bold))


def run(protocol, *faults, **keys):
    return cholla.run("path:n=3", protocol=protocol, start="clean", faults=faults, **keys)


def raising(value, **keys):
    return Fault("set", vertices=["2"], values={"x": value}, **keys)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
class TestAlways:
    def test_the_start_is_judged(self, daemon):
        result = run(never(3), initial={"2": {"x": 3}}, daemon=daemon)
        assert (result.problem.claim, result.moves) == ("bold", 0)
        assert result.problem.message == "the claim bold fails: it is 3"

    def test_what_a_fault_leaves_is_judged_before_anybody_moves(self, daemon):
        result = run(never(3), raising(3), daemon=daemon)
        assert (result.problem.claim, result.moves) == ("bold", 0)
        assert list(map(str, result.problem.vertices)) == ["2"]

    def test_the_way_back_is_judged(self, daemon):
        result = run(never(1), raising(3), daemon=daemon)
        assert (result.problem.claim, result.moves) == ("bold", 2)

    def test_it_is_judged_while_a_process_lies(self, daemon):
        lying = Fault("byzantine", vertices=["2"], duration=200)
        assert run(never(2), lying, daemon=daemon).problem.claim == "bold"

    def test_a_restart_is_judged(self, daemon):
        crash = Fault("crash", vertices=["2"], duration=3, draw="uniform", times=30)
        assert run(never(3), crash, daemon=daemon).problem.claim == "bold"

    def test_each_configuration_is_counted_once(self, daemon):
        result = run(never(3), raising(2), daemon=daemon)
        assert result.stabilized
        assert result.claims["bold"].configurations == 4

    def test_the_crashed_are_down_until_they_restart(self, daemon):
        seen = []
        protocol = claiming(cholla.always(lambda self, net, config: not seen.append(net.down)))
        faults = [Fault("crash", vertices=["2"], duration=5), Fault("pause", duration=5)]
        assert run(protocol, *faults, daemon=daemon).stabilized
        assert seen == [set(), {3}, set(), set(), set()]


def test_faults_that_land_together_leave_one_configuration():
    assert run(never(3), raising(3, at="start"), raising(2, at="start")).stabilized


def test_a_crashed_process_stays_down_through_a_change_of_the_graph():
    with cholla.open_run("ring:n=4", protocol=Falls) as live:
        live.inject(Fault("crash", vertices=["1", "2"], duration=50))
        live.inject(Fault("leave", vertices=["2"]))
        assert set(map(str, live.down)) == {"1"}
        assert (live.settle().stabilized, live.down) == (True, set())


def test_an_always_is_named_where_the_graph_keeps_it_from_being_judged():
    cut = [["1", "2"]]
    result = run(never(3), Fault("remove-edge", edges=cut), Fault("add-edge", edges=cut))
    assert "nothing was judged" in result.unjudged[0]


@pytest.mark.parametrize(("value", "held"), [(0, True), (1, True), (2, True), (3, False)])
def test_one_run_only_reports_a_sometimes(value, held):
    protocol = claiming(cholla.sometimes(lambda self, net, config: config[3].x == value))
    result = run(protocol, raising(2))
    assert result.stabilized
    assert result.to_json()["claims"]["bold"]["held"] is held


@pytest.mark.parametrize("decorator", [cholla.always, cholla.sometimes])
def test_an_answer_that_is_no_truth_value_is_refused(decorator):
    with pytest.raises(cholla.InputError, match="bold returned None"):
        run(claiming(decorator(lambda self, net, config: None)))


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_lemma_gets_each_movers_action(daemon):
    def bold(self, network, before, after, moves):
        return moves == {v: "fall" for v in after if after[v] != before[v]}

    result = cholla.run("ring:n=6", protocol=claiming(cholla.each_step(bold)), daemon=daemon)
    assert result.stabilized
    assert result.claims["bold"].steps


def test_a_further_parameter_with_a_default_is_left_alone():
    protocol = claiming(cholla.each_step(lambda self, net, before, after, k=3: k == 3))
    assert run(protocol, raising(2)).stabilized


class Blinks(Falls):
    silent = False

    def rule(self, view):
        return Level((1, 0, 1, 2)[view.own.x])

    def legitimate(self, network, config):
        return all(level.x < 2 for level in config.values())


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize(
    ("once_converged", "most", "holds"), [(True, 1, True), (False, 1, False), (True, 0, False)]
)
def test_a_lemma_can_wait_for_convergence(daemon, once_converged, most, holds):
    def bold(self, network, before, after):
        return all(level.x <= most for level in before.values())

    protocol = claiming(cholla.each_step(once_converged=once_converged)(bold), Blinks)
    assert run(protocol, raising(3), daemon=daemon).stabilized is holds
