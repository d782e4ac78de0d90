"""The passes that shrink an order of deliveries and turns.

A failure under `async` is first written out in full as a schedule. Whatever follows the schedule is
left to the tactic `prompt`, under which no copy is stale. So the events that survive the cutting
are those that the failure needs.

Cutting one event makes later ones impossible. A candidate is therefore run leniently, which leaves
those out, and the steps that it really took become the new schedule.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import trio
from attrs import evolve

from cholla.faults.plan import Fault
from cholla.runtime.model.daemons import ASYNC
from cholla.runtime.model.schedule import Delivery, is_delivery, left_to_the_daemon, vertex_in
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario

STEADIEST_IN_TIME = "pct"
"""A failure that needs some delays recurs under this tactic, on whichever graph is tried."""
PLAIN_TACTIC = "prompt"

_LONG = 12
_STEPS_BACK = (*range(1, 16), *range(16, 32, 2), *range(32, 64, 4), 96, 128, 256)

Steps = Sequence[Sequence[Any]]


def is_written_out(scenario: Scenario) -> bool:
    """Return whether the schedule has one entry for each step, and `prompt` does the rest."""
    is_plain = scenario.daemon == ASYNC.name and scenario.tactic == PLAIN_TACTIC
    counts = map(left_to_the_daemon, scenario.schedule)
    return is_plain and not scenario.loop and all(count in (None, 1) for count in counts)


def event_count(scenario: Scenario) -> int:
    """Return the number of deliveries and turns that the schedule names."""
    return sum(len(step) for step in scenario.schedule if not left_to_the_daemon(step))


def as_taken(planned: Steps, taken: Steps) -> list[Sequence[Any]]:
    """Return the steps that a lenient run really took. Steps left to the daemon stay as planned."""
    pairs = zip(planned, taken, strict=False)
    return [plan if left_to_the_daemon(plan) else step for plan, step in pairs]


def compact(scenario: Scenario) -> Scenario:
    """Return the scenario with each stretch of the tactic's own steps as one entry."""
    steps: list[Sequence[Any]] = []
    for is_own, group in groupby(scenario.schedule, lambda step: bool(left_to_the_daemon(step))):
        alike = list(group)
        steps += [[{"steps": sum(step[0]["steps"] for step in alike)}]] if is_own else alike
    return scenario if scenario.loop else evolve(scenario, schedule=steps)


def _landings(fault: Fault) -> list[int]:
    """Return the numbers of the steps after which a fault lands, if it is timed by steps."""
    steps = fault.at.get("step", []) if isinstance(fault.at, Mapping) else []
    return [steps] if isinstance(steps, int) else list(steps)


def _with_steps(scenario: Scenario, steps: Steps) -> Scenario:
    """Return the scenario with a new schedule, given as one list of entries for each old step.

    Empty steps are dropped, and the faults that are timed by steps move up to match.
    """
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
        if left_to_the_daemon(step):
            steps.append(list(step))
            continue
        for entry in filter(is_delivery, step):
            waiting.setdefault(str(entry["to"]), []).append(entry)
        turns = [entry for entry in step if not is_delivery(entry)]
        if movers is not None:
            turns = [entry for entry in turns if str(vertex_in(entry)) in movers[number]]
        heard = [each for entry in turns for each in waiting.pop(str(vertex_in(entry)), [])]
        steps.append([*heard, *turns])
    return _with_steps(scenario, steps)


def tidier_steps(result: Result, movers: Callable[[Scenario], Steps]) -> Iterator[Scenario]:
    """Yield the scenario with each delivery put off, with and then without dropping idle turns.

    `movers` runs a scenario, and returns the names of the processes that moved in each step.
    """
    if is_written_out(result.scenario) and result.scenario.schedule:
        yield _delivered_late(result.scenario, movers(result.scenario))
        yield _delivered_late(result.scenario, None)


def shorter_schedule(result: Result) -> Iterator[Scenario]:
    """Yield the schedule with ever less of its end cut off, then without one process's events."""
    scenario = result.scenario
    if not is_written_out(scenario):
        return
    cut = len(scenario.schedule)
    while cut:
        yield _with_steps(scenario, [*scenario.schedule[:-cut], *[()] * cut])
        cut //= 2
    for name in map(str, result.instance.network.nodes.values()):
        yield _filtered(scenario, lambda entry: str(vertex_in(entry)) != name)  # noqa: B023


class _State(NamedTuple):
    """The true registers before a step, and how many updates each link then holds."""

    config: tuple[Any, ...]
    in_flight: Counter[tuple[str, str]]


class _States(Observer):
    """An observer that records the `_State` before each step."""

    follows_steps = True

    def __init__(self, run: Run) -> None:
        self._run, self.before_step = run, list[_State]()

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        parts, name = self._run.parts, self._run.current.network.name
        waiting = (link.ends for link in parts.links.by_ends.values() for _ in link.updates)
        links = [*deliveries, *waiting]
        in_flight = Counter((name(sender), name(receiver)) for sender, receiver in links)
        self.before_step.append(_State(tuple(parts.system.monitor.config.values()), in_flight))


def _states(scenario: Scenario) -> list[_State]:
    observer = _States(run := Run(scenario))
    trio.run(run.perform, [observer])
    return observer.before_step


def _without_deliveries(steps: Steps, surplus: Counter[tuple[str, str]]) -> list[list[Any]]:
    """Return the steps without the first deliveries on each link, as many as `surplus` says."""

    def is_kept(entry: Any) -> bool:
        if not is_delivery(entry):
            return True
        surplus[link := (str(entry["from"]), str(entry["to"]))] -= 1
        return surplus[link] < 0

    return [list(filter(is_kept, step)) for step in steps]


def plain_opening(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with ever fewer of its first steps replaced by steps of the plain tactic.

    A failure that comes late needs many steps, but most of them only lead up to it. If the plain
    tactic passes through the same configuration, `{ steps = N }` can stand for them.
    """
    scenario, steps = result.scenario, result.scenario.schedule
    first = max((step for fault in scenario.faults for step in _landings(fault)), default=0)
    if (
        not is_written_out(scenario)
        or sum(not left_to_the_daemon(step) for step in steps[first:]) < _LONG
    ):
        return
    plain, taken = (
        _states(evolve(scenario, schedule=steps[:first])),
        _states(scenario)[: len(steps)],
    )
    reached: dict[tuple[Any, ...], int] = {}
    for number in range(first + 1, len(plain)):
        reached.setdefault(plain[number].config, number)
    cuts = [cut for cut in range(first + _LONG // 2, len(taken)) if taken[cut].config in reached]
    # The latest cuts come first. Further back, every second or fourth is enough.
    for cut in (cuts[-back] for back in _STEPS_BACK if back <= len(cuts)):
        number = reached[taken[cut].config]
        rest = _without_deliveries(steps[cut:], taken[cut].in_flight - plain[number].in_flight)
        yield evolve(
            scenario, schedule=[*steps[:first], *[[{"steps": 1}]] * (number - first), *rest]
        )


class FewerEvents:
    """A pass that cuts ever shorter stretches of steps from a schedule, and then single events.

    After a cut that works, it resumes where it was. Starting again would try all the longer
    stretches once more, which on a long schedule takes most of the effort.
    """

    def __init__(self) -> None:
        # The length of the stretches that are being cut; 0 for single events; None before a round.
        self._size: int | None = None
        self._place = 0

    def __call__(self, result: Result) -> Iterator[Scenario]:
        scenario, steps = result.scenario, result.scenario.schedule
        if not is_written_out(scenario):
            return
        if self._size is None:
            self._size = max(len(steps) // 2, 1)
        while self._size:
            while self._place < len(steps):
                gone = range(self._place, self._place + self._size)
                # One step of the tactic is as good as the next, so only the first is tried.
                if not (
                    self._place
                    and left_to_the_daemon(steps[self._place - 1])
                    and all(map(left_to_the_daemon, steps[gone.start : gone.stop]))
                ):
                    kept = [() if i in gone else step for i, step in enumerate(steps)]
                    yield _with_steps(scenario, kept)
                self._place += self._size
            self._size, self._place = self._size // 2, 0
        while self._place < len(steps):
            before, step, after = steps[: self._place], steps[self._place], steps[self._place + 1 :]
            for index in range(len(step) if len(step) > 1 else 0):
                yield _with_steps(scenario, [*before, [*step[:index], *step[index + 1 :]], *after])
            self._place += 1
        self._size, self._place = None, 0


def steadier_delays(result: Result) -> Iterator[Scenario]:
    scenario = result.scenario
    if result.instance.timing and scenario.tactic:
        plain = evolve(scenario, tactic=STEADIEST_IN_TIME, interleaving=())
        yield from (evolve(plain, seed=seed) for seed in (scenario.seed, *range(8)))
