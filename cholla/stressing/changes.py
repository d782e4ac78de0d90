"""Drawing faults that change the graph, and keep it within the protocol's family.

Only the process with the highest identifier leaves, and a process that joins gets the next one. So
every graph on the way is numbered from 1 to n, as a fixed one would be, and a protocol may rely on
that.
"""

from __future__ import annotations

import attrs

from cholla.faults.kinds import KINDS
from cholla.faults.kinds.graph import GraphKind
from cholla.faults.plan import Fault
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Change
from cholla.runtime.model.rewiring import Rewirable, Stage


def _as_faults(change: Change, at: dict[str, int]) -> list[Fault]:
    """Return the faults that together make a change, all at the same moment."""
    if change.left:
        faults = [Fault("leave", at=at, vertices=change.left)]
    else:
        faults = [Fault("remove-edge", at=at, edges=change.cut)] if change.cut else []
    adding = "join" if change.joined else "add-edge"
    return faults + ([Fault(adding, at=at, edges=change.added)] if change.added else [])


def draw_changes(instance: Rewirable, count: int, most_vertices: int, dice: Dice) -> list[Fault]:
    """Return up to `count` changes that keep the family. The vertices must be named 1 to n."""
    names = range(1, instance.network.n + count + 1)
    network = attrs.evolve(
        instance.network,
        nodes=dict(zip(names, names, strict=True)),
        N=max(instance.network.N, len(names)),
    )
    stage = attrs.evolve(instance.stage, network=network)
    unit, moment, faults = dice.pick(("silence", "move")), 0, []
    kinds = [kind for kind in KINDS.values() if isinstance(kind, GraphKind) and kind.weight]
    for _ in range(count):
        moment += 1 if unit == "silence" else dice.below(network.n + 1)
        for kind in dice.sample(kinds, len(kinds)):
            if kind.brings_processes and network.n >= most_vertices:
                continue
            candidates = kind.candidates_in_stress(network, dice)
            if change := next((c for c in candidates if _fits(instance, stage, c)), None):
                stage = instance.after(stage, change)
                network = stage.network
                faults += _as_faults(change, {unit: moment})
                break
    return faults


def _fits(instance: Rewirable, stage: Stage, change: Change) -> bool:
    """Return whether the protocol accepts the graph that a change leads to."""
    try:
        return not instance.objection_to(instance.after(stage, change))
    except InputError:
        return False
