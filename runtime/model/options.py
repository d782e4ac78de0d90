"""What a process can do in a view: its options, and the outcomes of each.

The daemon picks one *option*, and then a random draw picks one of that option's *outcomes*. A rule
offers several options with `any_of`, and several outcomes with `chance`. A rule that returns plain
registers has one option with one outcome. Options are plain tuples, because one is built for nearly
every evaluation of a rule.

`first_of` cannot tell which of its results changes something, since it is not given the present
registers. So it returns a `Ranked`, which whoever called the rule has `settled`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NoReturn, TypeVar, cast

import attrs

from cholla.runtime.model.dice import Dice
from cholla.runtime.model.interleaving import Entry, Interleaving

R = TypeVar("R")
S = TypeVar("S")

Outcome = tuple[Any, str | None, float]
"""The next registers, the name of the action, and the probability."""

Option = tuple[Outcome, ...]
Options = tuple[Option, ...]

Pick = tuple[int, int]
"""The position of an option, and of one of its outcomes."""
ONLY: Pick = (0, 0)


class _NoRegisters:
    """To a type checker this passes for registers. Using it as such would silently go wrong."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _NoRegisters):
            return self._parts() == other._parts()
        raise TypeError(
            "the result of any_of, chance, action or first_of cannot be compared with registers; "
            "for the first of some results that changes something, return cholla.first_of(a, b)"
        )

    def __hash__(self) -> int:
        return hash(self._parts())

    def _parts(self) -> tuple[Any, ...]:
        return attrs.astuple(cast("Any", self), recurse=False)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"the result of any_of, chance, action or first_of has no {name}; "
            "to work on each of its outcomes, use cholla.then(result, function)"
        )


@attrs.frozen(eq=False)
class Offer(_NoRegisters):
    """What `any_of`, `chance` and `action` return."""

    options: Options


@attrs.define(eq=False)
class Ranked(_NoRegisters):
    """What `first_of` returns, and so anything that is made of its result.

    Attributes:
        finish: Each of these is then applied to the result that is taken.
        combine: If given, it makes one result of them all, and none has priority.
    """

    results: tuple[Any, ...]
    finish: tuple[Callable[[Any], Any], ...] = ()
    combine: Callable[..., Any] | None = None

    def followed_by(self, finish: Callable[[Any], Any]) -> Ranked:
        return Ranked(self.results, (*self.finish, finish), self.combine)

    @property
    def is_bare(self) -> bool:
        return not (self.finish or self.combine)


class _Unsettled(TypeError):
    """The options of a `Ranked` were asked for, which depend on the present registers."""


def options_in(result: object) -> Options:
    """Return the options in a rule's result, which is an `Offer` or plain registers."""
    if type(result) is Offer:
        return result.options
    if type(result) is Ranked:
        raise _Unsettled
    return (((result, None, 1.0),),)


def _present(outcome: Any, own: Any, picked: Sequence[Any]) -> Any:
    """Return the registers that an outcome would replace: the whole's, or those of a part."""
    if outcome.__class__ is own.__class__:
        return own
    alike = [each for each in picked if each.__class__ is outcome.__class__]
    if not alike or any(each != alike[0] for each in alike):
        raise TypeError(
            f"first_of cannot tell which registers a {outcome.__class__.__name__} would replace; "
            f"use cholla.then to make a {own.__class__.__name__} of each result first"
        )
    return alike[0]


def _changing(offer: Offer, present: Callable[[Any], Any]) -> Offer:
    """Return an offer without the options whose outcomes all equal the `present` registers."""
    options = [each for each in offer.options if any(r != present(r) for r, _, _ in each)]
    return offer if len(options) == len(offer.options) else Offer(tuple(options))


def settled(result: Any, own: Any, picked: Sequence[Any] = ()) -> Any:
    """Return a rule's result as an `Offer` or as plain registers.

    `own` are the present registers, and `picked` those of the parts whose rules it has called.
    """
    if type(result) is not Ranked:
        return result
    taken = own
    if result.combine:
        taken = result.combine(*[settled(each, own, picked) for each in result.results])
    for candidate in () if result.combine else result.results:
        if candidate.__class__ is own.__class__:
            if candidate is own or candidate == own:
                continue
            taken = candidate
            break
        candidate = settled(candidate, own, picked)
        present = partial(_present, own=own, picked=picked)
        if type(candidate) is not Offer:
            if (taken := candidate) != present(candidate):
                break
        elif (offer := _changing(candidate, present)).options:
            taken = offer
            break
        elif candidate.options:
            taken = present(candidate.options[0][0][0])
    for finish in result.finish:
        taken = settled(finish(taken), own, picked)
    return taken


def or_present(result: Any, own: Any, picked: Sequence[Any] = ()) -> Any:
    """Return a result without the options that change nothing; `own` if none is left."""
    if type(result := settled(result, own, picked)) is not Offer:
        return result
    offer = _changing(result, lambda _: own)
    return offer if offer.options else own


def has_choice(options: Options) -> bool:
    """Say whether the options, of which there must be one, leave anything to pick or to draw."""
    return len(options) > 1 or len(options[0]) > 1


def any_of(*options: R) -> R:
    """Offer several moves, of which the daemon picks one.

    Options that change nothing are dropped. If none is left, the process is not enabled.
    """
    try:
        return cast("R", Offer(tuple([each for given in options for each in options_in(given)])))
    except _Unsettled:
        return cast("R", Ranked(options, combine=any_of))


def action(name: str, result: R) -> R:
    """Name a move, as a paper names its guarded commands. A name further inside is kept."""
    if not isinstance(name, str) or not name:
        raise TypeError(f"action takes a name and then the registers, not {name!r} first")
    if isinstance(result, Ranked):
        return cast("R", result.followed_by(partial(action, name)))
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
    if Ranked in map(type, outcomes):
        return cast("R", Ranked(outcomes, combine=partial(chance, weights=shares)))
    drawn: list[Outcome] = []
    for given, share in zip(outcomes, shares, strict=True):
        options = options_in(given)
        if len(options) != 1:
            raise ValueError("any_of cannot stand inside chance: the daemon picks before the draw")
        drawn += [(r, name, p * share / total) for r, name, p in options[0] if share]
    return cast("R", Offer((tuple(drawn),)))


def first_of(*results: R) -> R:
    """Take the first of these results that changes something: priority among actions or layers.

    Each may be registers, or come from `any_of`, `chance` or `action`.
    """
    return cast("R", Ranked(results))


def then(result: R, function: Callable[[R], S]) -> S:
    """Apply a function to each outcome of a result. The options, names and weights stay.

    The function may itself return options, coins or an action. If it offers no option at all, the
    outcome stays as it is.
    """
    if isinstance(result, Offer):
        return cast("S", any_of(*[_then_each(option, function) for option in result.options]))
    if isinstance(result, Ranked):
        return cast("S", result.followed_by(partial(then, function=function)))
    new = function(result)
    return cast("S", result) if isinstance(new, Offer) and not new.options else new


def _then_each(option: Option, function: Callable[[Any], Any]) -> Any:
    results = [
        action(name, then(r, function)) if name else then(r, function) for r, name, _ in option
    ]
    return results[0] if len(option) == 1 else chance(*results, weights=[p for *_, p in option])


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
