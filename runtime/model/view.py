"""What a rule sees, and two ways for a costly rule to avoid repeating itself."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, NoReturn, ParamSpec, TypeVar, cast

import attrs

from cholla.runtime.model.network import Network

P = ParamSpec("P")
R = TypeVar("R")

_NOTHING: Mapping[Any, Any] = MappingProxyType({})
_blank = object.__new__
ORIENTED = ("ring", "path")
"""The families in which a process has a predecessor and a successor."""


@attrs.frozen
class Granted:
    """The constants of a process whose protocol has parts with constants of their own."""

    own: Any
    by_part: Mapping[str, Any]


class Wiring(NamedTuple):
    """What turns the runtime's view of an anonymous process into the one that its rule gets.

    Attributes:
        order: The neighbour at each port. The others are as in `AnonymousView`.
    """

    order: tuple[int, ...]
    ports: tuple[int, ...]
    edges: Mapping[int, Mapping[str, Any]]
    predecessor: int | None
    successor: int | None


class View(Generic[R]):
    """All that a rule may know.

    Attributes:
        id: The process's identifier.
        own: Its registers.
        neighbours: Its neighbours' registers as it knows them, by ascending identifier.
        degree: The number of neighbours.
        N: A bound on the number of processes, common to all.
        is_leader: Whether it is the leader.
        constants: What `Protocol.constants` granted it.
        inputs: Its own inputs, by name.
        edges: The inputs of the edge to each neighbour, by name.
        predecessor, successor: For a protocol on rings or paths, the neighbours before and after
            it. None at an end.
        stored, may_move_again, memo, granted, picked, wiring: The runtime's, and not for rules.
            `stored` is `own`, read without leaving a trace in `may_move_again`. `granted` has the
            constants of each part, and `picked` the registers on which the rule has called one.
            `wiring` is None unless the process is anonymous.
    """

    __slots__ = (
        "N",
        "constants",
        "degree",
        "edges",
        "granted",
        "id",
        "inputs",
        "is_leader",
        "may_move_again",
        "memo",
        "neighbours",
        "picked",
        "predecessor",
        "stored",
        "successor",
        "wiring",
    )

    def __init__(
        self, id: int, own: R, neighbours: dict[int, R], N: int, is_leader: bool, constants: Any
    ) -> None:
        self.id = id
        self.stored = own
        self.neighbours: Mapping[int, R] = MappingProxyType(neighbours)
        self.degree = len(neighbours)
        self.N = N
        self.is_leader = is_leader
        self.constants = constants
        self.granted: Mapping[str, Any] = _NOTHING
        self.wiring: Wiring | None = None
        self.inputs: Mapping[str, Any] = _NOTHING
        self.edges: Mapping[int, Mapping[str, Any]] = _NOTHING
        self.predecessor: Any = None
        self.successor: Any = None
        self.may_move_again = False
        self.picked: tuple[Any, ...] = ()
        self.memo: dict[Any, Any] | None = None

    def copy(self) -> View[R]:
        """Return a view that stays as it is when the runtime changes this one."""
        twin = _blank(View)
        twin.id, twin.stored, twin.degree = self.id, self.stored, self.degree
        twin.neighbours = MappingProxyType(self.neighbours.copy())  # type: ignore[attr-defined]
        twin.N, twin.is_leader, twin.constants = self.N, self.is_leader, self.constants
        twin.inputs, twin.edges, twin.granted = self.inputs, self.edges, self.granted
        twin.predecessor, twin.successor = self.predecessor, self.successor
        twin.may_move_again, twin.memo, twin.wiring = False, self.memo, self.wiring
        twin.picked = ()
        return twin

    def with_registers(self, own: R, neighbours: dict[int, R]) -> View[R]:
        """Return the view that this process would have among other registers."""
        twin = self.copy()
        twin.stored, twin.neighbours, twin.memo = own, MappingProxyType(neighbours), None
        return twin

    def of_a_part(self, name: str, pick: Callable[[R], Any]) -> View[Any]:
        """Return the view of the part of this name, in which each holds `pick(registers)`."""
        twin: View[Any] = self.copy()
        twin.stored, twin.memo = pick(self.stored), None
        twin.neighbours = MappingProxyType({u: pick(x) for u, x in self.neighbours.items()})
        twin.constants, twin.granted = split(self.granted.get(name))
        return twin

    def for_the_protocol(self) -> View[R]:
        """Return this view as a protocol's code may see it: by port, if that is anonymous."""
        if self.wiring is None:
            return self
        twin: AnonymousView[R] = _blank(AnonymousView)
        order, twin.ports, twin.edges, twin.predecessor, twin.successor = self.wiring
        twin.neighbours = MappingProxyType(dict(enumerate(map(self.neighbours.__getitem__, order))))
        return twin.filled_from(self)

    def _who(self) -> dict[str, Any]:
        return {"id": self.id}

    def __repr__(self) -> str:
        shown = {
            **self._who(),
            "own": self.stored,
            "neighbours": dict(self.neighbours),
            "N": self.N,
        }
        extras = {
            "is_leader": self.is_leader or None,
            "constants": self.constants,
            "inputs": dict(self.inputs) or None,
            "edges": {other: dict(inputs) for other, inputs in self.edges.items() if inputs}
            or None,
            "predecessor": self.predecessor,
            "successor": self.successor,
        }
        shown |= {name: value for name, value in extras.items() if value is not None}
        return f"View({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @property
    def own(self) -> R:
        # A rule that has never looked here is not enabled right after its own move, which saves
        # the runtime an evaluation.
        self.may_move_again = True
        return self.stored


class AnonymousView(View[R]):
    """The view of a process that has no identifier. Its neighbours and edges are keyed by port.

    Attributes:
        ports: For each port, the number that the neighbour there has for that link.
        predecessor, successor: Their ports.
    """

    __slots__ = ("ports",)
    ports: tuple[int, ...]

    @property
    def id(self) -> NoReturn:  # type: ignore[override]
        raise TypeError(
            "an anonymous process has no view.id; the neighbour at port p knows it as view.ports[p]"
        )

    def filled_from(self, other: View[R]) -> AnonymousView[R]:
        """Take over all of another view that says nothing of who is who."""
        self.stored, self.degree, self.N = other.stored, other.degree, other.N
        self.is_leader, self.inputs, self.memo = other.is_leader, other.inputs, other.memo
        self.constants, self.granted = other.constants, other.granted
        self.may_move_again, self.wiring, self.picked = False, None, ()
        return self

    def copy(self) -> View[R]:
        twin: AnonymousView[R] = _blank(AnonymousView)
        twin.neighbours, twin.ports, twin.edges = self.neighbours, self.ports, self.edges
        twin.predecessor, twin.successor = self.predecessor, self.successor
        return twin.filled_from(self)

    def _who(self) -> dict[str, Any]:
        return {"ports": self.ports}


def split(constants: Any) -> tuple[Any, Mapping[str, Any]]:
    """Return a protocol's own constants, and those of its parts."""
    return (
        (constants.own, constants.by_part) if type(constants) is Granted else (constants, _NOTHING)
    )


def view_of(
    protocol: Any, network: Network, process: int, own: R, neighbours: dict[int, R], constants: Any
) -> View[R]:
    """Return the view of a process that holds `own`, with its inputs and its orientation."""
    view = View(process, own, neighbours, network.N, process == network.leader, constants)
    if constants is not None:
        view.constants, view.granted = split(constants)
    if network.inputs:
        view.inputs, view.edges = network.inputs[process], network.edge_inputs[process]
    if protocol.graphs in ORIENTED:
        view.predecessor, view.successor = network.orientation.get(process, (None, None))
    if network.ports:
        order, port_of = network.ports[process], network.port_of
        edges = {port: view.edges[u] for port, u in enumerate(order)} if view.edges else _NOTHING
        ends = map(port_of[process].get, (view.predecessor, view.successor))
        back = tuple([port_of[u][process] for u in order])
        view.wiring = Wiring(order, back, MappingProxyType(edges), *ends)
    return view


def shared(constructor: Callable[P, R]) -> Callable[P, R]:
    """Return a constructor that gives the same immutable object for arguments it met lately.

    That is quicker than building one, and an unchanged record is then known by its identity.
    """
    return cast("Callable[P, R]", lru_cache(maxsize=4096, typed=True)(constructor))


def reuse(view: View[Any], slot: Hashable, function: Callable[..., R], *arguments: Any) -> R:
    """Return `function(*arguments)`, from the previous call in this slot if that had equal ones.

    `function` must be pure and the arguments never changed, so the rule stays a function of its
    view. An equal result is returned as the same object, which makes later comparisons free.
    The monitor's check at each silence uses fresh views, and so reuses nothing.
    """
    if view.memo is None:
        view.memo = {}
    last = view.memo.get(slot)
    result: R
    if last is not None and last[0] == arguments:
        result = last[1]
        return result
    result = function(*arguments)
    if last is not None and type(last[1]) is type(result) and last[1] == result:
        result = last[1]
    view.memo[slot] = (arguments, result)
    return result
