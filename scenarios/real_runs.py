"""What a run between OS processes can do, and what it can judge. It declines the rest by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import attrs

from cholla.faults.kinds import kind_of
from cholla.faults.kinds.links import MessageKind
from cholla.faults.plan import Fault
from cholla.faults.strikes import Strike
from cholla.runtime.errors import InputError, listing
from cholla.runtime.model.daemons import NETWORK
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Filter
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.network.process_group import is_possible_here
from cholla.runtime.network.wire import TICK
from cholla.scenarios.scenario import Scenario

MOST_VERTICES = 200
MOST_TICKS = 360_000
_NO_ORDER = "needs a global order of events in time, and network has none"


def require_room_for(vertices: int) -> None:
    if not is_possible_here():
        raise InputError("network needs fork, SIGSTOP and SIGKILL, which this platform lacks")
    if vertices > MOST_VERTICES:
        raise InputError(
            f"network starts an OS process for each vertex, and takes at most {MOST_VERTICES}, "
            f"not {vertices:,}; use concurrent"
        )


def _waits(scenario: Scenario, instance: Instance) -> Iterator[tuple[str, int]]:
    """Yield all that a run must wait for in real time, with its ticks."""
    yield "the expiry", instance.expiry or 0
    yield "a timer", instance.timers.longest(instance.scopes.values()) if instance.timers else 0
    for number, fault in enumerate(scenario.faults, 1):
        at = fault.at if isinstance(fault.at, Mapping) else {}
        steps = at.get("step", at.get("steps", at.get("until", 0)))
        last = steps if isinstance(steps, int) else max(steps, default=0)
        if "step" in at and isinstance(steps, int):
            last += (fault.times - 1) * (fault.every or steps)
        yield f"fault {number}", last + (fault.duration or 0) + (fault.lag or 0)


def require_real(scenario: Scenario, instance: Instance) -> None:
    """Refuse what cannot be done to OS processes. Each kind of fault speaks for itself."""
    require_room_for(instance.network.n)
    for what, ticks in _waits(scenario, instance):
        if ticks > MOST_TICKS:
            raise InputError(
                f"under network a tick takes {TICK * 1000:g} ms, and {what} takes {ticks:,} of "
                f"them; it waits for at most {MOST_TICKS:,}"
            )
    if instance.timers and not instance.protocol.silent:
        raise InputError(f"judging a protocol with timers that never stops {_NO_ORDER}; use async")
    if scenario.links:
        raise InputError("network cannot start with given updates on its links; use async")
    if scenario.faults and instance.ghosts:
        raise InputError(
            "a fault clears all ghost registers at one moment, which network cannot do; use async"
        )


def leave_out_what_needs_an_order(
    scenario: Scenario, instance: Instance
) -> tuple[list[str], list[str]]:
    """Take from an instance what a causal order cannot judge. Return notices, and what is unjudged.

    Such an order is an execution under `async`, but for its timing.
    """
    properties = instance.properties
    claims = properties.under(NETWORK).claims if instance.timers else ()
    names_of_claims = [x.name for x in claims if scenario.judge_claims or not x.cited]
    kept = () if instance.timers else properties.claims
    instance.properties = attrs.evolve(properties, claims=kept, measures=())
    names = listing(measure.name for measure in properties.measures)
    notices = [f"did not measure {names}: a total {_NO_ORDER}"] if names else []
    why = f"with timers it {_NO_ORDER}"
    return notices, [f"the claim {name} was not judged: {why}" for name in names_of_claims]


def remade_filter(
    faults: list[Fault],
    instance: Instance,
    number: int,
    dice: Dice,
    covers: Callable[[Delivery], bool],
) -> Filter:
    """Return a fault's filter, for a process that applies it itself. 0 is a dead neighbour's."""
    if not number:
        return Filter.severing("crash", covers)
    kind = kind_of(fault := faults[number - 1])
    assert isinstance(kind, MessageKind)
    return kind.filter(Strike(fault, number, dice, "step", 0), instance, covers)
