"""The facts about all configurations, as diagrams."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from cholla.checking import limits
from cholla.checking.limits import MAKE_IT_LOCAL, TooLarge
from cholla.checking.symbolic.diagrams import Diagram
from cholla.checking.symbolic.encoding import Encoding
from cholla.runtime.model.local import Local, Predicate, local_of
from cholla.runtime.model.maps import FrozenMap

_ASKED_AT_ONCE = 256


class DiagramFacts:
    """The `Facts` about all configurations, each as a diagram.

    For a silent protocol, `legitimate` is reliable only on silent configurations, and may exclude
    only the first illegitimate one. That is enough to prove or refute the protocol.
    """

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._diagrams, self._tables = encoding, encoding.diagrams, encoding.tables
        self._views = encoding.tables.true_views
        self._answers: dict[Predicate, Any] = {}

    def _everywhere(self, parts: list[Diagram]) -> Diagram:
        whole = self._diagrams.true
        for part in reversed(parts):
            whole = self._diagrams.both(whole, part)
        return whole

    @cached_property
    def still(self) -> Diagram:
        return self._everywhere([~enabled for enabled in self._encoding.enabled.values()])

    @cached_property
    def current(self) -> Diagram:
        real, enabled = self._tables.instance.real.scopes, self._encoding.enabled
        return self._everywhere([~enabled[relay] for relay in enabled if relay not in real])

    def _table(self, predicate: Predicate) -> Any:
        if predicate not in self._answers:
            self._answers[predicate] = self._tables.answers(predicate)
        return self._answers[predicate]

    def holds(self, predicate: Predicate, process: int) -> Diagram:
        return self._encoding.where(self._views, process, self._table(predicate) > 0)

    @cached_property
    def legitimate(self) -> Diagram:
        protocol = self._tables.instance.protocol
        local = local_of(protocol)
        if local and not protocol.silent:
            return self._by_views(local)
        few, most = self._encoding.count(self.still), limits.MOST_ASKED_AT_REST
        if local and (few > most or few * 10 * len(self._tables.sizes) > len(self._tables.count)):
            return self._by_views(local)
        if few > most:
            raise TooLarge(f"{few:,} silent configurations are over {most:,}; {MAKE_IT_LOCAL}")
        return self._one_by_one()

    def _by_views(self, local: Local) -> Diagram:
        """Build the legitimate set from a local specification's value on each view."""
        where, answers = partial(self._encoding.where, self._views), self._table(local.predicate)
        order, both = (
            [v for v in self._encoding.order if v in self._views.nearby],
            self._diagrams.both,
        )
        if not local.wanted:
            return self._everywhere([where(v, answers > 0) for v in order])
        none, one = self._diagrams.true, self._diagrams.false
        for v in reversed(order):
            zero, once = (where(v, answers == count) for count in (0, 1))
            none, one = both(none, zero), both(one, zero) | both(none, once)
        return one

    def _one_by_one(self) -> Diagram:
        """Judge the silent configurations singly, and return all but the first illegitimate one."""
        diagrams, left = self._diagrams, self.still & self._encoding.plain
        diagrams.doing = "judging the silent configurations"
        while left.satisfiable():
            batch: list[Diagram] = []
            while left.satisfiable() and len(batch) < _ASKED_AT_ONCE:
                batch.append(one := diagrams.one_of(left))
                left &= ~one
            configs = [FrozenMap(self._encoding.configuration(one)) for one in batch]
            verdicts = self._tables.rules.purity.legitimate(configs)
            if not all(verdicts):
                return ~batch[verdicts.index(False)]
            left = diagrams.both(left, diagrams.true)
        return diagrams.true
