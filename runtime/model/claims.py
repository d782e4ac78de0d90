"""What a paper claims of its protocol: bounds, lemmas about steps, and facts of configurations.

A user states a claim by decorating a method of the protocol. The monitor and the engines need to
know only four kinds:

    Bound        at_most                          how long convergence takes
    Lemma        each_step, closed, decreasing    what each step keeps
    Invariant    always                           what is true of every configuration
    Wish         sometimes                        what is true of some configuration of some run

A claim is judged under every daemon unless it names its own.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Literal, cast, get_args, overload

import attrs

from cholla.runtime.errors import InputError, listing, unknown
from cholla.runtime.model.daemons import Daemon, daemon_named
from cholla.runtime.model.declarations import Declared, F, can_take, declared_in, plain
from cholla.runtime.model.parts import parts_of, with_its_parts
from cholla.runtime.model.protocol import Protocol, Violation

Measure = Literal["rounds", "steps", "moves"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
NOT_JUDGED = "is not judged"
Ask = Callable[..., Any]
"""Calls a claim's method with the network and some configurations."""

Moves = Mapping[int, str | None]
"""The movers of a step, each with the name of its action if it has one."""


def require_measure(name: str) -> Measure:
    if name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    return name


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def _with_reason(answer: object, otherwise: str) -> Violation:
    return answer if isinstance(answer, Violation) else Violation(otherwise)


def _daemon_names(given: Sequence[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    if not (isinstance(given, tuple | list) and given):
        raise InputError(f'daemons must be a tuple of names, such as ("central",), not {given!r}')
    return tuple(daemon_named(name).name for name in given)


@attrs.frozen(eq=False)
class Claim(Declared):
    """A method of a protocol that states a claim.

    Attributes:
        daemons: The only daemons that it is meant for; None for all.
    """

    noun: ClassVar[str] = "claim"
    takes: ClassVar[tuple[str, ...]] = ("self", "network")

    cited: bool = attrs.field(default=False, kw_only=True)
    daemons: tuple[str, ...] | None = attrs.field(
        default=None, kw_only=True, converter=_daemon_names
    )

    def is_meant_for(self, daemon: Daemon) -> bool:
        return self.daemons is None or daemon.is_among(self.daemons)

    def _truth(self, answer: Any) -> bool:
        answer = plain(answer)
        if not isinstance(answer, bool | Violation):
            self._refuse(answer, "True, False or a Violation")
        return answer is True


class _OfAConfiguration(Claim):
    takes = ("self", "network", "config")

    def holds(self, ask: Ask, config: Any) -> bool:
        return self._truth(ask(self, config))


class Invariant(_OfAConfiguration):
    """A claim about every configuration: the start, and those that steps and faults lead to."""

    def failure(self, ask: Ask, config: Any) -> Violation:
        return _with_reason(ask(self, config), "it is false of that configuration")


class Wish(_OfAConfiguration):
    """A claim that some run comes to such a configuration. No single run can refute it."""


@attrs.frozen(eq=False)
class Bound(Claim):
    """A claim that convergence takes at most so many rounds, steps or moves."""

    measure: Measure

    def limit(self, ask: Ask) -> int | None:
        """Return the bound's value on the network, or None if it does not apply."""
        if (answer := ask(self)) is None:
            return None
        if not _is_number(answer) or abs(answer) == math.inf:
            self._refuse(answer, "a finite number, or None where the bound does not apply")
        return max(int(math.floor(answer)), 0)  # noqa: RUF046 - NumPy's floor stays a float.


@attrs.frozen(eq=False)
class Lemma(Claim):
    """A claim about every step, which relates the configurations before and after it.

    A lemma is judged in three parts. `observe` reduces a configuration to what the lemma needs,
    `applies` says whether a step is subject to it, and `keeps` compares the two observations. This
    class, which `each_step` makes, observes the whole configuration. Its subclasses observe a
    single value, so steps with equal observations need to be judged only once.

    Attributes:
        once_converged: Whether it speaks only of the steps that begin after convergence.
        takes_moves: Whether its method wants to know who moved, and by which action.
    """

    takes: ClassVar[tuple[str, ...]] = ("self", "network", "before", "after")

    once_converged: bool = attrs.field(default=False, kw_only=True)
    takes_moves: bool = attrs.field(init=False, default=False)

    def __attrs_post_init__(self) -> None:
        # Any other parameter with a default is the method's own business.
        is_named = [*inspect.signature(self.function).parameters][4:5] == ["moves"]
        takes_moves = type(self) is Lemma and (is_named or not can_take(self.function, *self.takes))
        object.__setattr__(self, "takes_moves", takes_moves)

    def _fits(self, function: Callable[..., Any]) -> bool:
        with_moves = type(self) is Lemma and can_take(function, *self.takes, "moves")
        return with_moves or can_take(function, *self.takes)

    def observe(self, ask: Ask, config: Any) -> Any:
        """Return what the lemma needs to know of a configuration."""
        return config

    def applies(self, before: Any, converged: bool) -> bool:
        """Return whether the lemma says anything of a step that begins with this observation."""
        return converged or not self.once_converged

    def keeps(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> bool:
        """Return whether a step between these two observations satisfies the lemma."""
        return self._truth(self._answer(ask, before, after, moves))

    def failure(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> Violation:
        """Say why a step between these two configurations does not satisfy the lemma."""
        return _with_reason(self._answer(ask, before, after, moves), "it is false of that step")

    def _answer(self, ask: Ask, before: Any, after: Any, moves: Moves | None) -> Any:
        if not self.takes_moves:
            return ask(self, before, after)
        assert moves is not None, "whoever judges a lemma that takes the moves must give them"
        return ask(self, before, after, moves=moves)


class Closed(Lemma):
    """A lemma that a predicate of the configuration, once true, stays true."""

    takes = ("self", "network", "config")

    def observe(self, ask: Ask, config: Any) -> bool:
        return self._truth(ask(self, config))

    def applies(self, before: Any, converged: bool) -> bool:
        return bool(before)

    def keeps(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> bool:
        return bool(after)

    def failure(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> Violation:
        return _with_reason(ask(self, after), "it was true before, and is false after")


class Decreasing(Lemma):
    """A lemma that a potential function falls in every step until convergence."""

    takes = ("self", "network", "config")

    def observe(self, ask: Ask, config: Any) -> Any:
        answer = ask(self, config)
        # Papers order flags lexicographically, so a tuple may hold truth values too.
        if isinstance(answer, tuple):
            answer = tuple(map(plain, answer))
            is_potential = all(isinstance(part, bool) or _is_number(part) for part in answer)
        else:
            is_potential = _is_number(answer)
        if not is_potential:
            self._refuse(answer, "a number, or a tuple of numbers or truth values")
        return answer

    def applies(self, before: Any, converged: bool) -> bool:
        return not converged

    def keeps(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> bool:
        if isinstance(before, tuple) != isinstance(after, tuple):
            self._refuse(after, f"the same kind of value each time, and once returned {before!r}")
        return bool(after < before)

    def failure(self, ask: Ask, before: Any, after: Any, moves: Moves | None = None) -> Violation:
        old, new = self.observe(ask, before), self.observe(ask, after)
        return Violation(f"it went from {old} to {new}, and so did not fall")


def at_most(
    measure: Measure, *, cited: bool = False, daemons: Sequence[str] | None = None
) -> Callable[[F], F]:
    """Claim that convergence takes at most so many "rounds", "steps" or "moves".

    The method takes the network, and may return None where the bound does not apply. `daemons` are
    the only ones that the claim is meant for. A `cited` bound is a published theorem. It applies
    only under the protocol's own `daemons`, and `check` leaves it out where that would be costly.
    """
    if callable(measure):
        raise TypeError('at_most needs its measure, as in @cholla.at_most("moves")')
    bound = partial(Bound, measure=require_measure(measure), cited=cited, daemons=daemons)
    return cast("Callable[[F], F]", bound)


def _claim(kind: type[Claim], method: Any, **settings: Any) -> Any:
    """Return the claim; or the decorator that makes it, if only its settings are given so far."""
    return partial(kind, **settings) if method is None else kind(method, **settings)


@overload
def closed(method: F) -> F: ...
@overload
def closed(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def closed(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)`, once true, stays true.

    As `@closed(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _claim(Closed, method, daemons=daemons)


@overload
def decreasing(method: F) -> F: ...
@overload
def decreasing(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def decreasing(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)`, a number or tuple, falls until the run converges.

    As `@decreasing(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _claim(Decreasing, method, daemons=daemons)


@overload
def each_step(method: F) -> F: ...
@overload
def each_step(
    *, once_converged: bool = False, daemons: Sequence[str] | None = None
) -> Callable[[F], F]: ...
def each_step(
    method: Any = None, *, once_converged: bool = False, daemons: Sequence[str] | None = None
) -> Any:
    """Claim that `method(network, before, after)` is true of every step.

    A further parameter, `moves`, gets each mover's action by identifier. With `once_converged`, the
    claim is judged only from convergence on. With `daemons`, it is meant only for those.
    """
    return _claim(Lemma, method, once_converged=once_converged, daemons=daemons)


@overload
def always(method: F) -> F: ...
@overload
def always(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def always(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)` is true of every configuration, whatever faults do.

    As `@always(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _claim(Invariant, method, daemons=daemons)


@overload
def sometimes(method: F) -> F: ...
@overload
def sometimes(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def sometimes(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)` is true of some configuration of some run.

    A search in which it never is has tested too little, and is undecided. As
    `@sometimes(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _claim(Wish, method, daemons=daemons)


_NO_PART_OF_THE_ALGORITHM = ("leaders", "objection", "expected", "infinitely_often")


def _is_complete(cls: type[Any]) -> bool:
    if not (issubclass(cls, Protocol) and hasattr(cls, "registers")):
        return False
    return cls.rule is not Protocol.rule and cls.legitimate is not Protocol.legitimate


def _as_cited(claim: Claim, owner: type[Any], cls: type[Any], declared: Collection[str]) -> Any:
    """Return a cited bound as it applies to `cls`, or None if that is another algorithm.

    A published theorem is about the first complete protocol that has it, under that one's daemons.
    """
    heirs = (each for each in reversed(cls.__mro__) if issubclass(each, owner))
    author: Any = next(filter(_is_complete, heirs), cls)
    methods = {name for name in dir(author) if inspect.isfunction(getattr(author, name, None))}
    parts = {"registers", "silent"} | methods.difference(declared, _NO_PART_OF_THE_ALGORITHM)
    if any(getattr(cls, part, None) != getattr(author, part, None) for part in parts):
        return None
    return attrs.evolve(claim, daemons=claim.daemons or author.daemons or None)


def claims_of(protocol: Protocol[Any]) -> list[Claim]:
    """Return a protocol's claims, those of its parents among them, each with its name set."""
    found = declared_in(cls := type(protocol))
    claims = ((claim, owner) for claim, owner in found.values() if isinstance(claim, Claim))
    each = (_as_cited(c, owner, cls, found) if c.cited else c for c, owner in claims)
    return list(filter(None, each))


def has_liveness(protocol: Protocol[Any]) -> bool:
    return type(protocol).infinitely_often is not Protocol.infinitely_often


def notices_of_unmeant(protocol: Protocol[Any], daemons: Collection[Daemon]) -> Iterator[str]:
    """Name the user's claims that are not judged: those of a part, and for other daemons."""
    for name, part in parts_of(protocol).items():
        inside = list(with_its_parts(part.protocol))
        theirs = (claim for each in inside for claim in claims_of(each))
        names = [x.name for x in theirs if not (x.cited or hasattr(protocol, x.name))]
        if any(map(has_liveness, inside)) and not has_liveness(protocol):
            names.append("infinitely_often")
        if names:
            yield (
                f"the claim {listing(names)} of the part {name} {NOT_JUDGED}: it speaks of that "
                "protocol by itself. To judge it here, state it of the whole"
            )
    for claim in claims_of(protocol):
        if not (claim.cited or any(map(claim.is_meant_for, daemons))):
            taken = listing(dict.fromkeys(daemon.name for daemon in daemons))
            yield (
                f"the claim {claim.name} {NOT_JUDGED} under {taken}: "
                f"it is meant only for {listing(claim.daemons or ())}"
            )
