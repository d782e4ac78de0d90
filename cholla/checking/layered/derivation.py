"""Deriving, round by round, what each variable must hold whatever the start and the daemon.

Within a round each process moves or is disabled, so each of its variables comes to hold what its
formula gives in some view of that round, and later moves give nothing else. If the formula reads
only final variables, that is one value. A variable of a kind that waits on itself is followed
instead: its formula is taken over all that is still possible, and so the possible narrows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Report
from cholla.checking.layered import standins
from cholla.checking.layered.attempts import Attempt, NeedsCare, Stop, TooManyWays, Waits
from cholla.checking.layered.lazy import Formula, Lazy
from cholla.checking.layered.ranges import Range, between, ends, is_dense
from cholla.checking.layered.variables import Part, Place, Possible, Variable, everything, part_for
from cholla.checking.limits import TooLarge
from cholla.runtime.errors import NOT_MISTAKES
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import options_in
from cholla.runtime.model.view import View

HAS_CHOICE = "it takes no rule with choice or chance"
_REPORT_EVERY = 10_000


class Suspect(Exception):
    """A formula went wrong. The rule may have a mistake there, or may tell stand-ins apart."""

    def __init__(self, variable: Variable, attempt: Attempt, what: str) -> None:
        self.variable, self.what, self._chosen = variable, what, attempt.chosen

    def suppose(self, round: int) -> None:
        """Let the variables be, after a round, as the attempt took them."""
        for variable, value in self._chosen.items():
            possible = (
                Possible(ends(value), (), is_dense(value))
                if type(value) is Range
                else Possible(None, (value,))
            )
            variable.learn(possible, round)


class Derivation:
    """One pass, in which the kinds of variable that are `followed` are fixed.

    Attributes:
        round: How many rounds have brought news.
        too_wide: The variables whose formula last had too many ways to take.
    """

    def __init__(self, instance: Instance, followed: Collection[str], report: Report) -> None:
        self._instance, self._followed, self._report = instance, followed, report
        self._lazy, self._evaluations, self._finals = Lazy(), 0, 0
        self.round = 0
        self.variables: list[Variable] = []
        self.too_wide: dict[Variable, None] = {}
        self._ready: list[Variable] = []
        # Who is to be worked out again when a variable narrows, and who only when it is final.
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
        if variable.place.kind in self._followed:
            variable.start = everything(variable.domain, variable.place.scope)
        self._ready.append(variable)

    def read(self, variable: Variable) -> Any:
        attempt = self._lazy.attempt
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
            self._lazy.attempt.stop(Waits(variable))

    def advance(self) -> bool:
        """Take one round, and return whether it brought news."""
        news = []
        for variable in self._ready:  # This grows, as maps get entries and are asked for keys.
            if variable.final is None and (possible := self._narrowed(variable)):
                news.append((variable, possible))
                if variable.on_final and possible.count == 1:
                    variable.on_final(possible.others[0])
        self.round += bool(news)
        woken: dict[Variable, None] = {}
        for variable, possible in news:
            variable.learn(possible, self.round)
            woken |= self._watchers.pop(variable, {})
            if variable.final is not None:
                self._finals += 1
                woken |= self._waiters.pop(variable, {})
        self._ready = list(woken)
        return bool(news)

    def _narrowed(self, variable: Variable) -> Possible | None:
        """Return what it can hold after this round, if that is less than before."""
        read: dict[Variable, None] = {}
        self.too_wide.pop(variable, None)
        found, blocker = None, None
        try:
            try:
                found = self._outcomes(variable, Attempt(exact=not variable.start), read)
            except NeedsCare:
                found = self._outcomes(variable, Attempt(exact=False, careful=True), read)
        except Waits as waits:
            self._waiters[blocker := waits.variable][variable] = None
        except TooManyWays:
            self.too_wide[variable] = None
        variable.waits_on = blocker or next(iter(read), None)
        for other in read:
            self._watchers[other][variable] = None
        if found and variable.start:
            before = variable.known[-1] if variable.known else variable.start
            found = before & found
            if not found.count:
                raise Suspect(variable, self._lazy.attempt, "contradicts an earlier round")
            return found if found != before or found.count == 1 else None
        return found

    def _outcomes(self, variable: Variable, first: Attempt, read: dict[Variable, None]) -> Possible:
        """Take the formula in every way."""
        attempt: Attempt | None = first
        span, others = None, dict[Any, None]()
        for _ in range(limits.MOST_WAYS + variable.place.scope.degree):
            assert attempt
            try:
                value = self._value(variable, attempt)
            finally:
                read |= dict.fromkeys(attempt.chosen)
                attempt.close()
            if variable.start and variable.start.span and isinstance(value, int | Fraction):
                low, high = ends(value)
                span = (min(low, span[0]), max(high, span[1])) if span else (low, high)
            else:
                others[value] = None
            if attempt.exact or not (attempt := attempt.following()):
                return Possible(span, tuple(others), bool(variable.start and variable.start.dense))
        raise TooManyWays

    def _value(self, variable: Variable, attempt: Attempt) -> Any:
        """Return the formula's value in one attempt, which is in the domain."""
        self._count()
        place, (span, _, dense) = variable.place, variable.start or Possible(None)
        view, value = self._results.get(place.scope.id) or self._result(place.scope.id)
        self._lazy.attempt, view.memo, wrong = attempt, None, None
        try:
            value = self._lazy.force(value)
            for step in place.steps:
                value = step(value)
            if span and isinstance(value, Range) and is_dense(value) <= dense:
                low, high = ends(value)
                wrong = (low < span[0] or high > span[1]) and "can leave its domain"
            else:
                value = standins.solid(variable.domain, value)
                wrong = variable.domain.complaint(value, place.scope) and "leaves its domain"
        except (TooLarge, *NOT_MISTAKES):
            raise
        except Stop:
            pass
        except BaseException as error:
            if self._lazy.refusal:
                raise self._lazy.refusal from None
            wrong = f"raises {type(error).__name__}"
        if attempt.stopped:
            raise attempt.stopped
        if wrong:
            raise Suspect(variable, attempt, wrong)
        return value

    def _result(self, process: int) -> tuple[View[Any], Formula]:
        instance, own = self._instance, self.parts[process].read()
        others = {u: self.parts[u].read() for u in instance.network.neighbours[process]}
        view = instance.view(process, own, others)

        def registers() -> Any:
            options = options_in(self._lazy.call(instance.rule, view))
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
        """Return the variables that wait on each other, each on the next."""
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
