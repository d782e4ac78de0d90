"""The methods that a user marks with a decorator: claims, measures and faults.

Each is named after its method, and holds in every subclass unless that drops it. `claims` has the
claims. The other two are here.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, NoReturn, TypeVar, cast

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.bytecode import cells_of
from cholla.runtime.model.mistakes import source_of
from cholla.runtime.model.protocol import Protocol

F = TypeVar("F", bound=Callable[..., Any])


def can_take(function: Callable[..., Any], *arguments: str) -> bool:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*arguments)
    except TypeError:
        return False
    return True


def plain(answer: Any) -> Any:
    """Return a NumPy scalar as Python's own number or truth value, and all else as it is."""
    return answer.item() if getattr(answer, "shape", None) == () else answer


@attrs.frozen(eq=False)
class Declared:
    """A decorated method. Read from a protocol, it acts as the method, so others can call it."""

    noun: ClassVar[str]
    takes: ClassVar[tuple[str, ...]]

    function: Callable[..., Any] = attrs.field()
    name: str = attrs.field(default="", kw_only=True)

    @function.validator
    def _is_a_method(self, field: object, function: object) -> None:
        if not inspect.isfunction(function):
            raise TypeError(
                f"a {self.noun} goes directly above a def, one to a method: not {function!r}"
            )
        if not self._fits(function):
            raise TypeError(f"{function.__name__} must take ({', '.join(self.takes)})")

    def _fits(self, function: Callable[..., Any]) -> bool:
        return can_take(function, *self.takes)

    def __get__(self, protocol: object, owner: type | None = None) -> Any:
        return self.function.__get__(protocol, owner)

    def _refuse(self, answer: object, wanted: str) -> NoReturn:
        where = source_of(self.function)[1]
        raise InputError(f"{where}: {self.name} returned {answer!r}; it must return {wanted}")


class OwnMeasure(Declared):
    """A number or a truth value of the configuration, which a run takes after every step."""

    noun, takes = "measure", ("self", "network", "config")

    def number(self, answer: Any) -> float:
        """Return what the method has answered as a plain, finite number. True counts as 1."""
        answer = plain(answer)
        if isinstance(answer, int):
            return int(answer)
        if not (isinstance(answer, Real) and math.isfinite(answer)):
            self._refuse(answer, "a finite number, True or False")
        return float(answer)

    def numbers(self, answers: list[Any]) -> list[float]:
        """Like `number` for each answer, but True may stay as it is."""
        kinds = set(map(type, answers))
        is_plain = kinds <= {int, bool} or (kinds == {float} and math.isfinite(sum(answers)))
        return answers if is_plain else list(map(self.number, answers))


class OwnFault(Declared):
    """What a fault makes of its victim's registers."""

    noun, takes = "fault", ("self", "view")


def measure(method: F) -> F:
    """Take `method(network, config)`, a number or a truth value, after every step of each run.

    Reports give its total, its peak and its mean. `config` is the run's own, so do not keep it.
    """
    return cast("F", OwnMeasure(method))


def fault(method: F) -> F:
    """Make a kind of fault, named after the method. `method(view)` returns the damaged registers.

    It may also return `any_of` or `chance` of several.
    """
    return cast("F", OwnFault(method))


def _overridden(declared: Declared, value: object, owner: type[Any]) -> Declared:
    """Return what becomes of a declaration when a subclass gives its name to a plain method."""
    try:
        return attrs.evolve(declared, function=value)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(
            f"{owner.__name__}.{declared.name} takes the place of a {declared.noun}, so it must be "
            f"a method that takes ({', '.join(declared.takes)}); or None, to drop the "
            f"{declared.noun}"
        ) from None


def _hidden_in(value: object, name: str, depth: int = 8) -> Declared | None:
    """Return the declaration of this name, if further decorators have made `value` of it."""
    if isinstance(value, Declared):
        return value if value.function.__name__ == name else None
    is_method_like = callable(value) or hasattr(type(value), "__get__")
    if not (depth and is_method_like) or isinstance(value, type):
        return None
    if inspect.isfunction(value):
        inside = [*vars(value).values(), *(cell.cell_contents for cell in cells_of(value).values())]
    else:
        inside = [getattr(value, part, None) for part in ("__func__", "fget", "func")]
        inside += getattr(value, "__dict__", {}).values()
    return next(filter(None, (_hidden_in(each, name, depth - 1) for each in inside)), None)


def declared_in(cls: type[Any]) -> dict[str, tuple[Declared, type[Any]]]:
    """Return, by name, what a protocol and its parents declare, each with the class that does."""
    found: dict[str, tuple[Declared, type[Any]]] = {}
    for owner in (base for base in reversed(cls.__mro__) if base not in Protocol.__mro__):
        for name, value in vars(owner).items():
            if isinstance(value, Declared):
                found[name] = attrs.evolve(value, name=name), owner
            elif hidden := _hidden_in(value, name):
                raise InputError(
                    f"{owner.__name__}.{name} is a {hidden.noun} under another decorator, which "
                    f"hides it; put the {hidden.noun}'s decorator on top"
                )
            elif name in found and value is None:
                del found[name]
            elif name in found:
                found[name] = _overridden(found[name][0], value, owner), owner
    return found
