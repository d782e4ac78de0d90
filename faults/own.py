"""Asking a protocol's own faults what they make of a view, and refusing what they get wrong.

A fault is no part of the algorithm, so its mistakes are bad input, and not findings.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.declarations import OwnFault
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.mistakes import source_of
from cholla.runtime.model.options import Option, Options, Outcome, options_in, outcome_drawn
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.view import View
from cholla.runtime.monitor.purity import PurityWatch


class OwnFaults:
    """The `@cholla.fault` methods of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._purity = instance, PurityWatch(instance)
        self._declared = {fault.name: fault for fault in instance.properties.faults}

    def outcomes(self, name: str, view: View[Any]) -> list[Any]:
        """Return all the registers, other than its present ones, that a fault can give a victim."""
        every = (registers for option in self._options(name, view) for registers, _, _ in option)
        return [registers for registers in dict.fromkeys(every) if registers != view.stored]

    def is_certain(self, name: str, view: View[Any]) -> bool:
        """Say whether a fault surely changes a victim, and in only one way."""
        return list(map(len, self._options(name, view))) == [1]

    def drawn(self, name: str, view: View[Any], dice: Dice) -> Any:
        """Return a victim's registers after a fault. The dice settle `any_of` and `chance`."""
        with self._instance.unless_unfit():
            if options := self._options(name, view):
                option = dice.pick(options)
                return option[outcome_drawn(option, dice)][0]
        return view.stored

    def _options(self, name: str, view: View[Any]) -> Options:
        """Return the options that can change something.

        They are sorted, since a method may list them in another order in another Python process.
        """
        fault = self._declared[name]
        if ghosts := self._instance.ghosts:  # They may affect nothing, and are about to be cleared.
            view = ghosts.without(view)
        ask = partial(self._asked, fault)
        offered = self._purity.pure_answer(
            ask, view, lambda _, how: _mistake(fault, f"{how} (at {self._name(view)})")
        )
        harmful = (o for o in offered if any(registers != view.stored for registers, _, _ in o))
        return tuple(sorted(harmful, key=lambda option: list(map(self._order, option))))

    def _asked(self, fault: OwnFault, view: View[Any]) -> frozenset[Option]:
        options = set()
        for option in options_in(self._instance.harm(fault, view)):
            outcomes = [(self._vetted(fault, view, new), None, p) for new, _, p in option]
            options.add(tuple(sorted(outcomes, key=self._order)))
        return frozenset(options)

    def _order(self, outcome: Outcome) -> tuple[str, float]:
        return ascii(self._instance.record.flat(outcome[0])), outcome[2]

    def _vetted(self, fault: OwnFault, view: View[Any], new: Any) -> Any:
        """Return what a fault has written, unless a register that it changed cannot hold that."""
        instance, old = self._instance, view.stored
        record, scope = instance.record, instance.scopes[view.id]
        if type(new) is not record.cls:
            wanted = f"a {record.cls.__name__}, or any_of or chance of several"
            raise _mistake(fault, f"returned {new!r}; it must return {wanted}")
        for name, field in record.fields.items():
            value, before = getattr(new, name), getattr(old, name)
            is_kept = type(value) is type(before) and value == before
            if field.is_ghost and not is_kept and value != field.domain.default(scope):
                raise _mistake(fault, f"writes {name}, a ghost, which only the rule writes")
            complaint = None if is_kept else field.domain.complaint(value, scope)
            if complaint and not (instance.protocol.clamps and _fits(field.domain, value, scope)):
                raise _mistake(fault, f"left its domain at {self._name(view)}: {name}{complaint}")
        return new

    def _name(self, view: View[Any]) -> str:
        return f"process {self._instance.network.titled(view.id)}"


def _fits(domain: Domain, value: Any, scope: Scope) -> bool:
    """Say whether a value outside a domain is of its type, so that a `set` fault could write it."""
    try:
        return bool(domain.decode(domain.encode(value, scope), scope) == value)
    except (ValueError, TypeError, AttributeError, LookupError):
        return False


def _mistake(fault: OwnFault, what: str) -> InputError:
    return InputError(f"the fault {fault.name} ({source_of(fault.function)[1]}) {what}")
