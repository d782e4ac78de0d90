"""Measuring a recovery, which lasts from the landing of a fault to the run's next stable point.

All the faults that land before that point share one `Recovery`. It copies no configuration and
keeps no graph for each. It notes only what changes, and after which landing, so its cost follows
the work of the protocol.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import attrs

from cholla.faults.report import Extent
from cholla.faults.strikes import Strike
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import StablePoint
from cholla.runtime.model.view import View
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.observer import Observer

_MOST_MEASURED_AT_ONCE = 16
"""Each `Extent` can be as large as the graph. Beyond so many, one is worked out when it is read."""
_ABSENT: Any = object()


class _Former(NamedTuple):
    """A value at the moment of a landing, and the number of moves by which it had changed."""

    landing: int
    value: Any
    move: int


class _History(dict[int, list[_Former]]):
    """For each process, the first change of some value of its after each landing."""

    def note(self, process: int, landing: int, value: Any, move: int) -> None:
        formers = self.setdefault(process, [])
        if not formers or formers[-1].landing < landing:
            formers.append(_Former(landing, value, move))

    def at(self, landing: int) -> dict[int, _Former]:
        """Return the values just before a landing, of those that have changed since."""
        return {
            process: formers[bisect_left(formers, landing, key=itemgetter(0))]
            for process, formers in self.items()
            if formers[-1].landing >= landing
        }


@attrs.frozen
class _Ending:
    """What is kept of a recovery. The outputs and the last moves are only those that changed."""

    network: Network
    move: int
    last_move: dict[int, int]
    outputs: dict[int, Any]
    former_outputs: _History
    former_neighbours: _History

    def _network_before(self, landing: int) -> Network:
        if not (formers := self.former_neighbours.at(landing)):
            return self.network
        pairs = {**self.network.neighbours, **{v: each.value for v, each in formers.items()}}
        neighbours = {v: others for v, others in pairs.items() if others is not _ABSENT}
        return attrs.evolve(self.network, neighbours=neighbours)

    def extent(self, landing: int, victims: Sequence[int], since: int, adds: bool) -> Extent:
        """Return how far a landing reached. If it `adds` edges, distances may use those."""
        network, names = self._network_before(landing + adds), self.network.nodes
        movers = [v for v, move in self.last_move.items() if move > since]
        joiners = [v for v in movers if v not in network.neighbours]
        # A run can stay legitimate throughout, as under a hold. Nothing had to recover then.
        formers = self.former_outputs.at(landing) if self.move >= since else {}
        stayed = [
            v for v in sorted(formers) if v in self.outputs and formers[v].value is not _ABSENT
        ]
        changed = [v for v in stayed if formers[v].value != self.outputs[v]]
        return Extent(
            reach=max(network.farthest(victims, movers), self.network.farthest(victims, joiners)),
            outputs_changed=tuple(names[v] for v in changed),
            output_reach=network.farthest(victims, changed),
            # A protocol that never stops goes on changing its outputs after it has recovered.
            outputs_disturbed=tuple(names[v] for v in stayed if formers[v].move <= self.move),
        )


class Recovery(Observer):
    """Follows a run from the first of some landings until `end`.

    Attributes:
        writers: The processes whose registers have changed since the latest landing began.
    """

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._tally = monitor, monitor.tally
        self._output = attrgetter(monitor.instance.output.name)
        self.strikes: list[Strike] = []
        self.writers: set[int] = set()
        self._earlier_writers: set[int] = set()
        self._outputs, self._neighbours = _History(), _History()
        self._before_change: tuple[Network, Configuration] | None = None
        monitor.observers.append(self)

    def landing(self, strike: Strike, changes_graph: bool) -> None:
        """Note that a strike is about to land."""
        self.strikes.append(strike)
        self._earlier_writers |= self.writers
        self.writers = set()
        if changes_graph:
            self._before_change = self._monitor.instance.network, dict(self._monitor.config)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self.writers.add(view.id)
        if (output := self._output(old)) != self._output(new):
            self._outputs.note(view.id, len(self.strikes), output, self._tally.moves)

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        self.writers.add(process)
        output = _ABSENT if old is None else self._output(old)
        if output != self._output(new):
            self._outputs.note(process, len(self.strikes), output, self._tally.moves)

    def rewired(self, change: Change) -> None:
        assert self._before_change
        (network, config), self._before_change = self._before_change, None
        landing, move = len(self.strikes), self._tally.moves
        for process in change.touched:
            self._neighbours.note(process, landing, network.neighbours.get(process, _ABSENT), move)
        for process in change.left:
            self._outputs.note(process, landing, self._output(config[process]), move)

    def end(self, point: StablePoint) -> None:
        """Give each strike the figures of its recovery, from its own end to this stable point."""
        monitor = self._monitor
        monitor.observers.remove(self)
        config, last_move = monitor.at_stable_point()
        ending = _Ending(
            network=monitor.instance.network,
            move=point.move,
            last_move={v: last_move.get(v, 0) for v in self._earlier_writers | self.writers},
            outputs={v: self._output(config[v]) for v in self._outputs if v in config},
            former_outputs=self._outputs,
            former_neighbours=self._neighbours,
        )
        last_moves = sorted(ending.last_move.values())
        for landing, strike in enumerate(self.strikes, 1):
            over, adds = strike.over, bool(strike.change and strike.change.added)
            moves = max(point.move - over.move, 0)
            rounds = max(point.round - over.round, 1 if moves else 0)
            has_run = moves or (point.move == over.move and monitor.disturbances.now > over.time)
            extent = partial(ending.extent, landing, strike.victims, over.move, adds)
            strike.note(
                recovery_moves=moves,
                recovery_rounds=rounds if has_run else 0,
                processes_moved=len(last_moves) - bisect_right(last_moves, over.move),
                extent=extent if len(self.strikes) > _MOST_MEASURED_AT_ONCE else extent(),
            )
