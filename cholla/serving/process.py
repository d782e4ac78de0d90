"""A served process, as its user sees it."""

from __future__ import annotations

from collections import deque
from collections.abc import AsyncIterator, Hashable
from typing import Any

import attrs
import trio

from cholla.runtime.model.domains import Boolean
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.verdict import Broken, Finding, Hung
from cholla.runtime.network.bridge import Bridge
from cholla.runtime.network.wire import Wire
from cholla.scenarios.result import Shown, output_by_name

_CHANGES_KEPT = 1_000


class RuleFailed(RuntimeError):
    """The rule has a mistake, which has ended the process."""

    def __init__(self, finding: Finding) -> None:
        super().__init__("\n".join([finding.message, *finding.details]))
        self.finding = finding


@attrs.define
class Journal:
    """The latest registers of a process, of which there have been `count` in all."""

    latest: deque[Any] = attrs.Factory(lambda: deque(maxlen=_CHANGES_KEPT))
    count: int = 0
    is_closed: bool = False
    grown: trio.Event = attrs.Factory(trio.Event)

    def add(self, registers: Any) -> None:
        self.latest.append(registers)
        self.count += 1
        self.grown.set()
        self.grown = trio.Event()

    def close(self) -> None:
        self.is_closed = True
        self.grown.set()


class _Changes:
    """No generator, since Trio warns of one that a `break` has left unfinished."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._given = journal, journal.count - 1

    def __aiter__(self) -> _Changes:
        return self

    async def __anext__(self) -> Any:
        journal = self._journal
        await trio.lowlevel.checkpoint()
        if self._given == journal.count:
            await journal.grown.wait()
        if not (behind := min(journal.count - self._given, len(journal.latest))):
            raise StopAsyncIteration
        self._given = journal.count - behind + 1
        return journal.latest[-behind]


class ServedProcess:
    """One process of a protocol, which runs for as long as the block of `cholla.serve` does."""

    def __init__(self, instance: Instance, wire: Wire, bridge: Bridge, journal: Journal) -> None:
        self._instance, self._wire, self._bridge, self._journal = instance, wire, bridge, journal
        self._shown = Shown(instance)

    @property
    def registers(self) -> Any:
        """Its registers. These refer to processes by identifier, not by name."""
        return self._shown(self._wire.process, self._bridge.registers)

    @property
    def output(self) -> Any:
        """The value of its output register. An identifier is given as its vertex."""
        instance, process = self._instance, self._wire.process
        outputs = instance.outputs({process: self._bridge.registers})
        if not isinstance(instance.output.domain, Boolean):
            outputs = output_by_name(instance, outputs)
        return next(iter(outputs.values()))

    @property
    def neighbours(self) -> dict[Hashable, Any]:
        """By vertex, its copy of each neighbour that it has heard and that has not expired."""
        nodes, copies = self._instance.network.nodes, self._bridge.copies.items()
        return {nodes[u]: self._shown(u, copy) for u, copy in copies if copy is not None}

    @property
    def dropped(self) -> dict[str, int]:
        """How many datagrams it has dropped, for each reason."""
        return {flaw.value: count for flaw, count in self._wire.dropped.items()}

    def changes(self) -> AsyncIterator[Any]:
        """Yield its present registers, and then those after each move.

        A reader that falls more than 1,000 moves behind misses the oldest.
        """
        return _Changes(self._journal)


async def keep_going(
    instance: Instance, bridge: Bridge, process: ServedProcess, journal: Journal
) -> None:
    """Take turns for ever, or until the rule fails in a view that it is meant for."""
    while True:
        if taken := await bridge.take_turn():
            is_whole = instance.takes_any_graph or None not in bridge.copies.values()
            if (mistake := taken.mistake) and (is_whole or isinstance(mistake, Hung)):
                raise RuleFailed(mistake.finding) if isinstance(mistake, Broken) else mistake
            if taken.has_moved:
                journal.add(process.registers)
        await bridge.send()
        await bridge.wait()
