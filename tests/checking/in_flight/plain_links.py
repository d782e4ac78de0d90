"""A plain, slow checker for links of K cells, written from the definition.

It keeps every cell of every link, read or not, and shares nothing with the relays.
"""

from itertools import product

import networkx as nx

from tests.checking.plain import verdicts


class Links:
    """A state is the registers, and then each link's cells from the sender's end on."""

    def __init__(self, table, length):
        self.table, self.length = table, length
        self.links = [(u, v) for u in table.sizes for v in table.graph[u]]
        self.cells = [(link, place) for link in self.links for place in range(length)]
        self.index = {cell: len(table.sizes) + i for i, cell in enumerate(self.cells)}
        self.actors = [*table.sizes, *self.cells]

    def every_state(self):
        """Yield the starts. In a table with a ghost, they have only even values."""
        sizes, step = self.table.sizes, getattr(self.table, "base", 1)
        each = [*sizes.values(), *(sizes[u] for (u, _), _ in self.cells)]
        return product(*(range(0, size, step) for size in each))

    def fresh(self, registers):
        return (*registers, *(registers[u - 1] for (u, _), _ in self.cells))

    def registers(self, state):
        return state[: len(self.table.sizes)]

    def believed(self, v, state):
        believed = list(self.registers(state))
        for u in self.table.graph[v]:
            believed[u - 1] = state[self.index[(u, v), self.length - 1]]
        return believed

    def steps(self, state):
        """Yield who acts, and the states that this can lead to: several if it draws."""

        def changed(index, value):
            return (*state[:index], value, *state[index + 1 :])

        for (u, v), place in self.cells:
            source = state[self.index[(u, v), place - 1]] if place else state[u - 1]
            if source != state[index := self.index[(u, v), place]]:
                yield ((u, v), place), [changed(index, source)]
        for v in self.table.sizes:
            for option in self.table.options(v, self.believed(v, state)):
                yield v, [changed(v - 1, value) for value in option]

    def explore(self, start=None):
        states = [self.fresh(start)] if start else list(self.every_state())
        steps = dict.fromkeys(states)
        for state in states:
            steps[state] = list(self.steps(state))
            for after in (s for _, targets in steps[state] for s in targets if s not in steps):
                steps[after] = None
                states.append(after)
        return steps

    def fair_components(self, steps, inside):
        todo = [set(inside)]
        while todo:
            states = todo.pop()
            inner = [(s, a, ts) for s in states for a, ts in steps[s] if states.issuperset(ts)]
            graph = nx.DiGraph((s, target) for s, _, targets in inner for target in targets)
            parts = list(nx.strongly_connected_components(graph))
            if parts != [states]:
                todo += [p for p in parts if len(p) > 1 or graph.has_edge(*[*p] * 2)]
                continue
            always_enabled = set.intersection(*({a for a, _ in steps[s]} for s in states))
            if always_enabled <= {actor for _, actor, _ in inner}:
                yield states

    def holds(self, start=None):
        table, steps = self.table, self.explore(start)
        good = {state for state in steps if self.registers(state) in table.good}
        still = {state for state in steps if not steps[state]}
        if still - good if table.silent else still:
            return False
        if any(table.silent or part - good for part in self.fair_components(steps, steps)):
            return False
        for v in table.sizes if table.served else ():
            waiting = {state for state in good if (v, state[v - 1]) not in table.served}
            if any(self.fair_components(steps, waiting)):
                return False
        return self.after_convergence(steps) <= good

    def after_convergence(self, steps):
        """Return the states that follow a legitimate one in which every cell is current."""
        reached = [] if self.table.silent else [*steps.keys() & map(self.fresh, self.table.good)]
        seen = set(reached)
        for state in reached:
            new = {target for _, targets in steps[state] for target in targets} - seen
            seen |= new
            reached += new
        return seen

    def claims(self, start=None):
        """Of a protocol that holds: whether each lemma does, and the most moves, if bounded."""
        table, steps, graph = self.table, self.explore(start), nx.DiGraph()
        for state, each in steps.items():
            for actor, targets in each:
                graph.add_edges_from(((state, t) for t in targets), is_move=actor in table.sizes)
        moves = {
            (self.registers(a), self.registers(b))
            for a, b, is_move in graph.edges.data("is_move")
            if is_move
        }
        converged = set() if table.silent else table.good
        lemmas = {
            "stays": all(table.inside(b) for a, b in moves if table.inside(a)),
            "falls": all(table.height(b) < table.height(a) for a, b in moves if a not in converged),
            "related": all(table.related(a, b) for a, b in moves),
        }
        is_bounded = nx.is_directed_acyclic_graph(graph)
        return lemmas, nx.dag_longest_path_length(graph, "is_move") if is_bounded else None

    def history(self, start=None):
        """Return None if a `History` fails by itself, and else the verdict on each claim."""
        table, steps = self.table, self.explore(start)
        views = {s: {v: self.believed(v, s) for v in table.sizes} for s in steps}
        if any(table.is_flawed(*view) for each in views.values() for view in each.items()):
            return None
        for state in () if table.silent else steps:
            real = tuple(value // table.base for value in state)
            is_current = real == self.fresh(self.registers(real))
            if is_current and all(table.is_stuck(*view) for view in views[state].items()):
                return None
        if not self.holds(start):
            return None
        moves = [(s, v, t) for s in steps for v, ts in steps[s] if v in table.sizes for t in ts]
        converged = self.after_convergence(steps)
        return verdicts(
            table,
            set(map(self.registers, steps)),
            [self.registers(t) for s, _, t in moves if s in converged],
            [
                (self.registers(s), {v: table.actions(v, views[s][v], t[v - 1])})
                for s, v, t in moves
            ],
        )
