"""What a paper claims of its protocol: bounds on convergence, and lemmas about each step.

A user states a claim by decorating a method of the protocol with `at_most`, `closed`, `decreasing`
or `each_step`. The claim is named after the method. The monitor and the engines need to know only
two kinds, `Bound` and `Lemma`.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, ClassVar, Literal, NoReturn, TypeVar, cast, get_args

import attrs

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.bytecode import names_in
from cholla.runtime.model.mistakes import source_of
from cholla.runtime.model.protocol import Protocol, Violation

F = TypeVar("F", bound=Callable[..., Any])
Measure = Literal["rounds", "steps", "moves"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
Ask = Callable[..., Any]
"""Calls a claim's method with the network and some configurations."""


def require_measure(name: str) -> Measure:
    if name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    return name


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


@attrs.frozen(eq=False)
class Claim:
    """A method of a protocol that states a claim.

    Read from a protocol, it acts as the method itself, so that one claim can call another.
    """

    takes: ClassVar[tuple[str, ...]] = ("self", "network")
    function: Callable[..., Any] = attrs.field()
    name: str = attrs.field(default="", kw_only=True)
    cited: bool = attrs.field(default=False, kw_only=True)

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

    def _refuse(self, answer: object, wanted: str) -> NoReturn:
        where = source_of(self.function)[1]
        raise InputError(f"{where}: {self.name} returned {answer!r}; it must return {wanted}")


@attrs.frozen(eq=False)
class Bound(Claim):
    """A claim that convergence takes at most so many rounds, steps or moves.

    If `daemons` is not empty, the claim applies only under those daemons.
    """

    measure: Measure
    daemons: tuple[str, ...] = ()

    def limit(self, ask: Ask, daemon: str) -> int | None:
        """Return the bound's value on the network, or None if it does not apply."""
        if (self.daemons and daemon not in self.daemons) or (answer := ask(self)) is None:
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

    def failure(self, ask: Ask, before: Any, after: Any) -> str:
        """Say why a step does not satisfy the lemma."""
        answer = ask(self, before, after)
        return "it is false of that step" if not isinstance(answer, Violation) else answer.message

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

    def failure(self, ask: Ask, before: Any, after: Any) -> str:
        return "it was true before, and is false after"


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

    def failure(self, ask: Ask, before: Any, after: Any) -> str:
        return f"it went from {before} to {after}, and so did not fall"


def at_most(measure: Measure, *, cited: bool = False) -> Callable[[F], F]:
    """Claim that convergence takes at most so many "rounds", "steps" or "moves".

    The method takes the network, and may return None where the bound does not apply. A `cited`
    bound is a published theorem. It applies only under the protocol's own `daemons`, and `check`
    leaves it out where judging it would be costly.
    """
    if callable(measure):
        raise TypeError('at_most needs its measure, as in @cholla.at_most("moves")')
    require_measure(measure)

    def bound(method: F) -> F:
        return cast("F", Bound(method, measure, cited=cited))

    return bound


def closed(method: F) -> F:
    """Claim that `method(network, config)`, once true, stays true."""
    return cast("F", Closed(method))


def decreasing(method: F) -> F:
    """Claim that `method(network, config)`, a number or tuple, falls until the run converges."""
    return cast("F", Decreasing(method))


def each_step(method: F) -> F:
    """Claim that `method(network, before, after)` is true of every step."""
    return cast("F", Lemma(method))


def _defining_names(cls: type[Any]) -> Iterator[str]:
    """Yield the names of the rule, the specification, and the methods that these call."""
    names = ["rule", "legitimate", "registers", "constants", "silent"]
    for name in names:
        yield name
        code = getattr(inspect.unwrap(getattr(cls, name, None)), "__code__", None)  # type: ignore[arg-type]
        called = names_in(code) if code else []
        names += [
            n for n in dict.fromkeys(called) if n not in names and callable(getattr(cls, n, 0))
        ]


def claims_of(protocol: Protocol[Any]) -> list[Claim]:
    """Return the claims that apply to a protocol, each with its name set.

    A claim is about the first complete protocol class that has it. A subclass inherits the claim
    only if it changes neither the rule, the specification, the registers, nor a method that those
    call.
    """
    cls, claims = type(protocol), []
    lineage = [each for each in reversed(cls.__mro__) if issubclass(each, Protocol)]
    complete = [
        each
        for each in lineage
        if hasattr(each, "registers")
        and each.rule is not Protocol.rule
        and each.legitimate is not Protocol.legitimate
    ]
    for owner in reversed(cls.__mro__):
        for name, claim in vars(owner).items():
            if not isinstance(claim, Claim) or inspect.getattr_static(cls, name) is not claim:
                continue
            author = next((each for each in complete if issubclass(each, owner)), cls)
            if all(getattr(cls, part) == getattr(author, part) for part in _defining_names(author)):
                meant: Any = {"daemons": author.daemons} if claim.cited else {}
                claims.append(attrs.evolve(claim, name=name, **meant))
    return claims
