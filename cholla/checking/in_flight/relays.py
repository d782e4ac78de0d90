"""The instance in which each cell of each link is a process of its own.

The real processes keep their identifiers and come first. The rule is never shown a relay: its view
is rebuilt from the last cell of each link, under the sender's identifier. The specification and the
claims are shown the real processes only, with their true registers.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, islice, pairwise, product
from typing import Any

import attrs

from cholla.runtime.model.claims import Moves
from cholla.runtime.model.declarations import Declared
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.mistakes import DIFFERS, Mistakes
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import Record
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View

Copied = Mapping[Delivery, tuple[str, ...]]
"""For each link, the names of the registers that its cells hold. With none, it has no cells."""


def every_register(instance: Instance) -> Copied:
    names, neighbours = tuple(instance.record.fields), instance.network.neighbours
    return {(sender, receiver): names for sender in neighbours for receiver in neighbours[sender]}


@attrs.define(eq=False)
class _CellScope(Scope):
    """The sender's scope. The registers that are not `copied` stay at their defaults."""

    copied: tuple[str, ...]


class _RecordWithCells(Record):
    """The protocol's registers, of which a cell varies only those that it copies."""

    def __init__(self, record: Record) -> None:
        vars(self).update(vars(record))

    def _is_varied(self, name: str, scope: Scope) -> bool:
        return not isinstance(scope, _CellScope) or name in scope.copied

    def _columns(self, scope: Scope) -> list[Sequence[Any]]:
        return [
            field.domain.values(scope)
            if self._is_varied(name, scope)
            else [field.domain.default(scope)]
            for name, field in self.fields.items()
        ]

    def values(self, scope: Scope) -> Sequence[Any]:
        return [self.cls(*row) for row in product(*self._columns(scope))]

    def sizes(self, scope: Scope) -> list[int]:
        return list(map(len, self._columns(scope)))

    def magnitude(self, scope: Scope) -> float:
        varied = (field for name, field in self.fields.items() if self._is_varied(name, scope))
        return sum(field.domain.magnitude(scope) for field in varied)


@attrs.frozen
class _MistakesOnCopies(Mistakes):
    """Words a mistake with the view that the rule had, and so with the senders' names."""

    relayed: Relayed

    def impure(self, view: View[Any], how: str = DIFFERS) -> Broken:
        return super().impure(self.relayed.shown_to_rule(view), how)


class Relayed(Instance):
    """`real` with `length` relays on each link of which something is `copied`.

    Attributes:
        cells: For each link, its relays from the sender's end to the receiver's; possibly none.
    """

    def __init__(self, real: Instance, length: int, copied: Copied) -> None:
        vars(self).update(vars(real))
        self._real, self._copied, self.record = real, copied, _RecordWithCells(real.record)
        self._defaults = real.default_configuration()
        # The leader's links come first, so that a ring with relays keeps its direction.
        links = sorted(copied, key=lambda link: (link[0] != real.network.leader, link))
        fresh = count(max(real.network.nodes) + 1)
        self.cells = {link: list(islice(fresh, length if copied[link] else 0)) for link in links}
        self._link_of = {cell: link for link, cells in self.cells.items() for cell in cells}
        self.scopes = real.scopes | {
            cell: _CellScope(
                **attrs.asdict(real.scopes[link[0]], recurse=False), copied=copied[link]
            )
            for cell, link in self._link_of.items()
        }
        self._sources = self._wiring()
        self.network = self._network()
        self.mistakes = _MistakesOnCopies(real.rule, real.record, real.scopes, self)

    def _wiring(self) -> dict[int, tuple[int, ...]]:
        sources: dict[int, list[int]] = {process: [] for process in self.scopes}
        for (sender, receiver), cells in self.cells.items():
            for source, reader in pairwise([sender, *cells, receiver]) if cells else ():
                sources[reader].append(source)
        return {process: tuple(sorted(each)) for process, each in sources.items()}

    def _network(self) -> Network:
        """The engines order the processes by this graph, so an edge without cells stays in it."""
        real = self._real.network
        edges = [(source, v) for v, sources in self._sources.items() for source in sources]
        edges += [(a, b) for a, b in real.edges if not (self.cells[a, b] or self.cells[b, a])]
        near: dict[int, set[int]] = {process: set() for process in self.scopes}
        for a, b in edges:
            near[a].add(b)
            near[b].add(a)
        names = {
            cell: f"cell {place} from {real.name(sender)} to {real.name(receiver)}"
            for (sender, receiver), cells in self.cells.items()
            for place, cell in enumerate(cells, 1)
        }
        neighbours = {process: tuple(sorted(others)) for process, others in near.items()}
        return attrs.evolve(real, neighbours=neighbours, nodes={**real.nodes, **names})

    @property
    def real(self) -> Instance:
        return self._real

    @property
    def sources(self) -> Mapping[int, tuple[int, ...]]:
        return self._sources

    def as_copied(self, link: Delivery, registers: Any) -> Any:
        """Return what a cell of the link holds of the sender's registers."""
        names = self._copied[link]
        if len(names) == len(self.record.fields):
            return registers
        return attrs.evolve(self._defaults[link[0]], **{x: getattr(registers, x) for x in names})

    def filled(
        self, config: Configuration, stale: Mapping[Delivery, Sequence[Any]]
    ) -> Configuration:
        """Return a configuration with its cells. They are current, but for the `stale` values.

        Those are given for some links, from the receiver's copy on, and must fit into the cells.
        """
        whole = dict(config)
        for link, cells in self.cells.items():
            values = [*stale.get(link, ()), *[config[link[0]]] * len(cells)][: len(cells)]
            for cell, registers in zip(cells, reversed(values), strict=True):
                whole[cell] = self.as_copied(link, registers)
        return whole

    # What the rule is shown.

    def view(self, process: int, own: Any, neighbours: dict[int, Any]) -> View[Any]:
        return View(process, own, neighbours, self.network.N, False, None)

    def shown_to_rule(self, view: View[Any]) -> View[Any]:
        """A neighbour that is never read is shown with its default registers."""
        copies = {}
        for sender in self._real.network.neighbours[view.id]:
            cells = self.cells[sender, view.id]
            copies[sender] = view.neighbours[cells[-1]] if cells else self._defaults[sender]
        return self._real.view(view.id, view.stored, copies)

    def options(self, view: View[Any], vetted: bool = False, is_narrowed: bool = False) -> Options:
        if view.id not in self._link_of:
            return self._real.options(self.shown_to_rule(view), vetted)
        (source,) = view.neighbours.values()
        copy = self.as_copied(self._link_of[view.id], source)
        return () if copy == view.stored else (((copy, None, 1.0),),)

    def require_legal(self, view: View[Any], new: Any) -> None:
        if view.id not in self._link_of:
            self._real.require_legal(self.shown_to_rule(view), new)

    # What the specification and the claims are shown.

    def _without_cells(self, config: Mapping[int, Any]) -> FrozenMap[int, Any]:
        return FrozenMap({process: config[process] for process in self._real.scopes})

    def judge_many(self, configs: Iterable[FrozenMap[int, Any]]) -> list[bool]:
        return self._real.judge_many(map(self._without_cells, configs))

    def ask(self, claim: Declared, *configs: Mapping[int, Any], moves: Moves | None = None) -> Any:
        return self._real.ask(claim, *map(self._without_cells, configs), moves=moves)
