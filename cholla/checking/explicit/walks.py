"""Turning a path through a space into an `Execution` that a scenario can replay."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cholla.checking.engine import Execution, pinned_move
from cholla.checking.explicit.space import Array, Configurations, Steps
from cholla.runtime.model.claims import Moves


def _schedule(space: Configurations, steps: Steps, moves: Moves | None = None) -> list[list[Any]]:
    instance, schedule = space.instance, []
    for index, (source, target) in enumerate(
        zip(steps.row.tolist(), steps.target.tolist(), strict=True)
    ):
        before, after = space.configuration(source), space.configuration(target)
        step: list[Any] = []
        for v in (v for v in before if int(steps.movers[index]) >> instance.network.places[v] & 1):
            pick = None if steps.picks is None else space.option_of(v, int(steps.picks[index]))
            step.append(pinned_move(instance, before, v, after[v], pick, moves))
        schedule.append(step)
    return schedule


def step_from(space: Configurations, state: int, best: Array) -> Steps:
    """Return the step from `state` whose target has the highest value in `best`."""
    steps = space.steps(np.array([state]))
    return steps.where(best[steps.target].argmax(0, keepdims=True))._replace(row=np.array([state]))


def _step_into(space: Configurations, sources: Array, target: int) -> Steps:
    """Return a step to `target` from one of the `sources`, which must have one."""
    for piece in space.pieces(sources):
        steps = space.steps(piece)
        if len(found := np.flatnonzero(steps.target == target)[:1]):
            return steps._replace(row=piece[steps.row]).where(found)
    raise AssertionError("the target was reached from the sources")


def layers_from(space: Configurations, sources: Array) -> Iterator[Array]:
    """Yield the states of a mask, then those that lie one step from them, then two, and so on."""
    seen, layer = sources.copy(), np.flatnonzero(sources)
    while len(layer):
        yield layer
        reached = []
        for piece in space.pieces(layer):
            targets = space.steps(piece).target
            reached.append(new := np.unique(targets[~seen[targets]]))
            seen[new] = True
        layer = np.concatenate(reached)


def way_out(space: Configurations, sources: Array, inside: Array) -> list[Steps]:
    """Return the fewest steps that lead from some source to a state not `inside`; or none."""
    passed: list[Array] = []
    for layer in layers_from(space, sources):
        if not inside[layer].all():
            break
        passed.append(layer)
    else:
        return []
    way: list[Steps] = []
    state = int(layer[~inside[layer]][0])
    for layer in reversed(passed):
        way.insert(0, _step_into(space, layer, state))
        state = int(way[0].row[0])
    return way


def walk(
    space: Configurations,
    state: int,
    then: Iterable[Steps] = (),
    loop: Steps | None = None,
    last_moves: Moves | None = None,
) -> Execution:
    """Return the execution that reaches `state`, takes the steps `then`, and repeats `loop`.

    `last_moves` names the actions in the last step of `then`.
    """
    way, schedule = space.way_to(state), []
    for left, steps in enumerate(taken := [*way, *then], 1 - len(taken)):
        schedule += _schedule(space, steps, None if left else last_moves)
    lap = [] if loop is None else _schedule(space, loop)
    start = space.configuration(int(way[0].row[0]) if way else state)
    brief = not space.has_chance and space.instance.real is space.instance
    return Execution.of(space.instance, start, schedule, lap, brief)
