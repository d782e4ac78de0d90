"""Random protocols that are layered, or nearly so, as source text."""

import linecache
import random

import networkx as nx

from tests.tables import CHECKED, GRAPHS

_SOURCE = """
import attrs
import cholla

@attrs.frozen
class Node:
    a: int = cholla.register(cholla.Integer(0, {top}))
    b: object = cholla.register({domain})

class Random(cholla.Protocol):
    registers = Node

    {mark}
    def rule(self, view):
        near, own = view.neighbours, view.own
        a = {a}
        b = {b}
        {guard}
        return {result}

    def legitimate(self, network, config):
        return {legitimate}
"""
_SECOND = {
    "cholla.Boolean()": ("{test}", "int({}.b)"),
    "cholla.Maybe(cholla.Integer(0, 1))": (
        "None if {test} else min(max({number}, 0), 1)",
        "({}.b or 0)",
    ),
    "cholla.Set(cholla.Choice(0))": ("frozenset(k for k in (0,) if {test})", "(0 in {}.b) + 0"),
    "cholla.Map(cholla.Choice(0), cholla.Integer(0, 1))": (
        "{{k: min(max({number}, 0), 1) for k in (0,) if {test}}}",
        "{}.b.get(0, 0)",
    ),
}


class _Writer:
    def __init__(self, dice, read_b):
        self.dice, self.read_b, self.slip = dice, read_b, dice.choice((0, 0, 0.1, 0.3))

    def heard(self, layer):
        """A list of numbers. In its own layer it reads only smaller neighbours, unless it slips."""
        dice = self.dice
        field = dice.randrange(2 if dice.random() < self.slip else layer + 1)
        value = self.read_b.format("o") if field else "o.a"
        who = dice.choice(("u < view.id", "u < view.id", "u == min(near)"))
        who = "u < view.id" if field >= layer and dice.random() >= self.slip else who
        return (
            f"[{value} for u, o in near.items() if {'True' if dice.random() < self.slip else who}]"
        )

    def number(self, layer, depth=2):
        dice = self.dice
        if not depth or dice.random() < 0.2:
            own = ["own.a"] * (layer or dice.random() < self.slip)
            return dice.choice(["0", "1", "2", "view.id", *["a"] * layer, *own])
        x, y = (self.number(layer, depth - 1) for _ in "xy")
        heard = self.heard(layer)
        return dice.choice(
            [
                f"min({heard}, default={x})",
                f"max([{x}, *{heard}])",
                f"sum({heard})",
                f"min([(v, i) for i, v in enumerate([{x}, *{heard}])])[{dice.randrange(2)}]",
                f"max([{x}, *{heard}], key=lambda v: -2 * v)",
                f"({x} {dice.choice('+-*')} {y})",
                f"({x} % 2)",
                f"({x} if {self.test(layer, depth - 1)} else {y})",
            ]
        )

    def test(self, layer, depth=2):
        operator = self.dice.choice(("<", "<=", "==", "!=", ">", ">="))
        return f"{self.number(layer, depth)} {operator} {self.number(layer, depth)}"


def random_rule(seed):
    """Return a protocol, a graph, a daemon, and the source."""
    dice = random.Random(seed)
    domain = dice.choice(list(_SECOND))
    graph = nx.Graph(dice.choice(GRAPHS))
    top = dice.choice((1, 2, 3) if len(graph) < 4 else (1, 2))
    write = _Writer(dice, _SECOND[domain][1])
    a = write.number(0)
    if dice.random() < 0.4:
        step = dice.choice(
            ("min(o.a for o in near.values()) + 1", "max(o.a for o in near.values()) - 1")
        )
        a = f"{dice.choice((0, top))} if view.is_leader else {step}"
    clamped = f"min(max({a}, 0), {top})"
    source = _SOURCE.format(
        top=top,
        domain=domain,
        mark="@cholla.formulas" * (dice.random() < 0.7),
        a=a if dice.random() < 0.08 else clamped,
        b=_SECOND[domain][0].format(test=write.test(1), number=write.number(1)),
        guard=dice.choice(
            ["pass"] * 6
            + ["if own.a != a: return attrs.evolve(own, a=a)", f"unused = 1 // (own.a - {top})"]
        ),
        result=dice.choice(("Node(a, b)", "Node(b=b, a=a)", "cholla.action('go', Node(a, b))")),
        legitimate=dice.choice(["True"] * 4 + ["config[1].a <= config[2].a"]),
    )
    name = f"<random rule {seed}>"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    space = {"__name__": __name__}
    exec(compile(source, name, "exec", dont_inherit=True), space)
    return space["Random"], graph, dice.choice(CHECKED), source
