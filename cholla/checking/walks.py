"""From numbers back to something that a scenario can play."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import attrs
import numpy as np

from cholla.checking.product import Product
from cholla.checking.reachable import Reachable
from cholla.checking.rules import FaultyRule
from cholla.checking.space import Array, Steps
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.livelock import one_lap
from cholla.scenarios.binding import as_initial

Whole: TypeAlias = Product | Reachable


@attrs.frozen
class Walk:
    """`fields` make a scenario take it. `finding` is a mistake that a run may fail to repeat."""

    fields: dict[str, Any]
    finding: Finding | None = None


def _fields(instance: Instance, config: Configuration, schedule: list[list[Any]]) -> dict[str, Any]:
    fields = {"start": "clean", "initial": as_initial(instance, config), "schedule": schedule}
    # The runtime needs a few laps of a cycle to be sure that it is one.
    return fields | ({"max_rounds": 10 * (len(schedule) + 1)} if len(schedule) >= 20 else {})


def _schedule(space: Whole, steps: Steps) -> list[list[Any]]:
    instance, schedule = space.instance, []
    for index, (source, target) in enumerate(
        zip(steps.row.tolist(), steps.target.tolist(), strict=True)
    ):
        before, after = space.configuration(source), space.configuration(target)
        step: list[Any] = []
        for v in (v for v in before if int(steps.movers[index]) >> v - 1 & 1):
            options = [
                [o[0] for o in option] for option in instance.options(instance.true_view(v, before))
            ]
            if steps.picks is None:
                pick = options.index([after[v]])
            else:
                pick = space.option_of(v, int(steps.picks[index]))
            pins = {"option": pick} if len(options) > 1 else {}
            pins |= {"outcome": options[pick].index(after[v])} if len(options[pick]) > 1 else {}
            name = instance.network.nodes[v]
            step.append({"vertex": name, **pins} if pins else name)
        schedule.append(step)
    return schedule


def step_from(space: Whole, state: int, best: Array) -> Steps:
    """Return the step from `state` whose target has the highest value in `best`."""
    steps = space.steps(np.array([state]))
    return steps.where(best[steps.target].argmax(0, keepdims=True))._replace(row=np.array([state]))


def _way_to(space: Whole, state: int) -> list[Steps]:
    way: list[Steps] = []
    if isinstance(space, Reachable) and state >= space.starts:
        targets, firsts = np.unique(space.all.target, return_index=True)
        while state >= space.starts:
            way.append(space.all.where(firsts[np.searchsorted(targets, [state])]))
            state = int(way[-1].row[0])
    return way[::-1]


def walk(space: Whole, state: int, then: Iterable[Steps] = (), loop: Steps | None = None) -> Walk:
    """Go from a start to `state`, then take some steps, and then go round `loop` for ever."""
    way = _way_to(space, state)
    schedule = [step for steps in (*way, *then) for step in _schedule(space, steps)]
    lap = [] if loop is None else _schedule(space, loop)
    start = space.configuration(int(way[0].row[0]) if way else state)
    fields = _fields(space.instance, start, schedule + lap)
    if lap:
        lap = lap if space.has_chance else one_lap(lap)
        fields |= {"schedule": schedule + lap, "loop": True, "loop_from": len(schedule)}
    return Walk(fields)


def to_mistake(instance: Instance, daemon: str, fault: FaultyRule) -> Walk:
    """Start in the view that shows a mistake, and make the move if it takes one."""
    config, finding = (
        instance.default_configuration() | dict(fault.broken.seen),
        fault.broken.finding,
    )
    process, nodes, step = finding.vertices[0], instance.network.nodes, []
    if fault.pins:
        try:
            others = instance.enabled(config) if daemon == "synchronous" else []
        except Broken:
            others = []
        step = [
            {"vertex": nodes[process], **fault.pins},
            *(nodes[v] for v in others if v != process),
        ]
    return Walk(_fields(instance, config, [step] if step else []), finding)
