"""One case of a check: an instance, from every configuration or from one start."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import attrs

from cholla.checking.product import Product
from cholla.checking.reachable import Reachable
from cholla.checking.rules import FaultyRule
from cholla.checking.settling import Settled, Settling
from cholla.checking.space import INSTEAD, TooLarge
from cholla.checking.walks import Whole, to_mistake
from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.domains import Domain, Integer, Scope
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import local_of
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record
from cholla.scenarios.binding import bind, start_of
from cholla.scenarios.scenario import Scenario

BUDGET = 1_000_000
MOST_CONFIGURATIONS = 450_000_000
MOST_ASKED_IN_PYTHON = 200_000_000
MOST_JUDGED_ONE_BY_ONE = 50_000_000
MOST_PROCESSES = 2_000
MOST_JOINT_STEPS = 2_000_000_000


@attrs.frozen
class Limits:
    """How far a case goes.

    Attributes:
        budget: The most configurations to reach from a start.
        cap: The highest value of an unbounded integer; by default, see `cap_of`.
        rounds: Whether to count rounds however long that takes.
        figures: Whether to find out how long convergence can take at all.
    """

    budget: int = BUDGET
    cap: int | None = None
    rounds: bool = False
    figures: bool = True

    def cap_of(self, domain: Integer, scope: Scope) -> int:
        drawn = domain.values(scope)
        return drawn.stop - 1 + 3 * len(drawn) + scope.N if self.cap is None else self.cap


def unbounded_in(domain: Domain) -> list[Integer]:
    return [part for part in domain.walk() if isinstance(part, Integer) and part.unbounded]


def _parts(domain: Domain, value: Any) -> list[tuple[Domain, Any]]:
    match domain:
        case Record():
            return [(field.domain, getattr(value, name)) for name, field in domain.fields.items()]
        case Tuple():
            return list(zip(domain.parts, value, strict=True))
        case Map():
            return [
                (d, x) for item in value.items() for d, x in zip(domain.inside(), item, strict=True)
            ]
        case Set():
            return [(domain.members, member) for member in value]
        case Maybe() if value is not None:
            return [(domain.inner, value)]
    return []


def size_of(instance: Instance) -> tuple[float, str]:
    """Return the number of configurations, infinite if it is beyond a float, and as text."""
    magnitudes = [instance.record.magnitude(scope) for scope in instance.scopes.values()]
    if (magnitude := sum(magnitudes)) < 12:
        count = math.prod(round(10**each) for each in magnitudes)
        return count, f"{count:,}"
    return (
        math.inf,
        f"about 10^{magnitude:,.0f}" if magnitude < 10**15 else f"about 10^{magnitude:.6g}",
    )


def view_count(instance: Instance) -> int:
    sizes = {
        v: round(10 ** instance.record.magnitude(scope)) for v, scope in instance.scopes.items()
    }
    neighbours = instance.network.neighbours
    return sum(math.prod(sizes[u] for u in (v, *neighbours[v])) for v in sizes)


def require_small(instance: Instance, daemon: str, limits: Limits) -> None:
    """Refuse, at once, to take every configuration of an instance that has too many."""
    (count, shown), network, protocol = size_of(instance), instance.network, instance.protocol
    most, which = MOST_CONFIGURATIONS, ""
    if unbounded_in(instance.record):
        most, which = limits.budget, " (--budget) when a register is unbounded"
    elif not (protocol.silent or local_of(protocol)):
        most, which = MOST_JUDGED_ONE_BY_ONE, " unless the specification is local"
    trouble = f"are too many; check stops at {most:,}{which}" if count > most else ""
    if not trouble:
        views = view_count(instance)
        if views > MOST_ASKED_IN_PYTHON:
            trouble = f"have {views:,} views; check stops at {MOST_ASKED_IN_PYTHON:,}"
        elif daemon in ("distributed", "locally-central") and count > MOST_JOINT_STEPS / 1.5 ** min(
            network.n, 99
        ):
            trouble = (
                f"with up to 2^{network.n} steps of the {daemon} daemon each are too many; "
                "the central one has fewer"
            )
    if trouble:
        raise TooLarge(f"{shown} configurations {trouble}. {INSTEAD}")


@attrs.frozen
class Case:
    """`scenario` has its daemon set. With `whole`, its start is ignored."""

    scenario: Scenario
    whole: bool
    limits: Limits

    def settle(self, report: Callable[[str], None] = lambda text: None) -> Settled:
        scenario, instance = self.scenario, bind(self.scenario)[0]
        assert scenario.daemon
        try:
            space = self._space(instance, scenario.daemon, report)
            return Settling(
                space, scenario.daemon, scenario.unfair, self.limits.rounds, report
            ).settle(self.limits.figures)
        except FaultyRule as fault:
            count = int(size_of(instance)[0]) if self.whole else 1
            return Settled(count, failure=to_mistake(instance, scenario.daemon, fault))
        except TooLarge as error:
            return Settled(undecided=str(error), refused=True)

    def _space(self, instance: Instance, daemon: str, report: Callable[[str], None]) -> Whole:
        unbounded, record = unbounded_in(instance.record), instance.record
        if self.whole:
            require_small(instance, daemon, self.limits)
            if not unbounded:
                return Product(instance, daemon, report)
            rows = product(*(record.values(scope) for scope in instance.scopes.values()))
            starts: Any = (dict(zip(instance.scopes, row, strict=True)) for row in rows)
        else:
            from cholla.faults.injector import Injector

            injector = Injector(self.scenario.faults, instance, self.scenario.seed)
            starts = [injector.damage_at_start(start_of(self.scenario, instance))]

        def excess(process: int, registers: Any) -> str | None:
            parts: list[tuple[Domain, Any]] = [(record, registers)] if unbounded else []
            for domain, value in parts:
                parts += _parts(domain, value)
                if not (isinstance(domain, Integer) and domain.unbounded):
                    continue
                if value > (cap := self.limits.cap_of(domain, instance.scopes[process])):
                    return f"an unbounded register grew beyond the cap of {cap:,} (--cap)"
            return None

        n = instance.network.n
        if n > MOST_PROCESSES:
            raise TooLarge(f"{n:,} processes are too many; check stops at {MOST_PROCESSES:,}")
        # The memory of a configuration grows with n.
        budget = max(self.limits.budget * 100 // max(n, 100), 1)
        return Reachable(instance, daemon, starts, budget, excess, report)
