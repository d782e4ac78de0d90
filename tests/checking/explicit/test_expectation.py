"""Expected steps, where a rule draws."""

import attrs
import pytest

import cholla
from tests.checking.test_honesty import Zero


def rare(*odds, detour=False):
    @attrs.frozen
    class Three:
        x: int = cholla.register(cholla.Integer(0, 2))

    class Rare(Zero):
        registers, daemons = Three, ("synchronous",)

        def rule(self, view):
            back = Three(3 - view.own.x) if detour else view.own
            draws = (cholla.chance(Three(0), back, weights=(p, 1 - p)) for p in odds)
            return cholla.any_of(*draws) if view.own.x else view.own

    return Rare


@pytest.mark.parametrize("detour", [False, True])
@pytest.mark.parametrize("p", [1e-3, 1e-7, 1e-10, 1e-13, 1e-15, 1e-30])
def test_expected_steps_are_right_to_six_digits_for_rare_draws(p, detour):
    for protocol, n, right in (
        (rare(p, detour=detour), 1, 1 / p),
        (rare(1.001 * p, p, 2 * p, detour=detour), 1, 1 / p),
        (rare(p, detour=detour), 2, 2 / p - 1 / (2 * p - p * p)),
    ):
        expected = cholla.check(protocol, f"path:n={n}").worst_expected_steps
        assert expected == pytest.approx(right, rel=1e-6)


def test_expected_steps_that_cannot_be_right_are_not_given():
    result = cholla.check(rare(1e-15), "path:n=6")
    assert (result.verdict, result.worst_expected_steps) == ("stabilized", None)
    assert "six digits" in result.notices[0]
