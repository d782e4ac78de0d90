"""Parts and `first_of` on stand-ins, so that a composition waits for no more than it must.

Run as they stand, both would read all of a process's registers: a part to take its own out of them,
and `first_of` to see whether a result differs from them. Every variable would then wait on itself.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import attrs

from cholla.checking.layered import standins
from cholla.checking.layered.lazy import Formula, Lazy
from cholla.runtime.model.options import Offer, Ranked, or_present, settled, then
from cholla.runtime.model.parts import Part, Pick
from cholla.runtime.model.records import Record
from cholla.runtime.model.view import View

Call = Callable[..., Any]


class _LazyPart(Part):
    """A part whose rule is evaluated by `call`, on registers that are fetched when read."""

    def __init__(self, part: Part, lazy: Lazy, call: Call) -> None:
        vars(self).update(vars(part))
        self.protocol = _with_lazy_parts(part.protocol, lazy, call)
        self._lazy, self._call = lazy, call

    def narrowed(self, registers: Any) -> Any:
        return standins.record(self.protocol.registers, partial(getattr, registers))

    def widened(self, whole: Any, mine: Any) -> Any:
        fields = {name: Formula(partial(getattr, mine, name)) for name in self.fields}
        return self._lazy.call(attrs.evolve, whole, **fields)

    def rule(self, view: View[Any], pick: Pick | None = None) -> Any:
        inner = self.view(view, pick)
        result = self._call(Lazy.uncached(self.protocol.rule), inner)
        result = or_present(_settled(self._lazy, result, inner), inner.stored)
        if pick:
            view.picked += (inner.stored,)
        return result if pick else then(result, partial(self.widened, view.stored))


def _with_lazy_parts(protocol: Any, lazy: Lazy, call: Call) -> Any:
    if not protocol.bound_parts:
        return protocol
    twin = copy(protocol)
    for part in protocol.bound_parts:
        setattr(twin, part.name, _LazyPart(part, lazy, call))
    return twin


def _only_outcome(result: Any) -> Any:
    """Return a result without the name of its action, which no proof needs."""
    is_single = type(result) is Offer and list(map(len, result.options)) == [1]
    return result.options[0][0][0] if is_single else result


def _settled(lazy: Lazy, result: Any, view: View[Any]) -> Any:
    """Return what `settled` does, as registers of which each is worked out by itself."""
    own = view.stored
    if not (type(result) is Ranked and result.is_bare and result.results):
        return _only_outcome(settled(result, own, view.picked))
    candidates = [_settled(lazy, each, view) for each in result.results]
    if any(each.__class__ is not own.__class__ for each in candidates):
        return _only_outcome(settled(Ranked(tuple(candidates)), own, view.picked))
    return _first_that_changes(lazy, candidates, own, Record(own.__class__))


def _first_that_changes(lazy: Lazy, candidates: list[Any], own: Any, record: Record) -> Any:
    """A register that only the first candidate writes has that one's value, whichever is taken."""
    first, *later = candidates
    if not later:
        return first

    def writes(candidate: Any, name: str) -> bool:
        return not standins.keeps(candidate, own, name, record.fields[name].domain)

    def is_taken() -> bool:
        written = (name for name in record.fields if writes(first, name))
        return any(getattr(first, name) != getattr(own, name) for name in written)

    rest, taken = _first_that_changes(lazy, later, own, record), Formula(is_taken)
    contested = {name for name in record.fields if any(writes(each, name) for each in later)}

    def fetch(name: str) -> Any:
        return getattr(rest if name in contested and not lazy.force(taken) else first, name)

    changed = contested.union(name for name in record.fields if writes(first, name))
    return standins.evolved(standins.record(record.cls, fetch), own, changed)


def rule_by_need(protocol: Any, lazy: Lazy) -> Call:
    """Return a protocol's rule for views of stand-ins. Its formulas are worked out when read."""
    twin = _with_lazy_parts(protocol, lazy, lazy.call)

    def rule(view: View[Any]) -> Any:
        result = lazy.call(Lazy.uncached(twin.rule), seen := view.for_the_protocol())
        return _settled(lazy, result, seen)

    return rule


def results_as_written(protocol: Any, lazy: Lazy) -> Callable[[View[Any]], list[Any]]:
    """Return what runs every line of a rule on stand-ins, and gives each result it may take."""
    twin = _with_lazy_parts(protocol, lazy, lambda function, view: function(view))

    def results(view: View[Any]) -> list[Any]:
        result = Lazy.uncached(twin.rule)(seen := view.for_the_protocol())
        candidates = result.results if type(result) is Ranked and result.is_bare else [result]
        return [_settled(lazy, each, seen) for each in candidates]

    return results
