"""The faults at one place, and what each of them does. A worker runs this."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import trio

from cholla.faults.kinds import kind_named
from cholla.faults.plan import Fault
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration, Protocol
from cholla.runtime.monitor.quiet_start import QuietStart
from cholla.scenarios.origin import Origin
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.wishes import Held, held_in
from cholla.workers.shipping import Parcel

MEASURES = ("recovery_rounds", "reach", "processes_moved", "outputs_changed", "outputs_disturbed")
DURATION = 10
"""The steps of a crash. With expiry it is for good, since the neighbours can notice that."""

_SET_BY_A_RECORD = ("daemon", "schedule", "faults", "refresh")


class Effect(NamedTuple):
    """One fault and its effect.

    Attributes:
        figures: If the run recovered, each of `MEASURES`, and the total of each own measure.
        why: The problem, if it did not recover.
        recorded: Under a daemon that no seed repeats, the fields of the scenario that repeat it.
    """

    fault: Fault
    verdict: str
    figures: Mapping[str, float]
    why: str | None
    sometimes: Held
    recorded: Mapping[str, Any] | None


class Tried(NamedTuple):
    """The effects at one place; or none, and why it was skipped."""

    effects: list[Effect]
    is_sample: bool = False
    why: str | None = None


def faults_at(
    place: tuple[int, ...],
    name: str,
    instance: Instance,
    start: Configuration,
    samples: int,
    seed: int,
) -> tuple[list[Fault], bool]:
    """Return the faults to try at a place, and whether they are only a sample.

    A fault with several outcomes becomes a "set" fault for each.
    """
    kind, process, names = kind_named(name), place[0], list(map(instance.network.name, place))
    keys: dict[str, Any] = {"edges": [names]} if kind.in_turn == "edge" else {"vertices": names}
    duration = DURATION if kind.pauses and not instance.expiry else None
    fault = Fault(name, at="start", duration=duration, **keys)
    view = instance.true_view(process, start)
    outcomes = kind.outcomes(instance, view, samples, Dice(seed, f"impact at {process}"))
    if outcomes is None:
        return [fault], False
    record, scope = instance.record, instance.scopes[process]
    tables = (
        {key: record.fields[key].domain.encode(getattr(each, key), scope) for key in record.real}
        for each in outcomes.registers
    )
    return [Fault("set", at="start", values=x, **keys) for x in tables], outcomes.is_sample


def _figures(result: Result, place: tuple[int, ...]) -> dict[str, float]:
    report, names = result.faults[0], result.instance.network.nodes
    victim = {names[place[0]]} if len(place) == 1 else set()
    return {
        **{name: figures.total for name, figures in report.measures.items()},
        **{name: getattr(report, name) for name in MEASURES[:3]},
        "outputs_changed": len(report.outputs_changed or ()),
        "outputs_disturbed": len(set(report.outputs_disturbed or ()) - victim),
    }


def _effect_of(scenario: Scenario, origin: Origin, place: tuple[int, ...]) -> Effect:
    run = Run(scenario, origin=origin.for_a_fault_at(place))
    result, recorded = trio.run(run.perform), None
    if result.verdict != "violated" and (left := result.final.survivors) and left.unfit:
        raise Unsuitable(left.unfit[0][1])
    if not run.daemon.seeded:
        repeating = run.recorded()
        recorded = {key: getattr(repeating, key) for key in _SET_BY_A_RECORD}
    return Effect(
        scenario.faults[0],
        result.verdict,
        _figures(result, place) if result.stabilized else {},
        result.problem.message.splitlines()[0] if result.problem else None,
        held_in(result.claims),
        recorded,
    )


def origin_of(scenario: Scenario) -> Origin:
    """Return what all faults share. A plain run without any says whether the start is quiet."""
    origin = Origin.of(scenario)
    if origin.instance.protocol.silent and not origin.instance.timing:
        undisturbed = run_scenario(attrs.evolve(scenario, max_moves=1))
        if undisturbed.stabilized and not undisturbed.moves:
            return attrs.evolve(origin, quiet=QuietStart(origin.instance, origin.start))
    return origin


@attrs.frozen(eq=False)
class Striker:
    """The job that a worker runs for each place: try its faults, and return their effects.

    Attributes:
        base: The scenario, with the legitimate start as its `initial`. The protocol is sent apart.
        key: Tells this striker's start from any other, in a worker that serves several.
    """

    base: Parcel[Scenario]
    kind: str
    samples: int
    key: str

    def __call__(self, protocol: Protocol[Any], place: tuple[int, ...]) -> Tried:
        scenario, origin = _opened(self, protocol)
        instance = origin.for_a_fault_at(place).instance
        faults, is_sample = faults_at(
            place, self.kind, instance, origin.start, self.samples, scenario.seed
        )
        try:
            effects = [
                _effect_of(attrs.evolve(scenario, faults=[f]), origin, place) for f in faults
            ]
        except Unsuitable as objection:
            return Tried([], why=str(objection).rpartition("not meant for: ")[2])
        return Tried(effects, is_sample, None if faults else "the fault can change no value there")


_latest: dict[str, tuple[Protocol[Any], tuple[Scenario, Origin]]] = {}


def _opened(striker: Striker, protocol: Protocol[Any]) -> tuple[Scenario, Origin]:
    """Return the scenario and its origin. They are cached, so a worker builds them once."""
    known = _latest.get(striker.key)
    if known is None or known[0] is not protocol:
        scenario = attrs.evolve(striker.base.contents, protocol=protocol)
        known = protocol, (scenario, origin_of(scenario))
        _latest.clear()
        _latest[striker.key] = known
    return known[1]
