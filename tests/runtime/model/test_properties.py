"""A property is one definition, which a run and a check both judge."""

import attrs
import pytest

import cholla
from cholla.runtime.model import instance, properties
from cholla.runtime.model.properties import AtRest, EachStep, Recurring
from tests.support import Countdown, Number


def is_even(protocol, view):
    return view.own.x % 2 == 0


def first_is_even(facts):
    return facts.holds(is_even, 1)


class Toggles(Countdown):
    silent = False

    def rule(self, view):
        return Number(0 if view.own.x else 2)

    def legitimate(self, network, config):
        return True


@pytest.mark.parametrize(
    ("protocol", "shape", "wanted"),
    [
        (Countdown, "at_rest", AtRest("new", lambda facts: ~first_is_even(facts), "even")),
        (Countdown, "each_step", EachStep("new", first_is_even, first_is_even, "odd at {move}")),
        (
            Toggles,
            "recurring",
            Recurring("new", lambda f: f.legitimate, lambda _, view: view.id > 1),
        ),
    ],
)
def test_a_new_property_needs_no_change_to_the_monitor_or_an_engine(
    protocol, shape, wanted, monkeypatch
):
    def with_it(protocol):
        usual = properties.properties_of(protocol)
        return attrs.evolve(usual, **{shape: (*getattr(usual, shape), wanted)})

    options = {"protocol": protocol, "daemon": "central", "initial": {0: {"x": 2}}}
    assert cholla.run("path:n=2", **options).stabilized
    assert cholla.check(protocol, "path:n=2").stabilized
    monkeypatch.setattr(instance, "properties_of", with_it)
    assert cholla.run("path:n=2", **options).problem.kind == "new"
    assert cholla.check(protocol, "path:n=2").counterexample.problem.kind == "new"
