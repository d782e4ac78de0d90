"""Which cases the layered engine takes, and how a derivation becomes an outcome."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Case, Execution, Outcome, Report, Ruling
from cholla.checking.layered.audit import Audit, Fooled
from cholla.checking.layered.derivation import Derivation, Suspect
from cholla.checking.layered.substitutes import substituted
from cholla.checking.layered.variables import Variable, everything
from cholla.checking.limits import TooLarge
from cholla.checking.rules import Rules
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.outside import codes_in
from cholla.runtime.model.reach import Reach

_SECONDS_FOR_A_CASE = 0.1
_SECONDS_FOR_A_PART = 1e-3
_SECONDS_FOR_EXACT_FIGURES = 2
_MOST_NAMED = 6


def _named(variable: Variable) -> str:
    scope = variable.place.scope
    return f"{variable.place.name} at {scope.network.name(scope.id)}"


def _stuck(derivation: Derivation, cycles: Sequence[list[Variable]]) -> str:
    shortest = min(cycles, key=len)
    first, *others = map(_named, shortest)
    if len(others) > _MOST_NAMED:
        others[_MOST_NAMED:] = [f"{len(others) - _MOST_NAMED:,} more in turn"]
    text = f"{first} waits on " + ", which waits on ".join([*others, first if others else "itself"])
    for wide in islice(derivation.too_wide, 1):
        text += f". The formula of {_named(wide)} goes too many ways; min and max go only one"
    return text


def _layers(instance: Instance, derivation: Derivation) -> dict[str, int]:
    rounds = dict.fromkeys(instance.record.layers(), 0)
    for variable in derivation.variables:
        for layer in variable.place.layers:
            rounds[layer] = max(rounds[layer], variable.final or 0)
    return rounds


def _constants(instance: Instance, reach: Reach) -> list[int]:
    """Return the numbers that the rule may compare a register with."""
    values = [*instance.params.values()]
    for function in reach.functions:
        for code in codes_in(function.__code__):
            values += [*code.co_consts, *map(function.__globals__.get, code.co_names)]
            values += [vars(type(instance.protocol)).get(name) for name in code.co_names]
    values += [x for each in values if type(each) in (tuple, frozenset) for x in each]
    return [value for value in values if type(value) is int]


def _require_affordable(instance: Instance, derivation: Derivation) -> None:
    """A range may narrow by one in each round, until word of the truth arrives."""
    network = instance.network
    depths = network.distances(network.leader or network.ids[0])
    ranges = [v for v in derivation.variables if v.start and v.start.span]
    estimate = sum(min(v.start.count, depths[v.place.scope.id]) for v in ranges if v.start)
    if estimate > limits.MOST_EVALUATIONS:
        raise TooLarge(
            f"following {ranges[0].place.kind} on this graph takes about {estimate:,.0f} "
            f"evaluations; it stops at {limits.MOST_EVALUATIONS:,}"
        )


class _Proof:
    def __init__(self, case: Case, report: Report) -> None:
        self._case, self._instance, self._report = case, case.instance, report
        self._reach, self._rules = Reach(case.instance.protocol), Rules(case.instance)
        self._derivation = Derivation(case.instance, (), report)

    def _audit(self) -> Audit:
        constants = _constants(self._instance, self._reach)
        return Audit(self._instance, self._derivation, self._rules, constants)

    def _derive(self) -> list[list[Variable]]:
        """Return the cycles that remain. It starts anew when it finds more kinds to follow."""
        followed: set[str] = set()
        while True:
            while self._derivation.advance():
                if self._derivation.round == 1:
                    _require_affordable(self._instance, self._derivation)
            cycles = self._derivation.cycles()
            waiting = (variable for cycle in cycles for variable in cycle)
            kinds = {v.place.kind for v in waiting if everything(v.domain, v.place.scope)}
            if kinds <= followed:
                return cycles
            followed |= kinds
            self._derivation = Derivation(self._instance, followed, self._report)

    def outcome(self) -> Outcome:
        with self._rules.audited():
            self._audit().glance()
            try:
                with substituted(self._instance.protocol, self._reach):
                    cycles = self._derive()
            except Suspect as suspect:
                return self._cleared(suspect)
            try:
                (audit := self._audit()).all_processes(self._report)
                if cycles:
                    return Outcome(undecided=_stuck(self._derivation, cycles))
                return self._concluded(audit)
            except Fooled as fooled:
                return Outcome(
                    undecided=f"on real values the rule gives another {_named(fooled.variable)} "
                    "than on stand-ins; it may use `is`, `id` or state of its own"
                )

    def _cleared(self, suspect: Suspect) -> Outcome:
        """Raise for a real mistake, if one is found where the formula went wrong."""
        round = self._derivation.round + 1
        suspect.suppose(round)
        self._audit().one_process(suspect.variable.place.scope.id, round)
        return Outcome(
            undecided=f"the formula of {_named(suspect.variable)} {suspect.what} on stand-ins, "
            "though on no real values that were tried"
        )

    def _concluded(self, audit: Audit) -> Outcome:
        instance, derivation = self._instance, self._derivation
        config = {v: part.last() for v, part in derivation.parts.items()}
        audit.silence(config, derivation.round)

        def in_rounds(layers: int) -> int:
            # One round brings wild values into their domains. Where copies can be stale, each
            # round of the argument takes another to deliver its news, as does the start.
            rounds = layers + instance.protocol.clamps
            return 2 * rounds + 1 if self._case.stale else rounds

        bound = in_rounds(derivation.round)
        if not self._rules.purity.legitimate([FrozenMap(config)])[0]:
            # Every fair run ends there.
            budget = {"max_rounds": bound + 1} if bound > 20 * instance.network.n else {}
            return Outcome(failure=Execution({"start": "clean", "initial": {}, **budget}))
        layers = {name: in_rounds(round) for name, round in _layers(instance, derivation).items()}
        own = derivation.round + instance.protocol.clamps
        above = Ruling(undecided=f"the layered engine shows only {counted(own, 'round')}")
        rulings = {
            claim.name: Ruling(limit=limit) if limit >= own else above
            for claim, limit in self._case.bounds.items()
            if claim.measure == "rounds"
        }
        figures: Any = {"bound": bound, "layers": layers, "tested": audit.views}
        return Outcome(legitimate=1, needs_fairness=True, rulings=rulings, **figures)


class Layered:
    name = "layered"

    def cost(self, case: Case) -> float:
        instance, network = case.instance, case.instance.network
        if not instance.protocol.silent:
            raise TooLarge("it takes only protocols that fall silent")
        if case.unfair:
            raise TooLarge("it needs a fair daemon")
        if case.start is not None:
            raise TooLarge("it takes every configuration, and no single start")
        parts = network.n * sum(1 for _ in instance.record.walk())
        if network.n * len(instance.record.fields) > limits.MOST_VARIABLES:
            raise TooLarge(f"it stops at {limits.MOST_VARIABLES:,} variables")
        return _SECONDS_FOR_A_CASE + parts * _SECONDS_FOR_A_PART

    def shortfall(self, case: Case) -> float:
        wants_steps = case.asks("steps") or case.asks("moves")
        return math.inf if wants_steps or case.rival else _SECONDS_FOR_EXACT_FIGURES

    def settle(self, case: Case, report: Report) -> Outcome:
        with rare_collections():
            return _Proof(case, report).outcome()
