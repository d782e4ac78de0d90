"""Finding the registers that point at neighbours, so that a picture can draw them as arrows.

A register is a pointer if its domain is or contains `Neighbour`. So no protocol has to say which of
its registers are pointers.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cholla.runtime.model.domains import Domain, Neighbour
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope


def _named(domain: Domain, value: Any) -> Iterator[int]:
    """Yield every neighbour that a value names, except in the keys of a map."""
    if isinstance(domain, Neighbour):
        yield value
    elif isinstance(domain, Map):
        for entry in value.values():
            yield from _named(domain.entries, entry)
    else:
        for part, item in domain.parts_of(value):
            yield from _named(part, item)


class Pointers:
    """Finds the pointers in the registers of one protocol.

    The keys of a map are no pointers, because they only say whom an entry is about.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._pointing = {
            id(domain)
            for domain in record.walk()
            if any(isinstance(part, Neighbour) for part in domain.walk())
        }

    def points(self, domain: Domain) -> bool:
        return id(domain) in self._pointing

    def named_by(self, domain: Domain, value: Any, scope: Scope) -> tuple[int, ...]:
        """Return the other processes that one value names. A corrupt one may name nobody."""
        if not self.points(domain):
            return ()
        named = map(scope.pointed_at, _named(domain, value))
        return tuple(sorted({v for v in named if v and v != scope.id}))

    def of(self, registers: Any, scope: Scope) -> dict[str, tuple[int, ...]]:
        """Return the processes that each pointer names, by the paths of `Domain.leaves`."""
        return dict(self._within(self._record, registers, scope, ""))

    def _within(
        self, domain: Domain, value: Any, scope: Scope, path: str
    ) -> Iterator[tuple[str, tuple[int, ...]]]:
        if not self.points(domain):
            return
        if isinstance(domain, Record):
            for name, field in domain.fields.items():
                inner = f"{path}.{name}" if path else name
                yield from self._within(field.domain, getattr(value, name), scope, inner)
        elif isinstance(domain, Map):
            for key, entry in value.items():
                inner = f"{path}[{domain.keys.show(key, scope)}]"
                yield from self._within(domain.entries, entry, scope, inner)
        else:
            yield path, self.named_by(domain, value, scope)
