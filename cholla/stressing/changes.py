"""Drawing faults that change the graph, and keep it within the protocol's family.

Unless such kinds are chosen by name, only the process with the highest identifier leaves, and a
process that joins gets the next one. So every graph on the way is numbered from 1 to n, as a fixed
one would be, and a protocol may rely on that.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from typing import Any

import attrs

from cholla.faults.kinds import KINDS
from cholla.faults.kinds.graph import GraphKind
from cholla.faults.newcomers import enrol_joiners
from cholla.faults.plan import Fault
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.rewiring import Rewirable, Stage

_MOST_TRIED = 64
_RIVALS = (1, 8, 32, 32)
"""Among how many random changes the one with the greatest `_upheaval` is taken."""


def moment(unit: str, count: int) -> dict[str, Any]:
    """Return the keys of a moment that is sure to come."""
    return {"at": {unit: count}, "or_silence": True if unit != "silence" else None}


def _as_faults(change: Change, network: Network, when: dict[str, Any]) -> list[Fault]:
    """Return the faults that together make a change, all at the same moment."""
    name = network.name
    cut, added = ([(name(a), name(b)) for a, b in edges] for edges in (change.cut, change.added))
    if change.left:
        faults = [Fault("leave", vertices=list(map(name, change.left)), **when)]
    else:
        faults = [Fault("remove-edge", edges=cut, **when)] if cut else []
    adding = "join" if change.joined else "add-edge"
    return faults + ([Fault(adding, edges=added, **when)] if added else [])


def draw_changes(instance: Rewirable, count: int, most_vertices: int, dice: Dice) -> list[Fault]:
    """Return up to `count` changes that keep the family. The vertices must be named 1 to n."""
    names = range(1, instance.network.n + count + 1)
    network = attrs.evolve(
        instance.network,
        nodes=dict(zip(names, names, strict=True)),
        N=max(instance.network.N, len(names)),
    )
    stage = attrs.evolve(instance.stage, network=network)
    unit, passed, faults = dice.pick(("silence", "move")), 0, []
    kinds = [kind for kind in KINDS.values() if isinstance(kind, GraphKind) and kind.weight]
    for _ in range(count):
        passed += 1 if unit == "silence" else dice.below(network.n + 1)
        for kind in dice.sample(kinds, len(kinds)):
            if kind.brings_processes and network.n >= most_vertices:
                continue
            candidates = kind.candidates_in_stress(network, dice)
            if change := next((c for c in candidates if _fits(instance, stage, c)), None):
                stage = instance.after(stage, change)
                network = stage.network
                faults += _as_faults(change, network, moment(unit, passed))
                break
    return faults


class ChosenChanges:
    """Draws one change after another, of the `allowed` kinds, on a graph with any names.

    Their moments are in one unit, so that they land in the order in which they were found to fit.
    """

    def __init__(
        self, instance: Rewirable, allowed: Collection[str], most_names: float, dice: Dice
    ) -> None:
        self._instance, self._stage, self._dice = instance, instance.stage, dice
        self._allowed, self._most_names = allowed, most_names
        self._unit, self._passed = dice.pick(("silence", "move")), 0

    def draw(self, kind: GraphKind) -> list[Fault]:
        """Return the faults of one more change; none if no change of this kind fits."""
        stage, joiner = self._stage, 0
        if kind.brings_processes:
            if len(stage.network.nodes) >= self._most_names:
                return []
            network = attrs.evolve(stage.network, nodes=dict(stage.network.nodes))
            (joiner,) = enrol_joiners(Fault(kind.name), network)
            stage = attrs.evolve(stage, network=network)
        for change in self._candidates(kind, stage.network, joiner):
            kinds = (fault.kind for fault in _as_faults(change, stage.network, {}))
            if all(map(self._allowed.__contains__, kinds)) and _fits(self._instance, stage, change):
                self._stage = self._instance.after(stage, change)
                return _as_faults(change, stage.network, self._next_moment())
        return []

    def _candidates(self, kind: GraphKind, network: Network, joiner: int) -> Iterator[Change]:
        dice, drawn = self._dice, islice(kind.candidates(network, joiner, self._dice), _MOST_TRIED)
        tried = [change for change in drawn if network.n - len(change.left) > 1]
        # Most edges have a detour that is just as short, and their loss asks little of a protocol.
        rivals = dice.pick(_RIVALS)
        before = network.distances(_centre(network, dice))
        yield from sorted(tried[:rivals], key=partial(_upheaval, network, before), reverse=True)
        yield from tried[rivals:]
        for change in tried:
            yield from kind.with_repairs(change, network, self._dice)

    def _next_moment(self) -> dict[str, Any]:
        """Changes do most harm together, or while the run recovers from the one before."""
        if self._unit == "silence":
            self._passed = max(self._passed + self._dice.below(2), 1)
        else:
            self._passed += self._dice.below(self._dice.pick((1, 4, self._stage.network.n + 1)))
        return moment(self._unit, self._passed)


def _centre(network: Network, dice: Dice) -> int:
    leader = network.leader
    return leader if leader and leader in network.neighbours else dice.pick(network.ids)


def _upheaval(network: Network, before: dict[int, int], change: Change) -> int:
    """Return of how many processes a change alters the distance from some centre, as `before`."""
    centre = next(iter(before))
    after = {} if centre in change.left else network.after(change).distances(centre)
    return sum(hops != before.get(v, hops) for v, hops in after.items())


def _fits(instance: Rewirable, stage: Stage, change: Change) -> bool:
    """Return whether the protocol accepts the graph that a change leads to."""
    try:
        return not instance.objection_to(instance.after(stage, change))
    except InputError:
        return False
