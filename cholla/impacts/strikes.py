"""The faults at one place, and what each of them does. A worker runs this."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import trio

from cholla.faults.damage import corrupted
from cholla.faults.plan import Fault
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import is_infinite
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration, Protocol
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.binding import bind, start_of
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.workers.shipping import without_protocol

KINDS = ("corrupt", "reset", "leave", "remove-edge")
MEASURES = ("recovery_rounds", "reach", "processes_moved", "outputs_changed", "outputs_disturbed")
MOST_TAKEN_IN_FULL = 64
"""A vertex with up to so many other values for its registers gets each of them."""

_TRIES_FOR_EACH_SAMPLE = 8


class Effect(NamedTuple):
    """One fault and its effect. `figures` has each of `MEASURES`, if the run recovered.

    Attributes:
        why: The problem, if it did not recover.
        recorded: Under a daemon that no seed repeats, the run as a scenario without its protocol.
    """

    fault: Fault
    verdict: str
    figures: Mapping[str, int]
    why: str | None
    recorded: Scenario | None


def has_few_values(instance: Instance, process: int) -> bool:
    """Say whether a process's registers have so few values that each can be tried."""
    record = instance.record
    is_few = record.magnitude(instance.scopes[process]) <= math.log10(MOST_TAKEN_IN_FULL + 1.5)
    return is_few and not any(map(is_infinite, record.walk()))


def _other_registers(
    instance: Instance, stored: Any, process: int, samples: int, seed: int
) -> list[Any]:
    """Return values other than `stored` for a process's registers: all if few, else a sample."""
    record, scope = instance.record, instance.scopes[process]
    if has_few_values(instance, process):
        return [registers for registers in record.values(scope) if registers != stored]
    dice, drawn = Dice(seed, f"impact at {process}"), dict[Any, None]()
    for number in range(_TRIES_FOR_EACH_SAMPLE * samples):
        # A value near the right one, or a small one, misleads the neighbours more than most do.
        fault = Fault("corrupt", draw=("uniform", "small", "nearby")[number % 3])
        if (registers := corrupted(fault, record, stored, dice, scope)) != stored:
            drawn[registers] = None
        if len(drawn) == samples:
            break
    return list(drawn)


def faults_at(
    place: tuple[int, ...],
    kind: str,
    instance: Instance,
    start: Configuration,
    samples: int,
    seed: int,
) -> Iterator[Fault]:
    """Yield the faults to try at a place. A corruption becomes a "set" fault for each value."""
    names = list(map(instance.network.name, place))
    if kind == "remove-edge":
        yield Fault(kind, at="start", edges=[names])
    elif kind != "corrupt":
        yield Fault(kind, at="start", vertices=names)
    else:
        scope, fields = instance.scopes[place[0]], instance.record.fields
        for registers in _other_registers(instance, start[place[0]], place[0], samples, seed):
            values = {n: f.domain.encode(getattr(registers, n), scope) for n, f in fields.items()}
            yield Fault("set", at="start", vertices=names, values=values)


class _Outputs(Observer):
    """Notes the processes whose output a move has changed, even if it changes back."""

    def __init__(self, name: str) -> None:
        self._name, self._moves = name, 0
        self._first_change: dict[int, int] = {}

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._moves += 1
        if getattr(old, self._name) != getattr(new, self._name):
            self._first_change.setdefault(view.id, self._moves)

    def disturbed_within(self, moves: int) -> set[int]:
        """A protocol that never stops goes on changing outputs after it has recovered."""
        return {process for process, move in self._first_change.items() if move <= moves}


@attrs.frozen(eq=False)
class Striker:
    """The job that a worker runs for each place: try its faults, and return their effects.

    Attributes:
        base: The scenario, with the legitimate start as its `initial`. The protocol is sent apart.
        key: Tells this striker's start from any other, in a worker that serves several.
    """

    base: Scenario
    kind: str
    samples: int
    key: str

    def __call__(self, protocol: Protocol[Any], place: tuple[int, ...]) -> list[Effect] | str:
        """Return the effects at a place, or why the protocol is not meant for the graph left."""
        scenario, instance, start = _decoded(self, protocol)
        effects, victims = [], set() if self.kind == "remove-edge" else set(place)
        for fault in faults_at(place, self.kind, instance, start, self.samples, scenario.seed):
            outputs = _Outputs(instance.output.name)
            try:
                run = Run(attrs.evolve(scenario, faults=[fault]))
                if not run.daemon.seeded:
                    run.record()
                result = trio.run(run.perform, [outputs])
            except Unsuitable as objection:
                return str(objection).rpartition("not meant for: ")[2]
            report, figures = result.faults[0], {}
            if result.stabilized:
                figures = {name: getattr(report, name) for name in MEASURES[:3]}
                figures["outputs_changed"] = len(report.outputs_changed or ())
                disturbed = outputs.disturbed_within(report.recovery_moves or 0)
                figures["outputs_disturbed"] = len(disturbed - victims)
            why = result.problem.message.splitlines()[0] if result.problem else None
            recorded = None
            if not run.daemon.seeded:
                recorded = attrs.evolve(without_protocol(run.recorded()), initial=self.base.initial)
            effects.append(Effect(fault, result.verdict, figures, why, recorded))
        return effects


_latest: dict[str, tuple[Protocol[Any], tuple[Scenario, Instance, Configuration]]] = {}


def _decoded(striker: Striker, protocol: Protocol[Any]) -> tuple[Scenario, Instance, Configuration]:
    """Return the scenario, instance and start. They are cached, so a worker builds them once."""
    known = _latest.get(striker.key)
    if known is None or known[0] is not protocol:
        scenario = attrs.evolve(striker.base, protocol=protocol)
        start = start_of(scenario, instance := bind(scenario))
        initial = {instance.network.nodes[v]: registers for v, registers in start.items()}
        known = protocol, (attrs.evolve(scenario, initial=initial), instance, start)
        _latest.clear()
        _latest[striker.key] = known
    return known[1]
