"""Wording the mistakes that a rule can make, with the view that shows each."""

from __future__ import annotations

import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from cholla.runtime.errors import InputError, blame, line_of, listing
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.verdict import ENDLESS, Broken, Finding, Hung
from cholla.runtime.model.view import View

DIFFERS = (
    "gave two different results for one view; it must not depend on time, on state kept outside "
    "the registers, or on chance other than cholla.chance(...)"
)
DRAWS = "uses a random generator; return cholla.chance(a, b, ...), and the seed will draw one"
REMEMBERS = (
    "depends on a dict, list or set that changed during the run; "
    "a process may learn of others only through its view"
)


def source_of(method: Callable[..., Any]) -> tuple[str | None, str]:
    """Return the file of a method, and "file:line" for messages."""
    code = getattr(inspect.unwrap(method), "__code__", None)
    if code is None:
        return None, repr(method)
    return code.co_filename, f"{Path(code.co_filename).name}:{code.co_firstlineno}"


def impure_specification(function: Callable[..., Any], how: str) -> InputError:
    what = {
        DIFFERS: "gave two answers for one configuration",
        DRAWS: "uses a random generator",
        REMEMBERS: "depends on a dict, list or set that has changed",
    }[how]
    return InputError(
        f"the specification ({source_of(function)[1]}) {what}; "
        "it must depend on nothing but its arguments"
    )


@attrs.frozen
class Mistakes:
    """Builds the `Broken` for each kind of mistake in one instance's rule."""

    rule: Callable[..., Any]
    record: Record
    scopes: Mapping[int, Scope]

    def _broken(
        self, kind: str, view: View[Any], headline: str, cause: str | None = None
    ) -> Broken:
        network = self.scopes[view.id].network

        def shown(process: int, registers: Any) -> str:
            scope = self.scopes[process]
            return "not heard" if registers is None else self.record.show(registers, scope)

        details = [f"view of {network.name(view.id)}: own {shown(view.id, view.stored)}"]
        details += [
            f"neighbour {network.name(v)}: {shown(v, r)}" for v, r in view.neighbours.items()
        ]
        message = f"at process {network.titled(view.id)} the rule {headline}"
        return (Hung if kind == ENDLESS else Broken)(
            Finding(kind, message, (view.id,), tuple(details), cause=cause),
            {**view.neighbours, view.id: view.stored},
        )

    def raised(self, view: View[Any], error: BaseException) -> Broken:
        *_, (frame, line) = traceback.walk_tb(error.__traceback__)
        cause = f"{type(error).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
        headline = f"raised {blame(error, source_of(self.rule)[0])}"
        return self._broken("rule-raised", view, headline, cause)

    def endless(self, view: View[Any], stopped: BaseException) -> Broken:
        where = line_of(stopped, source_of(self.rule)[0])
        advice = "if it is only slow, give the protocol a higher rule_timeout"
        return self._broken(ENDLESS, view, f"did not return, and was stopped; {advice}{where}")

    def outside_domain(self, view: View[Any], result: Any) -> Broken:
        complaint = self.record.complaint(result, self.scopes[view.id]) or ""
        what = complaint[1:] if complaint.startswith(".") else f"a result{complaint}"
        headline = f"({source_of(self.rule)[1]}) left its domain: {what}"
        return self._broken("outside-domain", view, headline, re.split(r"[ \[]", what)[0])

    def haunted(self, view: View[Any]) -> Broken:
        ghosts = listing(self.record.ghosts, separator=" or ")
        headline = (
            f"({source_of(self.rule)[1]}) lets the ghost {ghosts} affect another register: "
            "it moves otherwise when the ghosts are at their defaults"
        )
        return self._broken("ghost", view, headline)

    def impure(self, view: View[Any], how: str = DIFFERS) -> Broken:
        return self._broken("impure-rule", view, f"({source_of(self.rule)[1]}) {how}")
