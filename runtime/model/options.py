"""What a process can do in a view: its options, and the outcomes of each.

The daemon picks one *option*, and then a random draw picks one of that option's *outcomes*. A rule
offers several options with `any_of`, and several outcomes with `chance`. A rule that returns plain
registers has one option with one outcome. Options are plain tuples, because one is built for nearly
every evaluation of a rule.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import attrs

from cholla.runtime.model.dice import Dice
from cholla.runtime.model.interleaving import Entry, Interleaving

R = TypeVar("R")

Outcome = tuple[Any, str | None, float]
"""The next registers, the name of the action, and the probability."""

Option = tuple[Outcome, ...]
Options = tuple[Option, ...]

Pick = tuple[int, int]
"""The position of an option, and of one of its outcomes."""
ONLY: Pick = (0, 0)


@attrs.frozen
class Offer:
    """What `any_of`, `chance` and `action` return. To a type checker it passes for registers."""

    options: Options


def options_in(result: object) -> Options:
    """Return the options in a rule's result, which is an `Offer` or plain registers."""
    return result.options if type(result) is Offer else (((result, None, 1.0),),)


def has_choice(options: Options) -> bool:
    """Say whether the options, of which there must be one, leave anything to pick or to draw."""
    return len(options) > 1 or len(options[0]) > 1


def any_of(*options: R) -> R:
    """Offer several moves, of which the daemon picks one.

    Options that change nothing are dropped. If none is left, the process is not enabled.
    """
    return cast("R", Offer(tuple([option for given in options for option in options_in(given)])))


def action(name: str, result: R) -> R:
    """Name a move, as a paper names its guarded commands. A name further inside is kept."""
    if not isinstance(name, str) or not name:
        raise TypeError(f"action takes a name and then the registers, not {name!r} first")
    if type(result) is not Offer:
        return cast("R", Offer((((result, name, 1.0),),)))
    named = [tuple([(r, inner or name, p) for r, inner, p in o]) for o in options_in(result)]
    return cast("R", Offer(tuple(named)))


def chance(*outcomes: R, weights: Iterable[float] | None = None) -> R:
    """Offer several outcomes, of which the seed draws one, evenly or by `weights`.

    A draw that changes nothing is a move too, provided that another outcome would have changed
    something.
    """
    shares = [1.0] * len(outcomes) if weights is None else list(map(float, weights))
    total = math.fsum(shares)
    if len(shares) != len(outcomes):
        raise ValueError(f"chance has {len(outcomes)} outcomes, but {len(shares)} weights")
    if not (0 < total < math.inf and min(shares) >= 0):
        raise ValueError("chance needs an outcome, and finite weights of at least 0, not all 0")
    drawn: list[Outcome] = []
    for given, share in zip(outcomes, shares, strict=True):
        options = options_in(given)
        if len(options) != 1:
            raise ValueError("any_of cannot stand inside chance: the daemon picks before the draw")
        drawn += [(r, name, p * share / total) for r, name, p in options[0] if share]
    return cast("R", Offer((tuple(drawn),)))


def outcome_drawn(option: Option, dice: Dice) -> int:
    """Return the position of one of an option's outcomes, drawn by their probabilities."""
    if len(option) > 1:
        left = dice.random()
        for place, outcome in enumerate(option):
            left -= outcome[2]
            if left < 0:
                return place
    return len(option) - 1


class Choices:
    """Makes the choices that a run leaves open: by the interleaving first, and then by the seed.

    Attributes:
        dice: The daemon's dice. A rule's draws use another stream, which the daemon cannot foresee.
    """

    def __init__(self, seed: int, interleaving: Iterable[Entry], owner: int | None = None) -> None:
        """Seed the dice. A process that chooses for itself passes `owner`, and gets its own."""
        whose = "" if owner is None else f" of {owner}"
        self.seed = seed
        self.dice = Dice(seed, f"daemon{whose}")
        self._coins = Dice(seed, f"chance{whose}")
        self.steer(interleaving)

    def steer(self, interleaving: Iterable[Entry]) -> None:
        """Let these entries make the next choices."""
        self.given = Interleaving(interleaving)

    def pick(self, options: Options) -> Pick:
        """Pick an option, and draw one of its outcomes."""
        index = 0
        if len(options) > 1:
            choice = self.given.for_pick()
            index = self.dice.below(len(options)) if choice is None else choice % len(options)
        return index, outcome_drawn(options[index], self._coins)
