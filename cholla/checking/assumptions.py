"""The assumptions under which a proof holds, gathered over its cases for the report."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import attrs

from cholla.checking.identifiers import SAMPLED
from cholla.checking.limits import Limits
from cholla.runtime.model.domains import Domain, is_unbounded
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.rational import Exact, Rational, as_data
from cholla.runtime.model.scope import Scope

Span = tuple[int, int]
"""The least and the greatest, over processes and cases."""


def _joined(a: Span | None, b: Span) -> Span:
    return (min(a[0], b[0]), max(a[1], b[1])) if a else b


def steps_in(name: str, domain: Domain, scopes: Iterable[Scope]) -> dict[str, Exact]:
    """Return the widest gap between listed values, if the domain holds rational ones."""
    parts = [part for part in domain.walk() if isinstance(part, Rational)]
    return {name: max(p.step_for(scope) for scope in scopes for p in parts)} if parts else {}


@attrs.define
class Assumptions:
    """What was fixed, bounded or sampled in one case, or in several that were merged.

    Attributes:
        bounds: The values of N that were taken; or of N - n, where N follows the graph's size.
        starts: How many starts were taken on an instance; None if every configuration was.
        ports: For an anonymous protocol, "all" if every numbering was taken, "drawn" if a sample
            was, and "given" or "partly given" if the scenario fixes some.
        lacking: The inputs that the graph does not have.
        inputs: "given" if the graph has the inputs, "all" if every assignment was taken, and
            "drawn" if a sample was.
        input_tops: For each unbounded input, its highest value, where that is one number.
        tops: For each unbounded register, its highest value in a start.
        caps: For each unbounded register, the highest value to which executions were followed.
        steps, input_steps: For each rational register or input, the gap between its values.
    """

    bounds: set[int] = attrs.Factory(set)
    leader: str | None = None
    identifiers: str | None = None
    ports: str | None = None
    starts: Span | None = None
    inputs: str | None = None
    lacking: tuple[str, ...] = ()
    input_tops: dict[str, Span | None] = attrs.Factory(dict)
    tops: dict[str, Span] = attrs.Factory(dict)
    caps: dict[str, Span] = attrs.Factory(dict)
    steps: dict[str, Exact] = attrs.Factory(dict)
    input_steps: dict[str, Exact] = attrs.Factory(dict)

    def note_registers(self, instance: Instance, limits: Limits) -> None:
        """Record how the instance's unbounded and rational registers are made finite."""
        for name, field in instance.record.fields.items():
            # A ghost has one value at the start, and beyond its cap nothing is proved.
            if field.is_ghost:
                continue
            self.steps |= steps_in(name, field.domain, instance.scopes.values())
            for domain in field.domain.walk():
                if not is_unbounded(domain):
                    continue
                for scope in instance.scopes.values():
                    top, cap = math.ceil(domain.ends(scope)[1]), limits.cap_of(domain, scope)
                    self.tops[name] = _joined(self.tops.get(name), (top, top))
                    self.caps[name] = _joined(self.caps.get(name), (cap, cap))

    def merge(self, other: Assumptions) -> None:
        """Add the assumptions of one more case to these."""
        self.bounds |= other.bounds
        follows_identifiers = self.leader and other.leader and self.leader != other.leader
        self.leader = "first" if follows_identifiers else other.leader or self.leader
        self.lacking = other.lacking
        self.steps |= other.steps
        self.input_steps |= other.input_steps
        self.identifiers = SAMPLED if self.identifiers == SAMPLED else other.identifiers
        self.ports = "drawn" if self.ports == "drawn" else other.ports
        self.starts = other.starts and _joined(self.starts, other.starts)
        self.inputs = "drawn" if self.inputs == "drawn" else other.inputs
        for name, top in other.input_tops.items():
            known = self.input_tops.get(name)
            self.input_tops[name] = _joined(known, top) if top else known
        for mine, theirs in ((self.tops, other.tops), (self.caps, other.caps)):
            mine.update({name: _joined(mine.get(name), span) for name, span in theirs.items()})

    def to_json(self, relative: bool) -> dict[str, Any]:
        """Return the entries for `CheckResult.assumed`. With `relative`, N is written as n + k."""
        bounds: list[Any] = sorted(self.bounds)
        data: dict[str, Any] = {
            "N": [f"n + {spare}" if spare else "n" for spare in bounds] if relative else bounds,
            "leader": self.leader,
            "identifiers": self.identifiers or "1 to n",
        }
        if self.ports:
            data |= {"identifiers": "unknown to the processes", "ports": self.ports}
        if self.starts:
            data |= {"starts": self.starts[1], "fewest_starts": self.starts[0]}
        if self.tops:
            data["drawn_up_to"] = min(low for low, _ in self.tops.values())
            data["cap"] = min(low for low, _ in self.caps.values())
            data["unbounded"] = {
                name: {"drawn_up_to": list(top), "cap": list(self.caps[name])}
                for name, top in self.tops.items()
            }
        if steps := self.input_steps | ({} if self.starts else self.steps):
            data["multiples_of"] = {name: as_data(step) for name, step in steps.items()}
        if self.inputs:
            data["inputs"] = self.inputs
        if self.lacking:
            tops = {name: top and list(top) for name, top in self.input_tops.items()}
            data |= {"lacking": list(self.lacking), "inputs_up_to": tops}
        return data
