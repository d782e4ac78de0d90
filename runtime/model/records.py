"""Registers: frozen attrs classes whose fields declare their domains."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import attrs

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Domain, Identifier, MarkedId, Style
from cholla.runtime.model.maps import Map, needs_freezing
from cholla.runtime.model.scope import Scope

_DECLARATION = "cholla.register"


def register(domain: Domain, *, layer: str | None = None, ghost: bool = False) -> Any:
    """Declare a field of a frozen attrs class as a register that holds a value of `domain`.

    Runs report when each `layer` settles. A register that is given no layer forms one by
    itself, under the register's name. A `ghost` keeps history for claims. It starts at its default,
    returns to that at each fault, takes no bits, and may not affect the other registers.
    """
    if not isinstance(domain, Domain):
        raise TypeError(f"register() takes a domain such as Integer(0, 9), not {domain!r}")
    converter = domain.freeze if needs_freezing(domain) else None
    # The fingerprints of stored sweeps cover this tuple, so that of a real register must stay.
    declaration = (domain, layer, True) if ghost else (domain, layer)
    return attrs.field(converter=converter, metadata={_DECLARATION: declaration})


@attrs.frozen
class Field:
    """One register of a record, as `register` declared it."""

    name: str
    domain: Domain
    layer: str | None
    is_ghost: bool = False


def _number_of(layer: str) -> float:
    number = re.match(r"[0-9]+", layer)
    return int(number[0]) if number else math.inf


class Record(Domain):
    """The domain of the instances of a frozen attrs class whose fields are registers.

    In files, a register that has its default value is left out.

    Attributes:
        ghosts, real: The names of the ghost registers, and of the others. Only those are drawn.
    """

    def __init__(self, cls: type[Any]) -> None:
        if not (isinstance(cls, type) and attrs.has(cls) and attrs.fields(cls)):
            raise InputError(f"registers must be an @attrs.frozen class with fields, not {cls!r}")
        self.cls: type[Any] = cls
        self.fields: dict[str, Field] = {}
        for field in attrs.fields(cls):
            where = f"{cls.__name__}.{field.name}"
            if _DECLARATION not in field.metadata:
                raise InputError(f"{where} has no domain; declare it with cholla.register(...)")
            self.fields[field.name] = Field(field.name, *field.metadata[_DECLARATION])
        if cls.__setattr__ is object.__setattr__ or cls.__hash__ in (None, object.__hash__):
            raise InputError(f"{cls.__name__} must be declared with @attrs.frozen")
        self.ghosts = tuple(name for name, field in self.fields.items() if field.is_ghost)
        self.real = tuple(name for name in self.fields if name not in self.ghosts)

    def cleared(self, value: Any, scope: Scope) -> Any:
        """Return `value` with its ghosts at their defaults; the same object if they are so."""
        if not self.ghosts:
            return value
        defaults = {name: self.fields[name].domain.default(scope) for name in self.ghosts}
        is_clear = all(getattr(value, name) == default for name, default in defaults.items())
        return value if is_clear else attrs.evolve(value, **defaults)

    def require_real(self, names: Iterable[str]) -> None:
        """Refuse a ghost among the registers to which a fault or a start is to give values."""
        for name in names:
            if name in self.ghosts:
                raise InputError(f"{name} is a ghost, which only the rule writes")

    def with_domains(self, **domains: Domain) -> Record:
        """Return a record of the same class in which some fields have other domains."""
        record = Record(self.cls)
        for name, domain in domains.items():
            record.fields[name] = attrs.evolve(self.fields[name], domain=domain)
        return record

    def _items(self, value: Any) -> Iterator[tuple[str, Domain, Any]]:
        return ((f.name, f.domain, getattr(value, f.name)) for f in self.fields.values())

    def inside(self) -> Sequence[Domain]:
        return [field.domain for field in self.fields.values()]

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        return ((field.domain, getattr(value, name)) for name, field in self.fields.items())

    def confine(self, value: Any, scope: Scope) -> Any:
        return self.cls(*(domain.confine(item, scope) for _, domain, item in self._items(value)))

    def rank(self, value: Any) -> Any:
        return [domain.rank(item) for _, domain, item in self._items(value)]

    def field(self, name: str) -> Field:
        if name not in self.fields:
            raise unknown("register", name, self.fields)
        return self.fields[name]

    def default(self, scope: Scope) -> Any:
        return self.cls(*(field.domain.default(scope) for field in self.fields.values()))

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not self.cls:
            return f" = {value!r}, which is not a {self.cls.__name__}"
        for name, domain, item in self._items(value):
            if complaint := domain.complaint(item, scope):
                return f".{name}{complaint}"
        return None

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        return self.cls(
            *(
                field.domain.default(scope)
                if field.is_ghost
                else field.domain.draw(dice, scope, style, getattr(current, name, None))
                for name, field in self.fields.items()
            )
        )

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> Any:
        domain = self.fields[name := dice.pick(self.real)].domain
        return attrs.evolve(value, **{name: domain.nudge(getattr(value, name), dice, scope)})

    def values(self, scope: Scope) -> Sequence[Any]:
        columns = (field.domain.values(scope) for field in self.fields.values())
        return [self.cls(*row) for row in product(*columns)]

    def sizes(self, scope: Scope) -> list[int]:
        """Return how many values each register has. `values` counts through them in this order."""
        return [len(field.domain.values(scope)) for field in self.fields.values()]

    def magnitude(self, scope: Scope) -> float:
        return sum(field.domain.magnitude(scope) for field in self.fields.values())

    def bits(self, value: Any, scope: Scope) -> int:
        return sum(self.fields[name].domain.bits(getattr(value, name), scope) for name in self.real)

    def encode(self, value: Any, scope: Scope) -> dict[str, Any]:
        return {
            name: domain.encode(item, scope)
            for name, domain, item in self._items(value)
            if item != domain.default(scope)
        }

    def decode(self, data: Any, scope: Scope) -> Any:
        return self.overlay(self.default(scope), data, scope)

    def given(self, value: Any, data: Any, scope: Scope) -> Any:
        """Like `overlay`, for a start. Whole registers lose their ghosts, and a table has none."""
        self.require_real(data if isinstance(data, Mapping) else ())
        return self.cleared(self.overlay(value, data, scope), scope)

    def overlay(self, value: Any, data: Any, scope: Scope) -> Any:
        """Return `value` with the registers that `data` names replaced."""
        if type(data) is self.cls:
            return self.with_identifiers_as(int, data)
        if not isinstance(data, Mapping):
            raise InputError(f"expected a table of registers, not {data!r}")
        decoded = {}
        for name, item in data.items():
            domain = self.field(name).domain
            try:
                decoded[name] = domain.decode(item, scope)
            except InputError as error:
                raise InputError(f"register {name}: {error}") from None
        return attrs.evolve(value, **decoded)

    @cached_property
    def _with_identifiers(self) -> list[Field]:
        fields = self.fields.values()
        return [f for f in fields if any(isinstance(part, Identifier) for part in f.domain.walk())]

    def with_identifiers_as(self, kind: type[int], value: Any) -> Any:
        """Return equal registers, in which each identifier is a plain `int` or a `MarkedId`."""

        def converted(domain: Domain, part: Any) -> Any:
            is_identifier = isinstance(domain, Identifier) and type(part) in (int, MarkedId)
            return kind(part) if is_identifier else part

        changes = {
            field.name: rebuilt(field.domain, getattr(value, field.name), converted)
            for field in self._with_identifiers
        }
        return attrs.evolve(value, **changes) if changes else value

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        yield from super().simpler(value, scope)
        for name, domain, item in self._items(value):
            for simpler in domain.simpler(item, scope):
                yield attrs.evolve(value, **{name: simpler})

    def flat(self, value: Any) -> Any:
        return tuple(domain.flat(item) for _, domain, item in self._items(value))

    def show(self, value: Any, scope: Scope) -> str:
        shown = (f"{name}={domain.show(item, scope)}" for name, domain, item in self._items(value))
        return f"({', '.join(shown)})"

    def leaves(self, value: Any, scope: Scope, path: str) -> Iterator[tuple[str, str]]:
        for name, domain, item in self._items(value):
            yield from domain.leaves(item, scope, f"{path}.{name}" if path else name)

    def layers(self) -> list[str]:
        fields = map(self.fields.__getitem__, self.real)
        declared = ([field.layer] if field.layer else field.domain.layers() for field in fields)
        return sorted(dict.fromkeys(name for names in declared for name in names), key=_number_of)


def rebuilt(domain: Domain, value: Any, change: Callable[[Domain, Any], Any]) -> Any:
    """Return a new value that equals `value`, with `change` applied to each part and to all."""
    parts = [rebuilt(*part, change) for part in domain.parts_of(value)]
    match domain:
        case Record():
            value = domain.cls(*parts)
        case Map():
            value = domain.freeze(dict(zip(parts[::2], parts[1::2], strict=True)))
        case Set():
            value = domain.freeze(set(parts))
        case Tuple():
            value = tuple(parts)
        case Maybe():
            return parts[0] if parts else None
    return change(domain, value)


def process_record(cls: type[Any]) -> Record:
    """Return the domain of a whole process, in which every register belongs to some layer."""
    record = Record(cls)
    if not record.real:
        raise InputError(f"{cls.__name__} needs a register that is no ghost")
    for inner in record.walk():
        if isinstance(inner, Record) and inner.ghosts and inner is not record:
            raise InputError(
                f"{inner.cls.__name__}.{inner.ghosts[0]} lies inside a register, so it cannot be a "
                f"ghost; only a register of {cls.__name__} can"
            )
    for name, field in record.fields.items():
        if not field.layer and not field.domain.layers():
            record.fields[name] = attrs.evolve(field, layer=name)
    return record


def check_path(domain: Domain, path: Sequence[str]) -> None:
    """Refuse a dotted register name, given in parts, that `domain` does not have."""
    for name in path:
        while isinstance(domain, Map):
            domain = domain.entries
        if not isinstance(domain, Record):
            raise InputError(f"unknown register {'.'.join(path)!r}: nothing lies inside that one")
        domain = domain.field(name).domain


def redraw(
    domain: Domain, value: Any, path: Sequence[str], dice: Dice, scope: Scope, style: Style
) -> Any:
    """Draw the register at `path` afresh, in every entry of the maps on the way."""
    if not path:
        return domain.draw(dice, scope, style, value)
    if isinstance(domain, Map):
        inner = domain.entries
        return domain.freeze(
            {k: redraw(inner, v, path, dice, scope, style) for k, v in value.items()}
        )
    assert isinstance(domain, Record)
    name, rest = path[0], path[1:]
    drawn = redraw(domain.fields[name].domain, getattr(value, name), rest, dice, scope, style)
    return attrs.evolve(value, **{name: drawn})
