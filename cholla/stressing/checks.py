"""Handing a search's small instances to `check`, which finds schedules that sampling would miss.

Checks have a budget of time. It begins at `GRANT` seconds, and each run adds `SHARE` of its own
duration. The instances of the examples wait in a queue, and the cheapest is checked from every
configuration as soon as the budget covers twice its cost.

All these times are estimated from counts, and not measured, so that the seed alone fixes a search.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

import attrs

from cholla.checking import choice
from cholla.checking.engine import Case, CaseResult
from cholla.checking.in_flight import settling
from cholla.checking.limits import MOST_VIEWS, MOST_VIEWS_IN_DIAGRAMS, Limits, TooLarge
from cholla.checking.timeless import obstacle_to_proof
from cholla.runtime.model.daemons import ASYNC, DAEMONS, EXACTLY_CHECKED
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.steps import DISTRIBUTED
from cholla.runtime.model.verdict import Hung
from cholla.scenarios.attributes import encoded_inputs
from cholla.scenarios.binding import bind
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.workers.shipping import with_protocol_of, without_protocol

GRANT = 2.0
SHARE = 0.25
"""Checks may take `GRANT` seconds, and this share of the time of the runs."""
_SECONDS_FOR_A_RUN = 3e-3
_SECONDS_FOR_A_MOVE = 1e-4
_LIMITS = Limits(budget=50_000, figures=False)


def _on_links(instance: Instance, limits: Limits) -> Case:
    """Return the case for checking `async`, with one value in each link."""
    limits = attrs.evolve(limits, in_flight=1)
    return Case(instance.under(ASYNC), DISTRIBUTED, limits=limits, stale=True)


def _in_lockstep(instance: Instance, daemon: str, limits: Limits) -> Case:
    return Case(instance.under(DAEMONS[daemon]), EXACTLY_CHECKED[daemon], limits=limits)


def _is_far_too_large(instance: Instance) -> bool:
    """Say whether one process alone has more views than any exact engine takes in all.

    That rules out most instances, in a fraction of the time that the engines' estimates take.
    """
    neighbours, most = instance.network.neighbours, max(MOST_VIEWS, MOST_VIEWS_IN_DIAGRAMS)
    hub = max(neighbours, key=lambda v: len(neighbours[v]))
    each = (instance.record.magnitude(instance.scopes[v]) for v in (hub, *neighbours[hub]))
    return any(magnitude > math.log10(most + 1) for magnitude in accumulate(each))


def cost_of(instance: Instance, daemon: str | None) -> float:
    """Estimate the seconds that settling every configuration takes; infinite if that cannot be."""
    needs_time = obstacle_to_proof(instance.protocol, instance.expiry or 0, daemon)
    if needs_time or _is_far_too_large(instance):
        return math.inf
    try:
        if daemon in EXACTLY_CHECKED:
            return choice.cost(_in_lockstep(instance, daemon, _LIMITS), choice.EXACT)
        if daemon == ASYNC.name:
            return settling.quick_cost(_on_links(instance, _LIMITS))
    except TooLarge:
        pass
    except Hung:
        return 0  # The check will meet it at once, and report it.
    return math.inf


def _outcome(scenario: Scenario, seconds: float, claim: str | None = None) -> CaseResult:
    """Check a scenario's instance from every configuration, for at most `seconds`."""
    instance, limits = bind(scenario), attrs.evolve(_LIMITS, seconds=seconds)
    if why := obstacle_to_proof(instance.protocol, instance.expiry or 0, scenario.daemon):
        return CaseResult(undecided=why)
    if claim:
        instance.properties = instance.properties.claiming(claim)
    if scenario.daemon == ASYNC.name:
        outcome = settling.settle(_on_links(instance, limits))
        # Such a loop needs a daemon that answers each draw. No run has one, so it is for `check`.
        has_draws = outcome.failure and outcome.failure.doubt
        return CaseResult(undecided="a loop with draws") if has_draws else outcome
    case = _in_lockstep(instance, scenario.daemon or "", limits)
    return choice.settle(case, engines=choice.EXACT)


def _instance_only(scenario: Scenario) -> Scenario:
    """Return the scenario without its initial registers, faults and choices of order."""
    return attrs.evolve(unsteered(scenario), faults=(), initial={}, links=(), refresh=None)


def refuted(scenario: Scenario, claim: str | None) -> Scenario | None:
    """Return a scenario that fails on the same instance, if `check` finds one."""
    failure = _outcome(plain := _instance_only(scenario), GRANT, claim).counterexample
    return attrs.evolve(plain, **failure.fields) if failure else None


class Candidate(NamedTuple):
    """An instance that may be small enough to check. Equal instances have equal keys."""

    key: Hashable
    scenario: Scenario

    @classmethod
    def of(cls, scenario: Scenario, instance: Instance) -> Candidate | None:
        is_checkable = scenario.daemon in (*EXACTLY_CHECKED, ASYNC.name)
        if not is_checkable or _is_far_too_large(instance):
            return None
        network, inputs = instance.network, repr(encoded_inputs(instance))
        key = (
            network.edges,
            network.leader,
            network.N,
            scenario.daemon,
            inputs,
            *network.ports.values(),
        )
        return cls(key, without_protocol(_instance_only(scenario)))


class Checks:
    """Checks the cheapest instances that a search has met, as far as the budget of time allows.

    Attributes:
        proved: How many instances were checked to the end with no failure.
    """

    def __init__(self, base: Scenario) -> None:
        self._base, self._allowance, self.proved = base, GRANT, 0
        self._met: set[Hashable] = set()
        self._waiting: list[tuple[float, int, Scenario]] = []

    def after_run(self, moves: int, met: Candidate | None, seconds_left: float) -> Scenario | None:
        """Add one run's share to the budget, queue its instance, and do the checks now affordable.

        Returns a failing scenario if a check finds one.
        """
        self._allowance += SHARE * (_SECONDS_FOR_A_RUN + moves * _SECONDS_FOR_A_MOVE)
        if met and met.key not in self._met:
            self._met.add(met.key)
            cost = cost_of(bind(with_protocol_of(met.scenario, self._base)), met.scenario.daemon)
            if cost < math.inf:
                heappush(self._waiting, (cost, len(self._met), met.scenario))
        # Half stays in reserve, so that a dear instance never shuts out the cheap ones after it.
        while self._waiting and self._waiting[0][0] <= min(self._allowance / 2, seconds_left):
            cost, _, scenario = heappop(self._waiting)
            self._allowance, seconds_left = self._allowance - cost, seconds_left - cost
            outcome = _outcome(with_protocol_of(scenario, self._base), 2 * cost)
            if failure := outcome.counterexample:
                return attrs.evolve(scenario, **failure.fields)
            self.proved += outcome.is_settled
        return None
