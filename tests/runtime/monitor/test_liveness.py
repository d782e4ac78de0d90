"""Local specifications, and starvation."""

import attrs
import pytest

import cholla
from tests.support import PAPER_DAEMONS

Ring = cholla.shipped("dijkstra-ring")


@attrs.frozen
class Busy(Ring.registers):
    busy: bool = cholla.register(cholla.Boolean())


class Fair(Ring):
    registers = Busy
    infinitely_often = Ring.holds_token

    def rule(self, view):
        return Busy(super().rule(view).x, view.own.busy)


class Hog(Fair):
    def rule(self, view):
        if view.is_leader and self.holds_token(view):
            return Busy(view.own.x, not view.own.busy)
        return super().rule(view)


@pytest.mark.parametrize("daemon", ["free", "async", *PAPER_DAEMONS])
def test_a_leader_that_keeps_the_token_starves_the_others(daemon):
    options = {"daemon": daemon, "start": "clean", "closure_rounds": 2}
    assert cholla.run("ring:n=4", protocol=Fair, **options).stabilized
    problem = cholla.run("ring:n=4", protocol=Hog, **options).problem
    assert (problem.kind, problem.vertices) == ("starvation", (1, 2, 3))
    assert set(problem.details) == {"0: busy false → true", "0: busy true → false"}


def test_check_and_stress_find_it_too():
    assert cholla.check(Fair, "ring:n=3").stabilized
    assert cholla.check(Hog, "ring:n=3").counterexample.problem.kind == "starvation"
    case = cholla.stress(Hog).counterexample
    assert (case.problem.kind, case.n) == ("starvation", 3)


def test_a_move_asks_a_local_specification_only_nearby():
    asked = []

    class Counted(Ring):
        @cholla.exactly_one
        def legitimate(self, view):
            asked.append(view.id)
            return self.holds_token(view)

    result = cholla.run("ring:n=200", protocol=Counted, start="clean")
    assert len(asked) <= 4 * 200 + 3 * result.moves


def test_a_local_specification_that_returns_nothing_is_not_a_pass():
    broken = type("Broken", (Ring,), {"legitimate": cholla.everywhere(lambda self, view: None)})
    with pytest.raises(cholla.InputError, match="returned None"):
        cholla.run("ring:n=3", protocol=broken)
