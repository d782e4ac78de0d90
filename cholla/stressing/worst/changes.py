"""Random adversaries, and the small random changes that annealing tries on them.

A change alters either the start (one process, or one register along a walk through the graph) or
the daemon's strategy (a weight, a priority, a bonus or an override). Changes use only the domains
and the graph, so they work for any protocol.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import Any

import attrs

from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.scope import Scope
from cholla.stressing.worst.simulation import FEATURES, Adversary, Simulation

_WIDTHS = (0.0, 0.0, 0.25, 0.5, 0.75, 1.0, 1.0)
_WEIGHTS = (0.0, 0.0, 0.3, 1.0, 3.0, -0.3, -1.0, -3.0)


class Changes:
    """Makes and changes adversaries for one simulation.

    A kind of change that is listed twice in `_kinds` is picked twice as often.
    """

    def __init__(self, simulation: Simulation, dice: Dice) -> None:
        self._simulation, self._dice = simulation, dice
        self._scopes = list(simulation.instance.scopes.values())
        self._moves: list[tuple[Any, ...]] = []
        self._record = simulation.instance.record
        of_the_daemon = [
            self._weight,
            self._priority,
            self._override,
            self._stretch,
            self._bonus,
            self._bonus,
        ]
        kinds = [self._one_process, self._one_process, self._along_a_walk, self._along_a_walk]
        self._kinds: list[Callable[[Adversary, int], Adversary]] = [*kinds]
        self._kinds += [self._weight, self._bonus] if simulation.daemon.all_move else of_the_daemon

    def near(self, adversary: Adversary, length: int) -> Adversary:
        """Return the adversary with one or more changes. Its execution has `length` steps."""
        adversary = self._dice.pick(self._kinds)(adversary, length)
        return self.near(adversary, length) if self._dice.chance(0.25) else adversary

    def fresh(self, start: tuple[int, ...] | None = None) -> Adversary:
        """Return an adversary with a random strategy, and a random start unless one is given."""
        dice, number = self._dice, self._simulation.number
        style: Any = dice.pick(("uniform", "small"))
        start = start or tuple(
            number(self._record.draw(dice, scope, style)) for scope in self._scopes
        )
        weights = tuple(dice.pick(_WEIGHTS) for _ in FEATURES)
        if dice.chance(0.5):  # Keeping processes enabled is what most worst cases come down to.
            weights = (3.0, dice.pick(_WEIGHTS[2:]) / 3, 0.0, 0.0, dice.pick((0.0, 1.0)))
        return Adversary(start, self._priorities(), weights, dice.pick(_WIDTHS), {}, {})

    def _priorities(self) -> tuple[float, ...]:
        """Return priorities that are random, or rise along a depth-first or breadth-first walk."""
        dice, n = self._dice, len(self._scopes)
        order = dice.sample(range(n), n) if dice.chance(0.3) else self._walk(n, dice.chance(0.3))
        ranks = {place: rank / n for rank, place in enumerate(order)}
        return tuple(ranks[place] for place in range(n))

    def _walk(self, length: int, is_broad: bool = False) -> list[int]:
        """Return the first `length` places of a random depth-first or breadth-first search."""
        nearby, dice = self._simulation.nearby, self._dice
        seen: dict[int, None] = {}
        todo = [dice.below(len(nearby))]
        while todo and len(seen) < length:
            if (place := todo.pop(0 if is_broad else -1)) not in seen:
                seen[place] = None
                todo += dice.sample(nearby[place][1:], len(nearby[place]) - 1)
        return list(seen)

    def _weight(self, adversary: Adversary, length: int) -> Adversary:
        """Change the weight of one feature; or change the width, and drop the overrides."""
        dice, weights = self._dice, list(adversary.weights)
        if dice.chance(0.2):
            return attrs.evolve(adversary, width=dice.pick(_WIDTHS), overrides={})
        weights[dice.below(len(weights))] = dice.pick(_WEIGHTS)
        return attrs.evolve(adversary, weights=tuple(weights))

    def _bonus(self, adversary: Adversary, length: int) -> Adversary:
        """Remove one bonus, or set one for a kind of move that the simulation has seen."""
        dice, bonuses = self._dice, dict(adversary.bonuses)
        if bonuses and dice.chance(0.3):
            del bonuses[dice.pick(list(bonuses))]
        elif kinds := self._simulation.kinds:
            if len(self._moves) < len(kinds):
                self._moves += islice(kinds.values(), len(self._moves), None)
            bonuses[dice.pick(dice.pick(self._moves))] = 2 * dice.pick(_WEIGHTS[2:])
        return attrs.evolve(adversary, bonuses=bonuses)

    def _priority(self, adversary: Adversary, length: int) -> Adversary:
        """Draw the priority of one process again, or those of all."""
        dice, priorities = self._dice, list(adversary.priorities)
        priorities[dice.below(len(priorities))] = dice.random()
        return attrs.evolve(
            adversary, priorities=self._priorities() if dice.chance(0.3) else tuple(priorities)
        )

    def _override(self, adversary: Adversary, length: int) -> Adversary:
        """Make one step begin at another rank, or move another share of the processes."""
        dice = self._dice
        override = dice.below(4), dice.pick((adversary.width, *_WIDTHS))
        return attrs.evolve(
            adversary, overrides={**adversary.overrides, dice.below(length): override}
        )

    def _stretch(self, adversary: Adversary, length: int) -> Adversary:
        """Take the overrides out of some steps, or give them all one width."""
        dice = self._dice
        first = dice.pick((0, dice.below(length)))
        steps, width = (
            range(first, first + 1 + dice.below(1 + dice.below(length))),
            dice.pick(_WIDTHS),
        )
        kept = {
            step: override for step, override in adversary.overrides.items() if step not in steps
        }
        return attrs.evolve(
            adversary, overrides=kept | dict.fromkeys(steps if dice.chance(0.5) else (), (0, width))
        )

    def _one_process(self, adversary: Adversary, length: int) -> Adversary:
        """Nudge the registers that one process starts with, or draw them again."""
        dice, start, simulation = self._dice, list(adversary.start), self._simulation
        place = dice.below(len(start))
        old, scope = simulation.values[start[place]], self._scopes[place]
        if dice.chance(0.5):
            new = self._record.nudge(old, dice, scope)
        else:
            new = self._record.draw(dice, scope, dice.pick(("uniform", "small")), old)
        start[place] = simulation.number(new)
        return attrs.evolve(adversary, start=tuple(start))

    def _along_a_walk(self, adversary: Adversary, length: int) -> Adversary:
        """Change one register of the start, at the processes along a random walk.

        The values are rotated along the walk, or all shifted by one amount, or made to rise or fall
        evenly from the first.
        """
        dice, start, simulation = self._dice, list(adversary.start), self._simulation
        field = self._record.fields[dice.pick(self._record.real)]
        places = self._walk(2 + dice.below(len(start)))
        olds = [getattr(simulation.values[start[place]], field.name) for place in places]
        kind, amount = (
            dice.below(3),
            dice.pick((1, -1, 0, 1, -1, 2, -2, dice.below(2 * len(start)))),
        )
        for index, place in enumerate(places):
            scope = self._scopes[place]
            if kind == 0:
                new = olds[index - 1]
            elif kind == 1:
                new = _shifted(field.domain, scope, olds[index], amount)
            else:
                new = _shifted(field.domain, scope, olds[0], amount * index)
            if not field.domain.complaint(new, scope):
                registers = attrs.evolve(simulation.values[start[place]], **{field.name: new})
                start[place] = simulation.number(registers)
        return attrs.evolve(adversary, start=tuple(start))


def _shifted(domain: Domain, scope: Scope, value: Any, amount: int) -> Any:
    """Return the value that lies `amount` places further on in its domain, wrapping around."""
    values = () if domain.inside() else domain.values(scope)
    return values[(values.index(value) + amount) % size_of(values)] if value in values else value
