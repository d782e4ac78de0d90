"""Testing that a rule treats equal values alike.

An engine keeps one copy of each value, while a run hands on the very object that a rule wrote. The
two can differ though they are equal: `Fraction(1)` is no index as `1` is, `-0.0` has a sign, and
`is` tells any copy from its original. A proof about a rule that notices would say nothing of runs.

So while an engine works, a sample of its views is kept. If it ends with a proof, the rule is tried
on *twins* of those views: equal views, which hold what the rule itself has written. Most protocols
need none of this, because their values have a single form and their code never asks for identity.

A *form* of a value is any equal object that can stand for it, such as `1` and `Fraction(1)`.
"""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from functools import lru_cache, partial
from itertools import islice
from types import CodeType, FunctionType, NoneType
from typing import Any

from cholla.runtime.model.bytecode import names_in
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Choice, Domain
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.rational import Rational
from cholla.runtime.model.reach import Reach
from cholla.runtime.model.records import rebuilt
from cholla.runtime.model.trees import identity_tests, nodes_of
from cholla.runtime.model.view import View

_FEWEST_VIEWS = 300
_MOST_VIEWS = 2_000
_VIEWS_FOR_ONE_TRIED = 32
"""Twins are tried for one view in so many of those that the engine evaluated."""
_MOST_FORMS = 3
_MOST_ALONE = 4
"""For so many processes of a view, a twin is tried in which only that process is changed."""

Change = Callable[[Domain, Any], Any]
"""Gives an equal value in place of a value of a domain."""


def _has_one_form(option: Any) -> bool:
    if type(option) is tuple:
        return all(map(_has_one_form, option))
    return type(option) in (NoneType, bool, int, str, bytes) or isinstance(option, Enum)


def _has_several_forms(domain: Domain) -> bool:
    is_choice = isinstance(domain, Choice) and not _has_one_form(domain.options)
    return is_choice or isinstance(domain, Rational)


def _is_singleton(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) in (NoneType, bool)


@lru_cache(maxsize=1024)
def _asks_for_identity(function: FunctionType, code: CodeType) -> bool:
    """Say whether a function may use `id`, or `is` with anything but None, True or False."""
    if (nodes := nodes_of(function)) is None:
        return True
    for node, scope in nodes.items():
        if isinstance(node, ast.Name) and node.id == "id" and "id" not in scope.local:
            return True
        if any(not any(map(_is_singleton, sides)) for sides in identity_tests(node)):
            return True
    return not {"is_", "is_not"}.isdisjoint(names_in(code))


def _identities(domain: Domain, value: Any) -> Iterator[int]:
    yield id(value)
    for part in domain.parts_of(value):
        yield from _identities(*part)


def _copied(domain: Domain, value: Any) -> Any:
    """Return another object for an integer, but not for a `Choice`, whose starts hold originals."""
    # Arithmetic makes a new object, except for the small integers that CPython caches.
    return -(0 - value) if type(value) is int and not isinstance(domain, Choice) else value


class Twins:
    """Keeps a sample of the views on which the rule is evaluated, and tries their twins."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._dice = instance, Dice(0, "twins")
        functions = Reach(instance.protocol).functions
        self._by_identity = any(_asks_for_identity(each, each.__code__) for each in functions)
        self._views: list[View[Any]] = []
        self._met = 0
        # For each value, the forms in which the rule wrote it. The key also says whether the value
        # is a boolean, because `True == 1`.
        self._written: dict[Any, dict[Any, Any]] = defaultdict(dict)
        self._is_needed = self._by_identity or any(map(_has_several_forms, instance.record.walk()))
        self._has_other_forms = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Sample the views that are evaluated during the block."""
        before = self._instance.on_rule
        self._instance.on_rule = self._keep if self._is_needed else before
        try:
            yield
        finally:
            self._instance.on_rule = before

    def _keep(self, rule: Any, view: View[Any]) -> None:
        self._met += 1
        if self._met <= _MOST_VIEWS:
            self._views.append(view)
        elif (place := self._dice.below(self._met)) < _MOST_VIEWS:
            self._views[place] = view

    def _note(self, domain: Domain, value: Any, read: set[int]) -> None:
        """Record the form in which the rule wrote a value, and each value inside it.

        `read` has the identities of the objects in the view. An object that the rule only passes
        on must not take the place of one that it made.
        """
        if self._by_identity or _has_several_forms(domain):
            is_option = isinstance(domain, Choice) and id(value) in map(id, domain.options)
            existed = self._by_identity and (is_option or id(value) in read)
            self._written[type(value) is bool, value].setdefault((repr(value), existed), value)
        if isinstance(domain, Rational):
            self._has_other_forms |= type(value) is not int and value.denominator == 1
        else:
            self._has_other_forms |= _has_several_forms(domain)
        for part in domain.parts_of(value):
            self._note(*part, read)

    def _as_written(self, index: int, scope: Any, domain: Domain, value: Any) -> Any:
        """Return one of the objects that the rule wrote for this value."""
        forms = self._written[type(value) is bool, value]
        if self._by_identity and not forms:
            forms[repr(value), True] = value
        legal = [form for form in forms.values() if not domain.complaint(form, scope)]
        return legal[index % len(legal)] if legal else value

    def _parts_as_written(self, index: int, scope: Any, domain: Domain, value: Any) -> Any:
        """Change single values only, since a whole that was written would bring its own parts."""
        return value if domain.inside() else self._as_written(index, scope, domain, value)

    def _twins(self, view: View[Any], form_count: int) -> Iterator[dict[int, Any]]:
        """Yield registers equal to those in a view: all of them changed, or one process's alone."""
        instance, stored = self._instance, {view.id: view.stored, **view.neighbours}
        changes: list[Callable[[Any, Domain, Any], Any]]
        changes = [partial(self._parts_as_written, index) for index in range(form_count)]
        if self._by_identity:
            changes += [partial(self._as_written, index) for index in range(form_count)]
            changes.append(lambda _, domain, value: _copied(domain, value))
        for change in changes:
            changed = {
                v: rebuilt(instance.record, registers, partial(change, instance.scopes[v]))
                for v, registers in stored.items()
            }
            if not self._by_identity:
                changed = {v: new for v, new in changed.items() if repr(new) != repr(stored[v])}
            if len(changed) > 1:
                yield stored | changed
            for v in islice(changed, _MOST_ALONE):
                yield stored | {v: changed[v]}

    def _options(self, process: int, stored: dict[int, Any]) -> Options | None:
        """Return what the process can do among these registers, or None if the rule goes wrong."""
        others = {v: registers for v, registers in stored.items() if v != process}
        view = self._instance.view(process, stored[process], others)
        return self._instance.legal_options(view, vetted=True)

    def difference(self) -> str:
        """Describe a view and a twin of it that the rule tells apart; or return an empty text."""
        # Each view has several twins, so this keeps the test cheaper than the proof.
        count = min(max(_FEWEST_VIEWS, self._met // _VIEWS_FOR_ONE_TRIED), len(self._views))
        instance, views = self._instance, self._dice.sample(self._views, count)
        results = [
            self._options(view.id, {view.id: view.stored, **view.neighbours}) for view in views
        ]
        for view, options in zip(views, results, strict=True):
            stored = (view.stored, *view.neighbours.values()) if self._by_identity else ()
            read = {
                each for registers in stored for each in _identities(instance.record, registers)
            }
            for option in options or ():
                for registers, _, _ in option:
                    self._note(instance.record, registers, read)
        if not (self._by_identity or self._has_other_forms):
            return ""
        form_count = min(max(map(len, self._written.values()), default=1), _MOST_FORMS)
        for view, options in zip(views, results, strict=True):
            for twin in self._twins(view, form_count) if options is not None else ():
                other = self._options(view.id, twin)
                if other is None or set(other) != set(options or ()):
                    return self._described(view, twin)
        return ""

    def _described(self, view: View[Any], twin: dict[int, Any]) -> str:
        stored, name = (
            {view.id: view.stored, **view.neighbours},
            self._instance.network.name(view.id),
        )
        unlike = (
            f"{stored[v]!r} and {twin[v]!r}" for v in stored if repr(stored[v]) != repr(twin[v])
        )
        pair = next(unlike, "two objects of one value, as `is` and `id` do")
        return f"at process {name} the rule tells apart equal values, which engines cannot: {pair}"
