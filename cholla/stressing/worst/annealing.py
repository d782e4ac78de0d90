"""Simulated annealing over adversaries, in short epochs that any worker can run.

An *epoch* starts from one adversary, and spends a fixed amount of work on trying changes to it. It
always accepts a change that makes the execution no shorter, and accepts a worse one with a
probability that falls as the work runs out.

The search keeps several *lineages*, each of which is the best adversary of a series of epochs.
Every lineage gets one epoch. If there is a time limit, further epochs go to ever fewer of the best
lineages. An adversary that makes the protocol fail ends the search.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import attrs

from cholla.runtime.model.daemons import EXACTLY_CHECKED
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.binding import as_initial, bind, start_of
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.stressing.worst.changes import Changes
from cholla.stressing.worst.simulation import Adversary, Played, Simulation
from cholla.workers import pool
from cholla.workers.shipping import without_protocol

WORK = 1_000_000
"""The work of one epoch, as `Simulation.work` counts it. It takes about a second."""
_LINEAGES = 6
_FRESH_SHARE = 0.15
_LONGEST_PLAY = 20
_WEIGHT_OF_A_TIE = 1e-3
"""Unlike a count, a measure of the protocol's own may differ by less than 1."""


class Found(NamedTuple):
    """The best adversary of an epoch, with the scenario that replays its execution.

    The next epoch takes the start from `scenario`, because each epoch numbers the values anew.
    """

    fitness: float
    scenario: Scenario
    adversary: Adversary | None = None
    lineage: int = 0
    plays: int = 0


def _fitness(played: Played, measure: str, n: int) -> float:
    """Return the count in `measure`, plus a fraction that favours busier executions in a tie."""
    if played.fails:
        return math.inf
    busy = played.activity / (played.activity + n * (played.counts.steps + 1))
    if measure in played.counts._fields:
        return float(getattr(played.counts, measure) + busy)
    return played.total + busy * _WEIGHT_OF_A_TIE


def _epoch(
    measure: str, work: int, end: float, protocol: Protocol[Any], job: tuple[int, Found]
) -> Found:
    """Run one epoch of annealing from the job's adversary, or from a random one if it has none."""
    number, found = job
    scenario = attrs.evolve(found.scenario, protocol=protocol)
    # The name of the dice fixes their rolls, so changing it would change every seeded result.
    instance, dice = bind(scenario), Dice(scenario.seed, f"spell {number}")
    simulation = Simulation(instance, EXACTLY_CHECKED[scenario.daemon or ""], measure)
    changes = Changes(simulation, dice)
    start = tuple(map(simulation.number, start_of(scenario, instance).values()))
    adversary = (
        attrs.evolve(found.adversary, start=start) if found.adversary else changes.fresh(start)
    )

    def tried(adversary: Adversary) -> tuple[float, Adversary, Played]:
        played = simulation.play(adversary, _LONGEST_PLAY * work)
        return _fitness(played, measure, len(start)), adversary, played

    best = present = tried(adversary)
    temperature, plays = dice.pick((0.1, 0.3, 1.0)) * (1 + min(abs(best[0]), 1e6) / 30), 1
    while (left := 1 - simulation.work / work) > 0 and time.time() < end and best[0] < math.inf:
        is_exploring = not found.adversary and left > 1 - _FRESH_SHARE
        fresh = is_exploring and changes.fresh(dice.pick((None, present[1].start)))
        other, plays = (
            tried(fresh or changes.near(present[1], present[2].counts.steps + 1)),
            plays + 1,
        )
        if other[0] >= present[0] + temperature * left * math.log(1 - dice.random()):
            present = other
            best = other if other[0] >= best[0] else best
    fitness, adversary, played = best
    initial = as_initial(instance, simulation.configuration(list(adversary.start)))
    scenario = attrs.evolve(
        found.scenario, initial=initial, schedule=simulation.schedule(adversary, played)
    )
    return Found(fitness, scenario, adversary, found.lineage, plays)


class Annealing:
    """The search on one instance. The scenario `first` gives its daemon and its first start.

    That daemon must be one of `EXACTLY_CHECKED`.

    Attributes:
        best: The best result so far. It may be read at any time, also after an interruption.
        plays: The number of executions that were simulated.
    """

    def __init__(self, first: Scenario, base: Scenario, measure: str) -> None:
        self._base, self._measure = base, measure
        instance = bind(first := attrs.evolve(unsteered(first), faults=()))
        initial = as_initial(instance, start_of(first, instance))
        self._first = Found(-math.inf, without_protocol(attrs.evolve(first, initial=initial)))
        self._lineages = [self._first._replace(lineage=index) for index in range(_LINEAGES)]
        self.best: Found | None = None
        self.plays = 0

    def _jobs(self, end: float) -> Iterator[tuple[int, Found]]:
        """Yield a numbered starting point for each epoch, until the time `end`.

        The choice narrows to the best lineages as time runs out. Early on, the weakest lineage is
        sometimes given a fresh start.
        """
        began, dice = time.time(), Dice(self._base.seed, "lineages")
        yield from enumerate(list(self._lineages))
        for number in count(_LINEAGES) if end < math.inf else ():
            if (left := (end - time.time()) / (end - began)) <= 0:
                return
            ranked = sorted(self._lineages, key=lambda found: -found.fitness)
            if left > 0.4 and dice.chance(0.2):
                yield number, self._first._replace(lineage=ranked[-1].lineage)
            else:
                yield number, dice.pick(ranked[: math.ceil(left * _LINEAGES)])

    def perform(
        self, work: int, end: float, workers: pool.Workers, report: Callable[[], None]
    ) -> None:
        """Search until the time `end`, with `work` for each epoch.

        If `end` is infinite, each lineage gets just one epoch, and the seed fixes the result.
        """
        epoch = partial(_epoch, self._measure, work, end)
        epochs = pool.in_order(epoch, self._base, self._jobs(end), workers, lambda _: report())
        with closing(epochs):
            for found in epochs:
                self.plays += found.plays
                if found.fitness >= self._lineages[found.lineage].fitness:
                    self._lineages[found.lineage] = found
                if not self.best or found.fitness > self.best.fitness:
                    self.best = found
                report()
                if found.fitness == math.inf:
                    return
