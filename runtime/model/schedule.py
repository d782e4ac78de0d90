"""The one record of an execution: a list of steps, each of some deliveries and some turns.

As a scenario has it, a step is a list whose entries are:

    "b"                                 b takes a turn: it reads what has arrived, and may move
    { vertex = "b", action = "join" }   the same, with its choice pinned; `pins` has the keys
    { from = "a", to = "b" }            the oldest update on the link from a to b arrives

A step that is just `[{ steps = 40 }]` stands for 40 steps that the daemon chooses itself.

A step's deliveries come first, and then its turns, each in the order in which they are listed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.network import Network
from cholla.runtime.model.pins import PIN_KEYS, require_pins

Delivery = tuple[int, int]
"""A link, by its sender and its receiver."""

_KEYS = ("vertex", *PIN_KEYS, "from", "to")
_NO_PINS: Mapping[str, Any] = {}


class Step(NamedTuple):
    """One step of a schedule, with identifiers in place of names.

    Attributes:
        deliveries: The links whose oldest update arrives.
        movers: The processes that then take a turn, each with the pins of its move.
    """

    deliveries: Sequence[Delivery]
    movers: Mapping[int, Mapping[str, Any]]

    def processes(self) -> set[int]:
        return {*self.movers, *(end for link in self.deliveries for end in link)}


DAEMONS_OWN = Step((), {})
"""In a list of steps, one that the daemon chooses. It is known by its identity."""

_MOST_LEFT_TO_THE_DAEMON = 10**8


def left_to_the_daemon(entries: Sequence[Any]) -> int | None:
    """Return how many of the daemon's own steps a step stands for; None if it names its events."""
    if not any(isinstance(entry, Mapping) and "steps" in entry for entry in entries):
        return None
    if len(entries) > 1 or len(entries[0]) > 1:
        raise InputError("a number of steps stands alone, as in [{ steps = 40 }]")
    return whole_number("steps", entries[0]["steps"], 1, _MOST_LEFT_TO_THE_DAEMON)


def is_delivery(entry: object) -> bool:
    return isinstance(entry, Mapping) and ("from" in entry or "to" in entry)


def vertex_in(entry: Any) -> Any:
    """Return the vertex at which an entry's event happens: the mover, or the receiver."""
    return entry.get("vertex", entry.get("to")) if isinstance(entry, Mapping) else entry


def renamed(entry: Any, rename: Callable[[Any], Any]) -> Any:
    """Return an entry with `rename` applied to each vertex that it is about."""
    if not isinstance(entry, Mapping):
        return rename(entry)
    return {key: rename(x) if key in ("vertex", "from", "to") else x for key, x in entry.items()}


def link_of(entry: Mapping[str, Any], network: Network) -> Delivery:
    """Return the link that a table names with `from` and `to`."""
    for key in ("from", "to"):
        if key not in entry:
            raise InputError(f"{dict(entry)!r} needs the key {key}")
    return network.identify(entry["from"]), network.identify(entry["to"])


def mover_of(entry: Any, network: Network) -> tuple[int, Mapping[str, Any]]:
    """Return the process that an entry names, and what it pins of the move."""
    if not isinstance(entry, Mapping):
        return network.identify(entry), _NO_PINS
    for key in entry:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    if "vertex" not in entry:
        raise InputError(f"{dict(entry)!r} needs the key vertex")
    pins = {key: value for key, value in entry.items() if key != "vertex"}
    require_pins(pins)
    return network.identify(entry["vertex"]), pins


def step_of(entries: Sequence[Any], network: Network) -> Step:
    deliveries, movers = [], {}
    for entry in entries:
        if not is_delivery(entry):
            process, movers[process] = mover_of(entry, network)
        elif strays := entry.keys() - {"from", "to"}:
            raise InputError(f"a delivery has only the keys from and to, not {min(strays)}")
        else:
            deliveries.append(link_of(entry, network))
    return Step(deliveries, movers)


def steps_of(schedule: Sequence[Sequence[Any]], network: Network) -> list[Step]:
    """Read a scenario's `schedule`. An error names the step."""
    steps: list[Step] = []
    known: dict[object, Step] = {}

    def shared(step: Step) -> Step:
        """A saved run repeats a few steps many times, and each need be held only once."""
        is_pinned = any(step.movers.values())
        return step if is_pinned else known.setdefault((*step.deliveries, *step.movers), step)

    for entries in schedule:
        try:
            count = left_to_the_daemon(entries)
            steps += [DAEMONS_OWN] * count if count else [shared(step_of(entries, network))]
        except InputError as error:
            raise InputError(f"schedule: step {len(steps) + 1}: {error}") from None
    return steps


def schedule_of(steps: Iterable[Step], names: Mapping[int, Any]) -> list[list[Any]]:
    """Return steps as a scenario's `schedule` has them."""
    schedule: list[list[Any]] = []
    for is_own, group in groupby(steps, lambda step: step is DAEMONS_OWN):
        alike = list(group)
        schedule += [[{"steps": len(alike)}]] if is_own else [entries_of(s, names) for s in alike]
    return schedule


def entries_of(step: Step, names: Mapping[int, Any]) -> list[Any]:
    """Return a step as a scenario has it."""
    deliveries = [{"from": names[sender], "to": names[to]} for sender, to in step.deliveries]
    turns = [{"vertex": names[v], **pins} if pins else names[v] for v, pins in step.movers.items()]
    return [*deliveries, *turns]
