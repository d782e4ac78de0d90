"""Which cases the layered engine takes, and how it conducts a proof.

A proof can end in three ways. If every variable becomes final and the resulting configuration is
legitimate, the case is proved, with a bound on the rounds. If that configuration is not legitimate,
any fair run is a counterexample. If some variables still wait on each other, or the audit
contradicts the derivation, the case is undecided. A mistake in the rule that shows on real values
refutes the protocol at any stage.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Case, CaseResult, Execution, Report, Ruling
from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.audit import Audit, Contradicted
from cholla.checking.layered.composing import rule_by_need
from cholla.checking.layered.derivation import HAS_CHOICE, Derivation, Suspect
from cholla.checking.layered.lazy import Eager
from cholla.checking.layered.memory import MOST_COMPARED_EACH_TIME, Snapshot
from cholla.checking.layered.rewriting import is_by_need
from cholla.checking.layered.safety import Safety
from cholla.checking.layered.substitutes import ONE_PROOF_AT_A_TIME, substituted
from cholla.checking.layered.variables import Variable, everything
from cholla.checking.layered.vetting import Vetting
from cholla.checking.limits import TooLarge
from cholla.checking.rules import Rules
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import counted
from cholla.runtime.model.bytecode import names_in, values_named_by
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.reach import Reach
from cholla.runtime.model.trees import literals_among, nodes_of
from cholla.runtime.model.watchdog import Stopped, Watched

_SECONDS_FOR_A_CASE = 0.1
_SECONDS_FOR_A_PART = 1e-3
_MOST_NAMED = 6
_MOST_REHEARSED = 16

MAKES_NO_MISTAKE = "the rule raises nothing and stays in its domains on corrupt values"


def _stuck(derivation: Derivation, cycles: Sequence[list[Variable]]) -> str:
    """Describe the shortest cycle of variables that wait on each other, for the user."""
    shortest = min(cycles, key=len)
    first, *others = (variable.title for variable in shortest)
    if len(others) > _MOST_NAMED:
        others[_MOST_NAMED:] = [f"{len(others) - _MOST_NAMED:,} more in turn"]
    text = f"{first} waits on " + ", which waits on ".join([*others, first if others else "itself"])
    for wide in islice(derivation.too_wide, 1):
        text += f". The formula of {wide.title} goes too many ways; min and max go only one"
    return text


def _layers(instance: Instance, derivation: Derivation) -> dict[str, int]:
    """Return, for each layer, the round after which all its variables are final."""
    rounds = dict.fromkeys(instance.record.layers(), 0)
    for variable in derivation.variables:
        for layer in variable.place.layers:
            rounds[layer] = max(rounds[layer], variable.final or 0)
    return rounds


def _constants(instance: Instance) -> list[int]:
    """Return the numbers that the rule may compare a register with."""
    values = [*instance.params.values()]
    for function in Reach(instance.protocol).functions:
        values += [*literals_among(nodes_of(function) or ()), *(function.__defaults__ or ())]
        values += [value for _, value in values_named_by(function)]
        values += map(vars(type(instance.protocol)).get, names_in(function.__code__))
    values += [x for each in values if type(each) in (tuple, frozenset) for x in each]
    return [value for value in values if type(value) is int]


def _require_affordable(instance: Instance, derivation: Derivation) -> None:
    """Raise `TooLarge` if narrowing the followed ranges would take too many evaluations.

    A range may narrow by just one in each round, until the leader's value has spread to it.
    """
    network = instance.network
    depths = network.depths(network.leader or network.ids[0])
    ranges = [v for v in derivation.variables if v.start and v.start.span]
    estimate = sum(min(v.start.count, depths[v.place.scope.id]) for v in ranges if v.start)
    if estimate > limits.MOST_EVALUATIONS:
        raise TooLarge(
            f"following {ranges[0].place.kind} on this graph takes about {estimate:,.0f} "
            f"evaluations; it stops at {limits.MOST_EVALUATIONS:,}"
        )


class _Proof:
    """The proof of one case. The package's docstring lists its four parts."""

    def __init__(self, case: Case, report: Report) -> None:
        self._case, self._instance, self._report = case, case.instance, report
        self._rules, self._vetting = Rules(case.instance), Vetting(case.instance)
        self._obstacle, self._constants = self._vetting.obstacle, _constants(case.instance)
        containers = self._vetting.containers
        self._memory = Snapshot(containers, MOST_COMPARED_EACH_TIME) if containers else None
        self._at_first = Snapshot([*containers, *self._vetting.constants])
        self._derivation = Derivation(case.instance, lambda kind: False, report)

    def _audit(self, derivation: Derivation) -> Audit:
        return Audit(self._instance, derivation, self._rules, self._constants)

    @contextmanager
    def _on_stand_ins(self) -> Iterator[None]:
        """Prepare the rule's modules for stand-ins, and afterwards remove any that it stored."""
        self._rules.purity.audit(())
        self._at_first.restore()
        try:
            with substituted(self._vetting):
                yield
        finally:
            if self._memory:
                self._memory.restore()
            is_spoilt = self._at_first.has_changed()
            self._at_first.restore()
        if is_spoilt:
            raise Obstacle("the rule", "a list, dict or set whose entries it replaces")

    def _derive(self) -> list[list[Variable]]:
        """Derive as much as possible, and return the cycles of variables that still wait.

        At first no variable is followed. Whenever a cycle holds a new kind of variable that can be
        followed, the derivation starts again with that kind added.
        """
        followed: set[str] = set()
        memory, on_real_values = (None, True) if self._obstacle else (self._memory, False)
        while True:
            self._derivation = derivation = Derivation(
                self._instance, followed.__contains__, self._report, memory, on_real_values
            )
            while derivation.advance():
                if derivation.round == 1:
                    _require_affordable(self._instance, derivation)
            cycles = derivation.cycles()
            waiting = (variable for cycle in cycles for variable in cycle)
            kinds = {v.place.kind for v in waiting if everything(v.domain, v.place.scope)}
            if kinds <= followed:
                return cycles
            followed = followed | kinds

    def _rehearse(self) -> None:
        """Raise `Obstacle` if, on a few real views, one formula changes the value of another."""
        if any(map(is_by_need, self._vetting.functions)):
            eager = Eager(self._memory)
            rule = rule_by_need(self._instance.protocol, eager)
            for view in self._audit(self._derivation).some_views(_MOST_REHEARSED):
                with suppress(Stopped), Watched(self._instance.protocol, view):
                    eager.rehearse(rule, view)

    def _derive_as_the_rule_allows(self) -> list[list[Variable]]:
        """Derive on stand-ins, or on real values if the rule has an obstacle."""
        if not self._obstacle:
            try:
                with self._on_stand_ins():
                    self._rehearse()
                    return self._derive()
            except Obstacle as obstacle:
                self._obstacle = obstacle
        return self._derive()

    def _undecided(self, why: str) -> CaseResult:
        if self._obstacle:
            why = (
                f"{self._obstacle}, which the layered engine is not known to handle. "
                f"So it took real values, one by one, and {why}"
            )
        return CaseResult(undecided=why)

    def result(self) -> CaseResult:
        with self._rules.audited():
            self._audit(self._derivation).smoke_test()
            try:
                cycles = self._derive_as_the_rule_allows()
            except Suspect as suspect:
                self._look_for_the_mistake(suspect, self._derivation)
                return self._undecided(
                    f"{suspect.subject} {suspect.what} on stand-ins, "
                    "though on no real values that were tried"
                )
            except TooLarge as error:
                if not self._obstacle or str(error) == HAS_CHOICE:
                    raise
                self._audit(self._derivation).all_processes(self._report)
                return self._undecided(str(error))
            try:
                (audit := self._audit(self._derivation)).all_processes(self._report)
                is_safe = self._is_safe(audit.sampled)
                if cycles:
                    return self._undecided(_stuck(self._derivation, cycles))
                return self._concluded(audit, is_safe)
            except Contradicted as contradicted:
                return self._undecided(
                    f"on real values the rule gives another {contradicted.variable.title} than the "
                    "engine derived; it may keep state of its own, or Cholla has a bug"
                )

    def _look_for_the_mistake(self, suspect: Suspect, derivation: Derivation) -> None:
        """Raise for a real mistake, if one is found where the stand-ins went wrong."""
        round = derivation.round + 1
        suspect.suppose(round)
        self._audit(derivation).one_process(suspect.process, round)

    def _is_safe(self, sampled: Sequence[int]) -> bool:
        """Say whether the rule is shown to make no mistake at the processes that were sampled."""
        if not sampled or self._obstacle:
            return not sampled
        safety = Safety(self._instance, self._memory, self._report)
        try:
            with self._on_stand_ins():
                is_safe = safety.proves(sampled)
        except Suspect as suspect:
            self._look_for_the_mistake(suspect, safety.derivation)
            return False
        except Obstacle:
            return False
        return is_safe

    def _concluded(self, audit: Audit, is_safe: bool) -> CaseResult:
        """Judge the one silent configuration, once every variable is final."""
        instance, derivation = self._instance, self._derivation
        config = {v: part.last() for v, part in derivation.parts.items()}
        audit.silence(config, derivation.round)

        def in_rounds(layers: int) -> int:
            # One round brings wild values into their domains. Where copies can be stale, each
            # round of the argument takes another to deliver its news, as does the start.
            rounds = layers + 1 if instance.protocol.clamps else layers
            return 2 * rounds + 1 if self._case.stale else rounds

        bound = in_rounds(derivation.round)
        if not self._rules.purity.legitimate([FrozenMap(config)])[0]:
            # Every fair run ends in this configuration, so any start is a counterexample.
            budget = {"max_rounds": bound + 1} if bound > 20 * instance.network.n else {}
            return CaseResult(failure=Execution({"start": "clean", "initial": {}, **budget}))
        layers = {name: in_rounds(round) for name, round in _layers(instance, derivation).items()}
        above = Ruling(
            undecided=f"the layered engine's own bound is higher: {counted(bound, 'round')}"
        )
        rulings = {
            claim.name: Ruling(limit=limit) if limit >= bound else above
            for claim, limit in self._case.bounds.items()
            if claim.measure == "rounds"
        }
        figures: Any = {"bound": bound, "layers": layers, "tested": audit.views}
        figures["conditions"] = [] if is_safe else [MAKES_NO_MISTAKE]
        return CaseResult(legitimate=1, needs_fairness=True, rulings=rulings, **figures)


class Layered:
    """The layered engine. It gives a bound on the rounds, and no exact worst case."""

    name = "layered"

    def cost(self, case: Case) -> float:
        instance, network = case.instance, case.instance.network
        if not instance.protocol.silent:
            raise TooLarge("it takes only protocols that fall silent")
        if instance.ghosts:
            raise TooLarge("it takes no ghost register")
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
        lacks = case.rival and (case.asks("rounds") or case.has_claims_on_each_step)
        # It reports neither exact steps nor exact rounds.
        unasked = limits.SECONDS_UNASKED * (1 + case.has_cheap_rounds)
        return math.inf if wants_steps or lacks else unasked

    def settle(self, case: Case, report: Report) -> CaseResult:
        with ONE_PROOF_AT_A_TIME, rare_collections():
            return _Proof(case, report).result()
