"""Small protocols whose rules are random tables."""

import random
from itertools import combinations, product

import attrs
import networkx as nx

import cholla

CHECKED = ["central", "locally-central", "distributed", "synchronous"]
GRAPHS = [[(1, 2)], [(1, 2), (2, 3)], [(1, 2), (2, 3), (1, 3)], [(1, 2), (2, 3), (2, 4)]]


@attrs.frozen
class Cell:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.sizes[p.id] - 1))


class Table:
    """`entries[v, view]` lists v's options; an option maps each next value to its weight."""

    def __init__(self, seed, choice=False, chance=False, local=False):
        self.seed, self._dice = seed, random.Random(seed)
        dice = self._dice
        self.graph = nx.Graph(dice.choice(GRAPHS))
        self.daemon = dice.choice(CHECKED)
        self.silent = dice.random() < 0.5
        self.sizes = {v: dice.choice((2, 3, 3)) for v in sorted(self.graph)}
        self.states = list(product(*map(range, self.sizes.values())))
        noise, restless = dice.choice((0.03, 0.15, 0.4)), dice.choice(list(self.sizes))
        self.entries = {}
        for state, v in product(self.states, self.sizes):
            own, size = state[v - 1], self.sizes[v]
            usual = (own + 1) % size if v == restless and not self.silent else max(own - 1, 0)
            options = []
            for _ in range(dice.choice((0, 1, 1, 1, 1, 1, 2, 2, 2, 3)) if choice else 1):
                option = {dice.randrange(size) if dice.random() < noise else usual: 1}
                if chance and own and dice.random() < 0.4:
                    option[dice.randrange(size)] = dice.choice((1, 2, 5))
                options.append(option)
            self.entries.setdefault((v, self.seen(v, state)), options)
        self.good, self.counts = self._good_states(), None
        if local:
            self._make_it_local()
        values = [(v, x) for v, size in self.sizes.items() for x in range(size)]
        lively = choice and not self.silent and dice.random() < 0.5
        self.served = {pair for pair in values if dice.random() < 0.85} if lively else None

    def seen(self, v, state):
        return tuple(state[u - 1] for u in sorted([v, *self.graph[v]]))

    def options(self, v, state):
        return [o for o in self.entries[v, self.seen(v, state)] if set(o) != {state[v - 1]}]

    def enabled(self, state):
        return [v for v in self.sizes if self.options(v, state)]

    def steps(self, state):
        """Yield the movers of each step that the daemon has, and the odds of each next state."""
        enabled = self.enabled(state)
        sizes = {"central": [1], "synchronous": [len(enabled)]}.get(self.daemon, range(1, 5))
        for movers in (m for size in sizes if size for m in combinations(enabled, size)):
            if self.daemon == "locally-central" and self.graph.subgraph(movers).edges:
                continue
            for picked in product(*(self.options(v, state) for v in movers)):
                odds = {}
                for drawn in product(*picked):
                    after, share = list(state), 1.0
                    for v, option, value in zip(movers, picked, drawn, strict=True):
                        after[v - 1], share = value, share * option[value] / sum(option.values())
                    odds[tuple(after)] = share
                yield movers, odds

    def _good_states(self):
        """Mostly a closed set, since random sets would hardly ever be."""
        dice = self._dice
        if self.silent:
            return {state for state in self.states if dice.random() < 0.93}
        good = [dice.choice(self.states[:3])]
        for state in good:
            good += sorted({s for _, odds in self.steps(state) for s in odds}.difference(good))
        return set(good) ^ ({dice.choice(self.states)} if dice.random() < 0.2 else set())

    def _make_it_local(self):
        """The views of the good states are content, or one of them holds the only token."""
        dice, views = self._dice, {(v, self.seen(v, s)) for s in self.good for v in self.sizes}
        self.wanted, holder = dice.randrange(2), dice.choice(list(self.sizes))
        self.counts = {
            view: (view[0] == holder if view in views else dice.choice((0, 1, 2, 2, 2)))
            if self.wanted
            else view in views
            for view in self.entries
        }
        each = {s: [self.counts[v, self.seen(v, s)] for v in self.sizes] for s in self.states}
        self.good = {s for s, row in each.items() if (sum(row) == 1 if self.wanted else all(row))}

    def inside(self, state):
        return sum(state) <= self.seed % 4

    def height(self, state):
        return (sum(state), state[0]) if self.seed % 2 else sum(state)

    def related(self, before, after):
        return sum(after) <= sum(before) + self.seed % 3

    def claiming(self, bounds):
        """Return the protocol with three lemmas, and a bound for each measure that is given."""

        def state(config):
            return tuple(cell.x for cell in config.values())

        claims = {
            "stays": cholla.closed(lambda _, network, config: self.inside(state(config))),
            "falls": cholla.decreasing(lambda _, network, config: self.height(state(config))),
            "related": cholla.each_step(lambda _, network, a, b: self.related(state(a), state(b))),
        }
        for measure, most in bounds.items():
            claims[measure] = cholla.at_most(measure)(lambda _, network, most=most: most)
        return type("Claiming", (self.protocol(),), claims)

    def protocol(self):
        table = self

        def offered(option):
            cells = list(map(Cell, option))
            return cholla.chance(*cells, weights=option.values()) if cells[1:] else cells[0]

        class Tabled(cholla.Protocol):
            registers = Cell
            sizes = table.sizes
            silent = table.silent
            daemons = (table.daemon,)

            def rule(self, view):
                seen = sorted({view.id: view.own, **view.neighbours}.items())
                options = table.entries[view.id, tuple(cell.x for _, cell in seen)]
                if len(options) == 1:
                    return offered(options[0])
                return cholla.any_of(*map(offered, options))

            def legitimate(self, network, config):
                return tuple(config[v].x for v in network.ids) in table.good

        def count(_, view):
            seen = sorted({view.id: view.own, **view.neighbours}.items())
            return self.counts[view.id, tuple(cell.x for _, cell in seen)]

        if self.counts:
            Tabled.legitimate = (cholla.exactly_one if self.wanted else cholla.everywhere)(count)
        if self.served:
            Tabled.infinitely_often = lambda _, view: (view.id, view.own.x) in self.served
        return Tabled


def any_table(seed):
    return Table(seed, choice=seed % 3 > 0, chance=seed % 4 > 1)
