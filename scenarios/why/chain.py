"""A chain of causes, as the user gets it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import attrs

from cholla.runtime.errors import counted, printable
from cholla.scenarios.why.history import History, Write

_FIRST_SHOWN = 3


@attrs.frozen(repr=False)
class Cause:
    """One link of a chain: a move, what a fault did at one vertex, or that vertex's start.

    Attributes:
        move: The number of the move; 0 for the start, and None for a fault.
        fault, kind: For a fault, its number in the scenario and its kind.
        action: The name of a move's action, if it has one.
        heard: The neighbour whose update set the move off, if one did.
    """

    vertex: Hashable
    move: int | None
    fault: int | None
    kind: str | None
    action: str | None
    heard: Hashable | None
    _write: Write = attrs.field(eq=False)

    @classmethod
    def of(cls, write: Write, earlier: Write | None, history: History) -> Cause:
        names, faults = history.run.current.network.nodes, history.run.parts.agenda.faults
        kind = faults[write.fault - 1].kind if write.fault else None
        source = earlier.process if earlier else write.process
        heard = None if source == write.process else names[source]
        return cls(names[write.process], write.move, write.fault, kind, write.action, heard, write)

    @property
    def changed(self) -> dict[str, list[Any]]:
        """For each register that changed, its values before and after, as a scenario has them."""
        write = self._write
        scope, fields = self._scope, write.instance.record.fields

        def data(registers: Any, name: str) -> Any:
            value = getattr(registers, name, None)
            return None if value is None else fields[name].domain.encode(value, scope)

        return {
            name: [data(write.old, name), data(write.new, name)]
            for name in (() if write.new is None else fields)
            if write.old is None or getattr(write.old, name) != getattr(write.new, name)
        }

    @property
    def _scope(self) -> Any:
        return self._write.instance.scopes[self._write.sender or self._write.process]

    def to_json(self) -> dict[str, Any]:
        heard = None if self.heard is None else str(self.heard)
        given = {"move": self.move, "fault": self.fault, "kind": self.kind, "action": self.action}
        extras = {key: x for key, x in (given | {"heard": heard}).items() if x is not None}
        if self._write.new is None and self._write.sender:
            extras["suspects"] = self._write.instance.network.name(self._write.sender)
        return {"vertex": str(self.vertex), "changed": self.changed, **extras}

    def __repr__(self) -> str:
        write, instance = self._write, self._write.instance
        name, whose = instance.network.name, write.sender or write.process
        when = f"move {self.move:,}" if self.move else "the start"
        when = f"fault {self.fault} ({self.kind})" if self.fault else when
        if write.new is None:
            why = when if self.fault else "expiry"
            return printable(f"{why}: {self.vertex} no longer hears {name(whose)}")
        who = f"{self.vertex}'s copy of {name(whose)}" if write.sender else str(self.vertex)
        who += f" by {self.action}" if self.action else ""
        who += "" if self.heard is None else f", on an update from {self.heard}"
        if write.old is None:
            what = instance.record.show(write.new, self._scope)
            return printable(f"{when}: {who} has {what[:200]}{'...' if what[200:] else ''}")
        unchanged = "its view changes" if write.fault and write.view else "no change"
        what = instance.describe_change(whose, write.old, write.new) or unchanged
        return printable(f"{when}: {who}: {what}")


class Chain(list[Cause]):
    """Causes in the order in which they happened. It prints as a line for each."""

    @classmethod
    def of(cls, chains: Iterable[list[Write]], history: History) -> Chain:
        """Merge the chains of several effects, so that a cause which they share comes once."""
        earlier: dict[Write, Write | None] = {}
        for writes in chains:
            earlier = dict(zip(writes, [None, *writes], strict=False)) | earlier
        in_order = sorted(earlier, key=lambda write: write.order)
        return cls(Cause.of(write, earlier[write], history) for write in in_order)

    def to_json(self) -> list[dict[str, Any]]:
        return [cause.to_json() for cause in self]

    def in_words(self, most: int | None = None) -> str:
        """Return a line for each cause; or `most` lines, which leave out some in the middle."""
        if most is None or len(self) <= most:
            return "\n".join(map(repr, self))
        last = self[_FIRST_SHOWN + 1 - most :]
        gap = f"... {counted(len(self) - _FIRST_SHOWN - len(last), 'more cause')} ..."
        return "\n".join([*map(repr, self[:_FIRST_SHOWN]), gap, *map(repr, last)])

    def __repr__(self) -> str:
        return self.in_words()
