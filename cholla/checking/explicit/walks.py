"""Turning a path through a space into an `Execution` that a scenario can replay."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from cholla.checking.engine import Execution, pinned_move
from cholla.checking.explicit.space import Array, Configurations, Steps


def _schedule(space: Configurations, steps: Steps) -> list[list[Any]]:
    instance, schedule = space.instance, []
    for index, (source, target) in enumerate(
        zip(steps.row.tolist(), steps.target.tolist(), strict=True)
    ):
        before, after = space.configuration(source), space.configuration(target)
        step: list[Any] = []
        for v in (v for v in before if int(steps.movers[index]) >> instance.network.places[v] & 1):
            pick = None if steps.picks is None else space.option_of(v, int(steps.picks[index]))
            step.append(pinned_move(instance, before, v, after[v], pick))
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


def way_out(space: Configurations, sources: Array, inside: Array) -> list[Steps]:
    """Return the fewest steps that lead from some source to a state not `inside`; or none."""
    seen, layers = sources.copy(), [np.flatnonzero(sources)]
    while len(layers[-1]) and inside[layers[-1]].all():
        reached = []
        for piece in space.pieces(layers[-1]):
            targets = space.steps(piece).target
            reached.append(new := np.unique(targets[~seen[targets]]))
            seen[new] = True
        layers.append(np.concatenate(reached))
    way: list[Steps] = []
    for state in layers[-1][~inside[layers[-1]]][:1].tolist():
        for layer in reversed(layers[:-1]):
            way.insert(0, _step_into(space, layer, state))
            state = int(way[0].row[0])
    return way


def walk(
    space: Configurations, state: int, then: Iterable[Steps] = (), loop: Steps | None = None
) -> Execution:
    """Return the execution that reaches `state`, takes the steps `then`, and repeats `loop`."""
    way = space.way_to(state)
    schedule = [step for steps in (*way, *then) for step in _schedule(space, steps)]
    lap = [] if loop is None else _schedule(space, loop)
    start = space.configuration(int(way[0].row[0]) if way else state)
    brief = not space.has_chance and space.instance.real is space.instance
    return Execution.of(space.instance, start, schedule, lap, brief)
