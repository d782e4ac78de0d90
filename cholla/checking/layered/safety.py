"""Proving that a rule raises nothing and stays in its domains, whatever legal values it sees.

A derivation evaluates a formula only when it needs it, and mostly on values that are final. A real
process evaluates its whole rule from the first, corrupt, configuration on. So here the whole rule
is run as it is written, with every variable standing for its whole domain, in every way that it can
go. Where that takes too many ways, or a register is a map, the claim stays a condition of the
verdict.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Report
from cholla.checking.layered import standins
from cholla.checking.layered.attempts import Attempt, Obstacle, Stop
from cholla.checking.layered.composing import results_as_written
from cholla.checking.layered.derivation import HAS_CHOICE, Derivation, Suspect, what_went_wrong
from cholla.checking.layered.memory import Snapshot
from cholla.checking.layered.ranges import Range, is_dense
from cholla.checking.layered.variables import everything
from cholla.checking.limits import TooLarge
from cholla.runtime.model.containers import Maybe, Tuple
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import options_in
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.view import View
from cholla.runtime.model.watchdog import Watched

_MOST_UNPROVED = 8
"""Once some processes are unproved, the others are tried only in the hope of finding a mistake."""


def _is_within(domain: Domain, value: Any, scope: Scope) -> bool:
    """Say whether all that a value may stand for lies in the domain."""
    has_parts = (
        (isinstance(domain, Record) and value.__class__ is domain.cls)
        or (isinstance(domain, Tuple) and type(value) is tuple and len(value) == len(domain.parts))
        or (isinstance(domain, Maybe) and value is not None)
    )
    if has_parts:
        return all(_is_within(part, item, scope) for part, item in domain.parts_of(value))
    legal = everything(domain, scope) if isinstance(value, Range) else None
    if legal and legal.span and is_dense(value) <= legal.dense:
        return bool(legal.span[0] <= value <= legal.span[1])
    return not domain.complaint(standins.concrete(domain, value), scope)


class Safety:
    """Runs the whole rule on stand-ins for all legal values.

    Attributes:
        derivation: Holds the variables. It never advances, so each stands for its whole domain.
    """

    def __init__(self, instance: Instance, memory: Snapshot | None, report: Report) -> None:
        self._instance, self._memory, self._report = instance, memory, report
        self.derivation = Derivation(instance, lambda kind: True, report)
        self._results = results_as_written(instance.protocol, self.derivation.lazy)

    def proves(self, processes: Iterable[int]) -> bool:
        """Return whether the rule is shown to be safe at all these processes.

        Raises `Suspect` where the rule goes wrong on stand-ins.
        """
        unproved = 0
        for process in processes:
            self._report(f"trying the rule on all values at process {process}")
            unproved += not self._is_safe(process)
            if unproved == _MOST_UNPROVED:
                break
        return not unproved

    def _leaves_its_domain(self, view: View[Any], scope: Scope) -> bool:
        for options in map(options_in, self._results(view)):
            if sum(map(len, options)) > 1:
                raise TooLarge(HAS_CHOICE)
            if options and not _is_within(self._instance.record, options[0][0][0], scope):
                return True
        return False

    def _is_safe(self, process: int) -> bool:
        """Return whether every path through the rule at a process was tried, and is safe."""
        scope, view = self._instance.scopes[process], self.derivation.view_of(process)
        attempt: Attempt | None = Attempt(exact=False, careful=True)
        for _ in range(limits.MOST_WAYS + 4 * scope.degree):
            assert attempt
            self.derivation.lazy.attempt, view.memo, wrong = attempt, None, None
            try:
                with Watched(self._instance.protocol, view):
                    wrong = "can leave its domain" if self._leaves_its_domain(view, scope) else None
            except (TooLarge, Obstacle):
                raise
            except Stop:
                pass
            except BaseException as error:
                wrong = what_went_wrong(error)
            finally:
                if self._memory:
                    self._memory.restore()
            if attempt.stopped:
                attempt.close()
                return False
            if wrong:
                raise Suspect(process, "the rule", attempt, wrong)
            if not (attempt := attempt.following()):
                return True
        return False
