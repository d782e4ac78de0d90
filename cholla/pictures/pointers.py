"""Finding the registers that name neighbours, from their domains alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.domains import Domain, Neighbour, Scope
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record


def _named(domain: Domain, value: Any) -> Iterator[int]:
    parts: list[tuple[Domain, Any]] = []
    if isinstance(domain, Neighbour):
        yield value
    elif isinstance(domain, Maybe) and value is not None:
        parts = [(domain.inner, value)]
    elif isinstance(domain, Set):
        parts = [(domain.members, member) for member in value]
    elif isinstance(domain, Tuple):
        parts = list(zip(domain.parts, value, strict=True))
    elif isinstance(domain, Map):
        parts = [(domain.entries, entry) for entry in value.values()]
    elif isinstance(domain, Record):
        parts = [(field.domain, getattr(value, name)) for name, field in domain.fields.items()]
    for part in parts:
        yield from _named(*part)


class Pointers:
    """A map's keys only say whom an entry is about, so they point at nobody."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._pointing = {
            id(domain)
            for domain in record.walk()
            if any(isinstance(part, Neighbour) for part in domain.walk())
        }

    def of(self, registers: Any, scope: Scope) -> dict[str, tuple[int, ...]]:
        """Return whom each such register names, by the paths of `Domain.leaves`."""
        return dict(self._within(self._record, registers, scope, ""))

    def _within(
        self, domain: Domain, value: Any, scope: Scope, path: str
    ) -> Iterator[tuple[str, tuple[int, ...]]]:
        if id(domain) not in self._pointing:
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
            # A corrupt register may name a process that does not exist.
            named = {v for v in _named(domain, value) if v in scope.network.nodes}
            yield path, tuple(sorted(named - {scope.id}))
