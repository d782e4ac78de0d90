"""Deriving, round by round, what each variable must hold whatever the start and the daemon.

Within a round each process moves or is disabled. So each of its variables comes to hold what its
formula gives in some view of that round, and later moves give nothing else. If the formula reads
only final variables, that is a single value, and the variable is final too.

That is not enough where variables wait on each other, as a distance does on the neighbours'
distances. Such a kind of variable is *followed*: the derivation keeps the set of values that it can
still hold, beginning with its whole domain. In each round it evaluates the formula over all that is
possible, which *narrows* the set. The variable is final once a single value is left.

A variable is evaluated again only when something that it read has changed. The derivation ends with
the first round in which nothing narrows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Report
from cholla.checking.layered import standins
from cholla.checking.layered.attempts import Attempt, NeedsCare, Obstacle, Stop, TooManyWays, Waits
from cholla.checking.layered.composing import rule_by_need
from cholla.checking.layered.lazy import Formula, Lazy
from cholla.checking.layered.memory import Snapshot
from cholla.checking.layered.ranges import Range, between, ends, is_dense
from cholla.checking.layered.variables import Part, Place, Possible, Variable, everything, part_for
from cholla.checking.limits import TooLarge
from cholla.runtime.errors import is_a_mistake
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import options_in, settled
from cholla.runtime.model.view import View
from cholla.runtime.model.watchdog import Stopped, Watched

HAS_CHOICE = "it takes no rule with choice or chance"
_REPORT_EVERY = 2_000
_MOST_TOO_WIDE = 16


class Suspect(Exception):
    """A formula raised, left its domain or contradicted an earlier round, on stand-ins.

    Either the rule has a real mistake there, or it can tell stand-ins from values.
    """

    def __init__(self, process: int, subject: str, attempt: Attempt, what: str) -> None:
        self.process, self.subject, self.what = process, subject, what
        self._chosen = attempt.chosen

    @classmethod
    def of(cls, variable: Variable, attempt: Attempt, what: str) -> Suspect:
        return cls(variable.place.scope.id, f"the formula of {variable.title}", attempt, what)

    def suppose(self, round: int) -> None:
        """Record what the failed attempt assumed as known after a round, for the audit to test."""
        for variable, value in self._chosen.items():
            possible = (
                Possible(ends(value), (), is_dense(value))
                if type(value) is Range
                else Possible(None, (value,))
            )
            variable.learn(possible, round)


def what_went_wrong(error: BaseException) -> str:
    """Say what an exception shows of the rule, or raise it again if the rule is not to blame."""
    if isinstance(error, Stopped):
        return "does not return"
    if not is_a_mistake(error):
        raise error
    return f"raises {type(error).__name__}"


class Derivation:
    """One derivation, for a fixed choice of the kinds of variable that are followed.

    With `on_real_values` the rule never sees a stand-in. It is then one formula, which reads every
    variable in its view, value by value.

    Attributes:
        round: The number of rounds so far in which some variable narrowed.
        too_wide: The variables whose formula last had too many ways to take.
    """

    def __init__(
        self,
        instance: Instance,
        is_followed: Callable[[str], bool],
        report: Report,
        memory: Snapshot | None = None,
        on_real_values: bool = False,
    ) -> None:
        self._instance, self._is_followed, self._report = instance, is_followed, report
        self._on_real_values = on_real_values
        self.lazy, self._evaluations, self._finals = Lazy(memory), 0, 0
        self._rule, self.round = rule_by_need(instance.protocol, self.lazy), 0
        self.variables: list[Variable] = []
        self.too_wide: dict[Variable, None] = {}
        self._ready: list[Variable] = []
        # A variable's watchers are evaluated again when it narrows, its waiters when it is final.
        self._watchers: dict[Variable, dict[Variable, None]] = defaultdict(dict)
        self._waiters: dict[Variable, dict[Variable, None]] = defaultdict(dict)
        self.parts: dict[int, Part] = {
            v: part_for(Place(self, scope), instance.record) for v, scope in instance.scopes.items()
        }
        self._results: dict[int, tuple[View[Any], Formula]] = {}

    def adopt(self, variable: Variable) -> None:
        self.variables.append(variable)
        if len(self.variables) > limits.MOST_VARIABLES:
            raise TooLarge(f"it stops at {limits.MOST_VARIABLES:,} variables")
        if self._is_followed(variable.place.kind):
            variable.start = everything(variable.domain, variable.place.scope)
        self._ready.append(variable)

    def read(self, variable: Variable) -> Any:
        """Return what a variable that is not final stands for in the current attempt."""
        attempt = self.lazy.attempt
        if attempt.exact or variable.start is None:
            attempt.stop(Waits(variable))
        attempt.inexact += 1
        if variable not in attempt.chosen:
            span, others, dense = variable.known[-1] if variable.known else variable.start
            way = attempt.fork(len(others) + bool(span))
            is_number = span and way == len(others)
            attempt.chosen[variable] = (
                between(attempt, *span, dense) if span and is_number else others[way]
            )
        return attempt.chosen[variable]

    def require_final(self, variable: Variable) -> None:
        if variable.final is None:
            self.lazy.attempt.stop(Waits(variable))

    def advance(self) -> bool:
        """Derive one more round, and return whether any variable narrowed in it."""
        narrowings = []
        for variable in self._ready:  # This grows, as maps get entries and are asked for keys.
            if variable.final is None and (possible := self._narrowed(variable)):
                narrowings.append((variable, possible))
                if variable.on_final and possible.count == 1:
                    variable.on_final(possible.others[0])
        self.round += bool(narrowings)
        woken: dict[Variable, None] = {}
        for variable, possible in narrowings:
            variable.learn(possible, self.round)
            woken |= self._watchers.pop(variable, {})
            if variable.final is not None:
                self._finals += 1
                woken |= self._waiters.pop(variable, {})
        self._ready = list(woken)
        return bool(narrowings)

    def _narrowed(self, variable: Variable) -> Possible | None:
        """Return what a variable can hold after this round, if that is less than before."""
        read: dict[Variable, None] = {}
        self.too_wide.pop(variable, None)
        found, blocker = None, None
        try:
            try:
                found = self._possible_values(variable, Attempt(exact=not variable.start), read)
            except NeedsCare:
                found = self._possible_values(variable, Attempt(exact=False, careful=True), read)
        except Waits as waits:
            self._waiters[blocker := waits.variable][variable] = None
        except TooManyWays:
            self.too_wide[variable] = None
            if self._on_real_values and len(self.too_wide) > _MOST_TOO_WIDE:
                raise TooLarge("its views have too many values") from None
        variable.waits_on = blocker or next(iter(read), None)
        for other in read:
            self._watchers[other][variable] = None
        if found and variable.start:
            before = variable.known[-1] if variable.known else variable.start
            found = before & found
            if not found.count:
                raise Suspect.of(variable, self.lazy.attempt, "contradicts an earlier round")
            return found if found != before or found.count == 1 else None
        return found

    def _possible_values(
        self, variable: Variable, first: Attempt, read: dict[Variable, None]
    ) -> Possible:
        """Evaluate a variable's formula on every path, and return all that it can give.

        The variables that it reads and that are not final are added to `read`.
        """
        attempt: Attempt | None = first
        span, others = None, dict[Any, None]()
        for _ in range(limits.MOST_WAYS + variable.place.scope.degree):
            assert attempt
            try:
                value = self._value(variable, attempt)
            finally:
                read |= dict.fromkeys(attempt.chosen)
                attempt.close()
            if variable.start and variable.start.span and type(value) in (int, Fraction, Range):
                low, high = ends(value)
                span = (min(low, span[0]), max(high, span[1])) if span else (low, high)
            else:
                others[value] = None
            if attempt.exact or not (attempt := attempt.following()):
                return Possible(span, tuple(others), bool(variable.start and variable.start.dense))
        raise TooManyWays

    def _value(self, variable: Variable, attempt: Attempt) -> Any:
        """Return the formula's value in one attempt. Raises `Suspect` if it goes wrong."""
        self._count()
        place, (span, _, dense) = variable.place, variable.start or Possible(None)
        view, value = self._results.get(place.scope.id) or self._result(place.scope.id)
        self.lazy.attempt, view.memo, wrong = attempt, None, None
        try:
            with Watched(self._instance.protocol, view):
                value = self.lazy.force(value)
            for step in place.steps:
                value = step(value)
            if span and isinstance(value, Range) and is_dense(value) <= dense:
                low, high = ends(value)
                wrong = (low < span[0] or high > span[1]) and "can leave its domain"
            else:
                value = standins.concrete(variable.domain, value)
                wrong = variable.domain.complaint(value, place.scope) and "leaves its domain"
        except (TooLarge, Obstacle):
            raise
        except Stop:
            pass
        except BaseException as error:
            wrong = what_went_wrong(error)
            if self.lazy.refusal:
                raise self.lazy.refusal from None
        self.lazy.end_attempt()
        if attempt.stopped:
            raise attempt.stopped
        if wrong:
            raise Suspect.of(variable, attempt, wrong)
        return value

    def view_of(self, process: int) -> View[Any]:
        """Return a view of stand-ins, which stand for other values in each attempt."""
        others = {u: self.parts[u].read() for u in self._instance.network.neighbours[process]}
        return self._instance.view(process, self.parts[process].read(), others)

    def _result(self, process: int) -> tuple[View[Any], Formula]:
        """Make and cache a process's view of stand-ins, and the formula for its next registers."""
        instance, view = self._instance, self.view_of(process)
        own, concrete = view.stored, partial(standins.concrete, instance.record)

        def registers() -> Any:
            if self._on_real_values:
                others = {u: concrete(other) for u, other in view.neighbours.items()}
                real = instance.view(process, concrete(own), others).for_the_protocol()
                options = options_in(settled(instance.rule(real), real.stored, real.picked))
            else:
                options = options_in(self._rule(view))
            if sum(map(len, options)) > 1:
                raise TooLarge(HAS_CHOICE)
            return options[0][0][0] if options else own

        return self._results.setdefault(process, (view, Formula(registers)))

    def _count(self) -> None:
        self._evaluations += 1
        if not self._evaluations % _REPORT_EVERY:
            finals = f"{self._finals:,} of {len(self.variables):,} variables are final"
            self._report(f"round {self.round + 1:,}: {finals}")
            if self._evaluations > limits.MOST_EVALUATIONS:
                raise TooLarge(f"it stops at {limits.MOST_EVALUATIONS:,} evaluations; {finals}")

    def cycles(self) -> list[list[Variable]]:
        """Return the cycles of variables that are not final, in which each waits on the next."""
        cycles, seen = [], set[Variable]()
        for first in self.variables:
            walk: list[Variable] = []
            variable: Variable | None = first
            while variable and variable.final is None and variable not in seen:
                seen.add(variable)
                walk.append(variable)
                variable = variable.waits_on
            if variable in walk:
                cycles.append(walk[walk.index(variable) :])
        return cycles
