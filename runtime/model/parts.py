"""A protocol as a part of another.

The whole takes over each part's parameters, inputs and constants, and what it asks of the graph.
`with_parameters` gives each run's copy of the whole its own, bound copy of each part.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import product
from types import FunctionType
from typing import Any

import attrs

from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.domains import Domain, Interval
from cholla.runtime.model.field_reads import reads_only_fields
from cholla.runtime.model.maps import FrozenMap, Map
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Offer, Ranked, or_present, then
from cholla.runtime.model.protocol import ANY_GRAPH, Protocol, Violation, class_attributes
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.view import ORIENTED, Granted, View

Pick = Callable[[Any], Any]
"""Takes the registers of the whole, and returns those of a part."""


def _bounds_in(cls: type[Any]) -> set[Callable[[Scope], Any]]:
    """Return the functions of a process that the domains of a protocol's class depend on."""
    domains = [getattr(each, "domain", None) for each in class_attributes(cls, object).values()]
    domains += [Record(cls.registers)] if hasattr(cls, "registers") else []
    found: list[Any] = []
    for part in (x for domain in domains if isinstance(domain, Domain) for x in domain.walk()):
        found += [part.low, part.high] if isinstance(part, Interval) else []
        found += [part.usual] if isinstance(part, Map) else []
    return set(filter(callable, found)).union(*(x.bounds for x in parts_of(cls).values()))


@lru_cache(maxsize=256)
def _builder(cls: type[Any], fields: tuple[str, ...]) -> Callable[..., Any]:
    """Return what builds `cls` of these fields of one record, and the other fields of a second.

    It is compiled, since `attrs.evolve` takes longer than many a rule.
    """
    arguments = (f"{'one' if x.name in fields else 'two'}.{x.name}" for x in attrs.fields(cls))
    source = f"lambda one, two=None: cls({', '.join(arguments)})"
    builder: Callable[..., Any] = eval(source, {"cls": cls})
    return builder


class Part:
    """Another protocol as a part of this one: `inner = Part(Other)` in the body of a class.

    `self.inner` has the members of `Other`, with its parameters, inputs and constants bound. `pick`
    takes a process's registers and returns the part's. It can be left out if the registers' class
    extends the part's.
    """

    def __init__(self, protocol: type[Protocol[Any]]) -> None:
        is_protocol = isinstance(protocol, type) and issubclass(protocol, Protocol)
        if not (is_protocol and hasattr(protocol, "registers")):
            raise TypeError(f"Part takes a protocol's class, with its registers, not {protocol!r}")
        self.protocol: Any = protocol()
        self.name, self.bounds = "", _bounds_in(protocol)
        self.fields = tuple(Record(protocol.registers).fields)
        self._takes_the_whole_view = False

    def __set_name__(self, whole: type[Protocol[Any]], name: str) -> None:
        self.name = name
        is_narrower = self.protocol.graphs != ANY_GRAPH
        if is_narrower and whole.graphs == Protocol.graphs and "graphs" not in vars(whole):
            whole.graphs = self.protocol.graphs
        if whole.identifiers == Protocol.identifiers and not whole.anonymous:
            whole.identifiers = self.protocol.identifiers

    def __getattr__(self, name: str) -> Any:
        if name == "protocol" or name.startswith("__"):  # Copying asks before it is whole.
            raise AttributeError(name)
        return getattr(self.protocol, name)

    def as_copy_of(self, protocol: Protocol[Any]) -> Part:
        twin, rule = object.__new__(Part), getattr(protocol.rule, "__func__", None)
        is_blind = type(rule) is FunctionType and reads_only_fields(rule, self.fields)
        vars(twin).update(vars(self), protocol=protocol, _takes_the_whole_view=is_blind)
        return twin

    def narrowed(self, registers: Any) -> Any:
        """Return the part's registers out of those of a class that extends them."""
        return _builder(self.protocol.registers, self.fields)(registers)

    def widened(self, whole: Any, mine: Any) -> Any:
        return _builder(whole.__class__, self.fields)(mine, whole)

    def view(self, view: View[Any], pick: Pick | None = None) -> View[Any]:
        """Return the view in which each process holds `pick(registers)`, for the part's methods."""
        return view.of_a_part(self.name, pick or self.narrowed)

    def rule(self, view: View[Any], pick: Pick | None = None) -> Any:
        """Return what the part's rule does on that view; its present registers if it does nothing.

        Without `pick`, the outcomes are whole registers, of which only the part's have changed.
        """
        if self._takes_the_whole_view and pick is None:
            result, own, view.may_move_again = self.protocol.rule(view), view.stored, True
            if result is own:
                return own
            if type(result) is not Offer and type(result) is not Ranked:
                return _builder(own.__class__, self.fields)(result, own)
            result = or_present(result, mine := self.narrowed(own))
        else:
            inner = view.of_a_part(
                self.name, pick or _builder(self.protocol.registers, self.fields)
            )
            result, mine = self._rule_on(inner, view), inner.stored
            if type(result) is Offer or type(result) is Ranked:
                result = or_present(result, mine, inner.picked)
            if pick:
                view.picked += (mine,)
                return result
        own = view.own
        if type(result) is Offer:
            return then(result, partial(self.widened, own))
        return own if result is mine else self.widened(own, result)

    def _rule_on(self, inner: View[Any], whole: View[Any]) -> Any:
        """Call the part's rule, and pass on to the whole's view what the runtime learns."""
        memo = whole.memo
        inner.memo = memo and memo.get(self)
        result = self.protocol.rule(inner)
        if inner.memo:
            whole.memo = memo = memo or {}
            memo[self] = inner.memo
        if inner.may_move_again:
            whole.may_move_again = True
        return result

    def legitimate(
        self, network: Network, config: Mapping[int, Any], pick: Pick | None = None
    ) -> bool | Violation:
        """Hold the configuration in which each has `pick(registers)` against the specification."""
        mine = FrozenMap(zip(config, map(pick or self.narrowed, config.values()), strict=True))
        answer: bool | Violation = self.protocol.legitimate(network, mine)
        return answer


def parts_of(protocol: object) -> dict[str, Part]:
    """Return the parts of a protocol, or of its class, by name."""
    cls = protocol if isinstance(protocol, type) else type(protocol)
    return {name: getattr(protocol, name) for name in class_attributes(cls, Part)}


def with_its_parts(protocol: Protocol[Any]) -> Iterator[Protocol[Any]]:
    """Yield a protocol, and the protocol of each part within it, at any depth."""
    yield protocol
    for part in parts_of(protocol).values():
        yield from with_its_parts(part.protocol)


def takes_any_graph(protocol: Protocol[Any]) -> bool:
    """Say whether a protocol, and each of its parts, is meant for disconnected graphs too."""
    return protocol.graphs == ANY_GRAPH and all(
        each.graphs == ANY_GRAPH for each in with_its_parts(protocol)
    )


def granting(protocol: Protocol[Any]) -> Callable[[Network, int], Any] | None:
    """Return what gives a process's constants, and those of its parts; None if there are none."""
    parts = {part.name: granting(part.protocol) for part in protocol.bound_parts}
    if not (grants := {name: grant for name, grant in parts.items() if grant}):
        return None if type(protocol).constants is Protocol.constants else protocol.constants

    def constants(network: Network, process: int) -> Granted:
        theirs = {name: grant(network, process) for name, grant in grants.items()}
        return Granted(protocol.constants(network, process), theirs)

    return constants


def objection_of(protocol: Protocol[Any], network: Network) -> str | None:
    """Return a protocol's objection to a network, or else that of one of its parts."""
    theirs = (objection_of(part.protocol, network) for part in protocol.bound_parts)
    return protocol.objection(network) or next(filter(None, theirs), None)


def leaders_of(protocol: Protocol[Any], network: Network) -> Sequence[int]:
    """Return those of a protocol's leaders whom each part that has a leader admits too."""
    leaders = protocol.leaders(network)
    for part in protocol.bound_parts if leaders else ():
        if theirs := set(leaders_of(part.protocol, network)):
            leaders = [v for v in leaders if v in theirs]
            if not leaders:
                raise Unsuitable(f"the part {part.name} admits none of the protocol's leaders")
    return leaders


def require_fitting_parts(protocol: Protocol[Any], scopes: Collection[Scope]) -> None:
    """Refuse parts that cannot get the views or the domains that they are written for."""
    cls = type(protocol)
    parents = (base for base in cls.__mro__[1:] if not parts_of(base))
    inherited = set().union(*map(_bounds_in, parents))
    for part in protocol.bound_parts:
        whose, inner = f"{cls.__name__}.{part.name}", part.protocol
        if inner.anonymous and not protocol.anonymous:
            raise InputError(f"{whose} is anonymous, so {cls.__name__} needs anonymous = True too")
        if inner.graphs in ORIENTED and protocol.graphs != inner.graphs:
            raise InputError(f"{whose} needs its direction, so give graphs = {inner.graphs!r}")
        # A bound that has several owners is evaluated for the first part that has it.
        owned = inherited.union(*(x.bounds for x in protocol.bound_parts if x is not part))
        for bound, scope in product(part.bounds & owned, scopes):
            theirs, others = scope.of_the_part(part).asked(bound), [scope.asked(bound)]
            others += [bound(scope.of_the_whole())] if bound in inherited else []
            if any(other != theirs for other in others):
                raise InputError(
                    f"{whose} shares a register's domain with another part, or with the whole, "
                    "but its bounds differ there; give one of them registers of its own"
                )
        if inner.bound_parts:
            require_fitting_parts(inner, [scope.of_the_part(part) for scope in scopes])
