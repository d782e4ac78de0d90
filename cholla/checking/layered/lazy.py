"""Evaluating formulas by need.

`rewriting` turns each assignment and argument of a `@formulas` function into a `Formula`, which is
a thunk. `Lazy.force` evaluates one when its value is first read. So a variable depends only on what
its own formula reads, and not on everything that the rule computes.

A value that was computed from final variables alone is cached for good. Any other value is cached
only for the current attempt.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from types import FunctionType, MethodType
from typing import Any

import attrs

from cholla.checking.layered import standins
from cholla.checking.layered.attempts import Attempt, Obstacle, Waits
from cholla.checking.layered.known import PLAIN_TYPES
from cholla.checking.layered.memory import CACHED, UNCACHED, Machinery, Snapshot, mutable_parts
from cholla.checking.layered.rewriting import FACTORY, composes, is_by_need, rewritten
from cholla.checking.layered.substitutes import never_reusing
from cholla.runtime.errors import InputError
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.maps import needs_freezing
from cholla.runtime.model.options import then
from cholla.runtime.model.records import Record
from cholla.runtime.model.syntax import definition_of


class Formula(Machinery):
    """A value that is worked out when it is first needed.

    Attributes:
        compute: None once the value is known for good.
        where: The file and line that it comes from.
        has_one_reader: Whether only one expression reads it. Only then may it be an iterator.
        waits: The variable that last stopped it.
        contents: If its value holds lists, dicts or sets, what those held at first.
    """

    __slots__ = ("compute", "contents", "has_one_reader", "value", "waits", "where")
    value: Any

    def __init__(
        self, compute: Callable[[], Any], where: str = "the rule", has_one_reader: bool = False
    ) -> None:
        self.compute: Callable[[], Any] | None = compute
        self.where, self.has_one_reader = where, has_one_reader
        self.waits: Any = None
        self.contents: Snapshot | None = None


@lru_cache(maxsize=256)
def _registers_of(cls: type[Any]) -> dict[str, Domain]:
    """Return the fields of a record that does nothing with its arguments but keep them."""
    try:
        fields = Record(cls).fields
    except InputError:
        return {}
    is_plain = not any(hasattr(cls, f"__attrs_{hook}__") for hook in ("init", "post_init"))
    return {name: field.domain for name, field in fields.items()} if is_plain else {}


class Lazy(Machinery):
    """The evaluator that rewritten functions call to delay, force and pass on formulas.

    Attributes:
        attempt: The current attempt.
        refusal: Why a marked function cannot be rewritten. That is no mistake in the rule's logic.
        memory: The rule's own lists, dicts and sets, as each attempt must find them.
    """

    delay = Formula
    assign: Callable[..., Formula] = Formula

    def __init__(self, memory: Snapshot | None) -> None:
        self.memory = memory
        self.attempt = Attempt(exact=True)
        self.refusal: InputError | None = None
        self._is_composed = False
        self._functions: dict[FunctionType, Any] = {}

    def force(self, formula: Any) -> Any:
        """Return a formula's value, computing it if need be. Anything else is returned as it is."""
        if type(formula) is not Formula:
            return formula
        attempt = self.attempt
        if formula.compute is None:
            if formula.contents:
                attempt.lent[formula] = None
            return formula.value
        if formula in attempt.scratch:
            attempt.inexact += 1
            return attempt.scratch[formula]
        if attempt.exact and formula.waits and formula.waits.final is None:
            attempt.stop(Waits(formula.waits))
        before = attempt.inexact
        try:
            value = formula.compute()
        finally:
            if attempt.exact and isinstance(attempt.stopped, Waits):
                formula.waits = attempt.stopped.variable
        if attempt.stopped:
            raise attempt.stopped
        if type(value) not in PLAIN_TYPES and not self._can_be_kept(formula, value):
            return value
        # A value that the rule has stored meanwhile may stand for any that was read before.
        if self.memory and not attempt.exact and self.memory.has_changed():
            attempt.inexact += 1
        if attempt.inexact == before:
            formula.compute, formula.value = None, value
        else:
            attempt.scratch[formula] = value
        return value

    def _can_be_kept(self, formula: Formula, value: Any) -> bool:
        """Return whether a value may be cached, which an iterator may not.

        Formulas do not run in their written order, so none may change another's value. This takes a
        snapshot of the value's mutable parts, which `end_attempt` compares.
        """
        parts = mutable_parts(value)
        if parts is None and not formula.has_one_reader:
            self.attempt.stop(Obstacle(formula.where, "an iterator that several formulas may read"))
        formula.contents = Snapshot(parts) if parts else None
        if parts:
            self.attempt.lent[formula] = None
        return parts is not None

    def end_attempt(self) -> None:
        """Undo what the attempt has stored. Stop it if it has changed the value of a formula."""
        if self.memory:
            self.memory.restore()
        for formula in self.attempt.lent:
            if formula.contents and formula.contents.has_changed():
                raise Obstacle(formula.where, "a list, dict or set that another formula changes")

    @staticmethod
    def uncached(function: Any) -> Any:
        """Return a function or method without its cache."""
        if isinstance(function, MethodType):
            return MethodType(Lazy.uncached(function.__func__), function.__self__)
        return function.__wrapped__ if type(function) is CACHED else function

    def call(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """Call a function whose arguments may be formulas.

        Records and `@formulas` functions receive the formulas unevaluated. Anything else receives
        their values.
        """
        force, given = self.force, arguments
        target: Any = function
        if isinstance(target, MethodType):
            target, given = target.__func__, (target.__self__, *given)
        if type(target) is FunctionType:
            target = vars(target).get(UNCACHED, target)
        if target is never_reusing and not keywords:
            return self.call(force(given[2]), *given[3:])
        if target is then and len(given) == 2:
            return then(force(given[0]), partial(self.call, force(given[1])))
        if target is attrs.evolve and len(given) == 1:
            old = force(given[0])
            target, given = old.__class__, ()
            kept = {n: Formula(partial(getattr, old, n)) for n in _registers_of(target)}
            if kept:
                made = self.call(target, **(kept | keywords))
                return standins.evolved(made, old, keywords.keys())
        elif isinstance(target, type) and (fields := _registers_of(target)):
            named = dict(zip(fields, given, strict=False)) | keywords
            if named.keys() == fields.keys() and len(given) + len(keywords) == len(fields):
                return self._record(target, fields, named)
        elif type(target) is FunctionType and (by_need := self._by_need(target)):
            for passed in (*given, *keywords.values()):
                if type(passed) is Formula:
                    passed.has_one_reader = False
            return by_need(*given, **keywords)
        return function(*map(force, arguments), **{k: force(x) for k, x in keywords.items()})

    def _record(self, cls: type[Any], fields: dict[str, Domain], given: dict[str, Any]) -> Any:
        force = self.force
        for name, domain in fields.items():
            if needs_freezing(domain):
                given[name] = Formula(partial(self._frozen, domain, given[name]))
        return standins.record(cls, lambda name: force(given[name]))

    def _frozen(self, domain: Domain, formula: Any) -> Any:
        return standins.frozen(domain, self.force(formula))

    def _by_need(self, function: FunctionType) -> Any:
        """Return the rewritten form of a `@formulas` function, or None if it has none."""
        if function not in self._functions:
            if not is_by_need(function, self._is_composed):
                return None
            self._is_composed |= composes(function.__code__)
            try:
                code = rewritten(definition_of(function))
            except InputError as error:
                self.refusal = error
                raise
            self._functions[function] = None
            if code:
                defined: dict[str, Any] = {}
                exec(code, function.__globals__, defined)
                free = [cell.cell_contents for cell in function.__closure__ or ()]
                made = self._functions[function] = defined[FACTORY](self, *free)
                made.__defaults__ = function.__defaults__
                made.__kwdefaults__ = function.__kwdefaults__
        return self._functions[function]

    def members(self, kind: type[Any], rows: list[tuple[Any, Any, Any]]) -> Any:
        """Return a lazy set or dict. Each row has a key, whether it is present, and its entry."""
        force, by_key = self.force, dict[Any, list[tuple[Any, Any]]]()
        for key, test, entry in rows:
            by_key.setdefault(key, []).append((test, entry))
        keys = Formula(lambda: dict.fromkeys([key for key, test, _ in rows if force(test)]))

        def has(key: Any) -> bool:
            return any(force(test) for test, _ in by_key.get(key, ()))

        def at(key: Any) -> Any:
            return force(next(entry for test, entry in reversed(by_key[key]) if force(test)))

        return standins.Members(kind, lambda: force(keys), has, at if kind is dict else None)

    def spread(self, mapping: Mapping[str, Any]) -> dict[str, Formula]:
        """Return the arguments of `**mapping`, each as a formula."""
        return {key: Formula(partial(mapping.__getitem__, key)) for key in mapping}


class Eager(Lazy):
    """An evaluator that works out each assignment where it stands, as Python does.

    A derivation never runs a formula that nothing needs, and so would miss that it changes a list
    which another formula reads. `end_attempt` sees such a change here.
    """

    def __init__(self, memory: Snapshot | None) -> None:
        super().__init__(memory)
        self.assign = self._at_once

    def _at_once(self, compute: Callable[[], Any], where: str, has_one_reader: bool) -> Formula:
        formula = Formula(compute, where, has_one_reader)
        self.force(formula)
        return formula

    def rehearse(self, rule: Any, view: Any) -> None:
        """Run the rule on a real view. Raises `Obstacle` if a formula changes another's value."""
        self.attempt = Attempt(exact=True)
        # The audit reports the mistakes of the rule itself.
        with suppress(Exception):
            rule(view)
        self.end_attempt()
