"""A rule that behaves otherwise on real values than on stand-ins is never proved."""

import contextlib
import copy
import functools
import pickle

import attrs
import networkx as nx
import pytest

import cholla

TOP = 1000


@attrs.frozen
class Cell:
    x: int = cholla.register(cholla.Integer(0, TOP))
    mood: str = cholla.register(cholla.Choice("calm", "odd", "wild", "sour", "dull"))


CALM = Cell(1, "calm")


def flipping_if(condition, marked=False):
    """Each process settles on CALM, unless `condition` holds of a neighbour: then it flips."""

    class Flips(cholla.Protocol):
        registers = Cell

        def rule(self, view):
            flips = any(map(condition, view.neighbours.values()))
            return Cell(500 + (view.own.x == 500), "calm") if flips else CALM

        def legitimate(self, network, config):
            return True

    if marked:
        Flips.rule = cholla.formulas(Flips.rule)
    return Flips


def swallowing(other):
    try:
        return other.x >= 500
    except BaseException:
        return False


def suppressing(other):
    with contextlib.suppress(BaseException):
        return other.x >= 500
    return False


def raising_anew(other):
    try:
        return other.x >= 500
    except BaseException as error:
        raise ValueError from error


TELLING_APART = {
    "whole records": lambda other: other in (Cell(500, "calm"), Cell(501, "calm")),
    "type of a record": lambda other: type(other) is Cell and other.x == 500 + other.x % 2,
    "type of a number": lambda other: type(other.x) is int and other.x in (500, 501),
    "the built-in type": lambda other, kind=type: kind(other) is Cell,
    "isinstance": lambda other: isinstance(other.x, int) and other.x >= 500,
    "text": lambda other: "x=50" in repr(other),
    "format": lambda other: f"{other.x}".startswith("50"),
    "hash": lambda other: hash(other) in (hash(Cell(500, "calm")), hash(Cell(501, "calm"))),
    "a copy": lambda other: copy.copy(other).x >= 500,
    "a pickle": lambda other: pickle.loads(pickle.dumps(other)).x >= 500,
    "astuple": lambda other: attrs.astuple(other)[0] >= 500,
    "catches all": swallowing,
    "suppresses all": suppressing,
    "raises anew": raising_anew,
    "cached": functools.cache(lambda other: other.x >= 500),
}


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("trick", TELLING_APART)
def test_a_livelock_is_not_proved_away(trick, marked):
    protocol, graph = flipping_if(TELLING_APART[trick], marked), nx.path_graph(6)
    initial = {v: {"x": 500} for v in graph}
    assert cholla.check(protocol, graph).verdict == "undecided"
    run = cholla.run(graph, protocol=protocol, daemon="synchronous", start="clean", initial=initial)
    assert run.problem.kind == "livelock"


def test_the_same_rule_without_the_livelock_is_proved():
    harmless = flipping_if(lambda other: type(other) is not Cell or other.x > TOP)
    assert cholla.check(harmless, nx.path_graph(6)).stabilized


CORRUPT = {
    "the lowest": lambda other: other.x == 0,
    "the highest": lambda other: other.x == TOP,
    "a constant": lambda other: other.x == 737,
    "a small constant": lambda other: other.x == 137,
    "a computed constant": lambda other: other.x == 2**9 + 7 * 11,
    "a middle option": lambda other: other.mood == "wild",
    "another": lambda other: other.mood == "sour",
}


@pytest.mark.parametrize("n", [3, 400])
@pytest.mark.parametrize("corrupt", CORRUPT)
def test_a_rule_that_raises_on_a_corrupt_value_is_refuted(corrupt, n):
    """Only the last process reads it, and no formula needs it."""
    is_corrupt = CORRUPT[corrupt]

    class Brittle(cholla.Protocol):
        registers = Cell

        @cholla.formulas
        def rule(self, view):
            _ = 1 / (view.id < n or not is_corrupt(view.neighbours[n - 1]))
            return CALM

        def legitimate(self, network, config):
            return True

    result = cholla.check(Brittle, nx.path_graph(n), daemon="async")
    assert result.counterexample.problem.kind == "rule-raised"


def test_a_range_finds_a_value_that_no_draw_would():
    @attrs.frozen
    class Far:
        dist: int = cholla.register(cholla.Integer(0, 10**9))

    class Overflows(cholla.Protocol):
        registers = Far

        def rule(self, view):
            dists = [other.dist for other in view.neighbours.values()]
            if dists[0] + 7 == view.N**5:
                return Far(-1)
            return Far(0 if view.is_leader else min(min(dists) + 1, 99))

        def legitimate(self, network, config):
            return True

    problem = cholla.check(Overflows, "path:n=30").counterexample.problem
    assert problem.kind == "outside-domain"


def test_a_proof_leaves_no_stand_in_and_no_substitute_behind():
    seen = {}
    successor = functools.cache(lambda dist: dist + 1)

    class Caching(cholla.shipped("bfs")):
        def rule(self, view):
            node = super().rule(view)
            seen[view.id] = successor(node.dist)
            return node

    assert cholla.check(Caching, "path:n=12").stabilized
    assert {type(value) for value in seen.values()} == {int}
    assert cholla.run("path:n=12", protocol=Caching).stabilized
    assert not {"min", "max", "type"} & Caching.__mro__[1].rule.__globals__.keys()


def test_an_impure_rule_is_not_proved():
    calls = []

    class Counts(cholla.Protocol):
        registers = Cell

        def rule(self, view):
            calls.append(None)
            return Cell(len(calls) // 50 % 2, "calm")

        def legitimate(self, network, config):
            return True

    assert not cholla.check(Counts, "path:n=20").stabilized
