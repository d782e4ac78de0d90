"""The passes that shrink an order of deliveries and turns.

A failure under `async` is first written out in full as a schedule. Whatever follows the schedule is
left to the tactic `prompt`, under which no copy is stale. So the events that survive the cutting
are those that the failure needs.

Cutting one event makes later ones impossible. A candidate is therefore run leniently, which leaves
those out, and the steps that it really took become the new schedule.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve

from cholla.faults.plan import Fault
from cholla.runtime.model.daemons import ASYNC
from cholla.runtime.model.schedule import is_delivery, vertex_in
from cholla.scenarios.result import Result
from cholla.scenarios.scenario import Scenario

PLAIN_TACTIC = "prompt"

Steps = Sequence[Sequence[Any]]


def is_written_out(scenario: Scenario) -> bool:
    return scenario.daemon == ASYNC.name and scenario.tactic == PLAIN_TACTIC and not scenario.loop


def event_count(scenario: Scenario) -> int:
    return sum(map(len, scenario.schedule))


def _landings(fault: Fault) -> list[int]:
    steps = fault.at.get("step", []) if isinstance(fault.at, Mapping) else []
    return [steps] if isinstance(steps, int) else list(steps)


def _with_steps(scenario: Scenario, steps: Steps) -> Scenario:
    """Take one list of entries for each old step. Drop the empty ones, and move the faults up."""
    kept_before = [0]
    for step in steps:
        kept_before.append(kept_before[-1] + bool(step))

    def moved_up(fault: Fault) -> Fault:
        dropped = len(steps) - kept_before[-1]
        now = [kept_before[k] if k <= len(steps) else k - dropped for k in _landings(fault)]
        return evolve(fault, at={"step": now[0] if fault.times == 1 else now}) if now else fault

    faults = list(map(moved_up, scenario.faults))
    return evolve(scenario, schedule=[step for step in steps if step], faults=faults)


def _filtered(scenario: Scenario, keeps: Callable[[Any], bool]) -> Scenario:
    return _with_steps(scenario, [list(filter(keeps, step)) for step in scenario.schedule])


def _delivered_late(scenario: Scenario, movers: Sequence[Sequence[Any]] | None) -> Scenario:
    """Put each delivery off until its receiver's next turn, where a reader expects it.

    With `movers`, which names for each step who moved in it, turns without a move go too.
    """
    waiting: dict[str, list[Any]] = {}
    steps: list[list[Any]] = []
    for number, step in enumerate(scenario.schedule):
        for entry in filter(is_delivery, step):
            waiting.setdefault(str(entry["to"]), []).append(entry)
        turns = [entry for entry in step if not is_delivery(entry)]
        if movers is not None:
            turns = [entry for entry in turns if str(vertex_in(entry)) in movers[number]]
        heard = [each for entry in turns for each in waiting.pop(str(vertex_in(entry)), [])]
        steps.append([*heard, *turns])
    return _with_steps(scenario, steps)


def tidier_steps(result: Result, movers: Callable[[Scenario], Steps]) -> Iterator[Scenario]:
    """`movers` runs a scenario, and returns the names of those who moved in each step."""
    if is_written_out(result.scenario) and result.scenario.schedule:
        yield _delivered_late(result.scenario, movers(result.scenario))
        yield _delivered_late(result.scenario, None)


def shorter_schedule(result: Result) -> Iterator[Scenario]:
    """Cut the end off, and then all that one process does."""
    scenario = result.scenario
    if not is_written_out(scenario):
        return
    cut = len(scenario.schedule)
    while cut:
        yield _with_steps(scenario, [*scenario.schedule[:-cut], *[()] * cut])
        cut //= 2
    for name in map(str, result.instance.network.nodes.values()):
        yield _filtered(scenario, lambda entry: str(vertex_in(entry)) != name)  # noqa: B023


class FewerEvents:
    """Cuts stretches of steps, ever shorter, and then single events.

    After a cut that works it goes on where it was. Starting again would try all the longer
    stretches once more, which on a long schedule takes most of the effort.
    """

    def __init__(self) -> None:
        self._size = self._place = 0

    def __call__(self, result: Result) -> Iterator[Scenario]:
        scenario, steps = result.scenario, result.scenario.schedule
        if not is_written_out(scenario):
            return
        self._size = self._size or max(len(steps) // 2, 1)
        while self._size:
            while self._place < len(steps):
                gone = range(self._place, self._place + self._size)
                yield _with_steps(scenario, [() if i in gone else s for i, s in enumerate(steps)])
                self._place += self._size
            self._size, self._place = self._size // 2, 0
        for number, step in enumerate(steps):
            for index in range(len(step) if len(step) > 1 else 0):
                fewer = [*step[:index], *step[index + 1 :]]
                yield _with_steps(scenario, [*steps[:number], fewer, *steps[number + 1 :]])
