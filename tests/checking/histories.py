"""Random tables with named actions, claims about the way, and perhaps a ghost."""

from itertools import product

import attrs

import cholla
from tests.tables import Cell, Table

NAMES = (None, "a", "b")


@attrs.frozen
class Haunted:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.sizes[p.id] - 1))
    ghost: bool = cholla.register(cholla.Boolean(), ghost=True)


class History(Table):
    """With a ghost, a process's value is 2 * x + ghost, so that the plain checkers need not know.

    Attributes:
        names: For each process and view, the action of each outcome of each option.
        flaw: A process and a view with a ghost in it, in which the rule goes wrong; or None.
    """

    def __init__(self, seed, chance=False):
        super().__init__(seed, choice=seed % 3 > 0, chance=chance)
        dice, self.real_sizes = self._dice, self.sizes
        self.base, self.flaw = 1 + seed % 2, None
        if self.base == 2:
            self._add_a_ghost()
        self.starts = [s for s in self.states if not any(x % self.base for x in s)]
        self.names = {
            view: [{value: dice.choice(NAMES) for value in option} for option in options]
            for view, options in self.entries.items()
        }
        self.forbidden, self.wished = (
            dice.choice([None, *dice.sample(self.states, 2)]) for _ in "ab"
        )
        self.taboo = set(dice.sample(self.states, dice.randrange(4)))
        self.mover, self.action = dice.choice(list(self.sizes)), dice.choice(NAMES)

    def _add_a_ghost(self):
        dice, plain = self._dice, self.entries
        self.sizes = {v: 2 * size for v, size in self.sizes.items()}
        self.states = list(product(*map(range, self.sizes.values())))
        restlessness, self.entries = dice.choice((0, 0, 0.1, 0.5)), {}
        for state, v in product(self.states, self.sizes):
            own, view = state[v - 1], self.seen(v, state)
            if (v, view) not in self.entries:
                self.entries[v, view] = [
                    {own ^ (dice.random() < restlessness): 1}
                    if set(option) == {own // 2}
                    else {2 * x + dice.randrange(2): weight for x, weight in option.items()}
                    for option in plain[v, tuple(x // 2 for x in view)]
                ]
        self.good = {s for s in self.states if tuple(x // 2 for x in s) in self.good}
        if self.served:
            self.served = {(v, 2 * x + ghost) for v, x in self.served for ghost in (0, 1)}
        if dice.random() < 0.25:
            self.flaw = dice.choice([key for key in self.entries if any(x % 2 for x in key[1])])

    def actions(self, v, state, value):
        """Return the names under which a process can write a value."""
        view, options = (v, self.seen(v, state)), self.options(v, state)
        named = zip(self.entries[view], self.names[view], strict=True)
        return {names[value] for option, names in named if option in options and value in option}

    def is_stuck(self, v, state):
        """Say whether the process can change nothing but its ghost."""
        real = {value // self.base for option in self.options(v, state) for value in option}
        return real <= {state[v - 1] // self.base}

    def is_flawed(self, v, state):
        return self.flaw == (v, self.seen(v, state))

    def keeps_named(self, before, moves):
        return before not in self.taboo or moves.get(self.mover, "none") != self.action

    def initial(self, state):
        return {v: {"x": value // self.base} for v, value in enumerate(state, 1)}

    def _value(self, cell):
        return cell.x if self.base == 1 else 2 * cell.x + cell.ghost

    def _cell(self, value):
        return Cell(value) if self.base == 1 else Haunted(value // 2, bool(value % 2))

    def _rule(self, view):
        seen = sorted({view.id: view.own, **view.neighbours}.items())
        key = view.id, tuple(self._value(cell) for _, cell in seen)

        def offered(option, names):
            cells = [self._cell(value) for value in option]
            named = zip(names.values(), cells, strict=True)
            cells = [cholla.action(name, cell) if name else cell for name, cell in named]
            return cholla.chance(*cells, weights=option.values())

        options = list(map(offered, self.entries[key], self.names[key]))
        if key == self.flaw:
            # One mistake shows when the rule is evaluated, and the other only when it moves.
            options.append(Haunted(9, False) if self.seed % 4 == 1 else Haunted(view.own.x, 9))
        return cholla.any_of(*options)

    def protocol(self):
        table = self

        def state(config):
            return tuple(map(table._value, config.values()))

        class Told(cholla.Protocol):
            registers = Cell if table.base == 1 else Haunted
            sizes = table.real_sizes
            silent = table.silent
            daemons = (table.daemon,)

            def rule(self, view):
                return table._rule(view)

            def legitimate(self, network, config):
                return state(config) in table.good

            @cholla.always
            def safe(self, network, config):
                return state(config) != table.forbidden

            @cholla.sometimes
            def met(self, network, config):
                return state(config) == table.wished

            @cholla.each_step(once_converged=True)
            def settled(self, network, before, after):
                return state(after) not in table.taboo

            @cholla.each_step
            def named(self, network, before, after, moves):
                return table.keeps_named(state(before), moves)

        if self.served:
            Told.infinitely_often = lambda _, view: (view.id, self._value(view.own)) in self.served
        return Told
