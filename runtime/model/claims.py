"""What a paper claims of its protocol: bounds on convergence, and lemmas about each step.

A user states a claim by decorating a method of the protocol with `at_most`, `closed`, `decreasing`
or `each_step`. The claim is named after the method. The monitor and the engines need to know only
two kinds, `Bound` and `Lemma`.

A claim is judged under every daemon unless it names its own, and in every subclass unless that
drops it.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Literal, NoReturn, TypeVar, cast, get_args, overload

import attrs

from cholla.runtime.errors import InputError, listing, unknown
from cholla.runtime.model.bytecode import cells_of
from cholla.runtime.model.daemons import Daemon, daemon_named
from cholla.runtime.model.mistakes import source_of
from cholla.runtime.model.protocol import Protocol, Violation

F = TypeVar("F", bound=Callable[..., Any])
Measure = Literal["rounds", "steps", "moves"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
NOT_JUDGED = "is not judged"
Ask = Callable[..., Any]
"""Calls a claim's method with the network and some configurations."""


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
class Claim:
    """A method of a protocol that states a claim.

    Read from a protocol, it acts as the method itself, so that one claim can call another.

    Attributes:
        daemons: The only daemons that it is meant for; None for all.
    """

    takes: ClassVar[tuple[str, ...]] = ("self", "network")
    function: Callable[..., Any] = attrs.field()
    name: str = attrs.field(default="", kw_only=True)
    cited: bool = attrs.field(default=False, kw_only=True)
    daemons: tuple[str, ...] | None = attrs.field(
        default=None, kw_only=True, converter=_daemon_names
    )

    @function.validator
    def _is_a_method(self, field: object, function: object) -> None:
        if not inspect.isfunction(function):
            raise TypeError(f"a claim goes directly above a def, one to a method: not {function!r}")
        try:
            inspect.signature(function, follow_wrapped=False).bind(*self.takes)
        except TypeError:
            raise TypeError(f"{function.__name__} must take ({', '.join(self.takes)})") from None

    def __get__(self, protocol: object, owner: type | None = None) -> Any:
        return self.function.__get__(protocol, owner)

    def is_meant_for(self, daemon: Daemon) -> bool:
        return self.daemons is None or daemon.is_among(self.daemons)

    def _refuse(self, answer: object, wanted: str) -> NoReturn:
        where = source_of(self.function)[1]
        raise InputError(f"{where}: {self.name} returned {answer!r}; it must return {wanted}")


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
    """

    takes: ClassVar[tuple[str, ...]] = ("self", "network", "before", "after")

    def observe(self, ask: Ask, config: Any) -> Any:
        """Return what the lemma needs to know of a configuration."""
        return config

    def applies(self, before: Any, converged: bool) -> bool:
        """Return whether the lemma says anything of a step that begins with this observation."""
        return True

    def keeps(self, ask: Ask, before: Any, after: Any) -> bool:
        """Return whether a step between these two observations satisfies the lemma."""
        return self._truth(ask(self, before, after))

    def failure(self, ask: Ask, before: Any, after: Any) -> Violation:
        """Say why a step between these two configurations does not satisfy the lemma."""
        return _with_reason(ask(self, before, after), "it is false of that step")

    def _truth(self, answer: Any) -> bool:
        answer = answer.item() if getattr(answer, "shape", None) == () else answer
        if not isinstance(answer, bool | Violation):
            self._refuse(answer, "True, False or a Violation")
        return answer is True


class Closed(Lemma):
    """A lemma that a predicate of the configuration, once true, stays true."""

    takes = ("self", "network", "config")

    def observe(self, ask: Ask, config: Any) -> bool:
        return self._truth(ask(self, config))

    def applies(self, before: Any, converged: bool) -> bool:
        return bool(before)

    def keeps(self, ask: Ask, before: Any, after: Any) -> bool:
        return bool(after)

    def failure(self, ask: Ask, before: Any, after: Any) -> Violation:
        return _with_reason(ask(self, after), "it was true before, and is false after")


class Decreasing(Lemma):
    """A lemma that a potential function falls in every step until convergence."""

    takes = ("self", "network", "config")

    def observe(self, ask: Ask, config: Any) -> Any:
        answer = ask(self, config)
        # Papers order flags lexicographically, so a tuple may hold truth values too.
        if isinstance(answer, tuple):
            answer = tuple(x.item() if getattr(x, "shape", None) == () else x for x in answer)
            is_potential = all(isinstance(part, bool) or _is_number(part) for part in answer)
        else:
            is_potential = _is_number(answer)
        if not is_potential:
            self._refuse(answer, "a number, or a tuple of numbers or truth values")
        return answer

    def applies(self, before: Any, converged: bool) -> bool:
        return not converged

    def keeps(self, ask: Ask, before: Any, after: Any) -> bool:
        if isinstance(before, tuple) != isinstance(after, tuple):
            self._refuse(after, f"the same kind of value each time, and once returned {before!r}")
        return bool(after < before)

    def failure(self, ask: Ask, before: Any, after: Any) -> Violation:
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


def _lemma(kind: type[Lemma], method: Any, daemons: Sequence[str] | None) -> Any:
    """Return the lemma; or the decorator that makes it, if only `daemons` is given so far."""
    return partial(kind, daemons=daemons) if method is None else kind(method, daemons=daemons)


@overload
def closed(method: F) -> F: ...
@overload
def closed(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def closed(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)`, once true, stays true.

    As `@closed(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _lemma(Closed, method, daemons)


@overload
def decreasing(method: F) -> F: ...
@overload
def decreasing(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def decreasing(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, config)`, a number or tuple, falls until the run converges.

    As `@decreasing(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _lemma(Decreasing, method, daemons)


@overload
def each_step(method: F) -> F: ...
@overload
def each_step(*, daemons: Sequence[str] | None = None) -> Callable[[F], F]: ...
def each_step(method: Any = None, *, daemons: Sequence[str] | None = None) -> Any:
    """Claim that `method(network, before, after)` is true of every step.

    As `@each_step(daemons=("central",))`, the claim is meant only for those daemons.
    """
    return _lemma(Lemma, method, daemons)


_NO_PART_OF_THE_ALGORITHM = ("leaders", "objection", "expected", "infinitely_often")


def _is_complete(cls: type[Any]) -> bool:
    if not (issubclass(cls, Protocol) and hasattr(cls, "registers")):
        return False
    return cls.rule is not Protocol.rule and cls.legitimate is not Protocol.legitimate


def _as_cited(claim: Claim, owner: type[Any], cls: type[Any], claims: Collection[str]) -> Any:
    """Return a cited bound as it applies to `cls`, or None if that is another algorithm.

    A published theorem is about the first complete protocol that has it, under that one's daemons.
    """
    heirs = (each for each in reversed(cls.__mro__) if issubclass(each, owner))
    author: Any = next(filter(_is_complete, heirs), cls)
    methods = {name for name in dir(author) if inspect.isfunction(getattr(author, name, None))}
    parts = {"registers", "silent"} | methods.difference(claims, _NO_PART_OF_THE_ALGORITHM)
    if any(getattr(cls, part, None) != getattr(author, part, None) for part in parts):
        return None
    return attrs.evolve(claim, daemons=claim.daemons or author.daemons or None)


def _overridden(claim: Claim, value: object, owner: type[Any]) -> Claim:
    """Return what becomes of a claim when a subclass gives its name to a plain method."""
    try:
        return attrs.evolve(claim, function=value)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(
            f"{owner.__name__}.{claim.name} takes the place of a claim, so it must be a method "
            f"that takes ({', '.join(claim.takes)}); or None, to drop the claim"
        ) from None


def _wraps_a_claim(value: object, name: str, depth: int = 8) -> bool:
    """Say whether decorators have made `value` of the claim that was defined under this name."""
    if isinstance(value, Claim):
        return value.function.__name__ == name
    is_method_like = callable(value) or hasattr(type(value), "__get__")
    if not (depth and is_method_like) or isinstance(value, type):
        return False
    if inspect.isfunction(value):
        inside = [*vars(value).values(), *(cell.cell_contents for cell in cells_of(value).values())]
    else:
        inside = [getattr(value, part, None) for part in ("__func__", "fget", "func")]
        inside += getattr(value, "__dict__", {}).values()
    return any(_wraps_a_claim(each, name, depth - 1) for each in inside)


def claims_of(protocol: Protocol[Any]) -> list[Claim]:
    """Return a protocol's claims, those of its parents among them, each with its name set."""
    cls = type(protocol)
    found: dict[str, tuple[Claim, type[Any]]] = {}
    for owner in (base for base in reversed(cls.__mro__) if base not in Protocol.__mro__):
        for name, value in vars(owner).items():
            if isinstance(value, Claim):
                found[name] = attrs.evolve(value, name=name), owner
            elif _wraps_a_claim(value, name):
                raise InputError(
                    f"{owner.__name__}.{name} is a claim under another decorator, which hides it; "
                    "put the claim's decorator on top"
                )
            elif name in found and value is None:
                del found[name]
            elif name in found:
                found[name] = _overridden(found[name][0], value, owner), owner
    each = (_as_cited(c, owner, cls, found) if c.cited else c for c, owner in found.values())
    return list(filter(None, each))


def notices_of_unmeant(protocol: Protocol[Any], daemons: Collection[Daemon]) -> Iterator[str]:
    """Name the user's claims that are meant for none of these daemons, and so are not judged."""
    for claim in claims_of(protocol):
        if not (claim.cited or any(map(claim.is_meant_for, daemons))):
            taken = listing(dict.fromkeys(daemon.name for daemon in daemons))
            yield (
                f"the claim {claim.name} {NOT_JUDGED} under {taken}: "
                f"it is meant only for {listing(claim.daemons or ())}"
            )
