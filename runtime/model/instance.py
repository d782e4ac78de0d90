"""A protocol bound to a network: the one place that calls a protocol's code."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from itertools import repeat
from typing import Any, TypeVar

import attrs

from cholla.runtime.errors import (
    NOT_MISTAKES,
    InputError,
    Unsuitable,
    blame,
    listing,
    unknown,
    whole_number,
)
from cholla.runtime.model.differ import Extents, differ_for
from cholla.runtime.model.domains import Scope
from cholla.runtime.model.inputs import Given, values_of, with_inputs
from cholla.runtime.model.local import counted_by
from cholla.runtime.model.mistakes import Mistakes, source_of
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Offer, Options, options_in
from cholla.runtime.model.protocol import Configuration, Parameter, Protocol, Violation
from cholla.runtime.model.records import process_record
from cholla.runtime.model.view import View, view_of

T = TypeVar("T")

LARGEST_N = 10**12


def parameters_of(protocol: Protocol[Any]) -> dict[str, Parameter[Any]]:
    return dict(inspect.getmembers(type(protocol), lambda member: isinstance(member, Parameter)))


def parameter_value(name: str, declared: Parameter[Any], given: Any, network: Network) -> Any:
    default = declared.default(network) if callable(declared.default) else declared.default
    if given is None:
        return default
    if type(given) is not type(default) and (type(default), type(given)) != (float, int):
        raise InputError(f"parameter {name} must be of type {type(default).__name__}: {given!r}")
    if declared.minimum is not None and given < declared.minimum:
        raise InputError(f"parameter {name} must be at least {declared.minimum}, not {given}")
    return given


class Instance:
    """A protocol with its parameters, leader and network fixed. It holds no run's state."""

    def __init__(
        self,
        protocol: Protocol[Any],
        network: Network,
        params: Mapping[str, Any] | None = None,
        leader: object = None,
        inputs: Given | None = None,
        seed: int = 0,
        family: Callable[[Network], object] = lambda network: None,
    ) -> None:
        """`family` raises `InputError` for a connected graph that is not of the protocol's kind."""
        self._family, self._seed = family, seed
        self.protocol = protocol = copy.copy(protocol)
        self._require_definitions()
        self.rule = protocol.rule
        self.record = process_record(protocol.registers)
        self.output = self.record.field(protocol.output or next(iter(self.record.fields)))
        network = self._bind_parameters(network, dict(params or {}))
        values = self._ask(
            values_of, protocol, network, inputs or {}, seed, name="an input's domain"
        )
        self.drawn_inputs = [name for name in values if name not in (inputs or {})]
        network = with_inputs(network, values, network.ids)
        self._inputs = values
        if objection := self._ask(protocol.objection, network):
            raise Unsuitable(objection)
        self.leaders = self._ask(protocol.leaders, network)
        self.network = network = attrs.evolve(network, leader=self._elect(network, leader))
        self.scopes = {
            v: Scope(
                v, others, network.N, protocol, self._ask(protocol.constants, network, v), network
            )
            for v, others in network.neighbours.items()
        }
        self.mistakes = Mistakes(self.rule, self.record, self.scopes)
        registers: type = protocol.registers
        self.differ = differ_for(registers)
        self.extents = self._ask(self._extents, name=f"a domain of {protocol.registers.__name__}")

    def _extents(self) -> dict[int, Extents]:
        self.record.default(next(iter(self.scopes.values())))
        alike: dict[Extents, Extents] = {}
        each = ((v, self.differ.extents(scope)) for v, scope in self.scopes.items())
        return {v: alike.setdefault(extents, extents) for v, extents in each}

    def _require_definitions(self) -> None:
        cls = type(self.protocol)
        if not hasattr(self.protocol, "registers"):
            raise InputError(f"{cls.__name__} must set `registers` to its class of registers")
        for method in ("rule", "legitimate"):
            if getattr(cls, method) is getattr(Protocol, method):
                raise InputError(f"{cls.__name__} must define the method `{method}`")
        self.has_liveness = cls.infinitely_often is not Protocol.infinitely_often
        if self.protocol.silent and self.has_liveness:
            raise InputError(
                f"{cls.__name__} defines `infinitely_often`, so it needs silent = False"
            )

    def _bind_parameters(self, network: Network, params: dict[str, Any]) -> Network:
        declared = parameters_of(self.protocol)
        for name in params:
            if name != "N" and name not in declared:
                raise unknown("parameter", name, ["N", *declared])
        names = len(network.nodes)
        bound = whole_number("N", params.get("N", names), network.n, LARGEST_N)
        if bound < names:
            raise InputError(
                f"with those who join there are {names:,} processes, but N = {bound:,}"
            )
        network = attrs.evolve(network, N=bound)
        self.params = {"N": bound}
        self.following: dict[str, Parameter[Any]] = {}
        for name, parameter in declared.items():
            given = params.get(name, vars(self.protocol).get(name))
            self.params[name] = self._ask(parameter_value, name, parameter, given, network)
            setattr(self.protocol, name, self.params[name])
            if given is None and callable(parameter.default):
                self.following[name] = parameter
        return network

    def _elect(self, network: Network, leader: object) -> int | None:
        chosen = None if leader is None else network.identify(leader)
        if not self.leaders:
            return None
        if chosen is None:
            return self.leaders[0]
        if chosen not in self.leaders:
            raise InputError(
                f"vertex {network.titled(chosen)}, "
                f"of degree {len(network.neighbours.get(chosen, ()))}, "
                f"cannot be the leader; choose from {network.listing(self.leaders)}"
            )
        return chosen

    def _ask(self, method: Callable[..., T], *arguments: Any, name: str = "") -> T:
        """Call a protocol's code other than its rule. A mistake there is bad input."""
        try:
            return method(*arguments)
        except (InputError, *NOT_MISTAKES):
            raise
        except BaseException as error:
            where = blame(error, source_of(self.rule if name else method)[0])
            name = name or f"{type(self.protocol).__name__}.{method.__name__}"
            raise InputError(f"{name} raised {where}") from error

    def view(self, process: int, own: Any, neighbours: dict[int, Any]) -> View[Any]:
        constants = self.scopes[process].constants
        return view_of(self.protocol, self.network, process, own, neighbours, constants)

    def true_view(self, process: int, config: Mapping[int, Any]) -> View[Any]:
        others = {other: config[other] for other in self.network.neighbours[process]}
        return self.view(process, config[process], others)

    def options(self, view: View[Any], vetted: bool = False) -> Options:
        """Say what a process can do in a view; nothing, if it is not enabled.

        An outcome is held against the domains when it is written. One that equals the registers
        never is, so `vetted` checks its types here. Raises `Broken` for a mistake in the rule.
        """
        held = view.held
        try:
            result = self.rule(view)
            if type(result) is Offer:
                view.may_move_again = True
                options = tuple([o for o in result.options if any(r != held for r, _, _ in o)])
            else:
                options = () if result == held else (((result, None, 1.0),),)
        except NOT_MISTAKES:
            raise
        except BaseException as error:
            raise self.mistakes.raised(view, error) from error
        for option in options_in(result) if vetted else ():
            for registers, _, _ in option:
                if registers is not held and registers == held:
                    self.require_legal(view, registers)
        return options

    def objection(self) -> str | None:
        """Say why nothing can be judged on the present network."""
        return None

    def require_legal(self, view: View[Any], new: Any) -> None:
        extents = self.extents[view.id]
        if self.differ.compare(view.held, new, extents, view.neighbours, [], {}, 0) is None:
            raise self.mistakes.outside_domain(view, new)

    def enabled(self, config: Mapping[int, Any]) -> list[int]:
        """Evaluate every guard afresh."""
        return [v for v in config if self.options(self.true_view(v, config), vetted=True)]

    def judge(self, config: Mapping[int, Any]) -> Violation | None:
        """Hold a configuration against the specification. Only True counts as a pass."""
        answer = self._ask(self.protocol.legitimate, self.network, config)
        if answer is True:
            return None
        if isinstance(answer, Violation):
            return answer
        if answer is False:
            return Violation("the configuration is not legitimate", self._wrong_outputs(config))
        raise self._no_answer(answer)

    def judge_many(self, configs: Iterable[Mapping[int, Any]]) -> list[bool]:
        """Say only whether each is legitimate, with as little as possible between the calls."""
        legitimate = self.protocol.legitimate
        asking = map(legitimate, repeat(self.network), configs)
        answers: list[Any] = self._ask(
            list, asking, name=f"{type(self.protocol).__name__}.legitimate"
        )
        for answer in answers:
            if answer is not False and answer is not True and not isinstance(answer, Violation):
                raise self._no_answer(answer)
        return [answer is True for answer in answers]

    def _no_answer(self, answer: object) -> InputError:
        return InputError(
            f"{source_of(self.protocol.legitimate)[1]}: legitimate returned {answer!r}; "
            "it must return True, False or a Violation"
        )

    def count(self, predicate: Callable[[Any, View[Any]], Any], view: View[Any]) -> int:
        """Ask a predicate of one view. True counts as 1."""
        return self._ask(counted_by, predicate, self.protocol, view, name=predicate.__name__)

    def _wrong_outputs(self, config: Mapping[int, Any]) -> tuple[int, ...]:
        actual = self.outputs(config)
        return tuple(v for v, right in (self.expected() or {}).items() if actual.get(v) != right)

    def expected(self) -> Mapping[int, Any] | None:
        return self._ask(self.protocol.expected, self.network)

    def outputs(self, config: Mapping[int, Any]) -> dict[int, Any]:
        return {v: getattr(registers, self.output.name) for v, registers in config.items()}

    def default_configuration(self) -> Configuration:
        return {v: self.record.default(scope) for v, scope in self.scopes.items()}

    def describe_change(self, process: int, old: Any, new: Any, origins: bool = True) -> str:
        """Return the likes of "dist 3 → 2, parent a → b"."""
        before, after = (dict(self.record.leaves(r, self.scopes[process], "")) for r in (old, new))
        return listing(
            (
                f"{path} {before.get(path, 'absent') + ' →' if origins else '='} "
                f"{after.get(path, 'absent')}"
                for path in before | after
                if before.get(path) != after.get(path)
            ),
            most=4,
        )
