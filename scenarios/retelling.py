"""Retelling a run between OS processes as a scenario under `async`, and trying that out.

The monitor's order of events becomes a schedule, which leaves no need for pauses or for faults that
only delay. Whatever a fault has written becomes a `set`. Time and garbled updates cannot be
retold, so only running the scenario shows whether it does the same.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NoReturn

import attrs

from cholla.faults.plan import Fault
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import ASYNC
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.script import Script
from cholla.runtime.model.verdict import MISTAKES_IN_THE_RULE, UNCONFIRMED
from cholla.scenarios.recording import Recording
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.scenario import Scenario, unsteered

_NOT_REPEATED = "async does not repeat the order of this run's events"

Perform = Callable[[Scenario], Awaitable[Result]]


class Retelling(Recording):
    """Records the turns of a run, and what its faults did between them."""

    def __init__(self, instance: Instance, script: Script) -> None:
        super().__init__(instance, script, follows_steps=True)
        self._turns = 0
        self._faults: list[Fault] = []
        self._severed: frozenset[Delivery] = frozenset()
        self._dead: frozenset[int] = frozenset()

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        if turns:
            self._turns += 1
            super().took(deliveries, turns)

    def _add(self, kind: str, **keys: Any) -> None:
        self._faults.append(Fault(kind, at={"step": self._turns}, **keys))

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        instance = self._instance
        fields, scope = instance.record.fields.items(), instance.scopes[process]
        values = {name: x.domain.encode(getattr(new, name), scope) for name, x in fields}
        self._add("set", vertices=[instance.network.name(process)], values=values)

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        if not (left := self._instance.survivors):
            return
        name = self._instance.network.name
        if dead := sorted(left.dead - self._dead):
            self._add("crash", vertices=list(map(name, dead)))
        if links := sorted(x for x in left.severed - self._severed if left.dead.isdisjoint(x)):
            self._add("loss", rate=1, links=[tuple(map(name, link)) for link in links])
        self._dead, self._severed = left.dead, left.severed

    def _scenario(self, real: Result) -> Scenario:
        if real.suspicions or real.instance.timers:
            _refuse_to_repeat()
        return attrs.evolve(
            unsteered(real.scenario),
            daemon=ASYNC.name,
            schedule=tuple(self._schedule()),
            faults=self._faults,
            expiry=0 if real.instance.expiry else None,
            refresh=0 if self._severed else None,
        )

    async def retold(self, real: Result, perform: Perform, is_wanted: bool) -> Result:
        """Return a result with a scenario that repeats it, if it is a violation or `is_wanted`.

        A violation that a busy machine could have caused stands only if `async` has one like it.
        """
        if real.verdict != "violated" and not is_wanted:
            return attrs.evolve(real, again=lambda: self._scenario(real))
        told = await _if_alike(real, lambda: self._scenario(real), perform)
        if told and told.digest == real.digest:
            return attrs.evolve(real, scenario=told.scenario, again=None)
        if real.verdict != "violated":
            return _with(real, real.scenario, f"{_NOT_REPEATED}, so the next run will differ")
        seeded = attrs.evolve(unsteered(real.scenario), daemon=ASYNC.name)
        if told := told or await _if_alike(real, lambda: seeded, perform):
            notice = f"{_NOT_REPEATED}, but the saved scenario fails in the same way under async"
            return _with(real, told.scenario, notice)
        result = _with(real, real.scenario, f"{_NOT_REPEATED}, so the failure may not recur")
        return _undecided(result) if _may_be_due_to_load(real) else result


def _refuse_to_repeat() -> NoReturn:
    raise InputError(f"the run would have to be repeated, and {_NOT_REPEATED}")


def _with(real: Result, scenario: Scenario, notice: str) -> Result:
    # Its being a new object tells the command line that no seed has this run, so that it is saved.
    changes: dict[str, Any] = {"scenario": attrs.evolve(scenario), "again": _refuse_to_repeat}
    return attrs.evolve(real, notices=(*real.notices, notice), **changes)


async def _if_alike(real: Result, make: Callable[[], Scenario], perform: Perform) -> Result | None:
    try:
        told = await perform(make())
    except InputError:  # Its schedule is not possible.
        return None
    kinds = {each.problem and (each.problem.kind, each.problem.claim) for each in (real, told)}
    return told if len(kinds) == 1 else None


def _may_be_due_to_load(real: Result) -> bool:
    """Without time any delay is one that `async` allows. With it, a delay can break assumptions."""
    survivors = real.final.survivors
    lost = sum(map(len, survivors.whole.network.lost.values())) if survivors else 0
    was_late = real.instance.timers or real.false_suspicions or real.suspicions > lost
    return bool(was_late and real.problem and real.problem.kind not in MISTAKES_IN_THE_RULE)


def _undecided(real: Result) -> Result:
    assert real.problem
    message = (
        "the run went wrong, but a busy machine may be to blame, and async does not confirm it: "
        f"{real.problem.message}"
    )
    problem = Problem(UNCONFIRMED, message, real.problem.vertices, real.problem.details)
    return attrs.evolve(real, verdict="undecided", problem=problem)
