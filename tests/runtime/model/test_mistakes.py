"""A mistake in a rule gets the same verdict from every tool."""

import random
import secrets
import sys

import attrs
import numpy as np
import pytest

import cholla
from cholla import Boolean, Choice, Integer, Map, Neighbour, Set, Tuple, register
from tests.support import EVERY_DAEMON, Distance, Number


def protocol_of(domain, rule):
    fields = {"x": register(domain), "done": register(Boolean())}
    cls = attrs.make_class("Registers", fields, frozen=True)
    members = {"registers": cls, "rule": lambda self, view: cls(*rule(view))}
    return type("Mine", (cholla.Protocol,), {**members, "legitimate": lambda *_: True})


def kinds(protocol):
    results = [
        *(cholla.run("path:n=2", protocol=protocol, daemon=d, start="clean") for d in EVERY_DAEMON),
        cholla.stress(protocol, graph="path:n=2", examples=10).counterexample,
        cholla.check(protocol, "path:n=2").counterexample,
    ]
    return {result and result.problem and result.problem.kind for result in results}


@pytest.mark.parametrize("done", [True, False], ids=["with a move", "with none"])
@pytest.mark.parametrize(
    ("domain", "value"),
    [
        (Integer(0, 1), 0.0),
        (Integer(0, 1), False),
        (Boolean(), 0),
        (Choice(0, "a"), False),
        (Tuple(Boolean(), Integer(0, 1)), (False, 0.0)),
    ],
)
def test_an_equal_value_of_another_type(domain, value, done):
    assert kinds(protocol_of(domain, lambda view: (value, done))) == {"outside-domain"}


@pytest.mark.parametrize(
    ("domain", "right", "wrong"),
    [
        (Set(Integer(0, 1)), {1}, {1.0}),
        (Map(Integer(0, 1), Boolean()), {1: True}, {True: True}),
        (Map(Integer(0, 1), Boolean()), {1: True}, {1: 1}),
    ],
)
def test_an_equal_value_of_another_type_in_a_container(domain, right, wrong):
    def rule(view):
        return (wrong, True) if view.own.x == right else (right, False)

    assert kinds(protocol_of(domain, rule)) == {"outside-domain"}


def test_exiting():
    assert kinds(protocol_of(Boolean(), lambda view: sys.exit(0))) == {"rule-raised"}
    quits = type("Quits", (Distance,), {"legitimate": lambda *_: sys.exit(0)})
    with pytest.raises(cholla.InputError, match="SystemExit"):
        cholla.run("path:n=2", protocol=quits)


@pytest.mark.parametrize("best", [min, max])
def test_news_passed_through_the_class(best):
    class Gossip(Distance):
        board = {}  # noqa: RUF012

        def rule(self, view):
            self.board[view.id] = True
            return Number(best(self.board))

        def legitimate(self, network, config):
            return True

    assert kinds(Gossip) == {"impure-rule"}


def test_a_cache_and_a_seeded_generator_are_pure():
    class Cached(Distance):
        cache = {}  # noqa: RUF012

        def rule(self, view):
            random.seed(view.id)
            random.random()
            key = view.is_leader, view.N, *view.neighbours.values()
            return self.cache.setdefault(key, super().rule(view))

    assert kinds(Cached) == {None}


OWN = random.Random(1)


@pytest.mark.parametrize(
    "rule",
    [
        lambda view: (False, view.own.done or random.random() < 2),
        lambda view: (False, view.own.done or np.random.random() < 2),
        lambda view: (False, random.random() < 0.0001),
    ],
)
def test_a_rule_that_calls_random_is_named_even_if_it_is_lucky(rule):
    protocol = protocol_of(Boolean(), rule)
    assert kinds(protocol) == {"impure-rule"}
    assert (
        "cholla.chance" in cholla.run("path:n=2", protocol=protocol, start="clean").problem.message
    )


@pytest.mark.parametrize("coin", [lambda: OWN.random() < 0.5, lambda: secrets.randbits(1) == 1])
def test_other_sources_of_chance_give_no_false_wrong_output(coin):
    protocol = protocol_of(Boolean(), lambda view: (coin(), False))
    protocol.legitimate = lambda *_: False
    runs = (cholla.run("path:n=2", protocol=protocol, seed=seed) for seed in range(30))
    assert {run.problem.kind for run in runs} == {"impure-rule"}


@pytest.mark.parametrize("options", [(0, 1, True), (1, 1.0), ("a", "a"), (float("nan"),), ([],)])
def test_options_that_cannot_be_told_apart_are_refused(options):
    with pytest.raises(cholla.InputError, match="Choice"):
        Choice(*options)


def test_a_map_inside_a_tuple_is_written_as_a_dict():
    domain = Tuple(Boolean(), Map(Neighbour(), Boolean()))
    rule = lambda view: ((True, dict.fromkeys(view.neighbours, True)), True)  # noqa: E731
    assert kinds(protocol_of(domain, rule)) == {None}
