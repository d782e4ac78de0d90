"""Which cases the explicit engine takes, and the space that it builds for each."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Case, CaseResult, Execution, Report, start_values
from cholla.checking.explicit.chain import Chain
from cholla.checking.explicit.judging import Judging
from cholla.checking.explicit.product import Product
from cholla.checking.explicit.reachable import Reachable
from cholla.checking.explicit.space import Configurations
from cholla.checking.explicit.walks import walk
from cholla.checking.limits import TooLarge
from cholla.checking.rules import FaultyRule
from cholla.runtime.errors import listing
from cholla.runtime.model.daemons import EXACTLY_CHECKED
from cholla.runtime.model.domains import Domain, is_unbounded
from cholla.runtime.model.local import local_of
from cholla.runtime.model.protocol import Configuration

_SECONDS_FOR_A_CASE = 2e-3
_SECONDS_FOR_A_VIEW = 1e-5
_SECONDS_IN_PYTHON = 2e-6
_SECONDS_IN_AN_ARRAY = 1e-7


def _beyond_cap(case: Case, process: int, registers: Any) -> str | None:
    """Return a message if some unbounded value in the registers exceeds its cap, or else None."""
    parts: list[tuple[Domain, Any]] = [(case.instance.record, registers)]
    for domain, value in parts:
        parts += domain.parts_of(value)
        if not is_unbounded(domain):
            continue
        if value > (cap := case.limits.cap_of(domain, case.instance.scopes[process])):
            return f"an unbounded register grew beyond the cap of {cap:,} (--cap)"
    return None


def _budget(case: Case) -> int:
    """Return the most configurations to reach. Above 100 processes it shrinks, to save memory."""
    return max(case.limits.budget * 100 // max(case.instance.network.n, 100), 1)


class Explicit:
    """The explicit engine. It reports every figure, so it has no `shortfall`."""

    name = "explicit"

    def cost(self, case: Case) -> float:
        network, protocol, size = case.instance.network, case.instance.protocol, case.size
        if case.stale:
            raise TooLarge(f"it takes only the daemons {listing(EXACTLY_CHECKED)}")
        is_joint = not (case.daemon.one_mover or case.daemon.all_move)
        branching = 1.5 ** min(network.n, 99) if is_joint else network.n
        if (
            case.start is not None or case.outgrows_its_starts
        ) and network.n > limits.MOST_PROCESSES:
            raise TooLarge(
                f"{network.n:,} processes are too many; check stops at {limits.MOST_PROCESSES:,}"
            )
        if case.start is not None:
            reached = min(size**0.5, _budget(case))
            return _SECONDS_FOR_A_CASE + reached * (network.n + branching) * _SECONDS_IN_PYTHON
        most, which, each = limits.MOST_CONFIGURATIONS, "", branching * _SECONDS_IN_AN_ARRAY
        if case.outgrows_its_starts:
            kind = "unbounded or rational" if case.is_infinite else "a ghost"
            most, which = case.limits.budget, f" (--budget) when a register is {kind}"
            each = (10 + network.n + branching) * _SECONDS_IN_PYTHON
        elif not (protocol.silent or local_of(protocol)):
            most, which = limits.MOST_JUDGED_ONE_BY_ONE, " unless the specification is local"
            each += _SECONDS_IN_PYTHON
        these = f"{case.size_in_words} configurations"
        if size > most:
            raise TooLarge(f"{these} are too many; check stops at {most:,}{which}")
        views = case.views
        if views > limits.MOST_VIEWS:
            raise TooLarge(f"{these} have {views:,} views; check stops at {limits.MOST_VIEWS:,}")
        if is_joint and size * branching > limits.MOST_JOINT_STEPS:
            raise TooLarge(
                f"{these} with up to 2^{network.n} steps of the {case.daemon.name} daemon each are "
                "too many; the central one has fewer"
            )
        return _SECONDS_FOR_A_CASE + views * _SECONDS_FOR_A_VIEW + size * each

    def shortfall(self, case: Case) -> float:
        return 0

    def settle(self, case: Case, report: Report) -> CaseResult:
        instance, chain = case.instance, None
        space: Configurations
        if case.start is None and not case.outgrows_its_starts:
            space = Product(instance, case.daemon, report)
            chain = None if instance.properties.claims else Chain.of(space)
        else:
            excess = partial(_beyond_cap, case) if case.is_infinite else lambda *_: None
            space = Reachable(instance, case.daemon, _starts(case), _budget(case), excess, report)
            if space.mistake:
                return CaseResult(space.size, failure=_leading_to(case, space, *space.mistake))
        steps = space.size * space.branching
        most = limits.MOST_STEPS_WITH_CHANCE if space.has_chance else limits.MOST_STEPS
        if not chain and steps > most:
            raise TooLarge(
                f"{space.size:,} configurations have about {steps:,.0f} steps of the "
                f"{case.daemon.name} daemon; check stops at {most:,}"
            )
        return Judging(case, space, chain, report).result()


def _leading_to(case: Case, space: Configurations, mistake: FaultyRule, state: int) -> Execution:
    """Return the execution that leads to a state, and shows the rule's mistake there."""
    fields = walk(space, state).fields
    schedule = [*fields["schedule"], *mistake.last_steps(case, space.configuration(state))]
    return Execution(fields | {"schedule": schedule}, mistake.broken.finding)


def _starts(case: Case) -> Iterable[Configuration]:
    if case.start is not None:
        return [case.start]
    scopes = case.instance.scopes
    rows = product(*(start_values(case.instance, v) for v in scopes))
    return (dict(zip(scopes, row, strict=True)) for row in rows)
