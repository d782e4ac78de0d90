"""Registers as the page holds them: differences between values, in which each text is an index."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cholla.pictures.pointers import Pointers
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import EMPTY, Map
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope

ABSENT = -1
_MOST_OFFERED = 400
_NOTHING: Any = object()


def _changes(
    domain: Domain, old: Any, new: Any, scope: Scope, path: str
) -> Iterator[tuple[str, Domain, Any]]:
    """Yield each single value that differs, under its path in `Domain.leaves`."""
    if isinstance(domain, Record):
        for name, field in domain.fields.items():
            was, now = getattr(old, name, _NOTHING), getattr(new, name, _NOTHING)
            if was is not now and was != now:
                yield from _changes(field.domain, was, now, scope, f"{path}.{name}".lstrip("."))
    elif isinstance(domain, Map):
        old, new = (EMPTY if each is _NOTHING else each for each in (old, new))
        for key in {**new, **old}:
            was, now = old.get(key, _NOTHING), new.get(key, _NOTHING)
            if was is not now and was != now:
                inner = f"{path}[{domain.keys.show(key, scope)}]"
                yield from _changes(domain.entries, was, now, scope, inner)
    else:
        yield path, domain, new


class Texts:
    """Stores each distinct text once, together with the processes that it names.

    The text alone would be ambiguous: a vertex may be called "none".
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._pointers = instance, Pointers(instance.record)
        self._indices: dict[tuple[str, tuple[int, ...]], int] = {}

    def index(self, text: str, named: tuple[int, ...] = ()) -> int:
        return self._indices.setdefault((text, named), len(self._indices))

    def difference(self, process: int, new: Any, old: Any = _NOTHING) -> list[int]:
        """Return what turns `old` registers into `new`: a flat list of paths and their values."""
        scope, numbers = self._instance.scopes[process], []
        for path, domain, value in _changes(self._instance.record, old, new, scope, ""):
            if value is _NOTHING:
                numbers += [self.index(path), ABSENT]
            else:
                named = self._pointers.named_by(domain, value, scope)
                numbers += [self.index(path), self.index(domain.show(value, scope), named)]
        return numbers

    def output(self, process: int, registers: Any) -> int:
        field, scope = self._instance.output, self._instance.scopes[process]
        return self.index(field.domain.show(getattr(registers, field.name), scope))

    def offered(self, final: dict[int, Any]) -> dict[str, list[str]]:
        """Return the paths that the page offers to colour by, and to draw as arrows.

        Of a map, only the entries that exist in the `final` registers are offered.
        """
        record, scopes = self._instance.record, self._instance.scopes
        leaves = (_changes(record, _NOTHING, x, scopes[v], "") for v, x in final.items())
        held = {path: domain for each in leaves for path, domain, _ in each}
        paths = sorted(held, key=lambda path: "[" in path)
        pointers = [path for path in paths if self._pointers.points(held[path])]
        return {"paths": paths[:_MOST_OFFERED], "pointers": pointers[:_MOST_OFFERED]}

    def to_json(self) -> dict[str, Any]:
        at = self._instance.network.places
        return {
            "texts": [text for text, _ in self._indices],
            "targets": {
                i: [at[v] for v in named] for (_, named), i in self._indices.items() if named
            },
        }
